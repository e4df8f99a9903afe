"""Which of a file's columns is which."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from ..schemas.errors import InputError, suggest
from ..schemas.units import spellings, standard_name
from .cells import Cells, plain

MappingHint: TypeAlias = Callable[[str, str], str]
"""How the user would say that a standard name is a given heading."""


@dataclass(frozen=True)
class Found:
    """A column of a file: its position, and its name with the unit that it is in."""

    position: int
    name: str


@dataclass(frozen=True)
class Headings:
    """Finds standard columns in a table, through the user's mapping or by their own names."""

    cells: Cells
    mapping: Mapping[str, str]
    hint: MappingHint

    def is_mapped(self, standard: str) -> bool:
        return any(standard_name(name) == standard for name in self.mapping)

    def find(self, standard: str) -> Found | None:
        """The column that holds ``standard`` in any unit, if there is one."""
        for name, heading in self.mapping.items():
            if standard_name(name) == standard:
                return Found(self._position(heading), name)
        taken = {self._position(heading) for heading in self.mapping.values()}
        names = spellings(standard)
        found = [
            Found(position, plain(heading))
            for position, heading in enumerate(self.cells.headings)
            if plain(heading) in names and position not in taken
        ]
        if len(found) > 1:
            headings = [self.cells.headings[column.position] for column in found]
            raise InputError(
                f"{self.cells.name} has more than one column for {standard}: {_quoted(headings)}. "
                f"Remove one, or choose: {self.hint(found[0].name, headings[0])}"
            )
        return found[0] if found else None

    def missing(self, standards: Iterable[str]) -> InputError:
        """The error for a table that has none of these columns."""
        name, headings = self.cells.name, self.cells.headings
        first, *others = standards
        stem = first.split("_")[0]
        like = next((heading for heading in headings if plain(heading).startswith(stem[:4])), None)
        if like and stem == "pressure":
            return InputError(
                f'{name}: column "{like}" does not say whether it is gauge or absolute. '
                f"{self.hint('pressure_barg', like)} (or {', '.join(spellings(first)[1:])})"
            )
        return InputError(
            f"{name} has no column {' or '.join([first, *others])}. "
            f"Its headings are {_quoted(headings)}. "
            f"If one of them is meant, name it with its unit. {self.hint(first, like or 'HEADING')}"
        )

    def _position(self, heading: str) -> int:
        headings = self.cells.headings
        found = [n for n, other in enumerate(headings) if other == heading.strip()] or [
            n for n, other in enumerate(headings) if plain(other) == plain(heading)
        ]
        if not found:
            remedy = suggest(heading, filter(None, headings))
            raise InputError(f'{self.cells.name} has no column "{heading}". {remedy}')
        if len(found) > 1:
            raise InputError(f'{self.cells.name} has more than one column "{heading}". Rename one.')
        return found[0]


def _quoted(headings: list[str], most: int = 30) -> str:
    listed = ", ".join(f'"{heading[:60]}"' for heading in headings[:most])
    return listed + (", ..." if len(headings) > most else "")
