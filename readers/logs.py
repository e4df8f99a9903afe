"""A log file to accepted rows and quarantined ones, with every row accounted for."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ..schemas.days import INSTANT, TICK
from ..schemas.logs import AT_LINE_CONDITIONS, CONDITIONS, LAYOUTS, Log
from ..schemas.reasons import Reason
from ..schemas.rules import Rule, excusing_idle, first_broken, value_rules
from ..schemas.site import Site
from ..schemas.units import UNITS, spellings, standard_name
from ..schemas.validation import validate_log
from .cells import Cells, as_text
from .headings import Found, Headings
from .numbers import is_sentinel, read_numbers
from .table import read_table
from .times import read_times, with_date

_ADD = "In the site file, under its [[logs]], add:"
_TIME_FAULTS = (Reason.BAD_TIME, Reason.SKIPPED_TIME, Reason.AMBIGUOUS_TIME)


@dataclass(frozen=True)
class LogContents:
    """What a log file held."""

    quantity: str
    rows: pl.DataFrame
    """``line``, ``instrument``, ``time``, ``period_start``, the quantity, and its conditions."""
    holes: pl.DataFrame
    """The first four of those, for each of a meter's quarantined rows that has them."""
    quarantine: pl.DataFrame
    ignored: int


def read_log(path: Path, name: str, log: Log, site: Site) -> LogContents:
    """Read and validate one file of a ``[[logs]]`` entry. Messages and tables call it ``name``."""
    cells = _cells(path, name, log)
    columns = _find_columns(cells, log)
    _, _, quantity, *conditions = columns
    values = [quantity, *conditions]
    frame = _standardise(cells, columns, log, site)

    own_rules = [rule for column in values for rule in value_rules(column)]
    sentinels = [Rule(Reason.SENTINEL, name, pl.col(f"{name}_is_sentinel")) for name in values]
    rules = [
        Rule(Reason.MALFORMED_ROW, None, pl.col("malformed")),
        *(Rule(reason, "time", pl.col("time_fault") == reason.literal) for reason in _TIME_FAULTS),
        Rule(Reason.UNKNOWN_INSTRUMENT, log.kind, pl.col("instrument").is_null()),
        Rule(Reason.OUT_OF_SERVICE, "time", ~pl.col("in_service")),
        *excusing_idle(sentinels + own_rules, quantity),
    ]
    idle = ~pl.col("in_service") & (pl.col(quantity).fill_null(0.0) == 0) & ~pl.col("malformed")
    judged = frame.filter(~(pl.col("ignored") | idle.fill_null(False))).with_columns(
        rule=first_broken(rules)
    )
    dead_gauges = [
        pl.when(first_broken(r for r in sentinels + own_rules if r.column == column).is_null())
        .then(column)
        .alias(column)
        for column in conditions
    ]
    accepted = (
        judged.filter(pl.col("rule").is_null())
        .select("line", "instrument", "time", "period_start", quantity, *dead_gauges)
        .sort("instrument", "time", "line")
        .with_columns(pl.col("instrument").cast(pl.String))
    )
    refused = judged.drop_nulls("rule").with_columns(
        pl.col("instrument").cast(pl.String), kind=pl.lit(log.kind)
    )
    holes = refused.filter("in_service", kind="meter").drop_nulls(["instrument", "time"])
    return LogContents(
        quantity,
        validate_log(accepted, excusing_idle(own_rules, quantity), name),
        holes.select("line", "instrument", "time", "period_start"),
        _quarantine(refused, rules, cells, site),
        ignored=frame.height - judged.height,
    )


def read_lines(path: Path, name: str, log: Log, lines: Iterable[int]) -> pl.DataFrame:
    """The ``text`` of each ``line`` asked for."""
    cells = _cells(path, name, log)
    return cells.frame.filter(pl.col("line").is_in(list(lines))).select("line", text=cells.text())


def moment(log: Log) -> pl.Expr:
    """An instant inside the time that each row speaks for, and so inside its contract day."""
    ends = log.kind == "meter" and log.stamp == "end"
    return pl.coalesce("period_start", pl.col("time") - TICK if ends else "time")


