"""Any table, whatever its file is called: the first bytes say what it is."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from ..schemas.errors import InputError
from .cells import Cells
from .text import read_text
from .workbook import read_workbook

_PARQUET = b"PAR1"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, name: str, wanted: Collection[str], sheet: str | None = None) -> Cells:
    """The cells of a text, Excel or Parquet file. Messages call it ``name``."""
    return parse_table(read_bytes(path, name), name, wanted, sheet)


def read_bytes(path: Path, name: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(name, error) from None


def parse_table(data: bytes, name: str, wanted: Collection[str], sheet: str | None) -> Cells:
    if data.startswith(_WORKBOOKS):
        return read_workbook(data, name, wanted, sheet)
    if not data.startswith(_PARQUET):
        return read_text(data, name, wanted)
    try:
        return from_frame(pl.read_parquet(data), name)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(
            f"{name} is a damaged or unfinished Parquet file. Copy it again."
        ) from None


def from_frame(frame: pl.DataFrame, name: str) -> Cells:
    """The cells of a frame, whose rows count from 1."""
    rows = frame.rename({heading: str(n) for n, heading in enumerate(frame.columns)})
    numbered = rows.with_columns(line=pl.int_range(1, pl.len() + 1), malformed=False)
    return Cells(name, frame.columns, numbered.head(frame.height))


def unreadable(name: str, error: OSError) -> InputError:
    """The error for a file that the system will not let us read."""
    return InputError(f"{name} cannot be read: {error.strerror}.")
