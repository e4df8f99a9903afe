"""A user's table before anything in it has been interpreted."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from ..schemas.errors import InputError

HEADER_WITHIN_LINES = 100


@dataclass(frozen=True)
class Cells:
    """The rows under a table's header.

    ``frame`` has ``line``, ``malformed``, and one column for each heading, named by its position,
    so that no heading can clash with another or be taken for a pattern.
    """

    name: str
    headings: list[str]
    frame: pl.DataFrame
    delimiter: str | None = None
    """What divides the fields of a text file; None where cells have types of their own."""

    def column(self, position: int) -> pl.Series:
        return self.frame[str(position)]

    def text(self) -> pl.Expr:
        """Each row as the file has it."""
        if "text" in self.frame.columns:
            return pl.col("text")
        cells = [as_text(self.column(n)).fill_null("") for n in range(len(self.headings))]
        return pl.concat_str(cells, separator=",")


def as_text(cells: pl.Series) -> pl.Expr:
    """A column of any type as text. Lists and bytes have no text form, and give none."""
    if cells.dtype.is_nested() or cells.dtype == pl.Binary:
        return pl.lit(None, pl.String)
    if cells.dtype == pl.Duration:
        return pl.col(cells.name).dt.to_string()
    return pl.col(cells.name).cast(pl.String)


@lru_cache(maxsize=1024)
def plain(heading: str) -> str:
    """A heading without its case, spaces and punctuation: ``Volume (m³)`` is ``volume_m3``."""
    folded = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[\W_]+", "_", folded).strip("_")


def header_score(row: Sequence[str | None], wanted: Collection[str]) -> tuple[int, int]:
    """How like the header a row is: by the headings looked for, and then by its filled cells."""
    filled = [cell for cell in row if cell and cell.strip()]
    return len(set(map(plain, filled)).intersection(map(plain, wanted))), len(filled)


def empty_file(name: str) -> InputError:
    return InputError(f"{name} is empty. Export it again, or remove it.")
