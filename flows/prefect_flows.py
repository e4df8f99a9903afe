"""The Prefect flows. Prefect schedules and shows the steps; the store is the record."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, ParamSpec, TypeVar, cast

from prefect import flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import (
    PREFECT_SERVER_EPHEMERAL_ENABLED,
    PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS,
    get_current_settings,
    temporary_settings,
)
from prefect.utilities.annotations import quote

from ..schemas.errors import CommingleError
from .job import Job, as_span
from .outcome import Outcome
from .pipeline import pipeline
from .progress import report
from .runners import Runner

P = ParamSpec("P")
T = TypeVar("T")

_STARTUP_SECONDS = 180


@flow(name="commingle-daily", persist_result=False)
def daily(site: str, day: date | None = None, store: str | None = None) -> Outcome:
    """Take in new logs, and allocate one day or every finished day that is missing or stale."""
    return pipeline(Job.of(site, store, (day, day) if day else None), _Tasks())


@flow(name="commingle-backfill", persist_result=False)
def backfill(site: str, first: date, last: date, store: str | None = None) -> Outcome:
    """Take in new logs, and allocate the finished days of a range that are missing or stale."""
    return pipeline(Job.of(site, store, as_span(first, last)), _Tasks())


def configured_server() -> str | None:
    """The address of the server that Prefect's settings name, if they name one."""
    return get_current_settings().api.url or None


@contextmanager
def server() -> Iterator[None]:
    """Run flows on the configured server, or else on Prefect's embedded one."""
    embedded: dict[Any, Any] = {
        PREFECT_SERVER_EPHEMERAL_ENABLED: True,
        PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS: _STARTUP_SECONDS,
    }
    with temporary_settings({} if configured_server() else embedded):
        report("Starting Prefect", 0, 1)
        _reach_server()
        report("Starting Prefect", 1, 1)
        yield


def _reach_server() -> None:
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except Exception as error:  # httpx, the database and Prefect each have errors of their own
        url = configured_server()
        what = f"The Prefect server at {url} does not answer" if url else "Prefect did not start"
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise CommingleError(f"{what}: {cause}\n--engine direct runs without Prefect.") from error


class _Tasks(Runner):
    def call(self, step: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        @task(
            name=step.__name__,
            description=step.__doc__,
            cache_policy=NO_CACHE,
            persist_result=False,
        )
        def run(call: Callable[[], T]) -> quote:
            return quote(call())

        return cast(T, run(lambda: step(*args, **kwargs)).unquote())
