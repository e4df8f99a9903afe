"""The site file: one pipeline's streams, instruments, logs and contract terms."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, time
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, PlainValidator, model_validator

from .dated import AS_ISO, Dated, Moment, Number, Section
from .days import Calendar
from .logs import Kind, Log, Zone
from .models import Api2004Spec, ModelSpec
from .units import Base

EVER = (datetime(1900, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC))


def _clock_time(value: object) -> time:
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(value).strip())
    if not found:
        raise ValueError('is not a time of day. Write it as "06:00", or "00:00" for midnight.')
    return time(int(found[1]), int(found[2]))


def _always(value: object) -> Any:
    return Field(value, validate_default=True)


class Stream(Section):
    """Oil that enters the pipeline from one field, or that leaves it."""

    role: Literal["entry", "export"] = "entry"
    correction: Dated[ModelSpec] = _always(Api2004Spec())
    reference: Dated[ModelSpec] | None = None
    base_density_kg_m3: Dated[Annotated[Number, Field(ge=400, le=1300)]] | None = None
    water_mass_pct: Dated[Annotated[Number, Field(ge=0, lt=100)]] = _always(0.0)
    production_bbl_per_year: Annotated[Number, Field(gt=0)] | None = None

    def models_at(
        self, instant: datetime, calendar: Calendar
    ) -> tuple[ModelSpec | None, ModelSpec | None]:
        """The correction and the reference in force. With no reference, that is the correction."""
        correction = self.correction.at(instant, calendar)
        return correction, (self.reference and self.reference.at(instant, calendar)) or correction


class Service(Section):
    """When a meter is part of the site. Both ends are included."""

    since: Moment | None = Field(default=None, alias="from")
    until: Moment | None = None

    def window(self, calendar: Calendar) -> tuple[datetime, datetime]:
        """The instants at which service starts and ends."""
        start = calendar.instant(self.since) if self.since else EVER[0]
        if self.until is None or isinstance(self.until, datetime):
            return start, calendar.instant(self.until or EVER[1])
        return start, calendar.end(self.until)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, end = self.window(Calendar(ZoneInfo("UTC"), time()))
        if start >= end:
            raise ValueError("ends before it starts. Check from and until.")
        return self


class Meter(Section):
    """A flow meter."""

    stream: Dated[str]
    densitometers: Dated[tuple[str, ...]] = _always(())
    meter_factor: Dated[Annotated[Number, Field(ge=0.5, le=2)]] = _always(1.0)
    in_service: Service = Service()


class Densitometer(Section):
    """A densitometer. One that a meter lists needs no table of its own."""


class Allocation(Section):
    """How the export is shared out."""

    method: Literal["pro-rata"] = "pro-rata"
    basis: Literal["mass"] = "mass"
    period: Literal["day"] = "day"
    imbalance_limit_pct: Annotated[Number, Field(gt=0)] = 5.0


class Site(Section):
    """Everything that a site file says."""

    name: str = "Unnamed site"
    timezone: Zone
    day_starts: Annotated[time, PlainValidator(_clock_time), AS_ISO]
    base: Base
    price_usd_bbl: Dated[Number] | None = None
    extrapolate: Annotated[bool, Field(strict=True)] = True
    store: Annotated[str, Field(min_length=1)] = "store"
    logs: tuple[Log, ...] = ()
    streams: dict[str, Stream]
    meters: dict[str, Meter] = Field(default_factory=dict)
    densitometers: dict[str, Densitometer] = Field(default_factory=dict)
    allocation: Allocation = Allocation()

    @property
    def calendar(self) -> Calendar:
        return Calendar(ZoneInfo(self.timezone), self.day_starts)

    def instruments(self, kind: Kind) -> list[str]:
        """The tags of every instrument of one kind."""
        if kind == "meter":
            return sorted(self.meters)
        lists = [tags for meter in self.meters.values() for tags in meter.densitometers.values]
        return sorted({*self.densitometers}.union(*lists))

    def dated_settings(self) -> Iterator[tuple[tuple[str, ...], Dated[Any]]]:
        """Each setting that may change with time, under its path of keys."""
        sections: list[tuple[tuple[str, ...], Section]] = [((), self)]
        sections += [(("streams", name), stream) for name, stream in self.streams.items()]
        sections += [(("meters", tag), meter) for tag, meter in self.meters.items()]
        for path, section in sections:
            yield from (((*path, key), value) for key, value in section if isinstance(value, Dated))

    def resolved(self, before: datetime = EVER[1]) -> dict[str, Any]:
        """The settings as JSON, defaults filled in, less entries that start at ``before`` or later.

        The store's place is left out, because it has no bearing on any figure.
        """
        settings = self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"store"})
        for (*tables, key), setting in self.dated_settings():
            section = settings
            for table in tables:
                section = section[table]
            later = sum(change >= before for change in setting.changes(self.calendar))
            section[key] = section[key][: len(setting.root) - later]
        return settings


def key_path(*parts: str | int) -> str:
    """Keys as TOML writes them, with list positions counted from one: ``logs[2].files``."""
    path = ""
    for part in parts:
        if isinstance(part, int):
            path += f"[{part + 1}]"
        else:
            path += "." + (part if re.fullmatch(r"[\w-]+", part, re.ASCII) else f'"{part}"')
    return path.removeprefix(".")
