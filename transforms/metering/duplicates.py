"""One row for each instrument and time, from exports that overlap."""

import polars as pl

_SAME_WITHIN = 1e-9  # what a change of units can leave between two copies of a value


def keep_latest(
    rows: pl.DataFrame, at: str, values: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One instrument's rows in order of ``at``, one for each; and the rows that gave way.

    The row that counts is the last one in the file with the highest ``source``. Each of the others
    is a ``duplicate`` if it has the same values, and otherwise a conflict.
    """
    rows = rows.sort(at, "source", "line")
    counts = pl.col(at).ne_missing(pl.col(at).shift(-1))
    if rows.select(counts.all()).item():
        return rows, rows.clear().with_columns(duplicate=False)

    def agrees(name: str) -> pl.Expr:
        value, kept = pl.col(name), pl.col(name).last().over(at)
        if not rows.schema[name].is_float():
            return value.eq_missing(kept)
        return value.eq_missing(kept) | ((value - kept).abs() <= _SAME_WITHIN).fill_null(False)

    judged = rows.with_columns(duplicate=pl.all_horizontal(map(agrees, values)))
    return rows.filter(counts), judged.filter(~counts)
