"""The three forms of a location's costs: a matrix, a list of pairs, and coordinates."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnp import InputError, inputs
from problems._shared.costs import Costs, Floats, FullCosts, SparseCosts
from problems._shared.distances import Distances


def checked(
    name: str, given: Any, shape: Sequence[int | None], least: float = -math.inf
) -> Floats | Costs:
    """Return validated costs, from any of their forms in Python or in JSON."""
    if hasattr(given, "tocoo") or (isinstance(given, Mapping) and "pairs" in given):
        given = SparseCosts.of(name, given)
    elif isinstance(given, Mapping) and "sites" in given:
        for key in sorted(given.keys() - inspect.signature(Distances).parameters.keys())[:1]:
            raise InputError(f"{name}: the field {key!r} is unknown, for coordinates")
        try:
            given = Distances(**given)
        except InputError as error:
            raise InputError(f"{name}.{error}") from None
    if not isinstance(given, Costs):
        return inputs.array(name, given, shape, least=least, missing=True)
    if None not in shape and tuple(shape) != given.shape:
        sizes = "{} sites and {} customers".format
        raise InputError(f"{name}: expected {sizes(*shape)}, found {sizes(*given.shape)}")
    if isinstance(given, SparseCosts) and (lowest := given._costs.min()) < least:
        raise InputError(f"{name}: must be at least {least:g}, found {lowest:g}")
    return given


def matrix(costs: Costs) -> Floats:
    try:
        return np.asarray(costs)
    except InputError as error:
        advice = "only the method auto, without split or minimax, does not hold every pair"
        raise InputError(f"{error}; {advice}") from None


def within(cost: Floats | Costs, distance: Floats | Costs, limit: float) -> Costs:
    """Return the costs without the pairs whose distance is over a limit."""
    if isinstance(cost, SparseCosts):
        pairs = cost._pairs()
        return SparseCosts("cost", cost.shape, np.column_stack(pairs)[distance[pairs[:2]] <= limit])
    if isinstance(cost, Distances) and (limited := cost._up_to(distance, limit)) is not None:
        return limited
    return FullCosts(np.where(np.asarray(distance) <= limit, cost, math.inf))


def scaled(cost: Floats | Costs, factor: Floats | float) -> Floats | Costs:
    """Return the costs times a factor, or one for each customer. Forbidden pairs stay so."""
    if isinstance(cost, Distances):
        return cost._times(factor)
    if isinstance(cost, SparseCosts):
        sites, customers, values = cost._pairs()
        values = values * np.broadcast_to(factor, cost.shape[1:])[customers]
        return SparseCosts("cost", cost.shape, np.column_stack([sites, customers, values]))
    return np.multiply(cost, factor, np.array(cost), where=np.isfinite(cost))
