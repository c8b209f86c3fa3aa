"""Optima that share no code with the solvers."""

import math
from fractions import Fraction
from functools import cache

import bnp


def exact(values):
    return [Fraction(repr(float(value))) for value in values]


def best_partition(size, cost_of):
    """Return the least total cost. `cost_of` is infinite for items that cannot share a bin."""
    cost = [cost_of([i for i in range(size) if mask >> i & 1]) for mask in range(1, 1 << size)]

    @cache
    def best(mask):
        lowest, part, least = mask & -mask, mask, math.inf if mask else 0
        while part:
            if part & lowest and cost[part - 1] < least:
                least = min(least, cost[part - 1] + best(mask ^ part))
            part = (part - 1) & mask
        return least

    return best((1 << size) - 1)


def least_height(problem):
    width, (strip,) = exact(problem.width), exact([problem.strip_width])

    def cost_of(items):
        fits = sum(width[item] for item in items) <= strip
        return max(problem.height[items].tolist()) if fits else math.inf

    return best_partition(len(width), cost_of)


def least_height_up_to(problem, limit):
    """Place the items from the tallest down, and keep the cheapest way to each set of gaps."""
    items = sorted(zip(problem.height.tolist(), problem.width.tolist(), strict=True), reverse=True)
    strip, costs = problem.strip_width, {(): 0}

    @cache
    def if_split(item, room):
        if item == len(items):
            return 0
        height, width = items[item]
        opens = width > room
        return opens * height + if_split(item + 1, room - width + opens * strip)

    for item, (height, width) in enumerate(items):
        before, costs = costs, {}
        for gaps, cost in before.items():
            for k, gap in enumerate((*gaps, strip)):
                after = tuple(sorted(filter(None, (*gaps[:k], gap - width, *gaps[k + 1 :]))))
                total = cost + height * (k == len(gaps))
                if gap >= width and total + if_split(item + 1, sum(after)) <= limit:
                    costs[after] = min(total, costs.get(after, math.inf))
    return min(costs.values(), default=math.inf)


def fewest_bins(problem):
    weight, (capacity,) = exact(problem.weight), exact([problem.capacity])

    def cost_of(items):
        if problem.time is not None:
            items.sort(key=lambda item: problem.time[item])
        return 1 if sum(weight[item] for item in items[:-1]) <= capacity - 1 else math.inf

    return best_partition(len(weight), cost_of)


def assert_solves(problem, method, optimum):
    result = bnp.solve(problem, method=method)
    assert result.status == "optimal"
    assert math.isclose(result.objective, optimum, rel_tol=1e-9)
    return result
