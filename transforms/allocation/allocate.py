"""The daily balance, and the export shared out pro rata on dry mass."""

import polars as pl

from ...schemas.reasons import Flag, Status, flag_list
from ..exact import KEPT_DECIMALS, exact_total, ratio, scaled, total, unscaled
from .shares import pro_rata

KILOGRAMS = 3
"""The decimals of an allocated tonne."""
_WORST_FIRST = pl.Enum([status.value for status in reversed(Status)])
_ENTRY = pl.col("role") == "entry"
_HAS_EXPORT = pl.col("has_export")


def balance(measured: pl.DataFrame, days: pl.DataFrame, *, limit_pct: float) -> pl.DataFrame:
    """One row for each of ``days``: what came in, what went out, and what there is to share.

    ``days`` has each ``day``, and whether the site ``has_export`` by then.
    """
    dry, entries, exports = pl.col("dry_mass_t"), pl.col("entries_t"), pl.col("exports_t")
    sums = measured.group_by("day").agg(
        entries_t=exact_total(dry.filter(_ENTRY)),
        exports_t=exact_total(dry.filter(~_ENTRY)),
        exports_bbl=exact_total(pl.col("nsv_60f_bbl").filter(~_ENTRY)),
        own_t=unscaled(total(scaled(dry.filter(_ENTRY), KILOGRAMS)), KILOGRAMS),
        reversed=(dry.filter(_ENTRY) < 0).any(),
        status=pl.col("status").cast(_WORST_FIRST).min().cast(pl.String),
    )
    exported = unscaled(scaled(exports, KILOGRAMS), KILOGRAMS)
    no_entries = (exported != 0) & (entries.fill_null(0.0) <= 0)
    shared = pl.when(~_HAS_EXPORT).then("own_t").when(~no_entries).then(exported)
    imbalance_pct = 100 * ratio(exports - entries, entries)
    raised = {
        Flag.NO_EXPORT: exports.is_null() & _HAS_EXPORT & pl.col("status").is_not_null(),
        Flag.NO_ENTRIES: no_entries,
        Flag.IMBALANCE: imbalance_pct.abs() > limit_pct,
        Flag.NEGATIVE_SHARE: (pl.col("reversed") & (shared != 0)) | (shared < 0),
    }
    return days.join(sums, on="day", how="left").with_columns(
        shared_t=shared,
        imbalance_t=(exports - entries).round(KEPT_DECIMALS),
        imbalance_pct=imbalance_pct.round(KEPT_DECIMALS),
        allocation_factor=ratio(
            pl.when(_HAS_EXPORT).then(shared).otherwise(entries), entries
        ).round(12),
        status=pl.when(raised[Flag.NO_EXPORT] | no_entries)
        .then(pl.lit(Status.INCOMPLETE.value))
        .otherwise(pl.col("status").fill_null(Status.COMPLETE.value)),
        flags=flag_list(raised),
    )


def allocate(measured: pl.DataFrame, balances: pl.DataFrame) -> pl.DataFrame:
    """Each entry stream's share. With no export stream, that is what it measured."""
    dry, nsv, allocated = pl.col("dry_mass_t"), pl.col("nsv_m3"), pl.col("allocated_t")
    kilograms = pl.when(_HAS_EXPORT).then(share_kg(dry)).otherwise(scaled(dry, KILOGRAMS))
    volume = pl.when(allocated == 0).then(0.0).otherwise(allocated * ratio(nsv, dry))
    return (
        measured.filter(_ENTRY)
        .drop("status")
        .join(balances.select("day", "shared_t", "status", "has_export"), on="day")
        .with_columns(measured_t=dry, measured_m3=nsv, allocated_t=unscaled(kilograms, KILOGRAMS))
        .with_columns(
            allocated_m3=pl.when(_HAS_EXPORT).then(volume.round(KEPT_DECIMALS)).otherwise(nsv)
        )
    )


def share_kg(dry_mass_t: pl.Expr) -> pl.Expr:
    """The day's ``shared_t``, in whole kilograms, in proportion to the entries' masses."""
    shared = scaled(pl.col("shared_t"), KILOGRAMS)
    nothing = (shared == 0) & dry_mass_t.is_not_null()
    return pl.when(nothing).then(shared).otherwise(pro_rata(shared, scaled(dry_mass_t)))
