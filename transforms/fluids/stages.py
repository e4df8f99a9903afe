"""A calculation in stages. Each names its results as columns, so that none is worked out twice."""

from collections.abc import Iterable
from typing import TypeAlias

import polars as pl

Stage: TypeAlias = dict[str, pl.Expr]

_WORTH_STREAMING_ROWS = 250_000


def through(rows: pl.DataFrame, stages: Iterable[Stage], **results: pl.Expr | str) -> pl.DataFrame:
    """The results for each row, from one query. Many rows are streamed, to stay in the cache."""
    plan, many = rows.lazy(), rows.height > _WORTH_STREAMING_ROWS
    for stage in stages:
        plan = plan.with_columns(**stage)
    return plan.select(**results).collect(
        engine="streaming" if many else "in-memory",
        optimizations=pl.QueryOptFlags.none(projection_pushdown=many),
    )
