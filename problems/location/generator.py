"""Random instances in the style of OR-Library, with the regions of Ceselli (2005, 7.5.2)."""

import math

import numpy as np
from numpy.typing import NDArray

from bnp import InputError, inputs
from problems._shared.costs import held_if_small
from problems._shared.distances import Distances
from problems.location.instance import Location
from problems.location.p_median import PMedian
from problems.location.regions import Region

_LOAD = 0.88  # total demand over the medians' total capacity, as in OR-Library's problems

# Regions per median, the largest upper limit, and the share of sites in more than one region.
_RANDOM_REGIONS = {
    "C": (1 / 2, 3, 0.0),
    "D": (2 / 3, 2, 0.0),
    "F": (3 / 5, 3, 0.5),
    "G": (9 / 5, 3, 0.8),
}


def generate(
    customers: int,
    medians: int,
    *,
    fixed_costs: bool = True,
    limit_open: bool = False,
    concentrator: bool = False,
    regions: str | None = None,
    seed: int = 0,
) -> Location:
    """Return random points in a square, each a customer and a possible site.

    Args:
        customers: How many points.
        medians: How many sites it takes to hold the demand, with 12% of their capacity to spare.
        fixed_costs: Whether opening a site costs between a half and one and a half capacities.
        limit_open: Whether at most `medians` sites may open.
        concentrator: Whether an open site serves its own point.
        regions: A type from "A" to "G". The limits of C, D, F and G are random, and so may leave
            no solution.
        seed: The same arguments and seed give the same instance.
    """
    size, medians = (
        inputs.whole("customers", customers, least=1),
        inputs.whole("medians", medians, least=1),
    )
    inputs.check_size("the customers' fields", 20 * size)
    rng = np.random.default_rng(inputs.whole("seed", seed))
    points = rng.integers(1, 1 + max(100, round(10 * math.sqrt(size))), (size, 2))
    demand = rng.integers(1, 21, size)
    capacity = max(20, math.ceil(demand.sum() / (_LOAD * medians)))
    cost = held_if_small(Distances(points, rounding="down"))
    return Location(
        cost,
        demand,
        capacity,
        fixed_cost=rng.integers(capacity // 2, 3 * capacity // 2 + 1, size) if fixed_costs else 0,
        max_open=medians if limit_open else None,
        concentrator=concentrator,
        regions=() if regions is None else _regions(rng, np.asarray(cost), medians, regions),
        site_points=points,
        customer_points=points,
    )


def generate_p_median(customers: int, medians: int, *, seed: int = 0) -> PMedian:
    """Return random points in a square, of which `medians` serve all with 12% to spare."""
    plan = generate(customers, medians, seed=seed)
    return PMedian(
        plan.cost,
        plan.demand,
        plan.capacity,
        max_open=medians,
        site_points=plan.site_points,
        customer_points=plan.customer_points,
    )


def _regions(
    rng: np.random.Generator, distance: NDArray[np.float64], medians: int, kind: str
) -> list[Region]:
    overlap = 0.0
    if kind == "A":
        limits = [(0, medians)]
    elif kind == "B":  # 2 to 3 of five medians, and in proportion for others
        limits = [(2 * medians // 5, math.ceil(3 * medians / 5))] * 2
    elif kind == "E":
        limits = [(1, 1)] * medians
    elif kind in _RANDOM_REGIONS:
        per_median, most, overlap = _RANDOM_REGIONS[kind]
        count = math.ceil(per_median * medians)
        limits = [(int(rng.integers(2)), int(rng.integers(1, most + 1))) for _ in range(count)]
    else:
        raise InputError(f"regions: expected a type from 'A' to 'G', found {kind!r}")
    members = _overlap(distance, _partition(distance, len(limits)), len(limits), overlap)
    return [
        Region(np.flatnonzero(inside).tolist(), min=least, max=most)
        for inside, (least, most) in zip(members, limits, strict=True)
    ]


def _partition(distance: NDArray[np.float64], count: int) -> NDArray[np.int64]:
    """Grow each region from the most central point left, always by the point nearest to it."""
    region = np.full(len(distance), -1)
    for number, share in enumerate(np.array_split(region.copy(), count)):
        nearness = distance[:, region < 0].sum(axis=1)
        for taken in range(len(share)):
            point = np.argmin(np.where(region < 0, nearness, np.inf))
            region[point] = number
            nearness = np.minimum(nearness, distance[point]) if taken else distance[point]
    return region


def _overlap(
    distance: NDArray[np.float64], region: NDArray[np.int64], count: int, share: float
) -> NDArray[np.bool_]:
    """Let the closest pairs from different regions join each other's, until enough are shared."""
    members = region == np.arange(count)[:, None]
    pairs = np.argwhere(region[:, None] < region)
    for one, other in pairs[np.argsort(distance[tuple(pairs.T)], kind="stable")]:
        if (members.sum(axis=0) > 1).mean() >= share:
            break
        members[region[other], one] = members[region[one], other] = True
    return members
