"""Water."""


def pure_water_density(temperature_c: float) -> float:
    """In kg/m3 at one atmosphere, from 0 to 40 C (Tanaka and others, 2001)."""
    t = temperature_c
    return 999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))
