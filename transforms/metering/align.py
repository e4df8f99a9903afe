"""Values with stamps of their own, at other instants."""

import polars as pl


def neighbours(times: pl.Series, at: pl.Series) -> tuple[pl.Series, pl.Series]:
    """For each of ``at``, the place among ``times`` of the latest at or before it, and the next."""
    following = times.search_sorted(at, side="right")
    return following.set(following == 0, None) - 1, following.set(following == len(times), None)


def latest(readings: pl.DataFrame, at: pl.Series) -> pl.Series:
    """The place of the reading that serves each instant: the latest, up to its ``max_age`` old."""
    before, _ = neighbours(readings["time"], at)
    young = at <= (readings["time"] + readings["max_age"]).gather(before)
    return before.set(~young.fill_null(False), None)


def between(readings: pl.DataFrame, at: pl.Series, columns: list[str]) -> pl.DataFrame:
    """The columns on a straight line between the readings either side, and their ``span``."""
    before, after = (
        readings.select(pl.col("time", *columns).gather(n))
        for n in neighbours(readings["time"], at)
    )
    span = after["time"] - before["time"]
    part = (at - before["time"]).dt.total_microseconds() / span.dt.total_microseconds()
    return pl.DataFrame(
        {n: before[n] + (after[n] - before[n]) * part for n in columns} | {"span": span}
    )


def aligned(signal: pl.DataFrame, at: pl.Series) -> pl.DataFrame:
    """A tag's ``amount`` and ``marks`` at each instant. A bad value ends the one before it."""
    held = signal.select(pl.col("amount", "marks", "linear", "max_age").gather(latest(signal, at)))
    if not signal["linear"].any():
        return held
    line = between(signal, at, ["amount"])
    straight = pl.when(pl.col("linear") & (line["span"] <= pl.col("max_age"))).then(line["amount"])
    return held.with_columns(amount=pl.coalesce(straight, "amount"))
