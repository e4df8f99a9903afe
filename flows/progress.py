"""How far long work has come, for whoever is watching."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Watcher: TypeAlias = Callable[[str, int, int], None]
"""Is told a stage's name, how many of its items are done, and how many it has."""

_watcher: ContextVar[Watcher] = ContextVar("watcher", default=lambda stage, done, total: None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Tell ``watcher`` of the progress made inside this block."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(stage: str, done: int, total: int) -> None:
    _watcher.get()(stage, done, total)


def tracked(items: Sequence[T], stage: str) -> Iterator[T]:
    """The items, reporting each as done when the next is asked for."""
    for done, item in enumerate(items):
        report(stage, done, len(items))
        yield item
    if items:
        report(stage, len(items), len(items))
