"""The fluid models that a site file can name, and the keys of each."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, model_validator

from .dated import Number, Section

Commodity: TypeAlias = Literal["crude", "products", "lubricants"]

ALPHA60_RANGE_PER_F = (230e-6, 930e-6)
_CONSTANTS = ("k0", "k1", "k2", "alpha60")


class Api2004Spec(Section):
    """API MPMS 11.1-2004, for a commodity, with the user's K0, K1 and K2, or with one alpha60."""

    model: Literal["api-2004"] = "api-2004"
    commodity: Commodity | None = None
    k0_per_f: Number | None = None
    k0_per_c: Number | None = None
    k1_per_f: Number | None = None
    k1_per_c: Number | None = None
    k2_per_f: Number | None = None
    k2_per_c: Number | None = None
    alpha60_per_f: Number | None = None
    alpha60_per_c: Number | None = None

    def per_f(self, constant: str) -> float | None:
        """A constant per degree Fahrenheit, in whichever unit it was given."""
        per_f: float | None = getattr(self, f"{constant}_per_f")
        per_c: float | None = getattr(self, f"{constant}_per_c")
        return per_f if per_c is None else per_c / 1.8

    @model_validator(mode="after")
    def _one_source_of_expansion(self) -> Self:
        for name in _CONSTANTS:
            if None not in (getattr(self, f"{name}_per_f"), getattr(self, f"{name}_per_c")):
                raise ValueError(f"gives both {name}_per_f and {name}_per_c. Keep one.")
        k0, k1, k2, alpha60 = map(self.per_f, _CONSTANTS)
        own = any(k is not None for k in (k0, k1, k2))
        if own + (alpha60 is not None) + (self.commodity is not None) > 1:
            raise ValueError("gives more than one of commodity, K0 and alpha60. Keep one.")
        if own and k0 is None:
            raise ValueError("gives K1 or K2 without K0. Add k0_per_f or k0_per_c, which may be 0.")
        low, high = ALPHA60_RANGE_PER_F
        if alpha60 is not None and not low - 1e-12 <= alpha60 <= high + 1e-12:
            raise ValueError(
                f"has an alpha60 of {alpha60:g} per F. The standard allows {low:g} to {high:g} "
                f"per F ({low * 1.8:g} to {high * 1.8:g} per C). Check the number and its unit."
            )
        return self


def _as_table(spec: Any) -> Any:
    """Let ``correction = "api-2004"`` stand for the table that has only that name."""
    return {"model": spec} if isinstance(spec, str) else spec


ModelSpec: TypeAlias = Annotated[Api2004Spec, BeforeValidator(_as_table)]
