"""The commands for running unattended. Their docstrings are their help."""

from pathlib import Path
from typing import Annotated

from .. import flows
from ..schemas.errors import counted
from .site_commands import FIRST, LAST, NEEDS_ATTENTION, Scheduler, Site, Store
from .terminal import Format, progress_bars, say, write_table


def serve(
    site: Site,
    /,
    *others: Path,
    after: str = "2h",
    every: str | None = None,
    port: int = 4200,
    scheduler: Scheduler = None,
    store: Store = None,
) -> None:
    """Run each site daily as a Prefect deployment, until stopped.

    Parameters
    ----------
    others
        More sites.
    after
        How long after each contract day ends to run.
    every
        Also look for late files this often, as 1h.
    port
        Where to start a Prefect server on loopback, if none is configured.
    """
    flows.serve(
        site,
        *others,
        after=after,
        every=every,
        port=port,
        scheduler=scheduler,
        store=store,
        tell=say,
    )


def status(
    site: Site,
    /,
    *,
    first: Annotated[str | None, FIRST] = None,
    last: Annotated[str | None, LAST] = None,
    grace: str = "6h",
    format: Format | None = None,
    store: Store = None,
) -> int:
    """List the missing, stale and incomplete days. Exits with 3 if there are any.

    Parameters
    ----------
    grace
        How long after its end a day starts to count.
    format
        Give a row for each day, in place of the summary.
    """
    from ..schemas.days import describe_days

    with progress_bars():
        days = flows.status(site, first=first, last=last, grace=grace, store=store)
    if format:
        write_table(days, "status", format, None)
    else:
        for (state, detail), own in days.sort("state", "day").group_by(
            "state", "detail", maintain_order=True
        ):
            print(
                f"{state}: {counted(own.height, 'day')} ({describe_days(own['day'], 10)}). {detail}"
            )
    if days.is_empty():
        say("No day is missing, stale or incomplete.")
    return NEEDS_ATTENTION if days.height else 0


def clean(
    site: Site, /, *, older_than: str = "1d", dry_run: bool = False, store: Store = None
) -> None:
    """Remove the files that failed runs left in the store. Every revision stays whole.

    Parameters
    ----------
    older_than
        Leave newer files, which a running job may yet publish. At least 1h.
    dry_run
        Only say what would go.
    """
    gone = flows.clean(site, older_than=older_than, dry_run=dry_run, store=store)
    size = sum(gone["bytes"]) / 1e6
    say(
        f"{'Would remove' if dry_run else 'Removed'} {counted(gone.height, 'file')}, {size:,.1f} "
        "MB."
    )
