"""The store as it stood at one revision."""

import json
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from functools import cached_property
from typing import Any, Self, TypeAlias

import polars as pl

from ..schemas.days import days_in
from ..schemas.errors import InputError, StoreError
from ..schemas.tables import TABLES
from .files import Files, sha256
from .manifest import FORMAT, RESTATED, Input, Manifest, Part

Held: TypeAlias = dict[str, list[date]]
"""Files of one table, each with the days for which its rows are current."""


class Snapshot:
    """What a chain of manifests adds up to."""

    def __init__(self, files: Files, manifests: list[Manifest], head: str | None) -> None:
        self.files = files
        self.manifests = manifests
        self.head = head
        """The hash of the last manifest."""
        self._parts: dict[tuple[str, bool], dict[date, Part]] = {}

    @classmethod
    def open(cls, files: Files, revision: int | None = None) -> Self:
        """The latest revision, or the one asked for. A store that does not exist yet is empty."""
        paths = files.manifests()
        if revision is not None and not 1 <= revision <= len(paths):
            raise InputError(f"There is no revision {revision}. The latest is {len(paths)}.")
        manifests, head = [], None
        for number, path in enumerate(paths[:revision], start=1):
            data = path.read_bytes()
            manifests.append(_parse(data, number, files))
            if manifests[-1].previous != head:
                raise files.damaged(f"revision {number} does not follow from the one before")
            head = sha256(data)
        return cls(files, manifests, head)

    def after(self, manifest: Manifest) -> "Snapshot":
        """The store as it is, or would be, with one more revision."""
        return Snapshot(self.files, [*self.manifests, manifest], sha256(serialise(manifest)))

    @property
    def revision(self) -> int:
        return len(self.manifests)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The site's settings, as the latest revision resolved them."""
        return dict(json.loads(self.files.read(self.manifests[-1].settings)))

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """The inputs in force, by key."""
        inputs: dict[str, Input] = {}
        for manifest in self.manifests:
            for key in manifest.dropped:
                del inputs[key]
            inputs |= {item.key: item for item in manifest.inputs}
        return inputs

    @cached_property
    def fingerprints(self) -> dict[date, str]:
        """Every day that has been allocated, with the fingerprint it was last checked against."""
        return {
            day: run.fingerprint
            for manifest in self.manifests
            for run in manifest.checked
            for day in days_in((run.first, run.last))
        }

    @cached_property
    def checked_at(self) -> dict[date, int]:
        """The revision at which each day was last worked out."""
        return {
            day: manifest.revision
            for manifest in self.manifests
            for run in manifest.checked
            for day in days_in((run.first, run.last))
            if not manifest.closing
        }

    @cached_property
    def standing_at(self) -> dict[date, int]:
        """The same for the figures that users see, which for a closed day are older."""
        revisions: dict[date, int] = {}
        closed = date.min
        for manifest in self.manifests:
            closed = (manifest.closing.through or date.min) if manifest.closing else closed
            for run in () if manifest.closing else manifest.checked:
                revisions |= {
                    d: manifest.revision for d in days_in((run.first, run.last)) if d > closed
                }
        return revisions

    @cached_property
    def closed_through(self) -> date:
        """The last closed day, which is ``date.min`` if none is."""
        closings = [manifest.closing for manifest in self.manifests if manifest.closing]
        return (closings[-1].through if closings else None) or date.min

    def at(self, revision: int) -> "Snapshot":
        later = self.manifests[revision:]
        return Snapshot(
            self.files, self.manifests[:revision], later[0].previous if later else self.head
        )

    def held(self, name: str, days: Collection[date] | None = None, *, fresh: bool = False) -> Held:
        """Where a table's rows are. A closed day's are the frozen ones, unless ``fresh``."""
        if (name, fresh) not in self._parts:
            self._parts[name, fresh] = self._current_parts(name, fresh)
        owners, by_file = self._parts[name, fresh], defaultdict(list)
        for day in owners if days is None else days:
            if day in owners and (file := owners[day].file):
                by_file[file].append(day)
        return dict(by_file)

    def _current_parts(self, name: str, fresh: bool) -> dict[date, Part]:
        standing: dict[date, Part] = {}
        restated: dict[date, Part] = {}
        for manifest in self.manifests:
            if manifest.closing:
                closed = manifest.closing.through or date.min
                restated = {day: part for day, part in restated.items() if day <= closed}
            for part in manifest.parts:
                if part.table in (name, RESTATED + name):
                    own = standing if part.table == name else restated
                    own |= dict.fromkeys(days_in(*part.days), part)
        return standing | restated if fresh else standing

    def daily(
        self, name: str, days: Collection[date] | None = None, *, fresh: bool = False
    ) -> pl.DataFrame:
        """The stored rows of a table that is kept by day."""
        return read_held(self.files, name, self.held(name, days, fresh=fresh))

    def adjustments(self) -> pl.DataFrame:
        booked = [self.frame(m.adjustments) for m in self.manifests if m.adjustments]
        return TABLES["adjustments"].conform(pl.concat(booked) if booked else pl.DataFrame())

    def frame(self, file: str) -> pl.DataFrame:
        return pl.read_parquet(self.files.read(file))


def read_held(files: Files, name: str, held: Held) -> pl.DataFrame:
    table = TABLES[name]
    frames = [
        pl.read_parquet(files.read(file)).filter(pl.col("day").is_in(days))
        for file, days in held.items()
    ]
    return table.conform(
        pl.concat([table.schema.to_frame(), *frames], how="diagonal") if frames else pl.DataFrame()
    )


def serialise(manifest: Manifest) -> bytes:
    return manifest.model_dump_json(by_alias=True).encode()


def _parse(data: bytes, revision: int, files: Files) -> Manifest:
    try:
        raw = json.loads(data)
        if raw["format"] > FORMAT:
            raise StoreError(
                f"The store {files.root} has format {raw['format']}, and this version of "
                f"commingle reads up to format {FORMAT}. Upgrade commingle."
            )
        return Manifest.model_validate(raw)
    except (ValueError, KeyError, TypeError):
        raise files.damaged(f"the manifest of revision {revision} cannot be read") from None
