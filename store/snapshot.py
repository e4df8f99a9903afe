"""The store as it stood at one revision."""

import json
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from functools import cached_property
from typing import Any, Self

import polars as pl

from ..schemas.days import days_in
from ..schemas.errors import InputError, StoreError
from ..schemas.tables import TABLES
from .files import Files, sha256
from .manifest import FORMAT, Input, Manifest, Part


class Snapshot:
    """What a chain of manifests adds up to."""

    def __init__(self, files: Files, manifests: list[Manifest], head: str | None) -> None:
        self.files = files
        self.manifests = manifests
        self.head = head
        """The hash of the last manifest."""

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
    def _parts(self) -> dict[str, dict[date, Part]]:
        owners: dict[str, dict[date, Part]] = defaultdict(dict)
        for part in (part for manifest in self.manifests for part in manifest.parts):
            owners[part.table] |= dict.fromkeys(days_in(*part.days), part)
        return owners

    def daily(self, name: str, days: Collection[date] | None = None) -> pl.DataFrame:
        """The stored rows of a table that is kept by day."""
        by_file: dict[str, list[date]] = defaultdict(list)
        owners = self._parts[name]
        for day in owners if days is None else days:
            if day in owners and (file := owners[day].file):
                by_file[file].append(day)
        frames = [
            self.frame(file).filter(pl.col("day").is_in(current))
            for file, current in by_file.items()
        ]
        table = TABLES[name]
        return table.conform(pl.concat([table.schema.to_frame(), *frames], how="diagonal"))

    def frame(self, file: str) -> pl.DataFrame:
        return pl.read_parquet(self.files.read(file))


def serialise(manifest: Manifest) -> bytes:
    return manifest.model_dump_json(indent=1, by_alias=True).encode()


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
