"""Delimited text: CSV and its relatives."""

import csv
import re
from collections.abc import Collection

import polars as pl

from .cells import HEADER_WITHIN_LINES, Cells, empty_file, header_score
from .decoding import to_utf8

_DELIMITERS = (",", ";", "\t", "|")
_INSIDE_QUOTES = r'(?:[^"]|"")*'


def read_text(data: bytes, name: str, wanted: Collection[str]) -> Cells:
    """The rows under the line that looks most like a header with the ``wanted`` headings."""
    data = to_utf8(data, name)
    if not data.strip():
        raise empty_file(name)
    lines = pl.read_lines(data, name="text", row_index_name="line", row_index_offset=1)
    lines = lines.with_columns(pl.col("line").cast(pl.Int64))
    head = lines["text"].head(HEADER_WITHIN_LINES).to_list()
    delimiter = max(
        _DELIMITERS, key=lambda mark: max(header_score(_fields(t, mark), wanted) for t in head)
    )
    quoted = b'"' in data
    if quoted:
        lines = _join_quoted_lines(lines, delimiter)
    top = [_fields(text, delimiter) for text in lines["text"].head(HEADER_WITHIN_LINES)]
    header = max(range(len(top)), key=lambda n: header_score(top[n], wanted))
    rows = lines.slice(header + 1).filter(
        pl.col("text").str.contains(rf'[^\s"{re.escape(delimiter)}]')
    )
    split = _split(rows, delimiter, len(top[header]), quoted=quoted)
    return Cells(name, [heading.strip() for heading in top[header]], split, delimiter)


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _field_pattern(delimiter: str) -> str:
    mark = re.escape(delimiter)
    return rf'(?: *"{_INSIDE_QUOTES}" *| *(?:[^ "{mark}][^{mark}]*)?)'


def _join_quoted_lines(lines: pl.DataFrame, delimiter: str) -> pl.DataFrame:
    """Join the lines of a cell that holds line breaks. A stray quote spoils only its own line."""
    mark, text, line = re.escape(delimiter), pl.col("text"), pl.col("line")
    opens = text.str.contains(rf'^(?:{_field_pattern(delimiter)}{mark})* *"{_INSIDE_QUOTES}$')
    closes = text.str.contains(rf'^{_INSIDE_QUOTES}" *(?:{mark}|$)')
    cells = (
        lines.filter(text.str.count_matches('"', literal=True) % 2 == 1)
        .select(first=line, last=line.shift(-1), paired=opens & closes.shift(-1))
        .filter(pl.col("paired") & ~pl.col("paired").shift(1, fill_value=False))
    )
    if cells.is_empty():
        return lines
    return (
        lines.join_asof(cells, left_on="line", right_on="first")
        .group_by(
            pl.when(line <= pl.col("last")).then("first").otherwise(line).alias("line"),
            maintain_order=True,
        )
        .agg(text.str.join("\n"))
    )


def _split(rows: pl.DataFrame, delimiter: str, width: int, *, quoted: bool) -> pl.DataFrame:
    """One column a field. A row is malformed if it has an open quote or fields to spare."""
    text, fields = pl.col("text"), pl.col("fields")
    if quoted:
        field = _field_pattern(delimiter) + re.escape(delimiter)
        ended = text + delimiter
        bare = pl.element().str.strip_suffix(delimiter).str.strip_chars(" ")
        unquoted = bare.str.slice(1, bare.str.len_chars().cast(pl.Int64).clip(2) - 2)
        cell = pl.when(bare.str.starts_with('"')).then(unquoted.str.replace_all('""', '"'))
        split = ended.str.extract_all(field).list.eval(cell.otherwise(bare))
        broken = ~ended.str.contains(f"^(?:{field})*$")
    else:
        split, broken = text.str.split(delimiter), pl.lit(False)
    spare = fields.list.slice(width).list.join("").str.strip_chars() != ""
    return (
        rows.lazy()
        .with_columns(fields=split)
        .select(
            "line",
            "text",
            *(fields.list.get(n, null_on_oob=True).alias(str(n)) for n in range(width)),
            malformed=broken | spare,
        )
        .collect()
    )
