"""A manifest: what one revision changes. Paths are from the store's root, and name their hash."""

from datetime import date, datetime, timedelta

from pydantic import BaseModel, ConfigDict

from ..schemas.days import Span
from ..schemas.logs import Kind, Log, Pace

FORMAT = 1


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Series(Record):
    """One instrument's rows in one file."""

    first: datetime
    last: datetime
    paces: list[Pace]
    """Empty for one stamp, or for bare dates."""
    period: timedelta | None
    """The longest day or month that a bare date names."""
    opens: datetime | None
    """The start of the first such day or month."""


class Input(Record):
    """A log file, as it was read under one ``[[logs]]`` entry."""

    key: str
    """Changes with the file's name and bytes, and with any setting that bears on reading it."""
    name: str
    sha256: str
    original: str
    log: Log
    quantity: str
    data: str
    """Its accepted rows, and the stamps of a meter's quarantined ones, with no amount."""
    quarantine: str | None
    accepted: int
    quarantined: int
    ignored: int
    days: list[Span]
    """The contract days in which those rows lie."""
    series: dict[str, Series]

    @property
    def kind(self) -> Kind:
        return self.log.kind


class Part(Record):
    """The rows of one table for some days, which replace any that those days had."""

    table: str
    days: list[Span]
    file: str | None


class Checked(Record):
    """Days whose tables are known to follow from the inputs and settings with this fingerprint."""

    first: date
    last: date
    fingerprint: str


class Manifest(Record):
    """One revision."""

    format: int = FORMAT
    revision: int
    previous: str | None
    """The SHA-256 of the manifest before."""
    created: datetime
    program: str
    settings: str
    days: list[Span]
    """The days that have new figures."""
    inputs: list[Input]
    dropped: list[str]
    """The keys of the inputs that no longer count."""
    parts: list[Part]
    checked: list[Checked]
