"""``show``."""

from datetime import date
from pathlib import Path

import polars as pl

from ..readers.site_file import site_path, store_path
from ..schemas.errors import InputError
from ..store import Files, Snapshot
from ..store.views import read_table
from .job import Day, Place, as_span


def show(
    site: Place,
    table: str,
    *,
    first: Day | None = None,
    last: Day | None = None,
    revision: int | None = None,
    store: Place | None = None,
) -> pl.DataFrame:
    """A stored table, for some days or for all, at the latest revision or an earlier one."""
    span = as_span(first or date.min, last or date.max) if first or last else None
    files = Files(store_path(site_path(site)) if store is None else Path(store))
    if not files.manifests():
        raise InputError(f"Nothing has been published in {files.root}. `commingle run` does that.")
    return read_table(Snapshot.open(files, revision), table, span)
