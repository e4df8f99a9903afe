"""Water, and oil that carries it. Fractions are of one, and densities at the same conditions."""

import polars as pl

from ...schemas.units import fahrenheit


def pure_water_density(temperature_c: float) -> float:
    """In kg/m3 at one atmosphere, from 0 to 40 C (Tanaka and others, 2001)."""
    t = temperature_c
    return 999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))


def produced_water_factor(*, density_60f: pl.Expr, temperature_c: pl.Expr) -> pl.Expr:
    """CTW: a brine's density over its density at 60 F."""
    x, b = fahrenheit(temperature_c) - 60, (density_60f - 999.0) / 7.2
    cubic = (1.2701e-6 - 4.4641e-8 * b) - x * (1.2333e-9 - 2.2436e-11 * b)
    return 1 - x * (1.0312e-4 + 7.1568e-6 * b + x * cubic)


def mass_fraction(*, volume_fraction: pl.Expr, water: pl.Expr, mixture: pl.Expr) -> pl.Expr:
    return volume_fraction * water / mixture


def oil_density(*, mixture: pl.Expr, water: pl.Expr, mass_fraction: pl.Expr) -> pl.Expr:
    return (1 - mass_fraction) / (1 / mixture - mass_fraction / water)


def mixture_density(*, oil: pl.Expr, water: pl.Expr, mass_fraction: pl.Expr) -> pl.Expr:
    return 1 / (mass_fraction / water + (1 - mass_fraction) / oil)
