"""Excel workbooks."""

from collections.abc import Collection
from typing import Literal

import fastexcel
import polars as pl

from ..schemas.errors import InputError, suggest
from .cells import HEADER_WITHIN_LINES, Cells, empty_file, header_score


def read_workbook(data: bytes, name: str, wanted: Collection[str], sheet: str | None) -> Cells:
    """The named sheet, or else the only one that has the ``wanted`` headings."""
    try:
        book = fastexcel.read_excel(data)
        sheet = _choose_sheet(book, name, wanted, sheet)
        cells = _with_all_digits(_load(book, sheet, "string"), _load(book, sheet, "float"))
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"{name} is not a workbook that can be read ({cause}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from None
    if cells.is_empty():
        raise empty_file(f'The sheet "{sheet}" of {name}')
    top = cells.head(HEADER_WITHIN_LINES).rows()
    header = max(range(len(top)), key=lambda n: header_score(top[n], wanted))
    rows = (
        cells.with_columns(line=pl.int_range(1, pl.len() + 1), malformed=False)
        .slice(header + 1)
        .filter(pl.any_horizontal(pl.col(cells.columns).str.strip_chars() != ""))
    )
    return Cells(name, [(heading or "").strip() for heading in top[header]], rows)


def _choose_sheet(
    book: fastexcel.ExcelReader, name: str, wanted: Collection[str], sheet: str | None
) -> str:
    sheets = book.sheet_names
    if sheet is not None:
        named = [s for s in sheets if s.strip().casefold() == sheet.strip().casefold()]
        if not named:
            raise InputError(f'{name} has no sheet "{sheet}". {suggest(sheet, sheets)}')
        return named[0]
    if len(sheets) == 1:
        return sheets[0]
    found = {}
    for candidate in sheets:
        top = _load(book, candidate, "string", HEADER_WITHIN_LINES).rows()
        found[candidate] = max((header_score(row, wanted)[0] for row in top), default=-1)
    best = [candidate for candidate in sheets if found[candidate] == max(found.values())]
    if len(best) > 1:
        raise InputError(
            f"{name} has several sheets that could be meant: {', '.join(best)}. "
            f'Name one, as in sheet = "{best[0]}".'
        )
    return best[0]


def _load(
    book: fastexcel.ExcelReader,
    sheet: str,
    dtype: Literal["string", "float"],
    rows: int | None = None,
) -> pl.DataFrame:
    loaded = book.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=rows, dtypes=dtype)
    frame = loaded.to_polars()
    return frame.rename({heading: str(n) for n, heading in enumerate(frame.columns)})


def _with_all_digits(texts: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """The cells as text. The reader's own text of a number stops at nine decimals."""
    return texts.with_columns(
        pl.when(pl.col(name).cast(pl.Float64, strict=False) != numbers[name])
        .then(numbers[name].cast(pl.String))
        .otherwise(pl.col(name))
        .alias(name)
        for name in texts.columns
    )
