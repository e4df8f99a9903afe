"""The density at a meter, from a densitometer nearby or from a fixed base density."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from ...schemas.days import TICK
from ...schemas.logs import AT_LINE_CONDITIONS
from ...schemas.reasons import worse_of
from ...schemas.units import BASE_TEMPERATURE_C
from ..fluids import Fluid
from ..fluids.costald import Varying
from ..fluids.referral import factors, identify, referred_density

Step = Callable[[pl.DataFrame, Fluid, str], pl.DataFrame]
"""Gives new columns for a frame under one model, whose own columns have the given prefix."""


@dataclass(frozen=True)
class Models:
    """The two models that value the same readings."""

    correction: Fluid
    reference: Fluid

    @property
    def blends(self) -> set[Varying]:
        return {model for model in (self.correction, self.reference) if isinstance(model, Varying)}

    def side_by_side(self, frame: pl.DataFrame, step: Step) -> pl.DataFrame:
        """Add the columns that ``step`` gives, and again with ``reference_`` in front."""
        ours = step(frame, self.correction, "")
        same = self.reference == self.correction
        theirs = ours if same else step(frame, self.reference, "reference_")
        return frame.hstack(ours).hstack(theirs.select(pl.all().name.prefix("reference_")))


def identify_oil(readings: pl.DataFrame, models: Models) -> pl.DataFrame:
    """What each densitometer reading says of the oil, under both models.

    Under a blend it says only whether it is in range, until ``in_blend`` gives the day's mixture.
    """
    unknown = [name for blend in models.blends for name in blend.context]
    renamed = readings.rename(
        {
            "amount": "observed_density_kg_m3",
            "temperature_c": "densitometer_temperature_c",
            "pressure_barg": "densitometer_pressure_barg",
        }
    )
    renamed = renamed.with_columns(pl.lit(None, pl.Float64).alias(name) for name in unknown)
    return models.side_by_side(renamed, _identify).drop(unknown)


def in_blend(pieces: pl.DataFrame, models: Models) -> pl.DataFrame:
    """Read each piece's density again, now that it has the columns of its day's blend."""
    read = ["anchor", "observed_ctpl", "base_density_kg_m3", "ctl_60f", "oil_status"]
    unread = pieces.drop(*read, *(f"reference_{name}" for name in read))
    has_reading = pl.col("observed_density_kg_m3").is_not_null()
    statuses = pl.col("oil_status", "reference_oil_status")
    return models.side_by_side(unread, _identify).with_columns(
        pl.when(has_reading).then(statuses).name.keep()
    )


def fixed_oil(base_density_kg_m3: float, models: Models) -> pl.DataFrame:
    """The same for an oil of known base density, as one reading that no densitometer took."""
    reading = pl.DataFrame(
        {
            "amount": base_density_kg_m3,
            "temperature_c": models.correction.base_temperature_c,
            "pressure_barg": 0.0,
        }
    )
    return identify_oil(reading, models)


def attach_density(pieces: pl.DataFrame, densitometers: list[pl.DataFrame]) -> pl.DataFrame:
    """Give each piece the latest reading at or before its row's stamp, up to ``max_age`` old.

    The reading comes from the first densitometer that has one; ``standby`` says it was not the
    first in the list. Readings are in order of ``time``.
    """
    # A reading that is dated by day starts one tick into it, so as not to serve the day before.
    opens = pl.col("stamped_at_start") & pl.col("period_start").is_null()
    stamps = pieces.select(time=pl.when(opens).then(pl.col("time") + TICK).otherwise("time"))
    chosen = pl.Series("row", dtype=pl.UInt32).extend_constant(None, pieces.height)
    rows_before = 0
    for readings in (frame for frame in densitometers if not frame.is_empty()):
        following = readings["time"].search_sorted(stamps["time"], side="right")
        latest = following.set(following == 0, None) - 1
        young = stamps["time"] <= (readings["time"] + readings["max_age"]).gather(latest)
        chosen = chosen.fill_null(latest.set(~young.fill_null(False), None) + rows_before)
        rows_before += readings.height
    found = pl.concat(densitometers).drop("time", "max_age").select(pl.all().gather(chosen))
    standby = (chosen >= densitometers[0].height).fill_null(False)
    return pieces.hstack(found).with_columns(standby=standby)


def refer_to_meter(pieces: pl.DataFrame, models: Models) -> pl.DataFrame:
    """Add the factors and the density at the meter, under both models."""
    return models.side_by_side(pieces, _refer)


def _identify(readings: pl.DataFrame, fluid: Fluid, _: str) -> pl.DataFrame:
    anchor = pl.col("anchor")
    density = pl.col("observed_density_kg_m3")
    t, p = pl.col("densitometer_temperature_c"), pl.col("densitometer_pressure_barg")
    oil = identify(readings, fluid, density=density, temperature=t, pressure=p)
    ctpl = fluid.ctl(anchor, t) * fluid.cpl(anchor, t, p)
    return (
        readings.hstack(oil)
        .lazy()
        .with_columns(observed_ctpl=ctpl)
        .select(
            anchor,
            "observed_ctpl",
            base_density_kg_m3=fluid.true_density(density, t) / pl.col("observed_ctpl"),
            ctl_60f=fluid.ctl(anchor, pl.lit(BASE_TEMPERATURE_C["60F"])),
            oil_status="status",
        )
        .collect()
    )


def _refer(pieces: pl.DataFrame, fluid: Fluid, prefix: str) -> pl.DataFrame:
    at_line = pl.col("quantity").is_in(AT_LINE_CONDITIONS) & (pl.col("amount") != 0)
    here = factors(
        pieces,
        fluid,
        anchor=pl.col(f"{prefix}anchor"),
        temperature=pl.when(at_line).then("temperature_c").otherwise(fluid.base_temperature_c),
        pressure=pl.when(at_line).then("pressure_barg").otherwise(0.0),
    )
    return pieces.select(
        ctl=here["ctl"],
        cpl=here["cpl"],
        density_kg_m3=referred_density(
            density=fluid.true_density(
                pl.col("observed_density_kg_m3"), pl.col("densitometer_temperature_c")
            ),
            ctpl_from=pl.col(f"{prefix}observed_ctpl"),
            ctpl_to=pl.lit(here["ctpl"]),
        ),
        status=worse_of(pl.lit(here["status"]), pl.col(f"{prefix}oil_status").fill_null("ok")),
    )
