"""Prints the tables of docs/performance.md: ``speed.py [REFERENCE_DATA]``.

Each figure is a whole process, start-up included. This one loads no library, as a child's peak
memory would count its parent's. It needs Linux, about 6 GB of disk, and a quiet machine.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

HERE = Path(__file__).parent
TOTALS = ("mass_t", "gsv_m3", "reference_mass_t", "reference_gsv_m3")
REPEATS = 5


class Ran(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def python(*arguments: object) -> Ran:
    began = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        sys.exit(output)
    return Ran(time.perf_counter() - began, usage.ru_maxrss / 1024, output)


def middle(runs: list[Ran]) -> Ran:
    return Ran(
        median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[-1].output
    )


def in_turn(rounds: Iterable[Iterable[Ran]]) -> list[Ran]:
    """Rivals run alternately, so that a slow spell of the machine falls on each."""
    return [middle(list(own)) for own in zip(*rounds, strict=True)]


def simulate(
    folder: Path, days: int = 90, meters: int = 9, format: str = "parquet", seconds: int = 10
) -> Path:
    python(HERE / "speed_data.py", folder, days, meters, format, seconds)
    return folder


def run(site: Path, store: Path | None = None, *, afresh: bool = False) -> Ran:
    store = store or site / "store"
    if afresh:
        shutil.rmtree(store, ignore_errors=True)
    return python("-m", "commingle.cli", "run", site, "--store", store, "--engine", "direct")


def side_by_side(
    title: str,
    site: Path,
    store: Path,
    baselines: list[str],
    repeats: int,
    totals: tuple[str, ...] = TOTALS,
) -> list[Ran]:
    """A first run and its baselines, in turn. Their totals must agree."""
    rounds = [
        [
            run(site, store, afresh=True),
            *(python(HERE / "speed_baselines.py", name, site) for name in baselines),
        ]
        for _ in range(repeats)
    ]
    ours, *theirs = found = in_turn(rounds)
    days = json.loads(
        python("-m", "commingle.cli", "show", store, "measured", "--format", "json").output
    )
    for baseline in theirs:
        for name, expected in zip(totals, json.loads(baseline.output), strict=True):
            total = math.fsum(day[name] or 0 for day in days)
            if not math.isclose(total, expected, rel_tol=1e-9):
                sys.exit(f"{title}: {name} is {total}, and a baseline has {expected}.")
    cells = [*map(str, found), ""][:3]
    print(f"| {title} | {' | '.join(cells)} | {ours.seconds / theirs[0].seconds:.1f} |", flush=True)
    return found


def restate(site: Path, factor: float) -> Ran:
    simulate(site)
    text = (
        (site / "site.toml")
        .read_text()
        .replace("\nstream =", f"\nmeter_factor = {factor}\nstream =")
    )
    (site / "site.toml").write_text(text)
    return run(site)


def main(work: Path, reference_data: str | None = None) -> None:
    def compare(title: str, site: Path, repeats: int) -> list[Ran]:
        return side_by_side(title, site, site / "store", ["with_pandas", "with_duckdb"], repeats)

    print("| First run | commingle | pandas | DuckDB | commingle / pandas |\n|---|---|---|---|---|")
    first, pandas, _ = compare("Usual: 14 million rows", usual := simulate(work / "usual"), REPEATS)
    rerun = middle([run(usual) for _ in range(REPEATS)])
    restated = middle([restate(usual, 1.001 + n / 1000) for n in range(REPEATS)])
    compare("The same as CSV", simulate(work / "csv", format="csv"), 1)
    long, *_ = compare("Ten times the days", history := simulate(work / "long", days=900), 1)
    day = simulate(work / "day", days=1)
    added, alone = in_turn(
        (run(simulate(history, days=901 + n)), run(day, afresh=True)) for n in range(REPEATS)
    )
    shutil.rmtree(history)
    wide, *_ = compare("Ten times the meters", simulate(work / "wide", meters=90), 1)
    compare("One day of 200 meters at 1 s", simulate(work / "dense", 1, 200, seconds=1), 1)
    if reference_data:
        volve = Path(reference_data, "sites", "volve")
        side_by_side(
            "Volve: 3,141 small days",
            volve,
            work / "volve",
            ["volve_with_pandas"],
            REPEATS,
            ("gsv_m3",),
        )
    ours, numpy, scalar = json.loads(python(HERE / "speed_referral.py").output).values()
    loaded = python("-X", "importtime", "-m", "commingle.cli", "--help")
    heavy = [name for name in ("polars", "prefect") if f" {name}\n" in loaded.output]

    print("\n| Work | Measured | Ratio | Target | Met |\n|---|---|---|---|---|")
    for work_done, (top, bottom), unit, target in (
        ("Referral, against scalar Python", (ours, scalar), "ns", 0.01),
        ("Referral, against NumPy", (ours, numpy), "ns", 0.5),
        ("First run, against pandas", (first.seconds, pandas.seconds), "s", 1),
        ("Restating every day, against pandas", (restated.seconds, pandas.seconds), "s", 0.5),
        ("Nothing changed, against the first run", (rerun.seconds, first.seconds), "s", 0.1),
        ("One day on 900, against one alone", (added.seconds, alone.seconds), "s", 1.5),
        ("Peak memory, against 1 GB", (first.megabytes, 1024), "MB", 1),
        ("Memory at ten times the days", (long.megabytes, first.megabytes), "MB", 1.3),
        ("Time at ten times the days", (long.seconds, first.seconds), "s", 11),
        ("Time at ten times the meters", (wide.seconds, first.seconds), "s", 11),
    ):
        digits, met = int(unit == "s"), "yes" if top / bottom <= target else "**no**"
        print(
            f"| {work_done} | {top:,.{digits}f} and {bottom:,.{digits}f} {unit} | "
            f"{top / bottom:.2g} | {target} | {met} |"
        )
    print(
        f"| `--help` loads polars or Prefect | {', '.join(heavy) or 'neither'} | | neither | "
        f"{'**no**' if heavy else 'yes'} |"
    )


if __name__ == "__main__":
    with TemporaryDirectory(prefix="commingle-bench-") as folder:
        main(Path(folder), *sys.argv[1:])
