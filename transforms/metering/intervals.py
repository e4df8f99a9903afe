"""The time that each row of a meter speaks for."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import polars as pl

from ...schemas.days import DAY, HOUR, TICK, Calendar

LONGEST_STEPS = 1.5
"""A row reaches to its neighbour if that is no more than this many usual steps away."""
_CROWDED_STEPS = 0.75


def median_step(steps: Sequence[tuple[timedelta, int]]) -> timedelta:
    """The lower median of steps, each of which comes with how often it was seen."""
    ordered = sorted(steps)
    to_go = sum(count for _, count in ordered) / 2
    for step, count in ordered:
        if (to_go := to_go - count) <= 0:
            return step
    raise ValueError("no steps")


def nominal_intervals(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Add ``start`` and ``end``: one usual ``step`` before or after each row's ``time``.

    A bare date has its own period, and so has a daily row that is stamped at the change of day.
    A row whose step is unknown takes a moment.
    """
    time, step = pl.col("time"), pl.col("step").fill_null(TICK)
    opens = pl.col("stamped_at_start") & pl.col("period_start").is_null()
    before, after = time - step, time + step
    daily = step.is_between(DAY - HOUR, DAY + HOUR)
    if rows.select(daily.any()).item():
        days = calendar.days_of(rows["time"])
        whole_day = daily & (time == calendar.starts_of(days))
        before = pl.when(whole_day).then(calendar.starts_of(days - DAY)).otherwise(before)
        after = pl.when(whole_day).then(calendar.starts_of(days + DAY)).otherwise(after)
    return rows.with_columns(
        start=pl.coalesce("period_start", pl.when(opens).then(time).otherwise(before)),
        end=pl.when(opens).then(after).otherwise(time),
    )


def join_up(rows: pl.DataFrame, service: tuple[datetime, datetime]) -> pl.DataFrame:
    """Make one meter's nominal intervals, in order, meet their neighbours except across a gap.

    ``overlap`` marks a row that shares time with the one before, or crowds one from another file.
    ``fresh`` is where its time starts to be covered for the first time.
    """
    start, end, step = pl.col("start"), pl.col("end"), pl.col("step")
    stretches = pl.col("period_start").is_null()
    opens = pl.col("stamped_at_start")
    reach = step * LONGEST_STEPS
    meets_last = stretches & ~opens & (end - end.shift(1) <= reach)
    meets_next = stretches & opens & (start.shift(-1) > start) & (start.shift(-1) - start <= reach)
    crowded = (pl.col("source") != pl.col("source").shift(1)) & (
        (end - end.shift(1) < step * _CROWDED_STEPS) & stretches
    )
    covered_until = end.cum_max().shift(1)
    return (
        rows.with_columns(
            start=pl.when(meets_last).then(end.shift(1)).otherwise(start).clip(*service),
            end=pl.when(meets_next).then(start.shift(-1)).otherwise(end).clip(*service),
            overlap=crowded.fill_null(False),
        )
        .with_columns(
            overlap=pl.col("overlap") | (start < covered_until).fill_null(False),
            fresh=pl.max_horizontal(start, covered_until),
        )
        .filter(start < end)
    )


def split_by_hour(intervals: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Cut intervals into the pieces that lie in each of ``hours``, ``since`` to ``until``.

    Each piece has the ``slot`` of its hour, its ``share`` of the interval, and the microseconds
    that it ``covers``.
    """
    start, end, slot = pl.col("start"), pl.col("end"), pl.col("slot")
    since, until = hours["since"], hours["until"]
    inside = intervals.filter(end > since[0], start < until[-1])
    first = until.search_sorted(inside["start"], side="right")
    beyond = since.search_sorted(inside["end"], side="left")
    if (beyond - first == 1).all():
        pieces = inside.with_columns(slot=first)
    else:
        pieces = inside.with_columns(slot=pl.int_ranges(first, beyond, dtype=pl.UInt32))
        pieces = pieces.explode("slot")
    opens, closes = pl.lit(since).gather(slot), pl.min_horizontal(end, pl.lit(until).gather(slot))

    def micros_from(instant: pl.Expr) -> pl.Expr:
        return (closes - pl.max_horizontal(instant, opens)).dt.total_microseconds().clip(0)

    length = (end - start).dt.total_microseconds()
    return pieces.with_columns(
        share=pl.when(micros_from(start) == length)
        .then(1.0)
        .otherwise(micros_from(start) / length),
        covers=micros_from(pl.col("fresh")),
    )
