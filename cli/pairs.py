"""Options of the form NAME=VALUE, which may be repeated."""

from contextlib import suppress
from typing import Annotated, TypeAlias

from cyclopts import Parameter

from ..schemas.errors import InputError

Pairs: TypeAlias = list[str] | None
Settings: TypeAlias = Annotated[Pairs, Parameter(name="--set", metavar="KEY=VALUE")]
Columns: TypeAlias = Annotated[Pairs, Parameter(metavar="NAME=HEADING")]

_PATHS = ("assay", "measured")


def texts(flag: str, given: Pairs) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f'{flag} takes a name, "=" and a value, not "{text}".')
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice, as {pairs[name]} and as {value}.")
    return pairs


def numbers(flag: str, given: Pairs) -> dict[str, float]:
    found = {}
    for name, text in texts(flag, given).items():
        try:
            found[name] = float(text)
        except ValueError:
            raise InputError(
                f'{name} must be a number with a decimal point, not "{text}".'
            ) from None
    return found


def model_keys(given: Pairs) -> dict[str, object]:
    """The keys of a model, with the types that a site file would give them."""
    return {
        key: text if key in _PATHS else _typed(text) for key, text in texts("--set", given).items()
    }


def _typed(text: str) -> object:
    with suppress(ValueError):
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)
