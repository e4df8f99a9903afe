"""Whole numbers that add up exactly: the largest-remainder method."""

import polars as pl


def apportion(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """Each stream's fraction as a whole number, keeping the sum of each day's fractions.

    Both arguments are integers. The denominator is positive, the same all day, and divides the sum
    of the day's numerators. Equal remainders are served in order of stream name.
    """
    floor, remainder = numerator // denominator, numerator % denominator
    spare = remainder.sum().over("day") // denominator
    place = (denominator - remainder).rank("ordinal").over("day", order_by="stream")
    return floor + (place <= spare).cast(pl.Int128)


def pro_rata(total: pl.Expr, weight: pl.Expr) -> pl.Expr:
    """A day's whole ``total`` in proportion to whole weights; null unless their sum is positive."""
    weights = weight.sum().over("day")
    return apportion(total * weight, pl.when(weights > 0).then(weights))
