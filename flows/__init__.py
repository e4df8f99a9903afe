"""Each command as a Python function. A function's libraries load when it is first asked for."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .allocating import backfill, check, run
    from .closing import close, reopen
    from .correcting import correct
    from .fitting import characterise, fit
    from .showing import show
    from .starting import demo, init
    from .studying import study
    from .tickets import ticket

__all__ = [
    "backfill",
    "characterise",
    "check",
    "close",
    "correct",
    "demo",
    "fit",
    "init",
    "reopen",
    "run",
    "show",
    "study",
    "ticket",
]

_MODULES = {
    **dict.fromkeys(("backfill", "check", "run"), "allocating"),
    **dict.fromkeys(("demo", "init"), "starting"),
    **dict.fromkeys(("characterise", "fit"), "fitting"),
    **dict.fromkeys(("close", "reopen"), "closing"),
    "ticket": "tickets",
    "correct": "correcting",
    "study": "studying",
    "show": "showing",
}

# Prefect reports usage to its vendor unless these are set before it is imported.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
