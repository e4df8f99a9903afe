"""``init`` and ``demo``: the commands that start a site."""

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from ..schemas.errors import InputError
from .engines import Engine
from .progress import tracked

if TYPE_CHECKING:
    from .outcome import Outcome


def init(folder: Path | str = ".") -> Path:
    """Write a site file to start from, and a folder for its logs. Gives the site file's path."""
    path = Path(folder) if Path(folder).suffix == ".toml" else Path(folder) / "site.toml"
    if path.exists():
        raise InputError(f"{path} exists already, and is left as it is. Name another folder.")
    return _start(path, _shipped("template.toml"))


def demo(folder: Path | str = "commingle-demo", *, engine: Engine = "prefect") -> "Outcome":
    """Write a month of simulated logs for eight fields and a terminal, and allocate it."""
    from ..readers.site_file import read_site
    from .allocating import run
    from .simulator import simulate

    path, settings = Path(folder) / "site.toml", _shipped("demo.toml")
    if path.exists() and path.read_bytes() != settings:
        raise InputError(f"{path} is not the demo's, and is left as it is. Name another folder.")
    if not path.exists() and any(path.parent.glob("logs/*")):
        raise InputError(f"{path.parent} has logs that are not the demo's. Name another folder.")
    logs = simulate(read_site(_start(path, settings)))
    for name in tracked(list(logs), "Simulating logs"):
        logs[name].write_csv(path.parent / "logs" / name)
    return run(path, engine=engine)


def _shipped(name: str) -> bytes:
    return files("commingle.config").joinpath(name).read_bytes()


def _start(path: Path, settings: bytes) -> Path:
    try:
        (path.parent / "logs").mkdir(parents=True, exist_ok=True)
        path.write_bytes(settings)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    return path
