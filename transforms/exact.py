"""Sums in scaled integers, which do not depend on the order of their terms."""

import polars as pl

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
