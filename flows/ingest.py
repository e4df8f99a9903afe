"""The first step: log files into the store, as Parquet, with their originals."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import polars as pl

from ..readers.logs import moment, read_log
from ..readers.site_file import find_files, would_find
from ..readers.table import unreadable
from ..schemas.days import spans_of
from ..schemas.errors import InputError, counted
from ..schemas.logs import Log
from ..schemas.site import Site, key_path
from ..schemas.tables import TABLES
from ..store.manifest import Input, Series
from ..transforms.metering.steps import find_paces
from .job import Job, fingerprint
from .progress import tracked

_MOST_FAULTS = 20


def ingest(job: Job, stored: list[Input]) -> list[Input]:
    """The inputs now in force, in order of name. Only new and changed files are read.

    A file that has been moved away stays in force while a ``[[logs]]`` entry would still find it.
    """
    known = {item.key: item for item in stored}
    wanted: list[tuple[Log, str, str, Path | Input]] = []
    faults = []
    for number, log in enumerate(job.site.logs):
        found = dict(_find(job, log, stored))
        terms = _terms(job.site, log)
        wanted += [(log, terms, name, source) for name, source in found.items()]
        if not found:
            faults.append(
                f'{key_path("logs", number, "files")}: no file matches "{log.files}" in '
                f"{job.site_file.resolve().parent}. Paths start from the site file's folder."
            )
    inputs = {}
    for log, terms, name, source in tracked(wanted, "Reading logs"):
        try:
            item = known.get(fingerprint(terms, name, _sha256(name, source)))
            item = item or _take_in(job, log, terms, name, _keep(job, name, source))
            inputs[item.key] = item
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise _all_at_once(faults)
    return sorted(inputs.values(), key=_precedence)


def _find(job: Job, log: Log, stored: list[Input]) -> Iterator[tuple[str, Path | Input]]:
    """Each file of an entry, under its name. One on disk comes after, and so replaces, its copy."""
    for item in stored:
        if item.kind == log.kind and would_find(item.name, log.files):
            yield item.name, item
    folder, store = job.site_file.parent, job.files.root
    own = [job.site_file, *(store / name for name in job.files.FOLDERS)]
    for name in find_files(folder, log.files, outside=own):
        yield name, folder / name


def _terms(site: Site, log: Log) -> str:
    """Every setting that bears on how a file is read."""
    service = {tag: meter.in_service.window(site.calendar) for tag, meter in site.meters.items()}
    instruments = service if log.kind == "meter" else site.instruments(log.kind)
    return fingerprint(log.model_dump(mode="json"), site.timezone, site.day_starts, instruments)


def _sha256(name: str, source: Path | Input) -> str:
    if isinstance(source, Input):
        return source.sha256
    try:
        with source.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(name, error) from None


def _keep(job: Job, name: str, source: Path | Input) -> str:
    """The store's copy of a file. The copy is what gets read, since it cannot change meanwhile."""
    if isinstance(source, Input):
        return source.original
    try:
        with source.open("rb") as file:
            return job.files.put("originals", file, source.suffix)
    except OSError as error:
        raise unreadable(name, error) from None


def _take_in(job: Job, log: Log, terms: str, name: str, original: str) -> Input:
    contents = read_log(job.files.checked_path(original), name, log, job.site)
    rows, refused = pl.concat([contents.rows, contents.holes], how="diagonal"), contents.quarantine
    rows = rows.sort("instrument", "time", "line") if contents.holes.height else rows
    sha256 = PurePosixPath(original).stem
    refused = TABLES["quarantine"].conform(refused.with_columns(sha256=pl.lit(sha256)))
    days = job.site.calendar.days_of(rows.select(moment(log)).to_series())
    instruments = rows.partition_by("instrument", as_dict=True)
    return Input(
        key=fingerprint(terms, name, sha256),
        name=name,
        sha256=sha256,
        original=original,
        log=log,
        quantity=contents.quantity,
        data=job.files.put_frame("inputs", rows),
        quarantine=job.files.put_frame("inputs", refused) if refused.height else None,
        accepted=rows[contents.quantity].count(),
        quarantined=refused.height,
        ignored=contents.ignored,
        days=spans_of(days.unique()),
        series={tag: _series(own, log) for (tag,), own in instruments.items()},
    )


def _series(rows: pl.DataFrame, log: Log) -> Series:
    time, opens = pl.col("time"), pl.col("period_start")
    extent = rows.select(
        first=time.min(), last=time.max(), period=(time - opens).max(), opens=opens.min()
    )
    stamps = rows.filter(opens.is_null())["time"]
    paces = find_paces(stamps, stamped_at_start=log.kind == "meter" and log.stamp == "start")
    return Series(**extent.row(0, named=True), paces=paces)


def _precedence(item: Input) -> tuple[object, ...]:
    """Names in the order that people expect: 9 before 10, and ``a`` before ``a (1)``."""
    stem = str(PurePosixPath(item.name).with_suffix("")).casefold()
    words = [int(word) if n % 2 else word for n, word in enumerate(re.split(r"([0-9]+)", stem))]
    return words, item.name, item.log.model_dump_json()


def _all_at_once(faults: list[str]) -> InputError:
    if len(faults) == 1:
        return InputError(faults[0])
    more = [f"and {len(faults) - _MOST_FAULTS:,} more"] if len(faults) > _MOST_FAULTS else []
    heading = f"The logs have {counted(len(faults), 'fault')}:"
    return InputError("\n  ".join([heading, *faults[:_MOST_FAULTS], *more]))
