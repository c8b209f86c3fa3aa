"""Costs from coordinates."""

import copy
import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp import InputError, inputs
from problems._shared.costs import Costs, Floats, Ints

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
    return np.asarray(Distances(sites, customers, metric=metric, rounding=rounding, demand=demand))


class Distances(Costs):
    """The costs of `cost_matrix`, with the same arguments, each worked out when it is needed.

    So their memory grows with the places, and not with the pairs. They are indexed like the matrix.
    """

    def __init__(
        self,
        sites: ArrayLike,
        customers: ArrayLike | None = None,
        *,
        metric: Literal["euclidean", "great-circle"] = "euclidean",
        rounding: Literal["down", "nearest", "up"] | None = None,
        demand: ArrayLike | None = None,
    ) -> None:
        origins = inputs.array("sites", sites, [None, 2])
        targets = origins if customers is None else inputs.array("customers", customers, [None, 2])
        if metric not in ("euclidean", "great-circle"):
            raise InputError(f"metric: expected 'euclidean' or 'great-circle', found {metric!r}")
        if rounding not in (None, *_ROUNDINGS):
            raise InputError(f"rounding: expected 'down', 'nearest' or 'up', found {rounding!r}")
        self.shape = len(origins), len(targets)
        self._points, self._metric, self._rounding = (origins, targets), metric, rounding
        if metric == "great-circle":
            origins, targets = _radians("sites", origins), _radians("customers", targets)
        self._origins, self._targets = origins, targets
        self._demand = (
            None if demand is None else inputs.array("demand", demand, [len(targets)], least=0)
        )
        self._limit: Distances | None = None  # a pair is forbidden if this is over `_most`
        self._most = math.inf

    def _times(self, factor: Floats | float) -> "Distances":
        """Return the costs with each customer's multiplied."""
        scaled, demand = copy.copy(self), 1.0 if self._demand is None else self._demand
        scaled._demand = np.broadcast_to(demand * factor, self.shape[1:])
        return scaled

    def _up_to(self, distance: Any, most: float) -> "Distances | None":
        """Forbid the pairs with a distance over `most`, if it grows with the costs."""
        is_alike = isinstance(distance, Distances) and distance._metric == self._metric
        if not (is_alike and all(map(np.array_equal, distance._points, self._points))):
            return None
        limited = copy.copy(self)
        limited._limit, limited._most = distance, most
        return limited

    def _at(self, sites: Ints, customers: Ints) -> Floats:
        one, other = self._origins[sites], self._targets[customers]
        if self._metric == "euclidean":
            cost = np.sqrt((one[..., 0] - other[..., 0]) ** 2 + (one[..., 1] - other[..., 1]) ** 2)
        else:
            cost = _great_circle(one, other)
        if self._rounding:  # so that 2.9999999999999996 is not cut to 2
            cost = _ROUNDINGS[self._rounding](cost.round(9))
        if self._demand is not None:
            cost = cost * self._demand[customers]
        if self._limit is not None:
            cost = np.where(self._limit._at(sites, customers) <= self._most, cost, math.inf)
        return np.asarray(cost)

    def _nearest(self, customers: Ints, count: int, among: Ints) -> tuple[Ints, Floats]:
        from scipy.spatial import KDTree  # a slow import, which most solves never need

        origins, targets = self._origins[among], self._targets[customers]
        if self._metric == "great-circle":  # a chord grows with its arc
            origins, targets = _on_sphere(origins), _on_sphere(targets)
        sites = among[KDTree(origins).query(targets, count)[1].reshape(-1, count)]
        return sites, self._at(sites, customers[:, None])

    def _step(self, *others: Floats) -> float:
        weights = 1.0 if self._demand is None else self._demand
        return inputs.common_step(weights, *others) if self._rounding else 0.0

    def _document(self) -> Any:
        sites, customers = self._points
        fields = {"sites": sites, "customers": None if customers is sites else customers}
        named = {"metric": self._metric, "rounding": self._rounding, "demand": self._demand}
        return {key: value for key, value in {**fields, **named}.items() if value is not None}


def _on_sphere(points: Floats) -> Floats:
    latitude, longitude = points.T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _radians(name: str, points: NDArray[np.float64]) -> NDArray[np.float64]:
    for index in np.flatnonzero(abs(points[:, 0]) > 90):
        raise InputError(f"{name}[{index}]: {points[index, 0]:g} is no latitude, which comes first")
    return np.radians(points)


def _great_circle(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    sines = np.sin((one - other) / 2) ** 2
    haversine = sines[..., 0] + np.cos(one[..., 0]) * np.cos(other[..., 0]) * sines[..., 1]
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))
