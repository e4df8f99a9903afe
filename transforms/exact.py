"""Sums in scaled integers, which do not depend on the order of their terms."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

_HALF = 2**30
_DECIMALS = 12
KEPT_DECIMALS = 9


def scaled(value: pl.Expr, decimals: int = _DECIMALS) -> pl.Expr:
    """A number as a whole count of its last decimal."""
    return (value * 10.0**decimals).round().cast(pl.Int128)


def unscaled(count: pl.Expr, decimals: int = _DECIMALS) -> pl.Expr:
    """The number that ``scaled`` made a count of."""
    return (count.cast(pl.Float64) / 10.0**decimals).round(min(decimals, KEPT_DECIMALS))


def total(value: pl.Expr) -> pl.Expr:
    """The sum of the values that are known; null, not zero, where none is."""
    return pl.when(value.count() > 0).then(value.sum())


def exact_total(value: pl.Expr) -> pl.Expr:
    """``total`` of floating-point values, the same in any order."""
    return unscaled(total(scaled(value)))


def ratio(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    """A quotient, which is null where the divisor is zero."""
    return pl.when(bottom != 0).then(top.cast(pl.Float64) / bottom.cast(pl.Float64))


class Runs:
    """Runs of rows that share a key, which is in order."""

    def __init__(self, keys: pl.Series) -> None:
        ticks = keys.to_physical().to_numpy()
        self.starts = np.flatnonzero(np.append(len(ticks) > 0, ticks[1:] != ticks[:-1]))
        self.keys = keys[self.starts]
        self.lengths = np.diff(self.starts, append=len(ticks))

    def counts(self, flags: pl.Series) -> NDArray[np.int64]:
        """How many are true in each run."""
        if not flags.any() or flags.all(ignore_nulls=False):
            return self.lengths * bool(flags.any())
        return np.add.reduceat(flags.fill_null(False).to_numpy(), self.starts, dtype=np.int64)

    def totals(self, columns: Mapping[str, pl.Series]) -> pl.DataFrame:
        """``total(scaled(column))`` for each run, without a 128-bit integer for each row.

        A whole number is split into two halves, whose sums floating point holds exactly.
        """
        low, high = np.empty((2, int(self.lengths.sum())))
        halves = np.zeros((2, len(columns), len(self.starts)))
        known = np.ones((len(columns), len(self.starts)), dtype=bool)
        for place, values in enumerate(columns.values()):
            if values.has_nulls():
                known[place] = self.counts(values.is_not_null()) > 0
                if not known[place].any():
                    continue
                values = values.fill_null(0.0)
            np.rint(np.multiply(values.to_numpy(), 10.0**_DECIMALS, out=low), out=low)
            np.trunc(np.multiply(low, 1 / _HALF, out=high), out=high)
            halves[0, place] = np.add.reduceat(high, self.starts)
            np.subtract(low, np.multiply(high, _HALF, out=high), out=low)
            halves[1, place] = np.add.reduceat(low, self.starts)
        upper, lower = (pl.lit(pl.Series(half.ravel())).cast(pl.Int128) for half in halves)
        sums = pl.select(pl.when(pl.Series(known.ravel())).then(upper * _HALF + lower)).to_series()
        size = len(self.starts)
        return pl.DataFrame({name: sums.slice(n * size, size) for n, name in enumerate(columns)})
