"""Mass, standard volume and dry oil, for each piece of an interval."""

import polars as pl

from ...schemas.reasons import Flag, Reason
from ...schemas.units import M3_PER_BBL

_MICROS_PER_HOUR = 3.6e9


def add_quantities(
    pieces: pl.DataFrame, *, meter_factor: float, water_mass_pct: float, water_density_kg_m3: float
) -> pl.LazyFrame:
    """Add the quantities, under both models. A piece with flow and no density has only a volume.

    As on a ticket, the mixture is corrected as if it were all oil, and then the water comes off.
    """
    quantity, mass, gsv = pl.col("quantity"), pl.col("mass_t"), pl.col("gsv_m3")
    hours = (pl.col("end") - pl.col("start")).dt.total_microseconds() / _MICROS_PER_HOUR
    whole = pl.when(quantity == "rate_m3_h").then(pl.col("amount") * hours).otherwise("amount")
    indicated, volume = pl.col("indicated"), pl.col("volume_m3")
    water = water_mass_pct / 100

    def or_idle(value: pl.Expr) -> pl.Expr:
        return pl.when(indicated == 0).then(0.0).otherwise(value)

    def mass_at(density: str) -> pl.Expr:
        tonnes = volume * pl.col(density) / 1000
        weighed = (quantity == "mass_t") & tonnes.is_not_null()
        return or_idle(pl.when(weighed).then(indicated).otherwise(tonnes) * meter_factor)

    def standard_volume(tonnes: pl.Expr, base_density: str) -> pl.Expr:
        return or_idle(tonnes * 1000 / pl.col(base_density))

    reference_mass = mass_at("reference_density_kg_m3")
    return (
        pieces.lazy()
        .with_columns(indicated=whole * pl.col("share"), meter_factor=meter_factor)
        .with_columns(
            volume_m3=pl.when(quantity == "mass_t")
            .then(standard_volume(indicated, "base_density_kg_m3"))
            .otherwise(indicated)
        )
        .with_columns(mass_t=mass_at("density_kg_m3"))
        .with_columns(gsv_m3=standard_volume(mass, "base_density_kg_m3"))
        .with_columns(
            dry_mass_t=mass * (1 - water),
            nsv_m3=gsv - mass * water * 1000 / water_density_kg_m3,
            unvalued_m3=pl.when(mass.is_null()).then(volume).otherwise(0.0),
            no_reference=mass.is_not_null() & reference_mass.is_null(),
            reference_mass_t=pl.coalesce(reference_mass, mass),
            reference_gsv_m3=pl.coalesce(
                standard_volume(reference_mass, "reference_base_density_kg_m3"), gsv
            ),
        )
        .with_columns(
            nsv_60f_bbl=or_idle(pl.col("nsv_m3") / pl.col("ctl_60f") / M3_PER_BBL),
            reference_dry_mass_t=pl.col("reference_mass_t") * (1 - water),
        )
    )


def piece_flags() -> dict[Flag, pl.Expr]:
    """The flags that one piece can raise."""
    flowing = pl.col("amount") != 0
    status, reference = pl.col("status"), pl.col("reference_status")
    pressure = pl.min_horizontal("pressure_barg", "densitometer_pressure_barg")
    return {
        Flag.NO_DENSITY: pl.col("mass_t").is_null(),
        Flag.OVERLAP: pl.col("overlap"),
        Flag.DISPUTED: pl.col("disputed"),
        Flag.UNKNOWN_INTERVAL: pl.col("step").is_null() & pl.col("period_start").is_null(),
        Flag.STANDBY_DENSITY: flowing & pl.col("standby"),
        Flag.REVERSE_FLOW: pl.col("amount") < 0,
        Flag.NO_REFERENCE: pl.col("no_reference"),
        Flag.EXTRAPOLATED: flowing & (status == Reason.EXTRAPOLATED.literal),
        Flag.REFERENCE_EXTRAPOLATED: flowing
        & (reference == Reason.EXTRAPOLATED.literal)
        & (status != reference),
        Flag.OTHER_OIL: flowing
        & ((status == Reason.OTHER_OIL.literal) | (reference == Reason.OTHER_OIL.literal)),
        Flag.NOT_CONVERGED: flowing & (status == Reason.NOT_CONVERGED.literal),
        Flag.NEGATIVE_PRESSURE: flowing & (pressure < 0),
    }