def _cells(path: Path, name: str, log: Log) -> Cells:
    wanted = [*spellings(*LAYOUTS[log.kind].columns), *log.columns.values()]
    return read_table(path, name, wanted, log.sheet)


def _find_columns(cells: Cells, log: Log) -> dict[str, Found]:
    """The columns by standard name: time, instrument, quantity, then any conditions."""
    layout = LAYOUTS[log.kind]
    headings = _headings(cells, log)
    columns: dict[str, Found] = {}
    lacking = []

    def require(*choices: str) -> str | None:
        if found := headings.first_of(*choices):
            columns[standard_name(found.name)] = found
            return standard_name(found.name)
        lacking.append(choices)
        return None

    require(*(("time",) if headings.find("time") else ("time", "date")))
    require(layout.instrument)
    if require(*layout.quantities) in AT_LINE_CONDITIONS:
        for condition in CONDITIONS:
            require(condition)
    if lacking:
        raise headings.missing(*lacking)
    return columns


def _headings(cells: Cells, log: Log) -> Headings:
    return Headings(
        cells, log.columns, lambda name, heading: f'{_ADD} columns = {{ {name} = "{heading}" }}'
    )


def _standardise(cells: Cells, columns: dict[str, Found], log: Log, site: Site) -> pl.DataFrame:
    """The cells, with the standard columns beside them and all that the rules need to know."""
    (_, time), (_, tag), *values = columns.items()
    numbers = read_numbers(
        cells,
        (found.position for _, found in values),
        log.decimal,
        f'{_ADD} decimal = "," (or ".")',
    )
    frame = cells.frame.with_columns(tag=as_text(cells.column(tag.position)).str.strip_chars())
    known = site.instruments(log.kind)
    by_plain_tag = {name.strip().casefold(): name for name in known}
    ignore = {name.strip().casefold() for name in log.ignore}
    written = frame["tag"].drop_nulls().unique().to_list()
    frame = frame.with_columns(
        *(
            UNITS[found.name].convert(pl.lit(numbers[found.position])).alias(standard)
            for standard, found in values
        ),
        *(
            is_sentinel(pl.lit(numbers[found.position])).alias(f"{standard}_is_sentinel")
            for standard, found in values
        ),
        instrument=pl.col("tag").replace_strict(
            {name: by_plain_tag.get(name.casefold()) for name in written},
            default=None,
            return_dtype=pl.Enum(known),
        ),
        ignored=pl.col("tag")
        .is_in([name for name in written if name.casefold() in ignore])
        .fill_null(False),
    )
    stamps = with_date(cells, time.position, _headings(cells, log).find("date"))
    times = read_times(cells, stamps, frame["instrument"], log, site.calendar)
    return (
        frame.hstack(times)
        .with_columns(moment=moment(log))
        .with_columns(in_service=_in_service(site) if log.kind == "meter" else True)
    )


def _in_service(site: Site) -> pl.Expr:
    windows = {tag: meter.in_service.window(site.calendar) for tag, meter in site.meters.items()}
    start, end = (
        pl.col("instrument").replace_strict(
            {tag: window[side] for tag, window in windows.items()}, return_dtype=INSTANT
        )
        for side in (0, 1)
    )
    last_moment = pl.max_horizontal("moment", pl.col("time") - TICK)
    return (last_moment >= start) & (pl.col("moment") < end)


def _quarantine(rows: pl.DataFrame, rules: list[Rule], cells: Cells, site: Site) -> pl.DataFrame:
    rule = pl.col("rule")
    return rows.select(
        "line",
        "kind",
        file=pl.lit(cells.name),
        day=site.calendar.days_of(rows["moment"]),
        instrument=pl.coalesce("instrument", "tag"),
        reason=pl.lit(pl.Series([each.reason.value for each in rules])).gather(rule),
        column=pl.lit(pl.Series([each.column for each in rules])).gather(rule),
        detail=None,
        text=cells.text(),
    )
