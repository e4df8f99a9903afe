"""What someone should look at before the figures are relied on."""

from collections.abc import Collection
from datetime import date

import polars as pl

from ..schemas.reasons import NOTICES, Flag, Reason
from ..store import Snapshot

ATTENTION = pl.Schema(
    {
        "day": pl.Date(),
        "subject": pl.String(),  # a stream, a log file, or "balance"
        "code": pl.String(),
        "rows": pl.Int64(),  # how many were quarantined
        "meaning": pl.String(),
    }
)


def attention(snapshot: Snapshot, days: Collection[date], quarantine: pl.DataFrame) -> pl.DataFrame:
    """One row for each flag raised on ``days``, and for each file, day and reason in quarantine."""
    balances = snapshot.daily("balance", days)
    withdrawn = pl.DataFrame({"day": sorted({*days} - {*balances["day"]})}, {"day": pl.Date})
    flagged = pl.concat(
        [
            snapshot.daily("measured", days).select("day", "flags", subject="stream"),
            balances.select("day", "flags", subject=pl.lit("balance")),
            withdrawn.with_columns(flags=pl.lit(Flag.WITHDRAWN.value), subject=pl.lit("balance")),
        ]
    )
    flags = (
        flagged.drop_nulls("flags")
        .select("day", "subject", code=pl.col("flags").str.split(" "))
        .explode("code")
        .filter(~pl.col("code").is_in([flag.value for flag in NOTICES]))
        .with_columns(meaning=_meaning(Flag))
    )
    refused = (
        quarantine.group_by("day", subject="file", code="reason")
        .agg(rows=pl.col("line").n_unique())
        .with_columns(meaning=_meaning(Reason))
    )
    found = pl.concat([ATTENTION.to_frame(), flags, refused], how="diagonal_relaxed")
    return found.sort("day", "subject", "code")


def _meaning(codes: type[Flag] | type[Reason]) -> pl.Expr:
    meanings = {code.value: code.meaning for code in codes}
    return pl.col("code").replace_strict(meanings, default="", return_dtype=pl.String)
