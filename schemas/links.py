"""Faults that lie between a site file's settings. These checks read the file as it was written,
so that a fault in one setting does not hide them.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from itertools import pairwise
from typing import Any, TypeAlias

from .dated import is_dated
from .errors import suggest
from .site import key_path

Path: TypeAlias = tuple[str | int, ...]
Fault: TypeAlias = tuple[Path, str]


def tables_of(raw: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
    tables = raw.get(key)
    if not isinstance(tables, dict):
        return {}
    return {name: table for name, table in tables.items() if isinstance(table, dict)}


def values_of(setting: Any) -> list[Any]:
    if is_dated(setting):
        return [entry.get("value") for entry in setting if isinstance(entry, dict)]
    return [setting]


def link_faults(raw: dict[str, Any]) -> Iterator[Fault]:
    """What keeps a site's logs, meters and streams from being run together."""
    streams, meters = tables_of(raw, "streams"), tables_of(raw, "meters")
    logs = raw.get("logs")
    entries = logs if isinstance(logs, list) else []
    kinds = [log.get("kind") for log in entries if isinstance(log, dict)]
    metered = set()
    for tag, meter in meters.items():
        lists = values_of(meter.get("densitometers"))
        for name in (name for name in values_of(meter.get("stream")) if isinstance(name, str)):
            metered.add(name)
            if name not in streams:
                fault = f'there is no [streams] table "{name}". {suggest(name, streams)}'
                yield ("meters", tag, "stream"), fault
            elif not all(lists) and "base_density_kg_m3" not in streams[name]:
                yield (
                    ("meters", tag),
                    'has no density. Add densitometers = ["TAG"] here, '
                    f"or base_density_kg_m3 under [{key_path('streams', name)}].",
                )
    for name in streams:
        if name not in metered:
            yield ("streams", name), f'has no meter. Add a [meters.TAG] with stream = "{name}".'
    needed = {"meter": True}
    needed["densitometer"] = any(any(values_of(m.get("densitometers"))) for m in meters.values())
    for kind in (kind for kind in needed if needed[kind] and kind not in kinds):
        yield ("logs",), f'has no {kind} log. Add a [[logs]] table with kind = "{kind}".'


def name_faults(raw: dict[str, Any]) -> Iterator[Fault]:
    streams = tables_of(raw, "streams")
    if "streams" in raw and all(stream.get("role") == "export" for stream in streams.values()):
        yield ("streams",), "has no entry stream. Add a [streams.NAME] table for each field."
    for key in ("streams", "meters"):
        seen: dict[str, str] = {}
        for name in tables_of(raw, key):
            if not name.strip():
                yield (key, name), "has no name. Give it one."
            elif (other := seen.setdefault(name.strip().casefold(), name)) != name:
                yield (key, name), f'differs from "{other}" only in case or spaces. Rename one.'


def date_faults(raw: dict[str, Any]) -> Iterator[Fault]:
    sections: dict[Path, dict[str, Any]] = {(): {"price_usd_bbl": raw.get("price_usd_bbl")}}
    for key in ("streams", "meters"):
        sections |= {(key, name): table for name, table in tables_of(raw, key).items()}
    for path, section in sections.items():
        for key, setting in section.items():
            if not is_dated(setting):
                continue
            starts = [entry.get("from") for entry in setting if isinstance(entry, dict)]
            if "meters" not in path[:1] and any(":" in str(start) for start in starts):
                yield (*path, key), "changes by the contract day. Write from as a date alone."
            if None in starts[1:]:
                yield (*path, key), "has a later entry with no from. Only the first may lack it."
            elif any(a >= b for a, b in pairwise(_sortable(starts))):
                yield (*path, key), "has entries out of order. List each date once, earliest first."


def _sortable(starts: list[Any]) -> Iterator[datetime]:
    for start in starts:
        if isinstance(start, str):
            try:
                start = datetime.fromisoformat(start)
            except ValueError:
                continue
        if isinstance(start, date):
            moment = start if isinstance(start, datetime) else datetime.combine(start, time())
            yield moment.replace(tzinfo=moment.tzinfo or UTC)


def blend_faults(raw: dict[str, Any]) -> Iterator[Fault]:
    """A blend is an export's, and needs a ``costald`` model of each entry in the same role."""
    streams = tables_of(raw, "streams")
    entries = {name: stream for name, stream in streams.items() if stream.get("role") != "export"}
    for name, stream in streams.items():
        for role in ("correction", "reference"):
            if not any(model.get("blend") is True for model in _costalds(stream.get(role))):
                continue
            path = ("streams", name, role)
            lacking = [
                e
                for e, own in entries.items()
                if not _costalds(own.get(role, own.get("correction")))
            ]
            if name in entries:
                yield path, "is a blend, which only an export stream can be. Give it an assay."
            elif lacking:
                yield (
                    path,
                    f"is a blend of the entries. Give a costald {role} to {', '.join(lacking)}.",
                )


def _costalds(setting: Any) -> list[dict[str, Any]]:
    return [v for v in values_of(setting) if isinstance(v, dict) and v.get("model") == "costald"]
