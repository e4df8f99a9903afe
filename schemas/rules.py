"""The rules for a row of a log. Each is written once, and serves quarantine, pandera and docs."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from .logs import CONDITIONS
from .reasons import Reason
from .units import ATMOSPHERE_BAR

PLAUSIBLE: dict[str, tuple[float, float]] = {
    "volume_m3": (-1e8, 1e8),
    "standard_volume_m3": (-1e8, 1e8),
    "mass_t": (-1e8, 1e8),
    "rate_m3_h": (-1e6, 1e6),
    "density_kg_m3": (400.0, 2000.0),
    "temperature_c": (-100.0, 400.0),
    "pressure_barg": (-ATMOSPHERE_BAR, 1500.0),
}
"""What an instrument on an oil line could read. A fluid model's own range is narrower."""


@dataclass(frozen=True)
class Rule:
    """A row for which ``broken`` is true is quarantined, because of what it has in ``column``."""

    reason: Reason
    column: str | None
    broken: pl.Expr

    def only(self, condition: pl.Expr) -> "Rule":
        """The same rule, for the rows that meet a condition."""
        return Rule(self.reason, self.column, self.broken & condition)


def value_rules(column: str) -> list[Rule]:
    """The rules for one measured value, in its standard unit."""
    value = pl.col(column)
    return [
        Rule(Reason.NOT_A_NUMBER, column, ~value.is_finite()),
        Rule(Reason.MISSING_VALUE, column, value.is_null()),
        Rule(Reason.IMPLAUSIBLE, column, ~value.is_between(*PLAUSIBLE[column])),
    ]


def excusing_idle(rules: Iterable[Rule], quantity: str) -> list[Rule]:
    """The rules, less their demands on the gauges of a meter through which nothing flowed."""
    flowing = pl.col(quantity).ne_missing(0.0)
    return [rule.only(flowing) if rule.column in CONDITIONS else rule for rule in rules]


def first_broken(rules: Iterable[Rule]) -> pl.Expr:
    """The position among ``rules`` of the first that each row breaks; null for a good row."""
    return pl.coalesce(pl.when(rule.broken).then(number) for number, rule in enumerate(rules))
