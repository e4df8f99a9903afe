"""The one interface that every fluid model has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import polars as pl

from ...schemas.reasons import Reason
from ...schemas.units import BASE_TEMPERATURE_C, Base

_LIMIT_SLACK = 1e-9  # keeps a limit inclusive after a change of units


@dataclass(frozen=True, kw_only=True)
class Fluid(ABC):
    """A model of one oil. Temperatures are in C, pressures in bar gauge, densities in kg/m3.

    A model identifies the oil by its *anchor*: the density at the model's own reference
    conditions, which need not be the site's base. API MPMS 11.1 anchors at 60 F on every base, so
    going from a base density to the anchor takes an iteration, which is done once, in ``solve``.
    """

    base: Base
    extrapolate: bool = False

    @property
    def base_temperature_c(self) -> float:
        return BASE_TEMPERATURE_C[self.base]

    @abstractmethod
    def solve(self, readings: pl.DataFrame) -> pl.DataFrame:
        """The ``anchor`` and ``status`` of each row of readings, in their order.

        The readings are ``density_kg_m3``, ``temperature_c`` and ``pressure_barg``. Their
        conditions are within the model's range, or null.
        """

    @abstractmethod
    def expansion(self, anchor: pl.Expr, temperature_c: pl.Expr) -> pl.Expr:
        """Density at this temperature and no pressure, as a fraction of the anchor."""

    @abstractmethod
    def cpl(self, anchor: pl.Expr, temperature_c: pl.Expr, pressure_barg: pl.Expr) -> pl.Expr:
        """The correction for pressure."""

    @abstractmethod
    def status(self, temperature_c: pl.Expr, pressure_barg: pl.Expr) -> pl.Expr:
        """Whether the model holds at these conditions, as a ``Reason``."""

    def ctl(self, anchor: pl.Expr, temperature_c: pl.Expr) -> pl.Expr:
        """The correction for temperature, from the base."""
        at_base = self.expansion(anchor, pl.lit(self.base_temperature_c))
        return self.expansion(anchor, temperature_c) / at_base

    def base_density(self, anchor: pl.Expr) -> pl.Expr:
        """Density at the base temperature and no pressure."""
        return anchor * self.expansion(anchor, pl.lit(self.base_temperature_c))


@dataclass(frozen=True)
class Limits:
    """The range that a model is stated for, and the wider one in which it may be extrapolated."""

    stated: tuple[float, float]
    hard: tuple[float, float]


def within(value: pl.Expr, limits: tuple[float, float]) -> pl.Expr:
    """Whether ``value`` is a number between the limits, both included."""
    return value.is_between(limits[0] - _LIMIT_SLACK, limits[1] + _LIMIT_SLACK)


def range_status(
    temperature_c: pl.Expr,
    pressure_barg: pl.Expr,
    *,
    temperatures: Limits,
    pressures: Limits,
    extrapolate: bool,
) -> pl.Expr:
    """The status of conditions under a model with these limits."""
    stated = within(temperature_c, temperatures.stated) & within(pressure_barg, pressures.stated)
    return (
        pl.when(temperature_c.is_null() | pressure_barg.is_null())
        .then(Reason.MISSING_VALUE.literal)
        .when(~within(temperature_c, temperatures.hard if extrapolate else temperatures.stated))
        .then(Reason.TEMPERATURE_RANGE.literal)
        .when(~within(pressure_barg, pressures.hard if extrapolate else pressures.stated))
        .then(Reason.PRESSURE_RANGE.literal)
        .when(stated)
        .then(Reason.OK.literal)
        .otherwise(Reason.EXTRAPOLATED.literal)
    )
