"""API MPMS 11.1-2004 and pro rata allocation in scalar Python, sharing no code with commingle.

Observed density is inverted by bisection, where the product uses the standard's Newton steps.
"""

from fractions import Fraction
from math import exp, floor

CRUDE = (341.0957, 0.0, 0.0)
LUBRICANTS = (0.0, 0.34878, 0.0)
BARREL_M3 = 0.158987294928
BASES_C = {"15C": 15.0, "20C": 20.0, "60F": 140 / 9}
_SCALE = (-0.148759, -0.267408, 1.080760, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296)
_DELTA = 0.01374979547


def products(rho60):
    if rho60 < 770.3520:
        return 192.4571, 0.2438, 0.0
    if rho60 < 787.5195:
        return 1489.0670, 0.0, -0.00186840
    return (330.3010, 0.0, 0.0) if rho60 < 838.3127 else (103.8720, 0.2701, 0.0)


def ctl_cpl(rho60, t_c, p_barg, oil=CRUDE):
    """From 60 F. ``oil`` is K0, K1 and K2, a function of density that gives them, or alpha60."""
    t68 = 32 + 1.8 * (t_c - sum(a * (t_c / 630) ** i for i, a in enumerate(_SCALE, start=1)))
    if isinstance(oil, float):
        alpha = oil
        rho = rho60 * exp(0.5 * alpha * _DELTA * (1 + 0.4 * alpha * _DELTA))
    else:
        k0, k1, k2 = oil(rho60) if callable(oil) else oil
        a = _DELTA / 2 * (k0 / rho60**2 + k1 / rho60 + k2)
        b = (2 * k0 + k1 * rho60) / (k0 + k1 * rho60 + k2 * rho60**2)
        rho = rho60 * (1 + (exp(a * (1 + 0.8 * a)) - 1) / (1 + a * b * (1 + 1.6 * a)))
        alpha = k0 / rho**2 + k1 / rho + k2
    dt = t68 - 60.0068749
    fp = exp(-1.9947 + 0.00013427 * t68 + (793920 + 2326 * t68) / rho**2)
    psig = max(p_barg, 0) / 0.06894757
    return exp(-alpha * dt * (1 + 0.8 * alpha * (dt + _DELTA))), 1 / (1 - 1e-5 * fp * psig)


def density(rho60, t_c, p_barg, oil=CRUDE):
    ctl, cpl = ctl_cpl(rho60, t_c, p_barg, oil)
    return rho60 * ctl * cpl


def density_60f(observed, t_c, p_barg, oil=CRUDE):
    low, high = 610.0, 1164.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if density(middle, t_c, p_barg, oil) < observed else (low, middle)
        )
    return low


def metered(volume_m3, at_meter, reading, oil=CRUDE, base="15C"):
    """Tonnes, standard m3 and barrels at 60 F, given a densitometer's density, t and p."""
    rho60 = density_60f(*reading, oil)
    kg = volume_m3 * density(rho60, *at_meter, oil)
    return kg / 1000, kg / density(rho60, BASES_C[base], 0, oil), kg / rho60 / BARREL_M3


def largest_remainder(total, weights):
    """A whole ``total`` shared by named ``weights``. Ties go to the first name in order."""
    exact = {
        name: Fraction(total) * Fraction(w) / sum(map(Fraction, weights.values()))
        for name, w in weights.items()
    }
    shares = {name: floor(share) for name, share in exact.items()}
    queue = sorted(exact, key=lambda name: (shares[name] - exact[name], name))
    for name in queue[: total - sum(shares.values())]:
        shares[name] += 1
    return shares
