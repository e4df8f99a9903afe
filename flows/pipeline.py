"""The steps in order. Both engines run this, and differ only in how they call a step."""

from collections.abc import Callable
from typing import ParamSpec, Protocol, TypeVar

from ..schemas.errors import StoreError
from ..store import Snapshot
from .calculate import calculate, withdraw
from .ingest import ingest
from .job import Job
from .outcome import Outcome
from .plan import plan
from .progress import tracked
from .publish import publish
from .sources import sources_of

P = ParamSpec("P")
T = TypeVar("T")

_ATTEMPTS = 10


class Runner(Protocol):
    """Gives a step as an engine runs it."""

    def __call__(self, step: Callable[P, T], /) -> Callable[P, T]: ...


def directly(step: Callable[P, T], /) -> Callable[P, T]:
    return step


def pipeline(job: Job, step: Runner = directly) -> Outcome:
    """Take in new files, work out what is stale, and publish. Start again if a rival publishes."""
    for _ in range(_ATTEMPTS):
        before = Snapshot.open(job.files)
        inputs = step(ingest)(job, list(before.inputs.values()))
        sources = sources_of(inputs)
        work = step(plan)(job, sources, before.fingerprints)
        parts = withdraw(work.withdrawn, before)
        for span in tracked(work.batches, "Allocating"):
            parts += step(calculate)(job, sources, span, before)
        if after := step(publish)(job, before, inputs, parts, work.fingerprints):
            return Outcome(job, before, after, work)
    raise StoreError(f"Other runs kept publishing to {job.files.root} first. Try again.")
