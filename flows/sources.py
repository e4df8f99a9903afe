"""The inputs in force, seen as each instrument's rows through time."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import pairwise

import polars as pl

from ..schemas.days import DAY, HOUR, INSTANT, TICK, Span, days_in
from ..schemas.errors import InputError
from ..schemas.logs import CONDITIONS, Kind
from ..store.manifest import Input
from ..transforms.metering.intervals import LONGEST_STEPS, nominal_intervals
from ..transforms.metering.measure import ROWS
from ..transforms.metering.steps import median_step, usual_steps
from .job import Job

_LEAST_MAX_AGE = timedelta(minutes=15)
_NO_TIME = timedelta(0)


@dataclass
class Source:
    """An input, with what the other inputs show of its instruments."""

    number: int
    item: Input
    steps: dict[str, list[timedelta | None]] = field(default_factory=dict)
    """Each instrument's usual step: one for each of its paces, and at least one."""
    reach: timedelta = TICK
    """How far from its stamp a row can bear on a figure."""

    def max_age(self, step: timedelta | None) -> timedelta:
        """How long a densitometer's timed reading serves."""
        return self.item.log.max_age or max(_LEAST_MAX_AGE, 2 * (step or _NO_TIME))

    def days(self) -> set[date]:
        """The days on which its rows can bear."""
        margin = DAY * (self.reach // (DAY - HOUR) + 1)
        return set(days_in(*((first - margin, last + margin) for first, last in self.item.days)))


def sources_of(inputs: list[Input]) -> list[Source]:
    """The inputs, in their order, each with its instruments' usual steps and its reach."""
    sources = [Source(number, item) for number, item in enumerate(inputs)]
    by_entry: dict[tuple[str, str], list[Source]] = defaultdict(list)
    for source in sources:
        entry = source.item.log.model_dump_json()
        for tag in source.item.series:
            by_entry[entry, tag].append(source)
    reaches: dict[tuple[Kind, str], timedelta] = defaultdict(lambda: TICK)
    for (_, tag), files in by_entry.items():
        _settle_steps(tag, files)
        _refuse_lone_midnights(tag, files)
        key = files[0].item.kind, tag
        reaches[key] = max(reaches[key], *(_own_reach(source, tag) for source in files))
    meters = max((reach for (kind, _), reach in reaches.items() if kind == "meter"), default=TICK)
    for source in sources:
        kind = source.item.kind
        own = max((reaches[kind, tag] for tag in source.item.series), default=TICK)
        source.reach = own if kind == "meter" else own + meters
    return sources


def logged_span(job: Job, sources: list[Source]) -> Span | None:
    """The first and last days that the meters' rows speak for, leaving out rows from the future."""
    calendar = job.site.calendar
    meters = [source for source in sources if source.item.kind == "meter"]
    if not any(source.item.accepted for source in meters):
        return None
    ends = pl.DataFrame(
        [
            (time, series.opens, source.steps[tag][side], source.item.log.stamp == "start", tag)
            for source in meters
            for tag, series in source.item.series.items()
            for side, time in ((0, series.first), (-1, series.last))
        ],
        schema={name: ROWS[name] for name in ("time", "period_start", "step", "stamped_at_start")}
        | {"meter": pl.String()},
        orient="row",
    )
    service = {tag: meter.in_service.window(calendar) for tag, meter in job.site.meters.items()}
    today = calendar.day_of(job.started)
    spans = [span for source in meters for span in source.item.days]
    days = {day for span in spans for day in span}
    days |= {today for first, last in spans if first <= today <= last}
    for tag, start, end in nominal_intervals(ends, calendar)["meter", "start", "end"].rows():
        start, end = max(start, service[tag][0]), min(end, service[tag][1])
        days |= {calendar.day_of(start), calendar.day_of(end - TICK)}
        days |= {today} if start <= job.started < end else set()
    past = [day for day in days if day <= today] or list(days)
    return min(past), max(past)


def read_rows(job: Job, sources: list[Source], span: Span) -> dict[tuple[Kind, str], pl.DataFrame]:
    """Each instrument's rows that can bear on these days."""
    calendar = job.site.calendar
    start, end = calendar.start(span[0]), calendar.end(span[1])
    found: dict[tuple[Kind, str], list[pl.DataFrame]] = defaultdict(list)
    for source in sources:
        for tag, rows in _rows(job, source, start - source.reach, end + source.reach):
            found[source.item.kind, tag].append(rows)
    return {key: pl.concat(frames) for key, frames in found.items()}


def _rows(
    job: Job, source: Source, start: datetime, end: datetime
) -> Iterator[tuple[str, pl.DataFrame]]:
    item = source.item
    if not any(series.first <= end and start <= series.last for series in item.series.values()):
        return
    rows = (
        pl.scan_parquet(job.files.checked_path(item.data), glob=False)
        .filter(pl.col("time").is_between(pl.lit(start, INSTANT), pl.lit(end, INSTANT)))
        .collect()
    )
    for (tag,), own in rows.partition_by("instrument", as_dict=True).items():
        steps = source.steps[tag]
        changes = pl.Series([pace.since for pace in item.series[tag].paces[1:]], dtype=INSTANT)
        pace = changes.search_sorted(own["time"], side="right")
        max_ages = pl.Series(map(source.max_age, steps), dtype=ROWS["max_age"]).gather(pace)
        described = own.with_columns(
            *(pl.lit(None).alias(name) for name in CONDITIONS if name not in own.columns),
            source=source.number,
            stamped_at_start=item.log.stamp == "start",
            step=pl.Series(steps, dtype=ROWS["step"]).gather(pace),
            max_age=pl.when(pl.col("period_start").is_null())
            .then(max_ages)
            .otherwise(item.log.max_age),
            quantity=pl.lit(item.quantity, ROWS["quantity"]),
            amount=item.quantity,
        )
        yield tag, described.select(pl.col(name).cast(dtype) for name, dtype in ROWS.items())


def _settle_steps(tag: str, files: list[Source]) -> None:
    """Give the files of one ``[[logs]]`` entry their steps for one instrument."""
    interval = files[0].item.log.interval
    paces = sorted(((p, s) for s in files for p in s.item.series[tag].paces), key=lambda p: p[0])
    steps = usual_steps([pace for pace, _ in paces], interval)
    for (_, source), step in zip(paces, steps, strict=True):
        # A rate holds between uneven stamps for as long as the site file says that it does.
        given = source.item.quantity == "rate_m3_h" and interval
        source.steps.setdefault(tag, []).append(given or step)
    stamps = sorted({s.item.series[tag].first for s in files if not s.item.series[tag].period})
    seen = Counter(steps or (later - earlier for earlier, later in pairwise(stamps)))
    usual = interval or (median_step(seen) if seen else None)
    for source in files:
        source.steps.setdefault(tag, [usual])


def _refuse_lone_midnights(tag: str, files: list[Source]) -> None:
    """A file that holds one midnight looks like one that holds a date. Its neighbours may not."""
    every = [(source, source.item.series[tag]) for source in files]
    lone = [(s, own.opens) for s, own in every if own.opens and own.last - own.opens <= DAY + HOUR]
    timed = [o for s, o in every if lone and not o.period and (s.steps[tag][0] or DAY) < DAY - HOUR]
    for source, day in lone:
        if any(other.first - DAY < day < other.last + DAY for other in timed):
            raise InputError(
                f"{source.item.name} has only a date for {tag}, but its neighbours have times of "
                'day. If it means midnight, set interval under its [[logs]], as "1h". If it is a '
                "whole day's, give it a [[logs]] entry of its own."
            )


def _own_reach(source: Source, tag: str) -> timedelta:
    """A row's interval may stretch to its neighbour, and a reading serves until it is too old."""
    step = max(step or _NO_TIME for step in source.steps[tag])
    period = source.item.series[tag].period or _NO_TIME
    if source.item.kind == "meter":
        return max(step * (1 + LONGEST_STEPS), period)
    return source.max_age(step) + period
