"""Costs from coordinates."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp import InputError, inputs

_EARTH_RADIUS = 6371.0088  # the mean radius in kilometres
_ROUNDINGS: dict[str, Callable[[Any], Any]] = {
    "down": np.floor,
    "nearest": lambda cost: np.floor(cost + 0.5),
    "up": np.ceil,
}


def cost_matrix(
    sites: ArrayLike,
    customers: ArrayLike | None = None,
    *,
    metric: Literal["euclidean", "great-circle"] = "euclidean",
    rounding: Literal["down", "nearest", "up"] | None = None,
    demand: ArrayLike | None = None,
) -> NDArray[np.float64]:
    """Return the cost of serving each customer from each site, as [site][customer].

    Args:
        sites: Pairs of x and y; for great circles, of latitude and longitude in degrees.
        customers: The same. By default each site is also a customer.
        metric: Great-circle distances are in kilometres.
        rounding: Of each distance to a whole number. Whole costs let bounds be rounded too,
            which makes proofs faster.
        demand: If given, each customer's distances are multiplied by its demand, after rounding.
    """
    origins = inputs.array("sites", sites, [None, 2])
    targets = origins if customers is None else inputs.array("customers", customers, [None, 2])
    inputs.check_size("sites × customers", len(origins) * len(targets))
    if metric == "euclidean":
        cost = np.sqrt(((origins[:, None] - targets) ** 2).sum(axis=2))
    elif metric == "great-circle":
        cost = _great_circle(_radians("sites", origins)[:, None], _radians("customers", targets))
    else:
        raise InputError(f"metric: expected 'euclidean' or 'great-circle', found {metric!r}")
    if rounding is not None:
        if rounding not in _ROUNDINGS:
            raise InputError(f"rounding: expected 'down', 'nearest' or 'up', found {rounding!r}")
        cost = _ROUNDINGS[rounding](cost.round(9))  # so that 2.9999999999999996 is not cut to 2
    if demand is not None:
        cost = cost * inputs.array("demand", demand, [len(targets)], least=0)
    return cost


def _radians(name: str, points: NDArray[np.float64]) -> NDArray[np.float64]:
    for index in np.flatnonzero(abs(points[:, 0]) > 90):
        raise InputError(f"{name}[{index}]: {points[index, 0]:g} is no latitude, which comes first")
    return np.radians(points)


def _great_circle(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    sines = np.sin((one - other) / 2) ** 2
    haversine = sines[..., 0] + np.cos(one[..., 0]) * np.cos(other[..., 0]) * sines[..., 1]
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))
