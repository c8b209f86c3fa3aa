"""Limits on the number of open sites in a region."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass
from typing import Any

from bnp import InputError, inputs


@dataclass(frozen=True)
class Region:
    """Of these sites, at least `min` and at most `max` are open. Regions may overlap."""

    sites: Sequence[int]
    _: KW_ONLY
    min: int = 0
    max: int | None = None


def checked_regions(regions: Any, site_count: int) -> tuple[Region, ...]:
    """Return validated regions, from `Region`s or from mappings with the same fields."""
    if isinstance(regions, str) or not isinstance(regions, Sequence):
        raise InputError(f"regions: expected a list, found {regions!r:.40}")
    return tuple(_checked(f"regions[{i}]", region, site_count) for i, region in enumerate(regions))


def checked_sites(name: str, given: Any, site_count: int) -> tuple[int, ...]:
    """Return a validated list of site numbers."""
    given = sorted(given) if isinstance(given, set | frozenset) else given
    sites = inputs.array(name, given, [None], least=0, whole=True).astype(int).tolist()
    for site, times in Counter(sites).items():
        if site >= site_count:
            raise InputError(f"{name}: there is no site {site}; the last is {site_count - 1}")
        if times > 1:
            raise InputError(f"{name}: site {site} is listed twice")
    return tuple(sites)


def _checked(name: str, region: Any, site_count: int) -> Region:
    fields = asdict(region) if isinstance(region, Region) else region
    if not isinstance(fields, Mapping) or "sites" not in fields:
        raise InputError(f"{name}: expected the fields 'sites', 'min' and 'max'")
    if unknown := fields.keys() - {"sites", "min", "max"}:
        raise InputError(f"{name}: unknown field {unknown.pop()!r}")
    sites = checked_sites(f"{name}.sites", fields["sites"], site_count)
    most = fields.get("max")
    return Region(
        sites,
        min=inputs.whole(f"{name}.min", fields.get("min", 0)),
        max=len(sites) if most is None else inputs.whole(f"{name}.max", most),
    )
