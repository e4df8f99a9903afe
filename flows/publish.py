"""The last step: everything that a run has stored becomes one revision, or none of it does."""

import io
import json
from datetime import UTC, date, datetime

from ..schemas.days import DAY, days_in, spans_of
from ..schemas.tables import FIGURES
from ..store import Snapshot
from ..store.manifest import Checked, Input, Manifest, Part
from ..store.snapshot import serialise
from .job import PROGRAM, Job


def publish(
    job: Job, before: Snapshot, inputs: list[Input], parts: list[Part], checked: dict[date, str]
) -> Snapshot | None:
    """The store after this run: ``before`` if nothing is new, and None if another run came first.

    A job with a scratch folder gets the store as it would be, and publishes nothing.
    """
    keys = {item.key for item in inputs}
    if not checked and keys == before.inputs.keys():
        return before
    settings = json.dumps(job.site.resolved(), indent=1, ensure_ascii=False).encode()
    manifest = Manifest(
        revision=before.revision + 1,
        previous=before.head,
        created=datetime.now(UTC),
        program=PROGRAM,
        settings=job.files.put("settings", io.BytesIO(settings), ".json"),
        days=spans_of(
            day for part in parts if part.table in FIGURES for day in days_in(*part.days)
        ),
        inputs=[item for item in inputs if item.key not in before.inputs],
        dropped=sorted(before.inputs.keys() - keys),
        parts=parts,
        checked=_in_runs(checked),
    )
    if job.files.scratch or job.files.publish(manifest.revision, serialise(manifest)):
        return before.after(manifest)
    return None


def _in_runs(fingerprints: dict[date, str]) -> list[Checked]:
    runs: list[Checked] = []
    for day, mark in sorted(fingerprints.items()):
        continues = runs and (runs[-1].last, runs[-1].fingerprint) == (day - DAY, mark)
        first = runs.pop().first if continues else day
        runs.append(Checked(first=first, last=day, fingerprint=mark))
    return runs
