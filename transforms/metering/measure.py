"""The metering chain: every instrument's rows for some days, to the totals of those days."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from ...schemas.days import DAY, INSTANT, TICK, Span
from ...schemas.errors import InputError
from ...schemas.logs import CONDITIONS, LAYOUTS, Kind
from ...schemas.reasons import CORRECTED, Reason, is_corrected
from ...schemas.site import Site, key_path
from ...schemas.tables import TABLES
from ..fluids.water import pure_water_density
from ..oils import build_fluid
from .blends import daily_blend
from .density import Models, attach_density, fixed_oil, identify_oil, in_blend, refer_to_meter
from .duplicates import keep_latest
from .intervals import join_up, nominal_intervals, split_by_hour
from .quantities import add_quantities
from .regimes import Regime, regimes
from .totals import tally, totals_by

ROWS = pl.Schema(
    {
        "source": pl.UInt32(),  # the file's place among the files, in order of name
        "line": pl.Int64(),
        "time": INSTANT,
        "period_start": INSTANT,
        "stamped_at_start": pl.Boolean(),
        "step": pl.Duration("us"),
        "max_age": pl.Duration("us"),
        "quantity": pl.Enum([name for layout in LAYOUTS.values() for name in layout.quantities]),
        "amount": pl.Float64(),
        "temperature_c": pl.Float64(),
        "pressure_barg": pl.Float64(),
    }
)
"""The rows of one instrument, as ``measure`` takes them."""

DUPLICATE = "duplicate"
_VALUES = ["quantity", "amount", *CONDITIONS]


@dataclass(frozen=True)
class Measurement:
    """The totals of some days, and the rows of those days that do not count."""

    hourly: pl.DataFrame
    daily: pl.DataFrame
    set_aside: pl.DataFrame
    """``day``, ``source``, ``line``, ``instrument``, and a ``reason`` or ``DUPLICATE``.

    A row that gave way to another has that row's ``winning_source`` and ``winning_line``.
    """


def measure(site: Site, span: Span, rows: Mapping[tuple[Kind, str], pl.DataFrame]) -> Measurement:
    """Total the days of ``span``. ``rows`` must reach far enough either side to cover them."""
    station = _Station(site, span, rows)
    found = station.tally()
    set_aside = (
        pl.concat(station.set_aside, how="diagonal")
        .filter(pl.col("day").is_between(*span))
        .unique()
    )
    if not found:  # no meter was in service
        hourly, daily = (TABLES[name].schema.to_frame() for name in ("hourly", "measured"))
        return Measurement(hourly, daily, set_aside)
    tallies = pl.concat(found)
    roles = {name: stream.role for name, stream in site.streams.items()}
    return Measurement(
        hourly=totals_by(tallies, "day", "hour", "meter", "stream"),
        daily=totals_by(tallies, "day", "stream").with_columns(
            role=pl.col("stream").replace_strict(roles, return_dtype=pl.String)
        ),
        set_aside=set_aside,
    )


@dataclass
class _Station:
    """Works through the meters, keeping what they share and the rows that it sets aside."""

    site: Site
    span: Span
    rows: Mapping[tuple[Kind, str], pl.DataFrame]
    set_aside: list[pl.DataFrame] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.calendar = self.site.calendar
        self.hours = self.calendar.hours(*self.span)
        self.readings = {tag: self._readings(tag) for tag in self.site.instruments("densitometer")}

    def tally(self) -> list[pl.DataFrame]:
        """Each meter's hours. Those of a blend come last, since it is made of the others' oil."""
        start, end = self.calendar.start(self.span[0]), self.calendar.end(self.span[1])
        tallies, waiting = [], []
        for tag in sorted(self.site.meters):
            intervals = self._intervals(tag)
            for regime in regimes(self.site, tag, start, end):
                if self._models(regime).blends:
                    waiting.append((intervals, regime))
                else:
                    tallies.append(self._tally(intervals, regime))
        if waiting:
            self.entries = self._entered(tallies)
        return tallies + [self._tally(intervals, regime) for intervals, regime in waiting]

    def _intervals(self, tag: str) -> pl.DataFrame:
        rows = nominal_intervals(self._rows("meter", tag), self.calendar)
        rows = self._once_each(rows, tag, at="end", moment=pl.col("end") - TICK)
        return join_up(rows, self.site.meters[tag].in_service.window(self.calendar))

    def _models(self, regime: Regime) -> Models:
        base, extrapolate = self.site.base, self.site.extrapolate
        correction = build_fluid(regime.correction, base, extrapolate=extrapolate)
        if regime.reference is regime.correction:
            return Models(correction, correction)
        return Models(
            correction,
            build_fluid(regime.reference, base, extrapolate=extrapolate, role="reference"),
        )

    def _entered(self, tallies: list[pl.DataFrame]) -> pl.DataFrame:
        daily = (
            totals_by(pl.concat(tallies), "day", "stream")
            if tallies
            else TABLES["measured"].schema.to_frame()
        )
        entries = [name for name, stream in self.site.streams.items() if stream.role == "entry"]
        return daily.filter(pl.col("stream").is_in(entries)).select("day", "stream", "dry_mass_t")

    def _tally(self, intervals: pl.DataFrame, regime: Regime) -> pl.DataFrame:
        models = self._models(regime)
        hours = self.hours.with_columns(
            since=pl.col("hour").clip(lower_bound=regime.start),
            until=pl.col("end").clip(upper_bound=regime.end),
            meter=pl.lit(regime.meter),
            stream=pl.lit(regime.stream),
        ).filter(pl.col("since") < pl.col("until"))
        return (
            intervals.pipe(split_by_hour, hours)
            .pipe(self._with_oil, regime, models)
            .pipe(self._with_blends, hours, models)
            .pipe(refer_to_meter, models)
            .pipe(
                self._in_range, regime.meter, "status", moment=pl.lit(hours["since"]).gather("slot")
            )
            .pipe(
                add_quantities,
                meter_factor=regime.meter_factor,
                water_mass_pct=regime.water_mass_pct,
                water_density_kg_m3=pure_water_density(models.correction.base_temperature_c),
            )
            .pipe(tally, hours)
        )

    def _with_oil(self, pieces: pl.DataFrame, regime: Regime, models: Models) -> pl.DataFrame:
        if regime.base_density_kg_m3 is None:
            readings = [self._oil(tag, regime, models) for tag in regime.densitometers]
            return attach_density(pieces, readings)
        oil = fixed_oil(regime.base_density_kg_m3, models)
        if oil["oil_status"].item() not in CORRECTED:
            key = key_path("streams", regime.stream, "base_density_kg_m3")
            raise InputError(f"{key}: {Reason(oil['oil_status'][0]).meaning} Check them both.")
        return pieces.join(oil, how="cross", maintain_order="left").with_columns(standby=False)

    def _with_blends(
        self, pieces: pl.DataFrame, hours: pl.DataFrame, models: Models
    ) -> pl.DataFrame:
        for blend in models.blends:
            days = daily_blend(self.site, self.span, blend, self.entries)
            slots = hours.join(days, on="day", how="left", maintain_order="left")
            pieces = pieces.hstack(slots.select(pl.col(blend.context).gather(pieces["slot"])))
        return in_blend(pieces, models) if models.blends else pieces

    def _oil(self, tag: str, regime: Regime, models: Models) -> pl.DataFrame:
        """A densitometer's readings that the correction accepts."""
        time = pl.col("time")
        oil = identify_oil(self.readings[tag], models)
        self._in_range(oil.filter(time >= regime.start, time < regime.end), tag, "oil_status", time)
        usable = oil.filter(is_corrected(pl.col("oil_status")))
        return usable.drop("source", "line")

    def _readings(self, tag: str) -> pl.DataFrame:
        dated = pl.col("period_start")
        rows = self._rows("densitometer", tag).with_columns(
            time=pl.coalesce(dated + TICK, "time"),
            max_age=pl.coalesce("max_age", pl.col("time") - dated, DAY),
        )
        once = self._once_each(rows, tag, at="time", moment=pl.col("time"))
        return once.select("source", "line", "time", "max_age", "amount", *CONDITIONS)

    def _rows(self, kind: Kind, tag: str) -> pl.DataFrame:
        return self.rows.get((kind, tag), ROWS.to_frame())

    def _once_each(self, rows: pl.DataFrame, tag: str, at: str, moment: pl.Expr) -> pl.DataFrame:
        kept, others = keep_latest(rows, at, _VALUES)
        reason = (
            pl.when("duplicate").then(pl.lit(DUPLICATE)).otherwise(pl.lit(Reason.CONFLICT.value))
        )
        self._set_aside(others, tag, reason, moment, "winning_source", "winning_line")
        return kept

    def _in_range(self, rows: pl.DataFrame, tag: str, status: str, moment: pl.Expr) -> pl.DataFrame:
        usable = is_corrected(pl.col(status))
        self._set_aside(rows.filter(~usable), tag, pl.col(status).cast(pl.String), moment)
        return rows.filter(usable)

    def _set_aside(
        self, rows: pl.DataFrame, tag: str, reason: pl.Expr, moment: pl.Expr, *more: str
    ) -> None:
        days = self.calendar.days_of(rows.select(moment).to_series())
        described = rows.with_columns(day=days, instrument=pl.lit(tag), reason=reason)
        self.set_aside.append(
            described.select("day", "source", "line", "instrument", "reason", *more)
        )
