"""Small random models whose blocks are priced by listing their points, and assignments."""

import itertools
import math

import numba
import numpy as np
from pyscipopt import quicksum

import bnp
from problems.mip import MIP, BlockPricer
from problems.mip.search import BlockSearch
from tests.problems.mip import models


def cheapest_listed(data, cost, lower, upper, point):
    """The last variable may take any value in an interval, which depends on the others."""
    points, least, most = data
    least, most = np.maximum(least, lower[-1]), np.minimum(most, upper[-1])
    points = np.column_stack([points, most if cost[-1] < 0 else least])
    fits = (least <= most) & ((lower <= points) & (points <= upper)).all(axis=1)
    if not fits.any():
        return math.inf
    point[:] = points[fits][(points[fits] @ cost).argmin()]
    return cost @ point


def _listed(lower, upper, rows, limits, is_continuous, parity):
    ranges = [range(low, up + 1) for low, up in zip(lower, upper, strict=True)]
    points = np.array(list(itertools.product(*ranges[: len(ranges) - is_continuous])), dtype=float)
    if parity is not None:
        points = points[points[:, :2].sum(axis=1) % 2 == parity]
    if not is_continuous:
        points = points[(points @ rows.T <= limits).all(axis=1)]
        return points[:, :-1], points[:, -1], points[:, -1]
    ends = (limits - points @ rows[:, :-1].T) / rows[:, -1]
    least = np.where(rows[:, -1] < 0, ends, -math.inf).max(axis=1)
    return points, least, np.where(rows[:, -1] > 0, ends, math.inf).min(axis=1)


def listed_model(seed, *, states_all, has_rules=False, **options):
    """Return a model and its pricers. The rule is that two variables have a given parity."""
    rng, model, pricers = np.random.default_rng(seed), models.new_model(), []
    links, unit = rng.integers(1, 6), rng.choice([1, 1, 1 / 7, 1e4])
    totals, planted = [quicksum([]) for _ in range(links)], np.zeros(links)
    has_twins, links_continuous = rng.random(2) < 0.25
    for _ in range(rng.integers(1, 3) if has_twins else rng.integers(2, 6)):
        size, is_continuous = rng.integers(3, 6), bool(rng.random() < 0.3)
        lower = rng.choice([0, 0, 0, -2, 1], size)
        upper = lower + rng.choice([1, 1, 2, 3], size)
        cost, point = rng.integers(-9, 10, size) * unit, rng.integers(lower, upper + 1)
        linking = rng.integers(-2, 5, (links, size)) * (rng.random((links, size)) < 0.6)
        linking[:, -1] *= links_continuous or not is_continuous
        rows = rng.choice([-4, -1, 1, 2, 3, 5, 8], (rng.integers(1, 3), size)) / rng.choice([1, 4])
        limits = rows @ point + rng.integers(4, size=len(rows))
        parity = int(point[:2].sum() % 2) if has_rules else None
        data = _listed(lower, upper, rows, limits, is_continuous, parity)
        kinds = "I" * (size - 1) + "IC"[is_continuous]
        for _ in range(rng.integers(2, 4) if has_twins else 1):
            columns = zip(kinds, lower.tolist(), upper.tolist(), cost.tolist(), strict=True)
            x = [model.addVar(vtype=kind, lb=low, ub=up, obj=c) for kind, low, up, c in columns]
            for row, limit in zip(rows, limits, strict=True):
                model.addCons(models.dot(row, x) <= limit)
            totals = [
                total + models.dot(row, x) for total, row in zip(totals, linking, strict=True)
            ]
            planted += linking @ point
            rule = {"unstated_rules": has_rules}
            pricers.append((BlockPricer(x, cheapest_listed, data, **rule, **options), x, parity))
    for total, value in zip(totals, planted + rng.choice([0, 0, 0, 1], links), strict=True):
        for sign in (1, -1):
            if rng.random() < 0.2:
                kind, most = "IC"[rng.integers(2)], [None, 2][rng.integers(2)]
                slack = model.addVar(vtype=kind, ub=most, obj=rng.integers(9) * unit)
                total += sign * int(rng.choice([1, 1, 2])) * slack
        # This row may fall within one block. Its pricer would not know it, so a 0 is added.
        total += model.addVar(ub=0)
        model.addCons([total == value, total <= value, total >= value][rng.choice([0, 0, 1, 2])])
    if rng.integers(2):
        model.setObjective(2.5 - model.getObjective(), "maximize")
    for _, x, parity in pricers if has_rules and states_all else ():
        model.addCons(x[0] + x[1] == parity + 2 * model.addVar(vtype="I", lb=-4, ub=4))
    return model, [pricer for pricer, _, _ in pricers]


def best_tasks(data, cost, lower, upper, point):
    weight, room = data
    for task in range(len(cost)):
        point[task] = lower[task]
        room -= weight[task] * int(lower[task])
    if room < 0:
        return math.inf
    best = np.zeros((len(cost) + 1, room + 1))
    for task in range(len(cost)):
        for left in range(room + 1):
            best[task + 1, left] = best[task, left]
            if lower[task] < upper[task] and weight[task] <= left:
                with_it = best[task, left - weight[task]] + cost[task]
                best[task + 1, left] = min(best[task, left], with_it)
    total = 0.0
    for task in range(len(cost) - 1, -1, -1):
        if best[task + 1, room] < best[task, room]:
            point[task], room = 1.0, room - weight[task]
        total += cost[task] * point[task]
    return total


compiled_tasks = numba.njit(best_tasks)


def assignment(agents, tasks, seed=0, function=compiled_tasks, side_row=False, **options):
    """Return a tight assignment as a model and as a problem, with pricers if given a function."""
    rng, model = np.random.default_rng(seed), models.new_model()
    weight = rng.integers(1, 31, (agents, tasks))
    cost = 41 - weight + rng.integers(-4, 5, weight.shape)
    capacity = (0.8 * weight.sum(axis=1) / agents).astype(int).tolist()
    x = model.addMatrixVar(cost.shape, "x", vtype="B", obj=cost.astype(float))
    for task in range(tasks):
        model.addCons(quicksum(x[:, task]) == 1)
    for agent in range(agents):
        model.addCons(models.dot(weight[agent], x[agent]) <= capacity[agent], f"room{agent}")
    if side_row:
        model.addCons(models.dot(rng.integers(1, 10, x.size), x.flat) <= 4.5 * tasks)
    blocks = zip(x, weight, capacity, strict=True) if function else ()
    pricers = [BlockPricer(row, function, (w, room), **options) for row, w, room in blocks]
    return model, MIP(model, [[f"room{agent}"] for agent in range(agents)], pricers=pricers)


def searched(problem, steps=math.inf):
    """Return the run of the compiled search alone, without the tree or heuristics."""
    run = bnp.Run(problem)
    search = BlockSearch(run, problem._structure)
    for number, step in enumerate(search._steps):
        run.prove(step.bound)
        if run.stopped or number >= steps:
            break
    return run, search
