"""Small instances with numbers that floats and tolerances handle badly, and their exact optima."""

import itertools
import math

import numpy as np

from problems.assignment import Assignment
from problems.location import Location

COSTS = ["plain", "near", "tiny", "big-M", "mostly big-M", "cancelling", "zero sum", "mixed"]


def costs(rng, kind, shape):
    """The second axis is the items'."""
    small, big = rng.integers(0, rng.choice([3, 30]), shape), 10 ** int(rng.integers(7, 14))
    signs = np.resize([1, -1], shape[1]) * (np.arange(shape[1]) < shape[1] // 2 * 2)
    signs = signs.reshape(-1, *[1] * (len(shape) - 2))
    return {
        "plain": small - 5,
        "near": small + big * rng.choice([1, -1]),
        "tiny": small * 10.0 ** -rng.integers(7, 13),
        "big-M": np.where(rng.random(shape) < 0.25, big, small * rng.choice([1, 1 / 64])),
        "mostly big-M": np.where(rng.random(shape) < 0.55, big, small),
        "cancelling": small + big * signs,
        "zero sum": (small - 1) / 10 + 0.7 * signs,
        "mixed": small * 10.0 ** rng.integers(-6, 10, shape),
    }[kind]


def sizes(rng, shape, blocks):
    """Return sizes, and capacities that some solution fills exactly, or misses by one unit."""
    size = rng.integers(rng.integers(2), 12, shape)
    if rng.random() < 0.4:
        size = size * 10 ** int(rng.integers(5, 12)) + rng.integers(
            0, rng.choice([3, 10**5]), shape
        )
    owner = rng.integers(blocks, size=shape[1])
    own = size.reshape(len(size), shape[1], -1)[owner % len(size), np.arange(shape[1]), 0]
    capacity = np.bincount(owner, own, blocks)
    return size, np.maximum(0, capacity * rng.choice([1, 1, 1.5]) // 1 - (rng.random(blocks) < 0.2))


def assignment(seed, kind):
    rng = np.random.default_rng(seed)
    shape = [(3, 8, 1), (2, 6, 2), (4, 7, 1), (2, 12, 1)][rng.integers(4)]
    weight, capacity = sizes(rng, shape, shape[0])
    sign = rng.choice([1, -1])
    return Assignment(sign * costs(rng, kind, shape), weight, capacity, maximize=bool(sign < 0))


def location(seed, kind):
    rng = np.random.default_rng(seed)
    sites, customers = [(3, 8), (4, 7), (5, 6)][rng.integers(3)]
    demand, capacity = sizes(rng, (1, customers), sites - 1)
    fixed = costs(rng, kind, (sites, 1))[:, 0] * rng.integers(2)
    return Location(
        costs(rng, kind, (sites, customers)),
        demand[0],
        np.append(capacity, capacity[0]) if rng.random() < 0.7 else capacity.max(),
        fixed_cost=fixed,
        max_open=sites - rng.integers(2),
        concentrator=bool(rng.random() < 0.15),
    )


def ranked(problem, count=2):
    """Return the best few solutions, the best first. Sizes are whole, so their sums are exact."""
    cost = np.atleast_3d(problem.cost) * (-1 if problem.maximize else 1)
    blocks, items, levels = cost.shape
    block, level = np.divmod(np.indices([blocks * levels] * items).reshape(items, -1).T, levels)
    chosen, is_location = (block, np.arange(items), level), isinstance(problem, Location)
    weight = problem.demand if is_location else problem.weight[chosen]
    total, fits = cost[chosen].astype(np.longdouble).sum(axis=1), True
    for owner in range(blocks):
        fits &= (weight * (block == owner)).sum(axis=1) <= problem.capacity[owner]
    block, level, total = block[fits], level[fits], total[fits]
    found = []
    for opened in map(np.array, itertools.product([False, True], repeat=blocks * is_location)):
        rows, fixed = np.arange(len(total)), 0
        if is_location:
            valid = opened[block].all(axis=1) & (opened.sum() <= problem.max_open)
            if problem.concentrator:
                valid &= (block[:, :blocks] == np.arange(blocks))[:, opened].all(axis=1)
            rows, fixed = rows[valid], math.fsum(problem.fixed_cost[opened])
        for row in rows[np.argsort(total[rows])[:count]]:
            rest = {"open": np.flatnonzero(opened)} if is_location else {"levels": level[row]}
            found.append((total[row] + fixed, {"assignment": block[row], **rest}))
    return [solution for _, solution in sorted(found, key=lambda pair: pair[0])[:count]]


def false_claim(problem, result, optimum, slack=0.0):
    """Return what a result claims that is not true, allowing for what `optimal` allows."""
    if optimum is None:
        return None if result.solution is None else "a solution"
    if result.status == "infeasible":
        return "infeasible"
    sign, slack = -1 if problem.maximize else 1, slack + 1.001e-9 * abs(optimum)
    for bound in (point.bound for point in result.history if point.bound is not None):
        if sign * (bound - optimum) > slack:
            return f"{result.status}, the bound {bound} against the optimum {optimum}"
    return None
