"""Brute force for small cutting stock instances."""

import itertools
from fractions import Fraction
from functools import cache

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import milp

from problems.bin_packing import BinPacking, Stock

# Its LP needs 3 bins even with no pattern above the demands, but a packing needs 4.
GAP = BinPacking([62, 40, 37, 32, 29, 16, 9, 6, 6, 4], 81)


def patterns(weight, limit, capacity):
    """Return the copies of each item in every bin that is not empty."""
    ranges = [
        range(min(n, capacity // w if w else n) + 1) for w, n in zip(weight, limit, strict=True)
    ]
    return [p for p in itertools.product(*ranges) if any(p) and dot(p, weight) <= capacity]


def dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))


def fewest_bins(problem):
    weight = [int(w) for w in problem.weight]
    demand = (1,) * len(weight) if problem.demand is None else tuple(problem.demand.tolist())
    choices = patterns(weight, demand, int(problem.capacity))

    @cache
    def least(left):
        if not any(left):
            return 0
        first = next(item for item, pieces in enumerate(left) if pieces)
        rests = (tuple(n - a for n, a in zip(left, p, strict=True)) for p in choices if p[first])
        return 1 + min(least(rest) for rest in rests if min(rest) >= 0)

    return least(demand)


@st.composite
def instances(draw, least=0):
    capacity = draw(st.sampled_from([1, 7, 12, 30, 100, 10**12]))
    sizes = st.integers(least, capacity) | st.integers(capacity // 5 + least, capacity // 2 + least)
    if draw(st.booleans()):
        return BinPacking(draw(st.lists(sizes, min_size=least, max_size=9)), capacity)
    items = draw(st.lists(st.tuples(sizes, st.integers(least, 4)), min_size=least, max_size=4))
    return BinPacking([w for w, _ in items], capacity, [n for _, n in items])


def ways_to_cut(problem):
    """Return (entry of the stock, copies of each item) for every bar that keeps all the rules."""
    weight = [Fraction(str(w)) for w in problem.weight.tolist()]
    demand = [1] * len(weight) if problem.demand is None else problem.demand.tolist()
    kerf, trim = (Fraction(str(value or 0)) for value in (problem.kerf, problem.trim))
    material, found = problem.material or [None] * len(weight), []

    def extend(entry, copies, item, room):
        if item == len(weight):
            kinds = {material[i] for i, n in enumerate(copies) if n}
            stocked = stock_of(problem)[entry].material
            if len(kinds) == 1 and (not problem.material or stocked in {None, *kinds}):
                found.append((entry, copies))
            return
        for n in range(min(demand[item], (problem.max_pieces or 99) - sum(copies)) + 1):
            if (left := room - n * (weight[item] + kerf)) >= 0:
                extend(entry, (*copies, n), item + 1, left)

    for entry, stock in enumerate(stock_of(problem)):
        if (usable := Fraction(str(stock.length)) - 2 * trim) >= 0:
            extend(entry, (), 0, usable + kerf)
    return found


def stock_of(problem):
    return [Stock(problem.capacity)] if problem.stock is None else problem.stock


def least_cost(problem):
    """Solve the model over every pattern with HiGHS. Return None if it is infeasible."""
    demand = np.ones(len(problem.weight)) if problem.demand is None else problem.demand
    stock, ways = stock_of(problem), ways_to_cut(problem)
    if not ways:
        return None if demand.any() else 0
    is_uniform = len({entry.length for entry in stock}) == 1
    price = [(1 if is_uniform else s.length) if s.cost is None else s.cost for s in stock]
    entries, copies = (np.array(column) for column in zip(*ways, strict=True))
    counts = [np.inf if entry.count is None else entry.count for entry in stock]
    rows = [(copies.T, demand, np.inf), (np.equal.outer(range(len(stock)), entries), 0, counts)]
    options = {"mip_rel_gap": 0}
    return milp(np.array(price)[entries], constraints=rows, integrality=1, options=options).fun


@st.composite
def orders(draw, most_items=5, most_demand=4):
    """Instances with any mix of the options."""

    def maybe(strategy):
        return draw(st.none() | strategy)

    weight = draw(st.lists(st.integers(0, 28).map(lambda n: n / 2), max_size=most_items))
    each = {"min_size": len(weight), "max_size": len(weight)}
    material = maybe(st.lists(st.sampled_from(["oak", "oak", "ash", None]), **each))
    lengths, stock = st.integers(0, 40) | st.integers(14, 30), None
    if draw(st.integers(0, 3)):
        prices = draw(st.sampled_from([st.none(), st.integers(0, 9), st.sampled_from([0.1, 1.25])]))
        kinds = st.sampled_from([None, None, "oak", "ash"]) if material else st.none()
        entry = st.builds(Stock, lengths, prices, st.none() | st.integers(0, 5), kinds)
        stock = draw(st.lists(entry, min_size=1, max_size=4))
    return BinPacking(
        weight,
        None if stock else draw(lengths),
        maybe(st.lists(st.integers(0, most_demand), **each)),
        kerf=maybe(st.sampled_from([0, 0.25, 1])),
        trim=maybe(st.sampled_from([0, 0.5, 2])),
        max_pieces=maybe(st.integers(1, 4)),
        material=material,
        stock=stock,
    )


def tight_order(seed):
    """Return an order whose lengths, prices and supplies make the searches work."""
    rng = np.random.default_rng(seed)
    items, kinds = int(rng.integers(4, 9)), int(rng.integers(2, 5))
    weight, demand = rng.integers(150, 560, items), rng.integers(1, rng.choice([3, 12]), items)
    lengths, is_priced = rng.integers(560, 1100, kinds).tolist(), rng.random() < 0.5
    usual = int(weight @ demand) // sum(lengths) + 2
    stock = [
        Stock(
            length,
            round(length * rng.uniform(0.009, 0.011), 2) if is_priced else None,
            int(rng.integers(usual - 1, usual + 2)) if rng.random() < 0.6 else None,
        )
        for length in lengths
    ]
    material = rng.choice(["oak", "ash"], items).tolist() if rng.random() < 0.3 else None
    max_pieces = 3 if rng.random() < 0.3 else None
    return BinPacking(
        weight, None, demand, kerf=3, max_pieces=max_pieces, material=material, stock=stock
    )
