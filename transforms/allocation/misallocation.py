"""What the contract's correction moves, against the reference model on the same readings."""

from collections.abc import Collection

import polars as pl

from ..exact import KEPT_DECIMALS, ratio, scaled, unscaled
from .allocate import KILOGRAMS, share_kg
from .shares import apportion

_CENTS = 2
_PRICE_DECIMALS = 9


def deviation_pct(value: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """How far a value lies above its reference, in percent (Glen and Johns 2008, eq. 8)."""
    return 100 * ratio(value - reference, reference)


def misallocate(
    measured: pl.DataFrame, balances: pl.DataFrame, *, compared: Collection[str]
) -> pl.DataFrame:
    """Deviations and exposure of the ``compared`` streams, and transfers between the entries.

    ``balances`` has each day's ``price_usd_bbl``.
    """
    price, moved_kg = pl.col("price_usd_bbl"), pl.col("moved_kg")
    mass_deviation = deviation_pct(pl.col("mass_t"), pl.col("reference_mass_t"))
    exposure = mass_deviation / 100 * pl.col("nsv_60f_bbl") * price

    def entry_share(mass: str) -> pl.Expr:
        return share_kg(pl.when(pl.col("role") == "entry").then(mass))

    exports = pl.col("exports_t")
    cents_per_kg = ratio(pl.col("exports_bbl"), exports) * price * 10**_CENTS / 10**KILOGRAMS
    cents = apportion(
        moved_kg * scaled(cents_per_kg, _PRICE_DECIMALS), pl.lit(10**_PRICE_DECIMALS, pl.Int128)
    )
    return (
        measured.filter(pl.col("stream").is_in(list(compared)))
        .drop("status")
        .join(balances, on="day")
        .with_columns(
            moved_kg=pl.when(exports.is_not_null()).then(
                entry_share("dry_mass_t") - entry_share("reference_dry_mass_t")
            )
        )
        .with_columns(
            mass_deviation_pct=mass_deviation.round(KEPT_DECIMALS),
            volume_deviation_pct=deviation_pct(pl.col("gsv_m3"), pl.col("reference_gsv_m3")).round(
                KEPT_DECIMALS
            ),
            exposure_usd=pl.when(pl.col("mass_t") == 0)
            .then(0.0 * price)
            .otherwise(exposure.round(_CENTS)),
            transfer_t=unscaled(moved_kg, KILOGRAMS),
            transfer_usd=pl.when(moved_kg == 0)
            .then(0.0 * price)
            .otherwise(unscaled(cents, _CENTS)),
        )
    )
