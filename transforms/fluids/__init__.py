"""How an oil's density follows its temperature and pressure."""

from .interface import Fluid

__all__ = ["Fluid"]
