"""A meter's time, divided wherever a dated setting changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import TypeVar

from ...schemas.dated import Dated
from ...schemas.errors import InputError
from ...schemas.models import ModelSpec
from ...schemas.site import Site, key_path

T = TypeVar("T")


@dataclass(frozen=True)
class Regime:
    """The settings under which one meter works from ``start`` up to ``end``."""

    meter: str
    start: datetime
    end: datetime
    stream: str
    meter_factor: float
    densitometers: tuple[str, ...]
    base_density_kg_m3: float | None
    water_mass_pct: float
    correction: ModelSpec
    reference: ModelSpec


def regimes(site: Site, tag: str, start: datetime, end: datetime) -> Iterator[Regime]:
    """The regimes of a meter between two instants, while it is in service."""
    meter = site.meters[tag]
    since, until = meter.in_service.window(site.calendar)
    start, end = max(start, since), min(end, until)
    if start >= end:
        return
    owners = {("meters", tag), *(("streams", name) for name in meter.stream.values)}
    changes = {
        change
        for path, setting in site.dated_settings()
        if path[:2] in owners
        for change in setting.changes(site.calendar)
        if start < change < end
    }
    for first, last in pairwise([start, *sorted(changes), end]):
        yield _regime(site, tag, first, last)


def in_force(site: Site, setting: Dated[T], instant: datetime, *path: str) -> T:
    """A setting's value at an instant. Before its first entry there is none to assume."""
    value = setting.at(instant, site.calendar)
    if value is None:
        raise InputError(
            f"{key_path(*path)} has no value for {site.calendar.day_of(instant)}, which is before "
            "its first entry. Add an earlier entry or, for a newer meter, its in_service dates."
        )
    return value


def _regime(site: Site, tag: str, start: datetime, end: datetime) -> Regime:
    meter = site.meters[tag]
    name = in_force(site, meter.stream, start, "meters", tag, "stream")
    stream = site.streams[name]
    correction = in_force(site, stream.correction, start, "streams", name, "correction")
    densitometers = in_force(site, meter.densitometers, start, "meters", tag, "densitometers")
    density = None
    if stream.base_density_kg_m3 and not densitometers:
        path = ("streams", name, "base_density_kg_m3")
        density = in_force(site, stream.base_density_kg_m3, start, *path)
    return Regime(
        meter=tag,
        start=start,
        end=end,
        stream=name,
        meter_factor=in_force(site, meter.meter_factor, start, "meters", tag, "meter_factor"),
        densitometers=densitometers,
        base_density_kg_m3=density,
        water_mass_pct=in_force(
            site, stream.water_mass_pct, start, "streams", name, "water_mass_pct"
        ),
        correction=correction,
        reference=stream.models_at(start, site.calendar)[1] or correction,
    )
