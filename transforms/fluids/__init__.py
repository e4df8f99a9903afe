"""How an oil's density follows its temperature and pressure."""

from ...schemas.models import ModelSpec
from ...schemas.units import Base
from .api2004 import Api2004
from .interface import Fluid

__all__ = ["Fluid", "build_fluid"]


def build_fluid(spec: ModelSpec, base: Base, *, extrapolate: bool) -> Fluid:
    """The model that ``spec`` names, on the given base."""
    return Api2004.from_spec(spec, base, extrapolate=extrapolate)
