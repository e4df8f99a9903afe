"""Nanoseconds to refer one density to its meter, in commingle, NumPy and scalar Python."""

import json
from timeit import repeat

import numpy as np
import polars as pl
from speed_baselines import refer_numpy, refer_scalar

from commingle.flows.threads import side_by_side
from commingle.schemas.models import Api2004Spec
from commingle.transforms.fluids.referral import factors, identify_with_corrections
from commingle.transforms.oils import build_fluid

ROWS, SLICE, SCALAR_ROWS = 2_000_000, 130_000, 20_000
CRUDE = build_fluid(Api2004Spec(), "15C", extrapolate=True)


def ours(rows: pl.DataFrame) -> pl.Series:
    density, t, p, to_t, to_p = map(pl.col, rows.columns)
    oil = identify_with_corrections(rows, CRUDE, density=density, temperature=t, pressure=p)
    there = factors(rows, CRUDE, anchor=pl.lit(oil["anchor"]), temperature=to_t, pressure=to_p)
    return rows["density"] * there["ctpl"] / (oil["ctl"] * oil["cpl"])


def numpys(rows: pl.DataFrame) -> np.ndarray:
    density, *conditions = (column.to_numpy() for column in rows)
    return refer_numpy(density, conditions[:2], conditions[2:])[0]


def main() -> None:
    """Both vectorised forms work in slices, of the size that the pipeline uses."""
    draw = np.random.default_rng(0)
    limits = {"density": (780, 930), "t": (20, 70), "p": (5, 60)}
    rows = pl.DataFrame({name: draw.uniform(*own, ROWS) for name, own in limits.items()})
    rows = rows.with_columns(to_t=pl.col("t") + 2, to_p=pl.col("p") + 0.4)
    few = rows.head(SCALAR_ROWS).rows()
    ways = {
        "commingle": lambda: pl.concat(side_by_side(ours, rows.iter_slices(SLICE))).to_numpy(),
        "NumPy": lambda: np.concatenate(list(map(numpys, rows.iter_slices(SLICE)))),
        "scalar Python": lambda: [refer_scalar(row[0], row[1:3], row[3:])[0] for row in few],
    }
    expected, nanoseconds = ways["commingle"](), {}
    for name, way in ways.items():
        found = way()
        np.testing.assert_allclose(found, expected[: len(found)], rtol=1e-9)
        nanoseconds[name] = 1e9 * min(repeat(way, number=1, repeat=3)) / len(found)
    print(json.dumps(nanoseconds))


if __name__ == "__main__":
    main()
