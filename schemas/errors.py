"""Errors whose text is meant for the user, who never sees a traceback for them."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class CommingleError(Exception):
    """The work could not be done."""

    exit_code = 1


class InputError(CommingleError):
    """A wrong argument, a wrong site file or a file that cannot be read."""

    exit_code = 2


class StoreError(CommingleError):
    """The store cannot be read or written."""


class UnreadableError(InputError):
    """The system will not let a file be read, as when another program has it locked."""


class DamageError(StoreError):
    """A file of the store is missing, or is not as it was written."""


class UnwritableError(StoreError):
    """The disk is full, or the store may not be written to."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for a name that is none of ``choices``: the nearest of them, or else the list."""
    known = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(word.casefold(), known, n=1, cutoff=0.75):
        return f'Did you mean "{known[near[0]]}"?'
    return f"Choose from: {', '.join(known.values())}." if known else "There is none to choose."


def counted(number: int, noun: str) -> str:
    """``1 row``, ``2,000 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Text without the control characters that a terminal would act on."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", " ", text)
