"""Cells to numbers. An empty cell is null, and one that holds anything but a number is NaN."""

import re
from collections.abc import Iterable

import polars as pl

from ..schemas.errors import InputError
from .cells import Cells, as_text

SENTINELS = (-999.0, -999.25, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
_HUGE = 1e20
_SPACES = " \u00a0\u202f\u2009'\u2019"
_OTHER_MARK = {".": ",", ",": "."}


def read_numbers(
    cells: Cells, positions: Iterable[int], decimal: str | None, hint: str
) -> dict[int, pl.Series]:
    """The numbers in some columns, which share one decimal mark.

    Unless ``decimal`` gives the mark, the columns must show it. ``hint`` says how to give it.
    """
    numbers, texts = {}, {}
    for position in positions:
        column = cells.column(position)
        if column.dtype == pl.Float32:  # 850.1 was meant, not 850.0999755859375
            column = column.cast(pl.String).cast(pl.Float64)
        if column.dtype.is_numeric():
            numbers[position] = column.cast(pl.Float64)
        else:
            cell = as_text(column).str.strip_chars().str.replace("\u2212", "-", literal=True)
            texts[position] = cells.frame.with_columns(cell=cell.replace("", None))["cell"]
    if cells.delimiter is None:  # a numeric cell of a workbook has a point, whatever it displays
        native = {n: text.cast(pl.Float64, strict=False) for n, text in texts.items()}
        texts = {n: text.set(native[n].is_not_null(), None) for n, text in texts.items()}
    mark = decimal or _decimal_mark(cells, list(texts.values()), hint)
    for position, text in texts.items():
        numbers[position] = _parse(text, mark)
        if cells.delimiter is None:
            numbers[position] = numbers[position].fill_null(native[position])
    return numbers


def is_sentinel(value: pl.Expr) -> pl.Expr:
    """Whether a number is one of the codes that loggers write for no data."""
    return value.is_in(SENTINELS) | (value.is_finite() & (value.abs() >= _HUGE))


def _pattern(mark: str) -> str:
    """A number with this decimal mark, its thousands set apart or not."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{_SPACES}{_OTHER_MARK[mark]}]\d{{3}})+"
    point = re.escape(mark)
    return rf"^[+-]?(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?$"


def _decimal_mark(cells: Cells, columns: list[pl.Series], hint: str) -> str:
    # Semicolons are the sign of a locale that sets off thousands with a point.
    suspect = "[,.]" if cells.delimiter == ";" else ","
    if not any(column.str.contains(suspect).any() for column in columns):
        return "."
    text = pl.concat(columns)
    fits = {mark: text.str.contains(_pattern(mark)) for mark in _OTHER_MARK}
    only_point, only_comma = (fits["."] & ~fits[","]).sum(), (fits[","] & ~fits["."]).sum()
    if only_point != only_comma:
        return "." if only_point > only_comma else ","
    doubtful = text.filter(fits[","] & text.str.contains(suspect))
    if doubtful.is_empty():
        return "."
    raise InputError(
        f'{cells.name}: the mark in "{doubtful[0]}" could be a decimal mark or set off '
        f"thousands. {hint}"
    )


def _parse(text: pl.Series, mark: str) -> pl.Series:
    if mark == ".":
        plain = text.cast(pl.Float64, strict=False)
        if plain.null_count() == text.null_count():
            return plain
    cell = pl.col("cell")
    digits = cell.str.replace_all(f"[{_SPACES}{_OTHER_MARK[mark]}]", "").str.replace(",", ".")
    number = (
        pl.when(cell.str.contains(_pattern(mark)))
        .then(digits.cast(pl.Float64, strict=False).fill_null(float("nan")))
        .when(cell.is_not_null())
        .then(float("nan"))
    )
    return text.to_frame("cell").select(number).to_series()
