"""Settings checked as a whole: every fault at once, each with its key and a remedy."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from itertools import pairwise
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from .dated import Entry, Section, is_dated
from .errors import InputError, counted, suggest
from .logs import Log
from .models import Api2004Spec, ModelSpec
from .site import Allocation, Densitometer, Meter, Service, Site, Stream, key_path

T = TypeVar("T")
Path = tuple[str | int, ...]
Fault = tuple[Path, str]

_EXAMPLES = {
    "timezone": 'timezone = "Europe/London"',
    "day_starts": 'day_starts = "06:00"',
    "base": 'base = "15C" (or "20C", "60F")',
    "logs": 'a [[logs]] table with kind = "meter" and files = "logs/meters*.csv"',
    "streams": "a [streams.NAME] table for each field",
    "meters": '[meters.TAG] tables, each with stream = "NAME"',
    "kind": 'kind = "meter" (or "densitometer")',
    "files": 'files = "logs/*.csv"',
    "stream": 'stream = "NAME"',
    "value": "value = ... to this dated entry",
}
_TYPES = {
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "string_type": "text, in quotes",
    "string_too_short": "text that is not empty",
    "bool_type": "true or false, without quotes",
    "tuple_type": "a list, in square brackets",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
}
_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def parse_site(raw: dict[str, Any], source: str) -> Site:
    """The site that ``raw`` describes, or an error that lists everything wrong with it."""
    return _parse(TypeAdapter(Site), Site, raw, source, [*_link_faults(raw), *_date_faults(raw)])


def parse_model(raw: dict[str, Any]) -> ModelSpec:
    """A fluid model from its keys, or an error that lists everything wrong with them."""
    return _parse(TypeAdapter(ModelSpec), Api2004Spec, raw, "The model", [])


def _parse(
    adapter: TypeAdapter[T],
    top: type[Section],
    raw: dict[str, Any],
    source: str,
    faults: list[Fault],
) -> T:
    try:
        parsed = adapter.validate_python(raw)
    except ValidationError as error:
        faults = [_explain(detail, top, raw) for detail in error.errors()] + faults
    if not faults:
        return parsed
    lines = [
        f"  {key_path(*path) or 'It'}{':' if path else ''} {line}"
        for path, text in faults
        for line in text.splitlines()
    ]
    raise InputError("\n".join([f"{source} has {counted(len(lines), 'fault')}:", *lines]))


def _explain(error: ErrorDetails, top: type[Section], raw: dict[str, Any]) -> Fault:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    path = _as_written(error["loc"], raw, missing=kind == "missing")
    shown = f'"{given}"' if isinstance(given, str) else str(given)
    if kind == "missing":
        return path, f"is missing. Add {_EXAMPLES.get(str(path[-1]), 'it')}."
    if kind == "extra_forbidden":
        return path, _unknown_key(str(error["loc"][-1]), _section_at(error["loc"][:-1]) or top)
    if kind == "value_error":
        return path, str(context["error"])
    if kind == "literal_error":
        return path, f"cannot be {shown}. Write {context['expected']}.".replace("'", '"')
    if path == ("logs",) and kind == "tuple_type":
        return path, "must be a list of tables. Write [[logs]], with two brackets."
    if kind in _TYPES:
        return path, f"cannot be {shown}. Write {_TYPES[kind]}."
    for limit, words in _LIMITS.items():
        if limit in context:
            return path, f"is {shown}, but must be {words} {context[limit]:g}. Check its unit."
    return path, f"{error['msg']}."


def _as_written(location: Path, raw: Any, *, missing: bool) -> Path:
    """A path through the parsed settings, less the steps that the user's file does not have."""
    path: list[str | int] = []
    for step in location:
        is_key = isinstance(raw, dict) and step in raw
        is_item = isinstance(raw, list) and isinstance(step, int) and _is_list_step(location, raw)
        if is_key or is_item:
            raw = raw[step]
            path.append(step)
    return (*path, location[-1]) if missing else tuple(path)


def _is_list_step(location: Path, items: list[Any]) -> bool:
    return bool(items) and (is_dated(items) or "value" not in location)


def _unknown_key(key: str, section: type[Section]) -> str:
    if section is Api2004Spec and f"{key}_per_f" in section.model_fields:
        return (
            f"does not say its unit. Write {key}_per_f or {key}_per_c "
            "(a constant per C is 1.8 times the one per F)."
        )
    keys = [field.alias or name for name, field in section.model_fields.items()]
    return f"is not a known key. {suggest(key, keys) if keys else 'Remove it.'}"


def _section_at(location: Path) -> type[Section] | None:
    match location:
        case ("logs", _):
            return Log
        case ("streams", _):
            return Stream
        case ("meters", _):
            return Meter
        case ("densitometers", _):
            return Densitometer
        case ("allocation",):
            return Allocation
        case (*_, "in_service"):
            return Service
        case (*_, int()):
            return Entry
        case (*_, "value"):
            return Api2004Spec
    return None


def _tables(raw: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
    tables = raw.get(key)
    if not isinstance(tables, dict):
        return {}
    return {name: table for name, table in tables.items() if isinstance(table, dict)}


def _values(setting: Any) -> list[Any]:
    if is_dated(setting):
        return [entry.get("value") for entry in setting if isinstance(entry, dict)]
    return [setting]


def _link_faults(raw: dict[str, Any]) -> Iterator[Fault]:
    """Faults between tables. These read the raw file, so that other faults do not hide them."""
    streams, meters = _tables(raw, "streams"), _tables(raw, "meters")
    logs = raw.get("logs")
    entries = logs if isinstance(logs, list) else []
    kinds = [log.get("kind") for log in entries if isinstance(log, dict)]
    metered = set()
    for tag, meter in meters.items():
        lists = _values(meter.get("densitometers"))
        for name in (name for name in _values(meter.get("stream")) if isinstance(name, str)):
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
    if "streams" in raw and all(stream.get("role") == "export" for stream in streams.values()):
        yield ("streams",), "has no entry stream. Add a [streams.NAME] table for each field."
    needed = {"meter": logs is not None}
    needed["densitometer"] = any(any(_values(m.get("densitometers"))) for m in meters.values())
    for kind in (kind for kind in needed if needed[kind] and kind not in kinds):
        yield ("logs",), f'has no {kind} log. Add a [[logs]] table with kind = "{kind}".'
    for key, tables in (("streams", streams), ("meters", meters)):
        yield from _name_faults(key, list(tables))


def _name_faults(key: str, names: list[str]) -> Iterator[Fault]:
    seen: dict[str, str] = {}
    for name in names:
        if not name.strip():
            yield (key, name), "has no name. Give it one."
        elif (other := seen.setdefault(name.strip().casefold(), name)) != name:
            yield (key, name), f'differs from "{other}" only in case or spaces. Rename one.'


def _date_faults(raw: dict[str, Any]) -> Iterator[Fault]:
    sections: dict[Path, dict[str, Any]] = {(): {"price_usd_bbl": raw.get("price_usd_bbl")}}
    for key in ("streams", "meters"):
        sections |= {(key, name): table for name, table in _tables(raw, key).items()}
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
