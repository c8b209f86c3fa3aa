"""Random instances of the standard types (Ceselli, 2005, section 5.4.1)."""

import math

import numpy as np

from bnp import InputError, inputs
from problems.assignment.instance import Assignment


def generate(
    agents: int, tasks: int, *, levels: int = 1, kind: str = "C", seed: int = 0
) -> Assignment:
    """Return an instance whose capacities are 80% of an even share of the mean weights.

    In type C, costs and weights are independent. In D, the hardest, a lighter entry costs more.
    In E, cost falls with the inverse of the weight.
    """
    sizes = {"agents": agents, "tasks": tasks, "levels": levels}
    shape = tuple(inputs.whole(name, size, least=1) for name, size in sizes.items())
    inputs.check_size("agents × tasks × levels", math.prod(shape))
    rng = np.random.default_rng(inputs.whole("seed", seed))
    if kind == "C":
        weight, cost = rng.integers(5, 26, shape), rng.integers(1, 41, shape)
    elif kind == "D":
        weight = rng.integers(1, 101, shape)
        cost = 111 - weight + rng.integers(-10, 11, shape)
    elif kind == "E":
        weight = np.round(1 - 10 * np.log(1 - rng.random(shape))).astype(np.int64)
        cost = np.round(1000 / weight - 10 * rng.random(shape)).astype(np.int64)
    else:
        raise InputError(f"kind: expected 'C', 'D' or 'E', found {kind!r}")
    capacity = np.floor(0.8 * weight.sum(axis=(1, 2)) / (agents * levels))
    if kind == "E":
        capacity = np.maximum(capacity, weight.max(axis=(1, 2)))
    if levels == 1:
        return Assignment(cost[..., 0], weight[..., 0], capacity)
    return Assignment(cost, weight, capacity)
