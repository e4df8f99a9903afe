"""The commands that work on a store alone. Their docstrings are their help."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from .. import flows
from ..schemas.errors import InputError
from .site_commands import Site, Store
from .terminal import Format, choose_format, say, write_table


def ticket(
    site: Site,
    /,
    *,
    day: str | None = None,
    first: Annotated[str | None, Parameter(name="--from", metavar="TIME")] = None,
    last: Annotated[str | None, Parameter(name="--to", metavar="TIME")] = None,
    meter: str | None = None,
    format: Format | None = None,
    out: Path | None = None,
    store: Store = None,
) -> None:
    """Print each meter's ticket for a day or a batch, with the rounding of API MPMS 12.2.

    Parameters
    ----------
    day
        A contract day, as 2026-03-01.
    first
        Or the start of a batch: a day, or an instant such as 2026-03-01T14:30.
    last
        The end of the batch.
    meter
        Only this meter's.
    """
    format = choose_format(format, out, default="table")
    start = day or first
    if not start or bool(day) == bool(first) or bool(first) != bool(last):
        raise InputError("Give either --day, or --from and --to.")
    write_table(flows.ticket(site, start, last, meter=meter, store=store), "tickets", format, out)


def close(
    site: Site,
    /,
    *,
    through: str,
    by: str | None = None,
    reason: str | None = None,
    store: Store = None,
) -> None:
    """Freeze the figures up to a day. Later changes to them are booked as adjustments.

    Parameters
    ----------
    through
        The last day to close, as 2026-03-31.
    by
        Who closes them. By default your user name.
    reason
        Why. Incomplete days are closed only with one.
    """
    done = flows.close(site, through, by=by, reason=reason, store=store).row(-1, named=True)
    say(f"{done['by']} closed the days through {done['through']}, in revision {done['revision']}.")


def reopen(
    site: Site,
    /,
    *,
    first: Annotated[str, Parameter(name="--from", metavar="DAY")],
    reason: str,
    by: str | None = None,
    store: Store = None,
) -> None:
    """Unfreeze the figures from a day on.

    Parameters
    ----------
    first
        The first day to reopen.
    reason
        Why.
    by
        Who reopens them. By default your user name.
    """
    done = flows.reopen(site, first, by=by, reason=reason, store=store).row(-1, named=True)
    say(
        f"{done['by']} reopened the days from {first}, in revision {done['revision']}. "
        "The next run restates them, and reverses their adjustments."
    )
