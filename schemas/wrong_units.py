"""The unit that a number is more likely to be in."""

import polars as pl

from .units import UNITS, spellings, standard_name

ORDINARY = {
    "temperature_c": (-40.0, 115.0),
    "pressure_barg": (-0.5, 200.0),
    "density_kg_m3": (550.0, 1200.0),
    "base_density_kg_m3": (550.0, 1200.0),
    "water_density_kg_m3": (950.0, 1300.0),
}
"""Where an oil line's usual reading lies."""


def is_ordinary(name: str, number: float) -> bool:
    low, high = ORDINARY.get(standard_name(name), (-float("inf"), float("inf")))
    if name in ORDINARY:
        return low <= number <= high
    converted = pl.select(UNITS[name].convert(pl.lit(float(number)))).item() if name in UNITS else 0
    return bool(low <= converted <= high)


def likely_unit(name: str, number: float) -> str:
    """A question that names the units in which ``number`` is ordinary, if it is not in this one."""
    if is_ordinary(name, number):
        return ""
    others = [
        other
        for other in spellings(standard_name(name))
        if is_ordinary(other, number) and ("pressure" not in name or other[-1] == name[-1])
    ]
    if number < 2 and len(others) > 1:  # no oil in a pipeline has so low an API gravity
        others = [other for other in others if "api" not in other]
    return f"Is it {' or '.join(others)}?" if others and number else ""
