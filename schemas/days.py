"""Contract days: named by the date on which they start, and 23, 24 or 25 hours long."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
TICK = timedelta(microseconds=1)
INSTANT = pl.Datetime("us", "UTC")

Span: TypeAlias = tuple[date, date]
"""A first and a last day, both included."""


@dataclass(frozen=True)
class Calendar:
    """The contract days of one site."""

    zone: ZoneInfo
    day_starts: time

    def start(self, day: date) -> datetime:
        """When ``day`` starts, in UTC. A time that the clock repeats means its first occurrence."""
        return datetime.combine(day, self.day_starts, self.zone).astimezone(UTC)

    def end(self, day: date) -> datetime:
        """When ``day`` ends, in UTC."""
        return self.start(day + DAY)

    def instant(self, moment: date | datetime) -> datetime:
        """A moment from the site file in UTC: a date means the start of that contract day."""
        if not isinstance(moment, datetime):
            return self.start(moment)
        return moment.replace(tzinfo=moment.tzinfo or self.zone).astimezone(UTC)

    def day_of(self, instant: datetime) -> date:
        """The contract day in which ``instant`` lies."""
        day = instant.astimezone(self.zone).date()
        return day if self.start(day) <= instant else day - DAY

    def days_of(self, instants: pl.Series) -> pl.Series:
        """The contract day in which each of ``instants`` lies."""
        first, last = instants.min(), instants.max()
        if not (isinstance(first, datetime) and isinstance(last, datetime)):
            return pl.repeat(None, len(instants), dtype=pl.Date, eager=True).alias("day")
        days = pl.date_range(self.day_of(first), self.day_of(last), eager=True).alias("day")
        starts = self.starts_of(days)
        if not instants.has_nulls() and instants.is_sorted():  # then each day is a run
            runs = instants.search_sorted(starts, side="left").to_numpy()
            counts = [*(runs[1:] - runs[:-1]), len(instants) - runs[-1]]
            return (
                pl.Series("day", days.to_physical().to_numpy().repeat(counts))
                .cast(pl.Date)
                .set_sorted()
            )
        found = starts.search_sorted(instants.fill_null(first), side="right") - 1
        return days.gather(found.set(instants.is_null(), None))

    def starts_of(self, days: pl.Series) -> pl.Series:
        """When each of ``days`` starts."""
        distinct = days.drop_nulls().unique(maintain_order=True)
        starts = pl.Series([self.start(day) for day in distinct], dtype=INSTANT)
        if len(distinct) == len(days):
            return starts.alias(days.name)
        return days.replace_strict(distinct, starts, default=None, return_dtype=INSTANT)

    def hours(self, first: date, last: date) -> pl.DataFrame:
        """Every ``hour`` of these days, counted from the day's start, with ``day`` and ``end``."""
        days = pl.date_range(first, last, eager=True)
        return (
            pl.DataFrame(
                {"day": days, "start": self.starts_of(days), "end": self.starts_of(days + DAY)}
            )
            .with_columns(hour=pl.datetime_ranges("start", "end", "1h", closed="left"))
            .explode("hour")
            .select("day", "hour", end=pl.min_horizontal(pl.col("hour") + HOUR, "end"))
        )


def days_in(*spans: Span) -> Iterator[date]:
    """Each day of each span."""
    for first, last in spans:
        yield from (first + DAY * n for n in range((last - first).days + 1))


def spans_of(days: Iterable[date]) -> list[Span]:
    """Days as runs of consecutive ones, in order."""
    spans: list[Span] = []
    for day in sorted(set(days)):
        if spans and day - spans[-1][1] == DAY:
            spans[-1] = (spans[-1][0], day)
        else:
            spans.append((day, day))
    return spans


def describe_days(days: Iterable[date], most: int = 3) -> str:
    """``2026-03-01 to 2026-03-04, 2026-03-09``, cut short after ``most`` runs."""
    runs = [f"{first}" if first == last else f"{first} to {last}" for first, last in spans_of(days)]
    return ", ".join(runs[:most]) + (", ..." if len(runs) > most else "")


def ticks_of(instants: pl.Series) -> NDArray[np.int64]:
    """Instants, none of them missing, as counts of ``TICK``. Nothing is copied."""
    return instants.to_numpy().view(np.int64)
