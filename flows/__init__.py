"""Each command as a Python function. A function's libraries load when it is first asked for."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .allocating import backfill, check, run
    from .closing import close, reopen
    from .correcting import correct
    from .explaining import explain
    from .fitting import characterise, fit
    from .minding import clean, status
    from .reporting import diff, report
    from .serving import serve
    from .showing import show
    from .starting import demo, init
    from .studying import study
    from .tickets import ticket
    from .verifying import verify

__all__ = [
    "backfill",
    "characterise",
    "check",
    "clean",
    "close",
    "correct",
    "demo",
    "diff",
    "explain",
    "fit",
    "init",
    "reopen",
    "report",
    "run",
    "serve",
    "show",
    "status",
    "study",
    "ticket",
    "verify",
]

_MODULES = {
    **dict.fromkeys(("backfill", "check", "run"), "allocating"),
    **dict.fromkeys(("close", "reopen"), "closing"),
    **dict.fromkeys(("characterise", "fit"), "fitting"),
    **dict.fromkeys(("clean", "status"), "minding"),
    **dict.fromkeys(("diff", "report"), "reporting"),
    **dict.fromkeys(("demo", "init"), "starting"),
    "correct": "correcting",
    "explain": "explaining",
    "serve": "serving",
    "show": "showing",
    "study": "studying",
    "ticket": "tickets",
    "verify": "verifying",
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
