"""The allocation chain: the streams' daily totals, to the tables that money is paid on."""

import polars as pl

from ...schemas.days import Span
from ...schemas.site import Site
from .allocate import allocate, balance
from .misallocation import misallocate


def settle(site: Site, span: Span, measured: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The ``balance``, ``allocation`` and ``misallocation`` of these days."""
    days = pl.date_range(*span, eager=True)
    has_export = any(stream.role == "export" for stream in site.streams.values())
    compared = [name for name, s in site.streams.items() if s.role == "entry" or s.reference]
    balances = balance(measured, days, has_export=has_export).join(_prices(site, days), on="day")
    return {
        "balance": balances,
        "allocation": allocate(measured, balances, has_export=has_export),
        "misallocation": misallocate(measured, balances, compared=compared),
    }


def _prices(site: Site, days: pl.Series) -> pl.DataFrame:
    """Each day's price. A day before the first price has none, and so has no dollars."""
    calendar, price = site.calendar, site.price_usd_bbl
    prices = [price.at(calendar.start(day), calendar) if price else None for day in days]
    return pl.DataFrame({"day": days, "price_usd_bbl": pl.Series(prices, dtype=pl.Float64)})
