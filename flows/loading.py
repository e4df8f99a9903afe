"""Stored rows, as metering takes them."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import polars as pl

from ..schemas.days import INSTANT
from ..schemas.layouts import BY_DAY, LAYOUTS, Channel
from ..schemas.units import to_standard
from ..store import Files
from ..transforms.metering.by_day import ByDay
from ..transforms.metering.rows import ROWS, Logged
from ..transforms.metering.traits import LIVELY_COLUMNS
from .reach import Stretch
from .sources import Needed, Source, Sources, Track


def load_rows(files: Files, needed: Needed) -> Logged:
    """Each meter's and densitometer's rows that can bear on some days."""
    windows = needed.windows
    found: dict[Channel, list[pl.DataFrame]] = defaultdict(list)
    for source in needed.sources:
        for track, rows in _tracks(files, source, windows):
            found[track.channel].append(_described(rows, source, track))
    return {channel: pl.concat(frames, rechunk=True) for channel, frames in found.items()}


def load_by_day(files: Files, sources: Sources) -> ByDay:
    """All the samples, stocks and prices, which are few."""
    found: dict[Channel, list[pl.DataFrame]] = defaultdict(list)
    for source in (source for source in sources.each if source.item.kind in BY_DAY):
        rows, log = pl.read_parquet(files.read(source.rows.file)), source.item.log
        rows = rows.with_columns(
            *(
                pl.lit(None, pl.Float64).alias(n)
                for n in LAYOUTS[log.kind].extras
                if n not in rows.columns
            ),
            source=pl.lit(source.number, ROWS["source"]),
            max_age=pl.lit(log.max_age, ROWS["max_age"]),
            back=log.applies == "back",
        )
        for track in source.tracks:
            found[track.channel].append(rows.filter(channel=track.series.number))
    return ByDay(
        {channel: pl.concat(own, how="diagonal") for channel, own in found.items()}, sources.site
    )


def _tracks(
    files: Files, source: Source, windows: dict[Channel, Stretch]
) -> Iterator[tuple[Track, pl.DataFrame]]:
    wanted = source.within(windows)
    rows = pl.read_parquet(files.read(source.rows.file))
    for track in wanted:  # the rows are in order of channel, and then of time
        first, beyond = (
            rows["channel"].search_sorted(track.series.number, side) for side in ("left", "right")
        )
        own = rows.slice(first, beyond - first)
        start, end = pl.Series(windows[track.channel], dtype=INSTANT).to_physical()
        times = own["time"].to_physical()
        first, beyond = times.search_sorted(start, "left"), times.search_sorted(end, "right")
        yield track, own.slice(first, beyond - first)


def _described(rows: pl.DataFrame, source: Source, track: Track) -> pl.DataFrame:
    log, series = track.log, track.series
    steps, ages = track.steps, [track.max_age(step) for step in track.steps]
    step, age = pl.lit(steps[0], ROWS["step"]), pl.lit(ages[0], ROWS["max_age"])
    if len({*steps}) > 1:
        changes = pl.Series([pace.since for pace in series.paces[1:]], dtype=INSTANT)
        pace = changes.search_sorted(rows["time"], side="right")
        step, age = (
            pl.lit(pl.Series(own, dtype=ROWS["step"]).gather(pace)) for own in (steps, ages)
        )
    if series.period:
        age = pl.when(pl.col("period_start").is_null()).then(age).otherwise(log.max_age)
    constants = {
        "source": source.number,
        "stamped_at_start": log.stamps_start(track.channel),
        "linear": log.align == "linear",
        "usual_per_hour": track.usual_per_hour,
        "unit": _size_of(series.channel.unit),
        "lively": sum(1 << bit for bit, name in enumerate(LIVELY_COLUMNS) if name in track.lively),
    }
    columns = {
        name: pl.lit(constants.get(name), dtype)
        for name, dtype in ROWS.items()
        if name not in rows.columns
    }
    return rows.with_columns(**columns | {"step": step, "max_age": age})[ROWS.names()]


@cache
def _size_of(unit: str) -> float:
    return float(pl.select(to_standard(unit, pl.lit(1.0))).item())
