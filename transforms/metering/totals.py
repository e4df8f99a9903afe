"""Pieces to tallies, which add up exactly, and tallies to the figures that users read."""

import polars as pl

from ...schemas.reasons import Flag, Status, flag_list
from ..exact import KEPT_DECIMALS, ratio, scaled, total, unscaled
from .quantities import piece_flags

_SUMS = (
    *("volume_m3", "mass_t", "dry_mass_t", "gsv_m3", "nsv_m3", "nsv_60f_bbl", "unvalued_m3"),
    *("reference_mass_t", "reference_dry_mass_t", "reference_gsv_m3"),
)
_MEANS = (
    *("temperature_c", "pressure_barg", "density_kg_m3", "base_density_kg_m3"),
    *("observed_density_kg_m3", "densitometer_temperature_c", "densitometer_pressure_barg"),
    *("meter_factor", "ctl", "cpl"),
)
_TIMES = ("expected", "logged", "covered", "estimated")


def tally(pieces: pl.LazyFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """One row for each of ``hours``, with the sums of its pieces. Means are weighted by volume."""
    weight, covers = pl.col("volume_m3").abs(), pl.col("covers")
    flags = piece_flags()
    terms = pieces.select(
        "slot",
        *(scaled(pl.col(name)) for name in _SUMS),
        *(scaled(pl.col(name) * weight) for name in _MEANS),
        *(
            pl.when(pl.col(name).is_not_null()).then(scaled(weight)).alias(f"{name}_weight")
            for name in _MEANS
        ),
        *(raised.fill_null(False).alias(flag.value) for flag, raised in flags.items()),
        logged=covers,
        covered=covers * ~flags[Flag.NO_DENSITY],
        estimated=covers * flags[Flag.STANDBY_DENSITY],
    )
    return (
        hours.lazy()
        .with_row_index("slot")
        .join(terms.group_by("slot").agg(_added()), on="slot", how="left", maintain_order="left")
        .with_columns(expected=(pl.col("until") - pl.col("since")).dt.total_microseconds())
        .drop("slot", "since", "until", "end")
        .collect()
    )


def totals_by(tallies: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The figures of each group of tallies."""
    expected, logged, covered, estimated = map(pl.col, _TIMES)
    raised = {Flag.NO_DATA: pl.col("unvalued_m3").is_null() & (logged == 0)}
    raised[Flag.GAP] = ~raised[Flag.NO_DATA] & (logged < expected)
    raised |= {flag: pl.col(flag.value) for flag in piece_flags()}
    status = (
        pl.when((covered < expected) | raised[Flag.OVERLAP] | raised[Flag.NO_DENSITY])
        .then(pl.lit(Status.INCOMPLETE.value))
        .when(estimated > 0)
        .then(pl.lit(Status.ESTIMATED.value))
        .otherwise(pl.lit(Status.COMPLETE.value))
    )
    return (
        tallies.lazy()
        .group_by(keys)
        .agg(*_added(), expected.sum())
        .select(
            *keys,
            *(unscaled(pl.col(name)) for name in _SUMS),
            *(
                ratio(pl.col(name), pl.col(f"{name}_weight")).round(KEPT_DECIMALS).alias(name)
                for name in _MEANS
            ),
            coverage_pct=(100 * ratio(covered, expected)).round(KEPT_DECIMALS),
            estimated_pct=(100 * ratio(estimated, expected)).round(KEPT_DECIMALS),
            status=status,
            flags=flag_list(raised),
        )
        .collect()
    )


def _added() -> list[pl.Expr]:
    return [
        *(total(pl.col(name)).alias(name) for name in _SUMS),
        *(pl.col(name, f"{name}_weight").sum() for name in _MEANS),
        *(pl.col(name).sum() for name in _TIMES[1:]),
        *(pl.col(flag.value).any() for flag in piece_flags()),
    ]
