"""What one run is asked to do. It is fixed at the start, and every step gets the same."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Self, TypeAlias

from ..readers.site_file import site_path
from ..schemas.days import Span
from ..schemas.errors import InputError
from ..schemas.site import Site
from ..store import Files
from .sites import load_site

Day: TypeAlias = date | str
Place: TypeAlias = Path | str

PROGRAM = version("commingle")


@dataclass(frozen=True)
class Job:
    """A site, its store, and the days asked for: all of them where ``span`` is None."""

    site_file: Path
    site: Site
    files: Files
    span: Span | None
    started: datetime

    @classmethod
    def of(
        cls, site: Place, store: Place | None, span: Span | None, scratch: Path | None = None
    ) -> Self:
        site_file = site_path(site)
        settings = load_site(site_file)
        root = site_file.parent / settings.store if store is None else Path(store)
        return cls(site_file, settings, Files(root, scratch), span, datetime.now(UTC))


def as_day(day: Day) -> date:
    """A contract day, from a date or its ISO text."""
    if isinstance(day, date) and not isinstance(day, datetime):
        return day
    with suppress(ValueError, TypeError):
        return date.fromisoformat(day.strip() if isinstance(day, str) else "")
    raise InputError(f'"{day}" is not a day. Write it as 2026-03-31.')


def as_span(first: Day, last: Day) -> Span:
    """A first and a last day, in that order."""
    span = as_day(first), as_day(last)
    if span[0] > span[1]:
        raise InputError(f"The first day, {span[0]}, is after the last, {span[1]}.")
    return span


def fingerprint(*facts: object) -> str:
    """A hash of some facts, and of the version of the program that draws conclusions from them."""
    text = json.dumps([PROGRAM, *facts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()
