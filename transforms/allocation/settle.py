"""The allocation chain: the streams' daily totals, to the tables that money is paid on."""

import polars as pl

from ...schemas.days import Span, days_in
from ...schemas.site import EVER, Site
from .allocate import allocate, balance
from .misallocation import misallocate
from .uncertainty import with_spread


def settle(site: Site, span: Span, measured: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The ``balance``, ``allocation`` and ``misallocation`` of these days."""
    compared = [name for name, s in site.streams.items() if s.role == "entry" or s.reference]
    balances = balance(measured, _terms(site, span), limit_pct=site.allocation.imbalance_limit_pct)
    return {
        "balance": balances,
        "allocation": allocate(measured, balances),
        "misallocation": with_spread(misallocate(measured, balances, compared=compared), site),
    }


def _terms(site: Site, span: Span) -> pl.DataFrame:
    """Each day's price, if it has one, and whether an export meter has entered service by then."""
    calendar, price = site.calendar, site.price_usd_bbl
    exports = [
        max(meter.in_service.window(calendar)[0], calendar.instant(entry.since or EVER[0]))
        for meter in site.meters.values()
        for entry in meter.stream.root
        if site.streams[entry.value].role == "export"
    ]
    first_export = min(exports, default=EVER[1])
    rows = [
        (day, price and price.at(calendar.start(day), calendar), first_export < calendar.end(day))
        for day in days_in(span)
    ]
    schema = {"day": pl.Date, "price_usd_bbl": pl.Float64, "has_export": pl.Boolean}
    return pl.DataFrame(rows, schema=schema, orient="row")
