"""API MPMS 11.1-2004 (ASTM D1250-04, IP 200/04). Its core works in F, psig and kg/m3."""

from dataclasses import dataclass

import polars as pl

from ...schemas.models import ALPHA60_RANGE_PER_F
from ...schemas.reasons import Reason
from ...schemas.units import ATMOSPHERE_BAR, BAR_PER_PSI, fahrenheit
from .commodities import Band, Group
from .interface import Fluid, Limits, within

TEMPERATURES_C = Limits(stated=(-50.0, 150.0), hard=(-50.0, 150.0))
PRESSURES_BARG = Limits(stated=(-ATMOSPHERE_BAR, 1500 * BAR_PER_PSI), hard=(-ATMOSPHERE_BAR, 200.0))

DELTA_60 = 0.01374979547
BASE_IPTS68_F = 60.0068749
IPTS68 = (-0.148759, -0.267408, 1.080760, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296)
_MOST_PASSES = 15
_TOLERANCE_KG_M3 = 1e-6
_WIDEST_BAND_GAP_KG_M3 = 0.1


def ipts68_f(temperature_c: pl.Expr) -> pl.Expr:
    """From ITS-90 to F on IPTS-68, the scale that the tables were fitted on (11.1.5.3)."""
    scaled = temperature_c / 630
    shift = pl.lit(0.0)
    for coefficient in reversed(IPTS68):
        shift = (shift + coefficient) * scaled
    return fahrenheit(temperature_c - shift)


def shifted_density(band: Band, density_60f: pl.Expr) -> pl.Expr:
    """The density at 60 F on the IPTS-68 scale: the standard's rho* (11.1.6.1)."""
    a = DELTA_60 / 2 * band.alpha(density_60f)
    growth = (a * (1 + 0.8 * a)).exp()
    if not (band.k0 or band.k1):
        return density_60f * growth
    return density_60f * (1 + (growth - 1) / (1 + a * (1 + 1.6 * a) * band.steepness(density_60f)))


def thermal_factor(alpha60: pl.Expr, t68_f: pl.Expr) -> pl.Expr:
    """CTL from 60 F (11.1.6.1)."""
    rise = t68_f - BASE_IPTS68_F
    return (-alpha60 * rise * (1 + 0.8 * alpha60 * (rise + DELTA_60))).exp()


def compressibility(density: pl.Expr, temperature_f: pl.Expr) -> pl.Expr:
    """The scaled compressibility Fp, in 1e-5 per psi (11.1.6.1)."""
    per_density = (793920 + 2326 * temperature_f) / (density * density)
    return (-1.9947 + 0.00013427 * temperature_f + per_density).exp()


def pressure_factor(fp: pl.Expr, pressure_psig: pl.Expr) -> pl.Expr:
    """CPL (11.1.6.1)."""
    return 1 / (1 - 1e-5 * fp * pressure_psig)


@dataclass(frozen=True, kw_only=True)
class Api2004(Fluid):
    """The 2004 procedure. Its anchor is the density at 60 F."""

    group: Group

    @property
    def temperatures(self) -> Limits:
        return TEMPERATURES_C

    @property
    def pressures(self) -> Limits:
        return PRESSURES_BARG

    def shifted(self, anchor: pl.Expr) -> pl.Expr:
        """The standard's rho*."""
        return self.group.by_band(anchor, lambda band: shifted_density(band, anchor))

    def alpha60(self, anchor: pl.Expr, shifted: pl.Expr | None = None) -> pl.Expr:
        """The expansion coefficient at 60 F, per F."""
        density = self.shifted(anchor) if shifted is None else shifted
        return self.group.by_band(anchor, lambda band: band.alpha(density))

    def expansion(self, anchor: pl.Expr, temperature_c: pl.Expr) -> pl.Expr:
        return thermal_factor(self.alpha60(anchor), ipts68_f(temperature_c))

    def cpl(self, anchor: pl.Expr, temperature_c: pl.Expr, pressure_barg: pl.Expr) -> pl.Expr:
        fp = compressibility(self.shifted(anchor), ipts68_f(temperature_c))
        return pressure_factor(fp, self.overpressure(pressure_barg) / BAR_PER_PSI)

    def solve(self, readings: pl.DataFrame) -> pl.DataFrame:
        """Observed density to density at 60 F, by the standard's Newton iteration (11.1.6.2)."""
        given = pl.col("density_kg_m3")
        observed = pl.when(within(given, self.group.observed_limits)).then(given)
        state = readings.select(
            observed=observed,
            anchor=observed.clip(*self.group.base_limits),
            t_f=fahrenheit(pl.col("temperature_c")),
            t68_f=ipts68_f(pl.col("temperature_c")),
            p_psig=self.overpressure(pl.col("pressure_barg")) / BAR_PER_PSI,
        )
        for _ in range(_MOST_PASSES):
            state = self._newton_pass(state.lazy()).collect()
            if not (state["miss"] >= _TOLERANCE_KG_M3).any():
                break
            state = state.with_columns(anchor="next")
        return state.select(anchor="tried", status=self._outcome())

    def _newton_pass(self, state: pl.LazyFrame) -> pl.LazyFrame:
        """Try each anchor and propose the next. A row that has converged stays where it is."""
        anchor, observed, alpha, fp, cpl, ctpl, t_f, t68_f, p_psig = map(
            pl.col, ("anchor", "observed", "alpha", "fp", "cpl", "ctpl", "t_f", "t68_f", "p_psig")
        )
        da = self.group.by_band(
            anchor, lambda band: band.steepness(anchor) if band.da is None else pl.lit(band.da)
        )
        rise = alpha * (t_f - 60)
        thermal_slope = da * rise * (1 + 1.6 * rise)
        pressure_slope = -2 * cpl * p_psig * fp * (7.93920 + 0.02326 * t_f) / (anchor * anchor)
        step = (observed / ctpl - anchor) / (1 + thermal_slope + pressure_slope)
        return (
            state.with_columns(tried=anchor, shifted=self.shifted(anchor))
            .with_columns(
                alpha=self.alpha60(anchor, pl.col("shifted")),
                fp=compressibility(pl.col("shifted"), t68_f),
            )
            .with_columns(cpl=pressure_factor(fp, p_psig))
            .with_columns(ctpl=thermal_factor(alpha, t68_f) * cpl)
            .with_columns(miss=(observed - anchor * ctpl).abs())
            .with_columns(
                next=pl.when(pl.col("miss") < _TOLERANCE_KG_M3)
                .then(anchor)
                .otherwise((anchor + step).clip(*self.group.base_limits))
            )
        )

    def _outcome(self) -> pl.Expr:
        """Stuck on a limit is out of range. Hopping between two bands is not converging."""
        miss = pl.col("miss")
        on_limit = pl.col("tried").is_in(self.group.base_limits)
        return (
            pl.when(~within(pl.col("alpha"), ALPHA60_RANGE_PER_F))
            .then(Reason.EXPANSION_RANGE.literal)
            .when(miss < _TOLERANCE_KG_M3)
            .then(Reason.OK.literal)
            .when(~on_limit & (miss < _WIDEST_BAND_GAP_KG_M3))
            .then(Reason.NOT_CONVERGED.literal)
            .otherwise(Reason.DENSITY_RANGE.literal)
        )
