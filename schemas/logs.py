"""A ``[[logs]]`` entry of the site file, and the columns that each kind of log has."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Literal, NamedTuple, Self, TypeAlias
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from .dated import Section
from .errors import suggest
from .units import spellings, standard_name

Kind: TypeAlias = Literal["meter", "densitometer"]
CONDITIONS = ("temperature_c", "pressure_barg")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of log, by their standard names."""

    instrument: str
    quantities: tuple[str, ...]
    """The file has one of these. Of several, the first counts unless ``columns`` names another."""

    @property
    def columns(self) -> tuple[str, ...]:
        return ("time", "date", self.instrument, *self.quantities, *CONDITIONS)


class Pace(NamedTuple):
    """A stretch of a file in which an instrument's stamps are typically one ``step`` apart."""

    since: datetime
    step: timedelta
    gaps: int
    """How many steps it has."""


LAYOUTS: dict[Kind, Layout] = {
    "meter": Layout("meter", ("volume_m3", "rate_m3_h", "mass_t", "standard_volume_m3")),
    "densitometer": Layout("densitometer", ("density_kg_m3",)),
}
AT_LINE_CONDITIONS = ("volume_m3", "rate_m3_h", "density_kg_m3")
"""The quantities that mean nothing without a temperature and a pressure."""

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}


def _duration(value: object) -> timedelta:
    if found := re.fullmatch(r"\s*(\d+\.?\d*)\s*([a-z]+)\s*", str(value).lower()):
        with suppress(KeyError):
            seconds = float(found[1]) * _SECONDS[found[2]]
            if 0.001 <= seconds <= 366 * 86400:
                return timedelta(seconds=seconds)
    raise ValueError('is not a length of time. Write it with its unit, as "10s", "5min" or "1d".')


def describe_duration(span: timedelta) -> str:
    """A length of time as the site file would have it."""
    seconds = span.total_seconds()
    unit = next((unit for unit in ("d", "h", "min") if seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:.12g}{unit}"


def _zone(name: str) -> str:
    zones = available_timezones()
    if name not in zones:
        remedy = suggest(name, sorted(zone for zone in zones if not re.search(r"\d", zone)))
        if remedy.startswith("Choose") or re.search(r"\d", name):
            remedy = 'Use an IANA name, such as "Europe/London" or "UTC".'
        raise ValueError(f'"{name}" is not a time zone. {remedy}')
    return name


Duration = Annotated[
    timedelta,
    PlainValidator(_duration),
    PlainSerializer(describe_duration),
]
Zone = Annotated[str, AfterValidator(_zone)]


def mapping_faults(columns: dict[str, str], standards: tuple[str, ...]) -> list[str]:
    """What is wrong with a mapping of standard names to a file's headings."""
    allowed = spellings(*standards)
    faults = []
    seen: dict[str, str] = {}
    for name in columns:
        if name in allowed:
            if (other := seen.setdefault(standard_name(name), name)) != name:
                faults.append(f"has both {other} and {name}. Keep one.")
        elif re.fullmatch(r"(to_)?pressure(_(bar|psi|kpa|mpa))?", name):
            unit = name if name[-8:] != "pressure" else f"{name}_bar"
            faults.append(
                f"has {name}, which does not say whether it is gauge or absolute. "
                f"Write {unit}g or {unit}a."
            )
        else:
            faults.append(
                f'has "{name}", which is not a column that is read. {suggest(name, allowed)}'
            )
    return faults


class Log(Section):
    """Where one set of log files is, and how to read it."""

    kind: Kind
    files: Annotated[str, Field(min_length=1)]
    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | None = None
    ignore: tuple[str, ...] = ()
    timezone: Zone | None = None
    stamp: Literal["end", "start"] = "end"
    interval: Duration | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    max_age: Duration | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        layout = LAYOUTS[self.kind]
        faults = [f"columns {fault}" for fault in mapping_faults(self.columns, layout.columns)]
        if len(both := [n for n in self.columns if standard_name(n) in layout.quantities]) > 1:
            faults.append(f"columns has {' and '.join(both)}. Keep the one to be allocated.")
        if self.max_age and self.kind != "densitometer":
            faults.append("has max_age, which belongs on a densitometer log. Move it there.")
        if faults:
            raise ValueError("\n".join(faults))
        return self
