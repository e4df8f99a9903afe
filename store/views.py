"""The tables that users read, as they stood at a snapshot."""

from datetime import date

import polars as pl

from ..schemas.days import Span, days_in
from ..schemas.errors import InputError, suggest
from ..schemas.tables import TABLES
from .snapshot import Snapshot


def read_table(snapshot: Snapshot, name: str, span: Span | None = None) -> pl.DataFrame:
    """A table, for some days or for all. ``inputs`` and ``revisions`` are not divided by day."""
    if name not in TABLES:
        raise InputError(f'There is no table "{name}". {suggest(name, TABLES)}')
    if name == "inputs":
        return _inputs(snapshot)
    if name == "revisions":
        return _revisions(snapshot)
    first, last = span or (date.min, date.max)
    rows = snapshot.daily(name, [day for day in snapshot.fingerprints if first <= day <= last])
    if name != "quarantine":
        return rows
    # Rows refused on reading join those refused in calculating. One with no day may be any day's.
    files = {item.quarantine for item in snapshot.inputs.values() if item.quarantine}
    rows = pl.concat([rows, *map(snapshot.frame, files)])
    return TABLES[name].conform(rows.filter(pl.col("day").is_between(first, last).fill_null(True)))


def _inputs(snapshot: Snapshot) -> pl.DataFrame:
    read = pl.DataFrame(
        [
            (item.name, item.kind, item.sha256, item.accepted, item.quarantined, item.ignored)
            for item in snapshot.inputs.values()
        ],
        schema={"file": str, "kind": str, "sha256": str}
        | dict.fromkeys(("accepted", "quarantined", "ignored"), int),
        orient="row",
    )
    key = ("file", "kind", "sha256")
    refused = snapshot.daily("quarantine").group_by(key).agg(refused=pl.col("line").n_unique())
    repeated = snapshot.daily("duplicates").group_by(key).agg(pl.col("duplicates").sum())
    return TABLES["inputs"].conform(
        read.group_by(key)
        .sum()
        .join(refused, on=key, how="left")
        .join(repeated, on=key, how="left")
        .fill_null(0)
        .with_columns(
            rows=pl.sum_horizontal("accepted", "quarantined", "ignored"),
            accepted=pl.col("accepted") - pl.col("refused") - pl.col("duplicates"),
            quarantined=pl.col("quarantined") + pl.col("refused"),
        )
    )


def _revisions(snapshot: Snapshot) -> pl.DataFrame:
    rows = []
    for manifest in snapshot.manifests:
        days = list(days_in(*manifest.days))
        first, last = (days[0], days[-1]) if days else (None, None)
        files = len({item.name for item in manifest.inputs})
        rows.append(
            (manifest.revision, manifest.created, manifest.program, len(days), first, last, files)
        )
    return pl.DataFrame(rows, schema=TABLES["revisions"].schema, orient="row")
