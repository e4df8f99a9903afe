"""The tables that users read."""

from dataclasses import dataclass

import polars as pl

from .columns import COLUMNS


@dataclass(frozen=True)
class Table:
    """A table: the columns that identify a row, and the rest."""

    about: str
    key: tuple[str, ...]
    values: tuple[str, ...]
    unique: bool = True

    @property
    def schema(self) -> pl.Schema:
        return pl.Schema({name: COLUMNS[name].dtype for name in self.key + self.values})

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The table's columns of ``frame``, with their types, in the order of the key."""
        typed = frame.select(pl.col(name).cast(dtype) for name, dtype in self.schema.items())
        return typed.sort(self.key if self.unique else typed.columns).rechunk()


_MEASUREMENTS = (
    *("volume_m3", "mass_t", "dry_mass_t", "gsv_m3", "nsv_m3", "nsv_60f_bbl", "unvalued_m3"),
    *("temperature_c", "pressure_barg", "density_kg_m3", "base_density_kg_m3"),
    *("observed_density_kg_m3", "densitometer_temperature_c", "densitometer_pressure_barg"),
    *("meter_factor", "ctl", "cpl"),
    *("reference_mass_t", "reference_dry_mass_t", "reference_gsv_m3"),
    *("coverage_pct", "estimated_pct", "status", "flags"),
)

TABLES: dict[str, Table] = {
    "measured": Table(
        "What each stream measured on each day that it had a meter in service.",
        ("day", "stream"),
        ("role", *_MEASUREMENTS),
    ),
    "hourly": Table(
        "The same for each meter and hour.", ("hour", "meter", "stream"), ("day", *_MEASUREMENTS)
    ),
    "allocation": Table(
        "Each entry stream's share of the export.",
        ("day", "stream"),
        ("measured_t", "allocated_t", "measured_m3", "allocated_m3", "status"),
    ),
    "balance": Table(
        "What went in against what came out.",
        ("day",),
        (
            *("entries_t", "exports_t", "shared_t", "imbalance_t", "imbalance_pct"),
            *("allocation_factor", "status", "flags"),
        ),
    ),
    "misallocation": Table(
        "The contract's `correction` against the `reference`, on the same readings: every entry "
        "stream, and any export stream that has a reference.",
        ("day", "stream"),
        (
            *("role", "mass_deviation_pct", "volume_deviation_pct", "exposure_usd"),
            *("transfer_t", "transfer_usd", "price_usd_bbl", "status"),
            *(
                "mass_deviation_low_pct",
                "mass_deviation_high_pct",
                "exposure_low_usd",
                "exposure_high_usd",
            ),
        ),
    ),
    "quarantine": Table(
        "Rows that were not used. A row whose time cannot be read has no day.",
        ("file", "line"),
        ("kind", "day", "instrument", "reason", "column", "text", "detail", "sha256"),
        unique=False,
    ),
    "duplicates": Table(
        "How many rows of each file repeat another row.",
        ("day", "file", "kind"),
        ("duplicates", "sha256"),
    ),
    "inputs": Table(
        "The log files in force, with every row accounted for.",
        ("file", "kind"),
        ("rows", "accepted", "quarantined", "duplicates", "ignored", "sha256"),
    ),
    "revisions": Table(
        "What each run published.",
        ("revision",),
        ("created", "program", "days", "first_day", "last_day", "files"),
    ),
}

FIGURES = ("measured", "hourly", "allocation", "balance", "misallocation")
"""The tables in which a change makes a restatement of the day."""
DAILY = (*FIGURES, "quarantine", "duplicates")
"""The tables that are worked out and stored by the day."""
