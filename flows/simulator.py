"""Simulated logs for the demo's site: a true flow of each oil, as imperfect instruments see it."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from ..schemas.days import DAY, HOUR, TICK
from ..schemas.site import Site, Stream
from ..schemas.units import M3_PER_BBL
from ..transforms.fluids.referral import factors
from ..transforms.metering.regimes import Regime, regimes
from ..transforms.oils import build_fluid

MONTH = (date(2026, 3, 1), date(2026, 3, 31))
"""The clocks go forward during 28 March, which has 23 hours."""
STEP = timedelta(minutes=5)
_SEED = 2008
_DENSITY_LEAD = timedelta(seconds=40)
_DIGITS = {"volume_m3": 4, "density_kg_m3": 3, "temperature_c": 2, "pressure_barg": 2}


class Line(NamedTuple):
    """The made-up conditions at a stream's meter."""

    temperature_c: float
    pressure_barg: float
    densitometer_cooler_c: float


FIELDS = {
    "Alba": Line(62.0, 24.0, 2.0),
    "Brent": Line(41.0, 33.0, 1.5),
    "Captain": Line(66.0, 21.0, 3.0),
    "Draugen": Line(38.0, 36.0, 2.0),
    "DUC": Line(47.0, 45.0, 2.0),
    "Ekofisk": Line(52.0, 52.0, 2.5),
    "Forties": Line(44.0, 40.0, -1.0),
    "Statfjord": Line(35.0, 18.0, 1.0),
}
_TERMINAL = Line(14.0, 6.0, 0.2)


def simulate(site: Site) -> dict[str, pl.DataFrame]:
    """A month of daily log files, by name. The same every time."""
    random = np.random.default_rng(_SEED)
    start, end = site.calendar.start(MONTH[0]), site.calendar.end(MONTH[1])
    times = pl.datetime_range(start, end, STEP, closed="right", eager=True).alias("time")
    flows = {name: _production(site.streams[name], times, random) for name in FIELDS}
    shut_in = _during(site, day=20, hours=48)
    flows["Statfjord"] = flows["Statfjord"].with_columns(pl.col("mass_kg") * ~shut_in)
    flows["Terminal"] = _blend(list(flows.values()))
    meters, densitometers = [], []
    for tag in site.meters:
        for regime in regimes(site, tag, start, end):
            truth = flows[regime.stream].filter(
                pl.col("time").is_between(regime.start, regime.end, closed="right")
            )
            metered, sampled = _instruments(site, regime, truth, random)
            meters.append(metered)
            densitometers += sampled
    return _with_faults(site, pl.concat(meters), pl.concat(densitometers))


