"""How a channel ordinarily behaves in one file."""

from datetime import datetime, timedelta

import polars as pl

from ...schemas.layouts import CONDITIONS, FLOWS, Traits

LIVELY_COLUMNS = ("amount", *CONDITIONS)
_LIVELY = 0.8
_ENOUGH_ROWS = 12
_SILENT_STEPS = 4
_LEAST_SILENCE = timedelta(minutes=10)
_MOST_STRETCHES = 100


def hours(duration: pl.Expr) -> pl.Expr:
    return duration.dt.total_microseconds() / 3.6e9


def silence(step: timedelta | None) -> timedelta:
    """The time without a totaliser's reading that ends a stretch of counting."""
    return max(_LEAST_SILENCE, _SILENT_STEPS * (step or timedelta(0)))


def find_traits(rows: pl.DataFrame, quantity: str, step: timedelta | None) -> Traits:
    """The traits of one channel's rows, which are in order of time."""
    form = FLOWS[quantity].form if quantity in FLOWS else None
    amount, gap = pl.col("amount"), pl.col("time").diff()
    moving = rows.filter(amount != 0, pl.col("time").is_last_distinct())
    if moving.is_empty():
        return Traits()
    length = (pl.col("time") - pl.col("period_start")).fill_null(pl.lit(step, pl.Duration("us")))
    rate = {"total": amount.diff() / hours(gap), "rate": amount.abs()}.get(
        form or "", amount.abs() / hours(length)
    )
    columns = [name for name in LIVELY_COLUMNS if name in rows.columns]
    usual, regular, long, *changing = moving.select(
        rate.filter(rate > 0).quantile(0.9, "lower").alias("usual"),
        (hours(gap) / hours(gap).median()).is_between(0.75, 1.25).mean().alias("regular"),
        gap.quantile(0.9, "lower").alias("long"),
        *((pl.col(name).diff() != 0).mean() for name in columns),
    ).row(0)
    enough = moving.height >= _ENOUGH_ROWS
    return Traits(
        usual_per_hour=usual if form else None,
        uneven=3 * long if form == "rate" and enough and regular < _LIVELY else None,
        lively=tuple(
            name
            for name, share in zip(columns, changing, strict=True)
            if enough and (share or 0) > _LIVELY and (form, name) != ("total", "amount")
        ),
        counting=_stretches(moving["time"], silence(step)) if form == "total" else (),
        opening=moving["amount"][0] if form == "total" else None,
    )


def _stretches(times: pl.Series, longest: timedelta) -> tuple[tuple[datetime, datetime], ...]:
    time = pl.col("time")
    runs = times.to_frame().group_by(
        run=(time.diff() > longest).fill_null(False).cum_sum(), maintain_order=True
    )
    found = runs.agg(first=time.first(), last=time.last()).drop("run").rows()
    return tuple(found if len(found) <= _MOST_STRETCHES else (found[0], found[-1]))
