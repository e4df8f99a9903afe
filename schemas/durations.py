"""Lengths of time, as the site file writes them."""

import re
from contextlib import suppress
from datetime import timedelta
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

NO_TIME = timedelta(0)
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}


def parse_duration(value: object) -> timedelta:
    if found := re.fullmatch(r"\s*(\d+\.?\d*)\s*([a-z]+)\s*", str(value).lower()):
        with suppress(KeyError):
            seconds = float(found[1]) * _SECONDS[found[2]]
            if 0.001 <= seconds <= 366 * 86400:
                return timedelta(seconds=seconds)
    raise ValueError('is not a length of time. Write it with its unit, as "10s", "5min" or "1d".')


def describe_duration(span: timedelta) -> str:
    seconds = span.total_seconds()
    unit = next((unit for unit in ("d", "h", "min") if seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:.12g}{unit}"


Duration = Annotated[timedelta, PlainValidator(parse_duration), PlainSerializer(describe_duration)]
