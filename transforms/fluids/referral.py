"""From one set of conditions to another, under any fluid model."""

import polars as pl

from ...schemas.reasons import is_corrected, worse_of
from .interface import Fluid


def referred_density(*, density: pl.Expr, ctpl_from: pl.Expr, ctpl_to: pl.Expr) -> pl.Expr:
    """Density at other conditions, in the unit of ``density`` (Glen and Johns 2008, eq. 9)."""
    return density * ctpl_to / ctpl_from


def identify(
    frame: pl.DataFrame,
    fluid: Fluid,
    *,
    density: pl.Expr,
    temperature: pl.Expr,
    pressure: pl.Expr,
) -> pl.DataFrame:
    """The ``anchor`` of the oil that has this density at these conditions, and a ``status``."""
    usable = is_corrected(pl.col("conditions"))
    readings = (
        frame.with_columns(density_kg_m3=density, temperature_c=temperature, pressure_barg=pressure)
        .select("density_kg_m3", "temperature_c", "pressure_barg", *fluid.context)
        .with_columns(conditions=fluid.status(pl.col("temperature_c"), pl.col("pressure_barg")))
        .with_columns(pl.when(usable).then(pl.exclude("conditions")).name.keep())
    )
    return (
        fluid.solve(readings)
        .with_columns(status=worse_of(pl.lit(readings["conditions"]), pl.col("status")))
        .with_columns(anchor=pl.when(is_corrected(pl.col("status"))).then("anchor"))
    )


def factors(
    frame: pl.DataFrame,
    fluid: Fluid,
    *,
    anchor: pl.Expr,
    temperature: pl.Expr,
    pressure: pl.Expr,
) -> pl.DataFrame:
    """``ctl``, ``cpl`` and ``ctpl`` from the base to these conditions, and their ``status``."""
    oil, t, p = pl.col("anchor"), pl.col("t"), pl.col("p")
    return (
        frame.lazy()
        .with_columns(anchor=anchor, t=temperature, p=pressure)
        .select(oil, t, p, *fluid.context, status=fluid.status(t, p))
        .with_columns(anchor=pl.when(is_corrected(pl.col("status"))).then(oil))
        .select(ctl=fluid.ctl(oil, t), cpl=fluid.cpl(oil, t, p), status="status")
        .with_columns(ctpl=pl.col("ctl") * pl.col("cpl"))
        .collect()
    )


def correct_readings(readings: pl.DataFrame, fluid: Fluid) -> pl.DataFrame:
    """Both densities, the factors, the referred density and a status, for each row of readings.

    A row has ``temperature_c`` and ``pressure_barg``, and one of ``density_kg_m3`` (observed
    there) and ``known_density_kg_m3`` (at ``known_at_c`` and no pressure). It is referred to
    ``to_temperature_c`` and ``to_pressure_barg`` where it has those. A refused row has no figures.
    """
    observed, anchor = pl.col("density_kg_m3"), pl.col("anchor")
    t, p = pl.col("temperature_c"), pl.col("pressure_barg")
    to_t, to_p = pl.col("to_temperature_c"), pl.col("to_pressure_barg")
    oil = identify(
        readings,
        fluid,
        density=pl.coalesce(observed, "known_density_kg_m3"),
        temperature=pl.when(observed.is_null()).then("known_at_c").otherwise(t),
        pressure=pl.when(observed.is_null()).then(0.0).otherwise(p),
    )
    readings = readings.hstack(oil)
    here = factors(readings, fluid, anchor=anchor, temperature=t, pressure=p)
    there = factors(
        readings,
        fluid,
        anchor=anchor,
        temperature=pl.coalesce(to_t, t),
        pressure=pl.coalesce(to_p, p),
    )
    status = worse_of(worse_of(pl.col("status"), pl.lit(here["status"])), pl.lit(there["status"]))
    base_density = (
        pl.when(observed.is_null() & (pl.col("known_at_c") == fluid.base_temperature_c))
        .then("known_density_kg_m3")
        .otherwise(fluid.base_density(anchor))
    )
    referred = referred_density(
        density=fluid.true_density(observed, t),
        ctpl_from=pl.col("ctpl"),
        ctpl_to=pl.lit(there["ctpl"]),
    )
    return (
        readings.hstack(here.drop("status"))
        .with_columns(status=status, base_density_kg_m3=base_density)
        .with_columns(
            pl.coalesce(
                observed,
                pl.col("base_density_kg_m3") * pl.col("ctpl") / fluid.true_density(pl.lit(1.0), t),
            )
        )
        .select(
            observed,
            "base_density_kg_m3",
            "ctl",
            "cpl",
            "ctpl",
            pl.when(to_t.is_not_null() | to_p.is_not_null())
            .then(referred)
            .alias("referred_density_kg_m3"),
            "status",
        )
        .with_columns(
            pl.when(is_corrected(pl.col("status"))).then(pl.exclude("status")).name.keep()
        )
    )
