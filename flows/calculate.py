"""The third step: one batch of days, from stored rows to stored tables."""

from collections.abc import Collection
from datetime import date

import polars as pl

from ..readers.logs import read_lines
from ..schemas.days import Span, days_in, spans_of
from ..schemas.tables import DAILY, TABLES
from ..schemas.validation import validate_closure, validate_table
from ..store import Snapshot
from ..store.manifest import Part
from ..transforms.allocation.settle import settle
from ..transforms.metering.measure import DUPLICATE, measure
from .job import Job
from .sources import Source, read_rows


def calculate(job: Job, sources: list[Source], span: Span, before: Snapshot) -> list[Part]:
    """Work out some days, and store the rows that differ from those ``before``, unpublished."""
    measurement = measure(job.site, span, read_rows(job, sources, span))
    frames = {
        "measured": measurement.daily,
        "hourly": measurement.hourly,
        **settle(job.site, span, measurement.daily),
        **_account_for(job, sources, measurement.set_aside),
    }
    tables = {name: validate_table(TABLES[name].conform(frames[name]), name) for name in DAILY}
    validate_closure(tables["allocation"], tables["balance"])
    return _changes(tables, list(days_in(span)), before)


def withdraw(days: Collection[date], before: Snapshot) -> list[Part]:
    """The parts that leave these days with no rows."""
    return _changes({name: TABLES[name].schema.to_frame() for name in DAILY}, days, before)


def _account_for(job: Job, sources: list[Source], rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The rows that were set aside, under their files' names. Quarantined ones get their text."""
    repeats = pl.col("reason") == DUPLICATE
    names = pl.Series([source.item.name for source in sources])
    winner = pl.format(
        "{}, line {}, was used", pl.lit(names).gather("winning_source"), "winning_line"
    )
    rows = rows.with_columns(detail=winner).drop("winning_source", "winning_line")
    described = [TABLES["quarantine"].schema.to_frame()]
    for (number,), own in rows.partition_by("source", as_dict=True, include_key=False).items():
        item = sources[number].item
        lines = own.filter(~repeats)["line"]
        if not lines.is_empty():
            texts = read_lines(job.files.checked_path(item.original), item.name, item.log, lines)
            own = own.join(texts, on="line", how="left")
        file = {"file": item.name, "kind": item.kind, "sha256": item.sha256}
        described.append(own.with_columns(pl.lit(text).alias(key) for key, text in file.items()))
    every = pl.concat(described, how="diagonal")
    copies = every.filter(repeats).group_by("day", "file", "kind", "sha256").len("duplicates")
    return {"quarantine": every.filter(~repeats), "duplicates": copies}


def _changes(
    tables: dict[str, pl.DataFrame], days: Collection[date], before: Snapshot
) -> list[Part]:
    parts = []
    for name, new in tables.items():
        changed = _differing_days(new, before.daily(name, days))
        if changed:
            rows = new.filter(pl.col("day").is_in(changed))
            file = before.files.put_frame("tables", rows) if rows.height else None
            parts.append(Part(table=name, days=spans_of(changed), file=file))
    return parts


def _differing_days(new: pl.DataFrame, old: pl.DataFrame) -> list[date]:
    if not old.is_empty():
        new = pl.concat(
            one.join(other, on=new.columns, how="anti", nulls_equal=True)
            for one, other in ((new, old), (old, new))
        )
    return new["day"].unique().to_list()
