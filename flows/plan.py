"""The second step: which days are missing or stale, and in what batches to work through them."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Set
from dataclasses import dataclass
from datetime import date

import polars as pl

from ..schemas.days import DAY, Span, days_in, describe_days
from ..schemas.errors import InputError, counted
from ..schemas.logs import describe_duration
from ..schemas.reasons import Reason
from ..transforms.metering.steps import is_slower
from .job import Job, fingerprint
from .sources import Source, logged_span

BATCH_ROWS = 2_000_000
OUTSIDE = "outside the logs"
"""The fingerprint of a day that was allocated once, and that the logs no longer reach."""
_ROWS_PER_METER_DAY = 24 * 4  # an hour's tally takes the memory of about four rows of a log


@dataclass(frozen=True)
class Plan:
    """The work to be done."""

    fingerprints: dict[date, str]
    """The days to be worked out, each with a hash of all that its figures follow from."""
    batches: list[Span]
    withdrawn: list[date]
    notes: list[str]


def plan(job: Job, sources: list[Source], checked: dict[date, str]) -> Plan:
    """The finished days asked for whose inputs or settings are not those last ``checked``."""
    logged = logged_span(job, sources)
    if logged is None:
        if not checked or job.span or any(s.item.quarantined for s in sources):
            raise _nothing_usable(job, sources)
        left = [day for day, mark in checked.items() if mark != OUTSIDE]
        return Plan(dict.fromkeys(left, OUTSIDE), [], left, ["The meter logs have no rows."])
    today = job.site.calendar.day_of(job.started)
    finished = list(days_in((logged[0], min(logged[1], today - DAY))))
    current = dict.fromkeys(checked, OUTSIDE) | _fingerprints(job, sources, finished)
    first, last = job.span or (date.min, date.max)
    if job.span and not any(first <= day <= last for day in current):
        raise _not_there(job.span, logged, today)
    stale = {day: mark for day, mark in sorted(current.items()) if checked.get(day) != mark}
    due = {day: mark for day, mark in stale.items() if first <= day <= last}
    return Plan(
        fingerprints=due,
        batches=_batches(job, sources, [day for day in due if due[day] != OUTSIDE]),
        withdrawn=[day for day in due if due[day] == OUTSIDE],
        notes=_notes(job, sources, logged, [d for d in stale if d in checked and d not in due])
        + _slower_logs(sources, due.keys()),
    )


def _fingerprints(job: Job, sources: list[Source], days: list[date]) -> dict[date, str]:
    """A dated entry of the site file counts only for the days from its own."""
    site, calendar = job.site, job.site.calendar
    inputs: dict[date, list[str]] = defaultdict(list)
    for source in sources:
        mark = fingerprint(source.item.key, source.steps)
        for day in source.days():
            inputs[day].append(mark)
    changes = sorted(
        {at for _, setting in site.dated_settings() for at in setting.changes(calendar)}
    )
    settings: dict[int, str] = {}
    marks = {}
    for day in days:
        era = bisect_left(changes, calendar.end(day))
        if era not in settings:
            settings[era] = fingerprint(site.resolved(before=calendar.end(day)))
        marks[day] = fingerprint(settings[era], inputs[day])
    return marks


def _batches(job: Job, sources: list[Source], days: Iterable[date]) -> list[Span]:
    """Runs of consecutive days, cut where their rows would outgrow ``BATCH_ROWS``."""
    rows: Counter[date] = Counter()
    for source in sources:
        own = list(days_in(*source.item.days))
        rows.update({day: source.item.accepted // len(own) for day in own})
    batches: list[Span] = []
    load = 0
    for day in days:
        size = rows[day] + _ROWS_PER_METER_DAY * len(job.site.meters)
        if batches and batches[-1][1] == day - DAY and load + size <= BATCH_ROWS:
            batches[-1], load = (batches[-1][0], day), load + size
        else:
            batches.append((day, day))
            load = size
    return batches


def _notes(job: Job, sources: list[Source], logged: Span, left: list[date]) -> list[str]:
    today = job.site.calendar.day_of(job.started)
    notes = []
    ahead = {day for source in sources for day in days_in(*source.item.days) if day > today}
    if ahead:
        notes.append(f"Some rows are dated in the future, and wait: {describe_days(ahead)}.")
    if logged[1] == today and (job.span is None or job.span[1] >= today):
        notes.append(f"{today} is not over, and is left for a later run.")
    if job.span and (job.span[0] < logged[0] or logged[1] < job.span[1]):
        notes.append(f"The logs reach only from {logged[0]} to {logged[1]}.")
    if left:
        notes.append(
            f"New logs or settings may also change {counted(len(left), 'day')} not asked for "
            f"({describe_days(left)}). `commingle run` brings every day up to date."
        )
    return notes


def _slower_logs(sources: list[Source], days: Set[date]) -> list[str]:
    """Say why a meter that now logs less often shows gaps."""
    notes = {}
    for source in (source for source in sources if source.item.kind == "meter"):
        for tag, series in source.item.series.items():
            for pace, step in zip(series.paces, source.steps[tag], strict=False):
                if step and is_slower(pace, step) and not days.isdisjoint(source.days()):
                    notes[tag] = (
                        f"{source.item.name} has {tag} every {describe_duration(pace.step)}, not "
                        f"every {describe_duration(step)}, so the rest counts as gaps. If no rows "
                        f'are lost, set interval = "{describe_duration(pace.step)}" on its log.'
                    )
    return list(notes.values())


def _not_there(span: Span, logged: Span, today: date) -> InputError:
    if span[0] >= today:
        return InputError(f"{span[0]} is not over yet, so it cannot be allocated.")
    asked = span[0] if span[0] == span[1] else f"{span[0]} to {span[1]}"
    return InputError(
        f"The logs have nothing for {asked}. They reach from {logged[0]} to {logged[1]}."
    )


def _nothing_usable(job: Job, sources: list[Source]) -> InputError:
    items = [source.item for source in sources if source.item.kind == "meter"]
    refused = [
        pl.read_parquet(job.files.read(item.quarantine)) for item in items if item.quarantine
    ]
    if not refused:
        why = "Every row is ignored or out of service." if any(i.ignored for i in items) else ""
        return InputError(f"The meter logs have no rows to allocate. {why}".strip())
    row = pl.concat(refused).sort(pl.len().over("reason"), descending=True, maintain_order=True)[0]
    reason, column = Reason(row["reason"].item()), row["column"].item()
    return InputError(
        f"No row of the meter logs can be used. The commonest reason is {reason}"
        f"{f' in {column}' if column else ''}: {reason.meaning}\n"
        f"  {row['file'].item()}, line {row['line'].item()}: {row['text'].item()}"
    )
