"""Which of a file's columns is which."""

from collections.abc import Callable, Mapping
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
            choose = f" Or choose. {self.hint(found[0].name, headings[0])}"
            raise InputError(
                f"{self.cells.name} has more than one column for {standard}: {_quoted(headings)}. "
                f"Remove or rename one.{choose if headings[0] != headings[1] else ''}"
            )
        return found[0] if found else None

    def find_as(self, name: str) -> Found | None:
        """The first column with just this name, unit and all."""
        named = (n for n, heading in enumerate(self.cells.headings) if plain(heading) == name)
        return next((Found(position, name) for position in named), None)

    def first_of(self, *standards: str) -> Found | None:
        """The column for the first of these that the table has, preferring one that is mapped."""
        ordered = sorted(standards, key=lambda standard: not self.is_mapped(standard))
        return next((found for standard in ordered if (found := self.find(standard))), None)

    def missing(self, *lacking: tuple[str, ...]) -> InputError:
        """The error for a table that has no column for any name in each of these groups."""
        faults = [self._lacks(choices) for choices in lacking]
        headings = f"Its headings are {_quoted(self.cells.headings)}."
        return InputError("\n  ".join([f"{self.cells.name} lacks a column. {headings}", *faults]))

    def _lacks(self, choices: tuple[str, ...]) -> str:
        first = choices[0]
        like = next((h for h in self.cells.headings if plain(h).startswith(first[:4])), None)
        if like and first == "pressure_barg":
            return (
                f'Its column "{like}" does not say whether it is gauge or absolute. '
                f"{self.hint(first, like)} (or {', '.join(spellings(first)[1:])})"
            )
        return f"It has no column {' or '.join(choices)}. {self.hint(first, like or 'HEADING')}"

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
