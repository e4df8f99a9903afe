"""The inputs in force, seen as each instrument's rows through time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

import polars as pl

from ..schemas.days import DAY, HOUR, INSTANT, TICK, Span, days_in
from ..schemas.logs import CONDITIONS, Kind
from ..store.manifest import Input, Series
from ..transforms.metering.intervals import LONGEST_STEPS, median_step, nominal_intervals
from ..transforms.metering.measure import ROWS
from .job import Job

_LEAST_MAX_AGE = timedelta(minutes=15)
_NO_TIME = timedelta(0)


@dataclass(frozen=True)
class Source:
    """An input, with what all the files of its ``[[logs]]`` entry show of its instruments."""

    number: int
    item: Input
    steps: dict[str, timedelta | None]
    reach: timedelta
    """How far from its stamp a row can bear on a figure."""

    def max_age(self, tag: str) -> timedelta | None:
        """How long a densitometer's reading serves. None: for the day or month that it names."""
        if self.item.log.max_age or self.item.series[tag].period:
            return self.item.log.max_age
        return max(_LEAST_MAX_AGE, 2 * (self.steps[tag] or _NO_TIME))

    def days(self) -> set[date]:
        """The days on which its rows can bear."""
        margin = DAY * (self.reach // (DAY - HOUR) + 1)
        return set(days_in(*((first - margin, last + margin) for first, last in self.item.days)))


def sources_of(inputs: list[Input]) -> list[Source]:
    """The inputs, in their order, each with its instruments' usual steps."""
    by_entry: dict[tuple[str, str], list[Series]] = defaultdict(list)
    entries = [item.log.model_dump_json() for item in inputs]
    for entry, item in zip(entries, inputs, strict=True):
        for tag, series in item.series.items():
            by_entry[entry, tag].append(series)
    usual = {key: _usual_step(series) for key, series in by_entry.items()}
    drafts = [
        Source(n, item, {tag: item.log.interval or usual[entry, tag] for tag in item.series}, TICK)
        for n, (entry, item) in enumerate(zip(entries, inputs, strict=True))
    ]
    meters = max((_own_reach(s) for s in drafts if s.item.kind == "meter"), default=TICK)
    return [
        Source(s.number, s.item, s.steps, _own_reach(s) + meters * (s.item.kind != "meter"))
        for s in drafts
    ]


def logged_span(job: Job, sources: list[Source]) -> Span | None:
    """The first and last days that the meters' rows speak for, leaving out rows from the future."""
    calendar = job.site.calendar
    meters = [source for source in sources if source.item.kind == "meter"]
    ends = pl.DataFrame(
        [
            (time, series.opens, source.steps[tag], source.item.log.stamp == "start", tag)
            for source in meters
            for tag, series in source.item.series.items()
            for time in (series.first, series.last)
        ],
        schema={name: ROWS[name] for name in ("time", "period_start", "step", "stamped_at_start")}
        | {"meter": pl.String()},
        orient="row",
    )
    service = {tag: meter.in_service.window(calendar) for tag, meter in job.site.meters.items()}
    intervals = nominal_intervals(ends, calendar).select("meter", "start", "end").rows()
    days = {day for source in meters for span in source.item.days for day in span}
    for tag, start, end in intervals:
        since, until = service[tag]
        days |= {calendar.day_of(max(start, since)), calendar.day_of(min(end, until) - TICK)}
    today = calendar.day_of(job.started)
    spans = [span for source in meters for span in source.item.days]
    periods = [(s.opens, s.last) for m in meters for s in m.item.series.values() if s.opens]
    if any(first <= today <= last for first, last in spans) or any(
        opens <= job.started < last for opens, last in periods
    ):
        days.add(today)
    past = [day for day in days if day <= today]
    return (min(past or days), max(past or days)) if days else None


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
        described = own.with_columns(
            *(pl.lit(None).alias(name) for name in CONDITIONS if name not in own.columns),
            source=source.number,
            stamped_at_start=item.log.stamp == "start",
            step=source.steps[tag],
            max_age=source.max_age(tag),
            quantity=pl.lit(item.quantity, ROWS["quantity"]),
            amount=item.quantity,
        )
        yield tag, described.select(pl.col(name).cast(dtype) for name, dtype in ROWS.items())


def _usual_step(files: list[Series]) -> timedelta | None:
    """The median step within an instrument's files or, if each has one stamp, between them."""
    steps = [(series.step, series.rows - 1) for series in files if series.step]
    stamps = sorted({series.first for series in files if not series.period})
    steps = steps or [(later - earlier, 1) for earlier, later in pairwise(stamps)]
    return median_step(steps) if steps else None


def _own_reach(source: Source) -> timedelta:
    """A row's interval may stretch to its neighbour, and a reading serves until it is too old."""
    reaches = [TICK]
    for tag, series in source.item.series.items():
        step, period = source.steps[tag] or _NO_TIME, series.period or _NO_TIME
        if source.item.kind == "meter":
            reaches.append(max(step * (1 + LONGEST_STEPS), period))
        else:
            reaches.append((source.max_age(tag) or DAY) + period)
    return max(reaches)
