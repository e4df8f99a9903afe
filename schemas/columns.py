"""Every column of the stored tables, declared once for validation and for the docs."""

from dataclasses import dataclass

import polars as pl

from .days import INSTANT


@dataclass(frozen=True)
class Column:
    """A column's type and meaning."""

    dtype: pl.DataType
    meaning: str
    nullable: bool = True


def _text(meaning: str, *, nullable: bool = False) -> Column:
    return Column(pl.String(), meaning, nullable)


def _number(meaning: str, *, nullable: bool = True) -> Column:
    return Column(pl.Float64(), meaning, nullable)


def _count(meaning: str) -> Column:
    return Column(pl.Int64(), meaning, nullable=False)


COLUMNS: dict[str, Column] = {
    "day": Column(pl.Date(), "The contract day, named by the date on which it starts."),
    "hour": Column(INSTANT, "The start of the hour in UTC. Hours count from the day's start."),
    "stream": _text("The stream's name in the site file."),
    "meter": _text("The meter's tag."),
    "role": _text("`entry` or `export`."),
    "volume_m3": _number(
        "Volume as indicated, before the meter factor. A log of standard volume or of mass "
        "indicates at base conditions."
    ),
    "mass_t": _number("Mass with its water: volume x meter factor x density at the meter."),
    "dry_mass_t": _number("Mass less water."),
    "gsv_m3": _number("Gross standard volume: mass / base density."),
    "nsv_m3": _number("Net standard volume: gross, less the water's volume."),
    "nsv_60f_bbl": _number("Net barrels at 60 F, whatever the site's base. Prices apply to these."),
    "unvalued_m3": _number("The part of `volume_m3` that has no density, and so no mass."),
    "temperature_c": _number("Mean temperature at the meter."),
    "pressure_barg": _number("Mean pressure at the meter."),
    "density_kg_m3": _number("Mean density at the meter."),
    "base_density_kg_m3": _number("Mean density at base conditions."),
    "observed_density_kg_m3": _number("Mean density at the densitometer."),
    "densitometer_temperature_c": _number("Mean temperature at the densitometer."),
    "densitometer_pressure_barg": _number("Mean pressure at the densitometer."),
    "meter_factor": _number("Mean meter factor."),
    "ctl": _number("Mean correction for temperature, from the base to the meter."),
    "cpl": _number("Mean correction for pressure, from the base to the meter."),
    "reference_mass_t": _number("`mass_t` under the reference model."),
    "reference_dry_mass_t": _number("`dry_mass_t` under the reference model."),
    "reference_gsv_m3": _number("`gsv_m3` under the reference model."),
    "coverage_pct": _number(
        "The share of the meters' time in service that has a mass.", nullable=False
    ),
    "estimated_pct": _number(
        "The share of the meters' time in service that rests on a stand-in.", nullable=False
    ),
    "status": _text(
        "`complete`, `estimated` or `incomplete`. Outside `measured` and `hourly` it is the worst "
        "of the day, since each share depends on every stream."
    ),
    "flags": _text("The [flags](#flags) raised, with spaces between.", nullable=True),
    "measured_t": _number("Dry mass as measured."),
    "allocated_t": _number("The stream's share of the dry export, to three decimals."),
    "measured_m3": _number("Net standard volume as measured."),
    "allocated_m3": _number("`allocated_t` at the stream's own dry base density."),
    "entries_t": _number("Dry mass of the entry streams."),
    "exports_t": _number("Dry mass of the export streams."),
    "shared_t": _number("What is shared out, to three decimals. The allocations add up to it."),
    "imbalance_t": _number("Exports less entries."),
    "imbalance_pct": _number("The imbalance as a share of the entries."),
    "allocation_factor": _number("What is shared out, over the entries."),
    "price_usd_bbl": _number("The day's price."),
    "mass_deviation_pct": _number(
        "100 (mass under `correction` - mass under `reference`) / the latter."
    ),
    "volume_deviation_pct": _number("The same of gross standard volume (Glen and Johns, eq. 8)."),
    "exposure_usd": _number(
        "Mass deviation x the stream's net barrels at 60 F x price (Glen and Johns, Table 2)."
    ),
    "mass_deviation_low_pct": _number(
        "With an untuned `costald` reference, the least deviation under any of its "
        "[characterisations](models.md#the-spread), at the day's mean conditions."
    ),
    "mass_deviation_high_pct": _number("The greatest such deviation."),
    "exposure_low_usd": _number("The exposure at `mass_deviation_low_pct`."),
    "exposure_high_usd": _number("The exposure at `mass_deviation_high_pct`."),
    "transfer_t": _number(
        "Allocated under `correction` less allocated under `reference`, sharing out the same "
        "total. Positive: the stream gains by the contract's coefficients. Sums to zero."
    ),
    "transfer_usd": _number(
        "`transfer_t` at the export oil's barrels per tonne x price. Sums to zero."
    ),
    "file": _text("The log file, as a path from the site file."),
    "line": _count("The line of a text file, or the row of a sheet or Parquet file, from 1."),
    "instrument": _text("The instrument's tag, if the row has one.", nullable=True),
    "reason": _text("One of the [reasons](#reasons)."),
    "column": _text("The column at fault, if one is.", nullable=True),
    "detail": _text("More about the reason, such as the row that won a conflict.", nullable=True),
    "text": _text("The row as the file has it.", nullable=True),
    "kind": _text("`meter` or `densitometer`."),
    "sha256": _text("The hash of the file, a copy of which is kept in the store."),
    "rows": _count("Rows read, which is accepted + quarantined + duplicates + ignored."),
    "accepted": _count("Rows that count."),
    "quarantined": _count("Rows that are in `quarantine`."),
    "duplicates": _count("Rows that repeat another row exactly, and count once."),
    "ignored": _count("Rows of instruments under `ignore`, and idle rows outside `in_service`."),
    "revision": _count("The revision's number, from 1."),
    "created": Column(INSTANT, "When it was published.", nullable=False),
    "program": _text("The version of commingle that published it."),
    "days": _count("How many days it gave new figures."),
    "first_day": Column(pl.Date(), "The first of those days."),
    "last_day": Column(pl.Date(), "The last of those days."),
    "files": _count("How many log files it took in."),
}
