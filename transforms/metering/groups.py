"""Instruments that must be worked out together, because they share densitometers."""

from typing import NamedTuple

from ...schemas.site import Site


class Group(NamedTuple):
    meters: list[str]
    densitometers: list[str]


def groups_of(site: Site) -> list[Group]:
    groups = [Group([], [tag]) for tag in site.instruments("densitometer")]
    for tag, meter in site.meters.items():
        own = {name for names in meter.densitometers.values for name in names}
        joined = [group for group in groups if own.intersection(group.densitometers)]
        groups = [group for group in groups if group not in joined]
        meters = sorted([tag, *(name for group in joined for name in group.meters)])
        groups.append(
            Group(meters, sorted(name for group in joined for name in group.densitometers))
        )
    return sorted(groups)
