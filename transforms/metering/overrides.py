"""Corrections of mismeasurement, laid over the logs."""

from collections.abc import Iterable
from datetime import datetime

import polars as pl

from ...schemas.days import INSTANT, TICK
from ...schemas.instruments import Override
from ...schemas.layouts import CONDITIONS
from ...schemas.reasons import Flag
from ...schemas.site import Site
from ...schemas.units import BASE_TEMPERATURE_C
from .marks import BITS, marked
from .traits import hours


def overrides_of(site: Site, tag: str) -> list[Override]:
    return [override for override in site.overrides if override.instrument == tag]


def windows_of(site: Site, tag: str) -> dict[str, list[tuple[datetime, datetime]]]:
    """By column, when an instrument is overridden."""
    windows: dict[str, list[tuple[datetime, datetime]]] = {}
    for override in overrides_of(site, tag):
        windows.setdefault(override.column.removeprefix("base_"), []).append(
            override.window(site.calendar)
        )
    return windows


def corrected(value: pl.Expr, override: Override, per: pl.Expr | float = 1.0) -> pl.Expr:
    if override.factor is not None:
        return value * override.factor
    return (
        value + pl.lit(override.offset) * per
        if override.value is None
        else pl.lit(override.value) * per
    )


def override_pieces(pieces: pl.DataFrame, overrides: Iterable[Override]) -> pl.DataFrame:
    """A meter's overrides, which cover all of these pieces. Flow is given by the hour."""
    for override in overrides:
        column = "amount" if override.column == "flow" else override.column
        per = hours(pl.col("end") - pl.col("start")) if override.column == "flow" else 1.0
        pieces = pieces.with_columns(
            corrected(pl.col(column), override, per).alias(column), marked({Flag.OVERRIDDEN: True})
        )
    return pieces


def override_readings(readings: pl.DataFrame, site: Site, tag: str) -> pl.DataFrame:
    """A densitometer's. A base density replaces its readings, and needs none."""
    for override in overrides_of(site, tag):
        start, end = override.window(site.calendar)
        inside = pl.col("time").is_between(start, end, closed="right")
        if override.column != "base_density_kg_m3":
            column = override.column if override.column in CONDITIONS else "amount"
            readings = readings.with_columns(
                pl.when(inside)
                .then(corrected(pl.col(column), override))
                .otherwise(column)
                .alias(column),
                marked({Flag.OVERRIDDEN: inside}),
            )
            continue
        stated = pl.select(
            time=pl.lit(start + TICK, INSTANT),
            max_age=end - start - TICK,
            amount=override.value,
            temperature_c=BASE_TEMPERATURE_C[site.base],
            pressure_barg=0.0,
            sound=False,
            marks=pl.lit(BITS[Flag.OVERRIDDEN], pl.UInt64),
        )
        readings = pl.concat([readings.filter(~inside), stated], how="diagonal").sort("time")
    return readings


def with_room_for_flow(intervals: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    """Add an empty interval in each gap from ``start`` to ``end``, for a stated flow to fill."""
    inside = intervals.filter(pl.col("end") > start, pl.col("start") < end)
    ends, starts = pl.Series([start], dtype=INSTANT), pl.Series([end], dtype=INSTANT)
    opens, closes = ends.append(inside["end"].cum_max()), inside["start"].clone().append(starts)
    gaps = pl.DataFrame({"start": opens, "end": closes}).filter(pl.col("start") < pl.col("end"))
    empty = gaps.with_columns(
        fresh="start",
        period_start="start",
        time="end",
        counts=pl.lit("volume", intervals.schema["counts"]),
        amount=0.0,
        marks=pl.lit(0, pl.UInt64),
        **dict.fromkeys(("sound", "crowded", "stamped_at_start"), False),
    )
    return pl.concat([inside, empty], how="diagonal").sort("start", "end")