def _wander(random: np.random.Generator, size: int, spread: float) -> pl.Series:
    """Noise that drifts over about half a day."""
    window = np.hanning(DAY // STEP)
    noise = random.normal(size=size + len(window) - 1)
    return pl.Series(spread * np.convolve(noise, window, "valid") / np.linalg.norm(window))


def _production(field: Stream, times: pl.Series, random: np.random.Generator) -> pl.DataFrame:
    """The mass that truly flows in each step, and its density at 60 F."""
    assert field.reference
    assert field.production_bbl_per_year
    oil = build_fluid(field.reference.values[0], "60F", extrapolate=False)
    standard_m3 = field.production_bbl_per_year * M3_PER_BBL * (STEP / (365 * DAY))
    density = pl.lit(oil.own_density_60f) + _wander(random, len(times), 0.4)
    return times.to_frame().with_columns(
        anchor=density, mass_kg=density * standard_m3 * (1 + _wander(random, len(times), 0.04))
    )


def _blend(flows: list[pl.DataFrame]) -> pl.DataFrame:
    mass = pl.col("mass_kg")
    blend = pl.concat(flows).group_by("time", maintain_order=True)
    return blend.agg(mass.sum(), anchor=mass.sum() / (mass / pl.col("anchor")).sum())


def _instruments(
    site: Site, regime: Regime, truth: pl.DataFrame, random: np.random.Generator
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """What a meter and its densitometers log. A field's oil obeys its reference model."""
    oil, size = FIELDS.get(regime.stream, _TERMINAL), truth.height
    model = regime.correction if oil is _TERMINAL else regime.reference
    fluid = build_fluid(model, "60F", extrapolate=False)

    def at(temperature: pl.Series, pressure: pl.Series) -> pl.DataFrame:
        state = truth.with_columns(temperature_c=temperature, pressure_barg=pressure)
        anchor, t, p = pl.col("anchor"), pl.col("temperature_c"), pl.col("pressure_barg")
        ctpl = factors(state, fluid, anchor=anchor, temperature=t, pressure=p)["ctpl"]
        return state.with_columns(density=anchor * ctpl)

    def noise(spread: float) -> pl.Series:
        return pl.Series(random.normal(0.0, spread, size))

    temperature = oil.temperature_c + _wander(random, size, 1.0)
    pressure = oil.pressure_barg + _wander(random, size, 0.8)
    error = 1 + _wander(random, size, 3e-4) + noise(5e-4)
    metered = at(temperature, pressure).select(
        "time",
        meter=pl.lit(regime.meter),
        volume_m3=pl.col("mass_kg") / pl.col("density") / regime.meter_factor * error,
        temperature_c="temperature_c",
        pressure_barg="pressure_barg",
    )
    in_loop = at(temperature - oil.densitometer_cooler_c + noise(0.05), pressure - 0.4)
    return metered, [
        in_loop.select(
            pl.col("time") - _DENSITY_LEAD,
            densitometer=pl.lit(tag),
            density_kg_m3=pl.col("density") + noise(0.05),
            temperature_c="temperature_c",
            pressure_barg="pressure_barg",
        )
        for tag in regime.densitometers
    ]


def _during(site: Site, *, day: int, hours: float, after_hours: float = 0) -> pl.Expr:
    start: datetime = site.calendar.start(MONTH[0].replace(day=day)) + after_hours * HOUR
    return pl.col("time").is_between(start, start + hours * HOUR, closed="right")


def _with_faults(
    site: Site, meters: pl.DataFrame, densitometers: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """The logs as files, spoilt in the ways that real ones are."""
    meter, densitometer = pl.col("meter"), pl.col("densitometer")
    timeout = (meter == "FT-701") & _during(site, day=5, after_hours=9, hours=0.25)
    dead = (densitometer == "DT-301") & _during(site, day=11, after_hours=4, hours=3)
    removed = (densitometer == "DT-601") & _during(site, day=24, after_hours=2, hours=8)
    idle = pl.col("volume_m3").cast(pl.Float64, strict=False) == 0

    def spoil(column: str, where: pl.Expr, text: str | None) -> pl.Expr:
        return pl.when(where).then(pl.lit(text)).otherwise(column).alias(column)

    meters = _as_text(meters).with_columns(
        spoil("volume_m3", timeout, "I/O Timeout"), spoil("temperature_c", idle, None)
    )
    densitometers = _as_text(densitometers.filter(~removed))
    files = _daily_files(site, "meters", meters) | _daily_files(
        site, "densitometers", densitometers.with_columns(spoil("density_kg_m3", dead, "-9999"))
    )
    return files | {"meters_2026-03-14_resent.csv": files["meters_2026-03-14.csv"]}


def _as_text(log: pl.DataFrame) -> pl.DataFrame:
    return log.with_columns(
        pl.col(name).round(digits).cast(pl.String)
        for name, digits in _DIGITS.items()
        if name in log.columns
    )


def _daily_files(site: Site, stem: str, log: pl.DataFrame) -> dict[str, pl.DataFrame]:
    log = log.sort(log.columns[:2])
    days = log.with_columns(
        pl.col("time").dt.to_string("%Y-%m-%dT%H:%M:%SZ"),
        day=site.calendar.days_of(log["time"] - TICK),
    ).partition_by("day", as_dict=True, include_key=False)
    return {f"{stem}_{day}.csv": rows for (day,), rows in days.items()}
