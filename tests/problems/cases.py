"""Small random assignment and location instances, their optima, and every way to solve them."""

import itertools
import math
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

import bnp
import branching
from bnp.solving import method
from problems._allocation.decomposition import decompose
from problems.assignment import Assignment
from problems.assignment import solver as assignment_solver
from problems.location import Location
from problems.location import solver as location_solver

SEEDS = st.integers(0, 2**32 - 1)


def _costs(rng, shape):
    kind = rng.integers(5)
    cost = rng.integers(*[(0, 3), (-20, 20), (1, 60), (-999, 999), (1, 60)][kind], shape)
    return cost * [1, 1, 1, 1 / 7, 10**6][kind]


def _sizes(rng, shape):
    """Return sizes, and the number that turns them into tiny decimals or huge whole numbers."""
    sizes = rng.integers(rng.integers(2), rng.choice([3, 12]), shape)
    if rng.random() < 0.2:
        return sizes * 10**11 + rng.integers(0, 10**10, shape), 1
    return sizes, rng.choice([1, 10])


def assignment(seed, tasks=6):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 4), rng.integers(tasks // 2, tasks + 1), rng.choice([1, 1, 2])
    weight, divisor = _sizes(rng, shape)
    cost = _costs(rng, shape) - (weight if weight.max() < 99 and rng.random() < 0.5 else 0)
    cost = np.where(rng.random(shape) < rng.choice([0, 0.2]), math.inf, cost)
    share = weight.mean(axis=2).sum(axis=1) / shape[0]
    capacity = np.floor(share * rng.uniform(0.7, 1.3, shape[0]))
    return Assignment(cost, weight / divisor, capacity / divisor, maximize=bool(rng.integers(2)))


def location(seed, customers=6):
    rng = np.random.default_rng(seed)
    size = rng.integers(customers // 2, customers + 1)
    sites = rng.integers(1, min(size, 2 * customers // 3) + 1)
    demand, divisor = _sizes(rng, size)
    costs = _costs(rng, (sites, size + 1))
    cost = np.where(rng.random((sites, size)) < rng.choice([0, 0.2]), math.inf, costs[:, 1:])
    capacity = np.ceil(demand.sum() * rng.uniform(1.0, 3.0, rng.choice([1, sites])) / sites)
    regions = []
    for _ in range(rng.choice([0, 0, 1, 3])):
        inside = np.flatnonzero(rng.random(sites) < 0.6)
        least = rng.integers(0, min(2, len(inside)) + 1)
        regions.append({"sites": inside, "min": least, "max": least + rng.integers(3)})
    return Location(
        cost,
        demand / divisor,
        None if rng.random() < 0.1 else np.broadcast_to(capacity / divisor, sites),
        fixed_cost=costs[:, 0] * rng.integers(3),
        min_open=rng.choice([0, 0, rng.integers(sites + 1)]),
        max_open=rng.choice([sites, rng.integers(sites // 2, sites + 1)]),
        concentrator=bool(rng.random() < 0.3),
        regions=regions,
    )


def _products(options, size):
    return np.array(list(itertools.product(range(options), repeat=size))).reshape(-1, size)


def _within(loads, capacity):
    return np.round(loads, 6) <= capacity


def assignment_optimum(problem):
    agents, tasks, levels = problem.cost.shape
    agent, level = np.divmod(_products(agents * levels, tasks), levels)
    chosen = agent, np.arange(tasks), level
    cost, weight = problem.cost[chosen].sum(axis=1), problem.weight[chosen]
    fits = np.isfinite(cost)
    for owner in range(agents):
        fits &= _within((weight * (agent == owner)).sum(axis=1), problem.capacity[owner])
    return (max if problem.maximize else min)(cost[fits].tolist(), default=None)


def location_optimum(problem):
    sites, customers = problem.cost.shape
    site = _products(sites, customers)
    service = problem.cost[site, np.arange(customers)].sum(axis=1)
    for owner in range(sites):
        service[~_within((site == owner) @ problem.demand, problem.capacity[owner])] = math.inf
    best = math.inf
    for is_open in _products(2, sites).astype(bool):
        limits = [(is_open.sum(), problem.min_open, problem.max_open)]
        limits += [(is_open[list(r.sites)].sum(), r.min, r.max) for r in problem.regions]
        if all(least <= count <= most for count, least, most in limits):
            valid = is_open[site].all(axis=1)
            if problem.concentrator:
                valid &= (site[:, :sites] == np.arange(sites))[:, is_open].all(axis=1)
            best = min(best, service[valid].min(initial=math.inf) + problem.fixed_cost @ is_open)
    return None if best == math.inf else best


def _weak_ascent(ascent):
    """Keep only rough multipliers, so that small instances are left for the later parts."""

    def ascend(run, node, duals):
        zero = bnp.Duals(rows=np.zeros(node.row_count), blocks=np.zeros(node.block_count))
        scratch = bnp.Run(run.problem)
        rough = ascent(scratch, node, duals or zero).duals
        noisy = rough.rows * run.rng.uniform(0.9, 1.1, node.row_count)
        return bnp.Ascent(duals=replace(rough, rows=noisy), bound=-math.inf)

    return ascend


def _closer_alone(run, decomposition, name):
    node = bnp.Node((), block_count=len(decomposition.blocks), row_count=len(decomposition.rows))
    duals = decomposition.ascent(run, node, None).duals
    run.prove(bound := decomposition.pricer(duals, node).node_bound)
    if run.stopped:
        return
    if name == "search":
        steps = decomposition.closers[name](run, node, duals, bound)
    else:
        context = method.Context(run, decomposition, method.Pool(node.row_count), smoothing=True)
        steps = method.close_by_enumeration(context, run, node, duals, bound)
    for step in steps:
        run.prove(step.bound)
        if run.stopped:
            return


# Each name is a way through the solver, as the parts it loses and the engine's switches.
PATHS = {
    "tree": ({}, {}),
    "tree without ascent": ({"ascent": None}, {}),
    "tree without fixing": ({"fixer": None}, {}),
    "tree without smoothing": ({}, {"smoothing": False}),
    "tree without pool": ({}, {"pool": False}),
    "tree with three-way branching": (
        {"branching": [branching.block_usage, branching.three_way]},
        {},
    ),
    "tree without strong branching": (
        {"branching": [branching.block_usage, branching.balanced_split]},
        {},
    ),
    "search": ({}, {}),
    "enumeration": ({}, {}),
}


class Forced(bnp.Problem):
    """A problem that is solved along one path, with no heuristic to spare that path its work."""

    name = "forced"

    def __init__(self, problem, path):
        self.problem, self.path, self.maximize = problem, path, problem.maximize

    @property
    def cost_step(self):
        return self.problem.cost_step

    def evaluate(self, solution):
        return self.problem.evaluate(solution)

    def methods(self):
        return {"auto": self.solve}

    def solve(self, run):
        run.problem = self.problem
        is_location = isinstance(self.problem, Location)
        allocation = (location_solver if is_location else assignment_solver).allocation_of(run)
        if allocation is None:
            return
        whole = decompose(run, allocation)
        parts, switches = PATHS[self.path]
        parts = {"ascent": _weak_ascent(whole.ascent), "heuristics": ()} | parts
        if self.path.startswith("tree"):
            bnp.branch_and_price(run, replace(whole, **parts), closers=False, **switches)
        else:
            _closer_alone(run, replace(whole, **parts), self.path)


def assert_optimal(result, optimum):
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.message
    if optimum is not None:
        assert result.objective == result.bound
        assert math.isclose(result.objective, optimum, rel_tol=1e-9, abs_tol=1e-9)


def assert_brackets(problem, result, optimum):
    """Every bound and objective along the way lies on its own side of the optimum."""
    sign, slack = -1 if problem.maximize else 1, 1e-9 * (1 + abs(optimum))
    assert result.status != "infeasible"
    for point in result.history:
        assert point.bound is None or sign * (point.bound - optimum) <= slack
        assert point.objective is None or sign * (optimum - point.objective) <= slack
