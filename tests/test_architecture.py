"""Who imports whom, and what cannot be switched off."""

import ast
import os
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["cli", "flows", "reports", "store", "readers", "transforms", "schemas", "config"]
SIDE_BY_SIDE = {"store", "readers", "transforms"}
PURE_IMPORTS = {
    "abc",
    "collections",
    "contextlib",
    "dataclasses",
    "datetime",
    "functools",
    "itertools",
    "math",
    "numpy",
    "polars",
    "scipy",
    "statistics",
    "typing",
}
IMPURE_CALLS = ("open", "now", "today", "utcnow", "read_", "scan_", "write_", "sink_")


def imports(path, tree):
    package = ".".join(["commingle", *path.relative_to(ROOT).parts[:-1]])
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def breaches(layer, path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    below = set(LAYERS[LAYERS.index(layer) + 1 :]) - (
        SIDE_BY_SIDE if layer in SIDE_BY_SIDE else set()
    )
    for name in imports(path, tree):
        top, _, rest = name.partition(".")
        if top == "commingle":
            if rest.split(".")[0] not in {layer, *below}:
                yield name
        elif top == "prefect":
            if layer != "flows" or not path.name.startswith("prefect_"):
                yield name
        elif layer == "transforms" and top not in PURE_IMPORTS:
            yield name
    if layer == "transforms":
        called = (ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call))
        yield from (name for name in called if name.rsplit(".")[-1].startswith(IMPURE_CALLS))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_down_the_layers(layer):
    paths = list((ROOT / layer).rglob("*.py"))
    assert paths
    assert [(path.name, name) for path in paths for name in breaches(layer, path)] == []


def python(code, **environment):
    ran = subprocess.run(
        [sys.executable, "-c", code], env=environment or None, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    return ran.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("arguments", "loaded"),
    [
        ("--help", []),
        ("run --help", []),
        ("correct --density-kg-m3 850 --temperature-c 40 --pressure-barg 0", ["polars"]),
    ],
)
def test_quick_commands_load_only_what_they_need(arguments, loaded):
    code = f"""
import sys
from commingle.cli import main
assert main({arguments.split()}) == 0
print(sorted({{"polars", "prefect", "pandera"}} & sys.modules.keys()))"""
    assert python(code) == str(loaded)


def test_prefects_telemetry_is_off_unless_asked_for():
    code = """
import os, commingle.flows.prefect_flows
from prefect.settings import get_current_settings
print(os.environ["DO_NOT_TRACK"], get_current_settings().server.analytics_enabled)"""
    unset = ("DO_NOT_TRACK", "PREFECT_SERVER_ANALYTICS_ENABLED")
    assert python(code, **{k: v for k, v in os.environ.items() if k not in unset}) == "1 False"


def test_the_environment_cannot_switch_validation_off():
    code = """
import polars as pl
from commingle.schemas.errors import CommingleError
from commingle.schemas.rules import value_rules
from commingle.schemas.validation import validate_log
rows = pl.select(channel=pl.lit(0, pl.UInt16), sound=True, volume_m3=float("nan"))
rows = rows.with_columns(line=pl.lit(1, int), time=pl.datetime(2026, 1, 1, time_zone="UTC"))
try:
    validate_log(rows, value_rules("volume_m3"), "log")
except CommingleError as error:
    print("row rules" in str(error))"""
    switches = {"PANDERA_VALIDATION_ENABLED": "False", "PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}
    assert python(code, **os.environ, **switches) == "True"
