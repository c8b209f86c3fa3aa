"""Which numbers of bars to buy: a branch-and-bound over whole points that meet some cuts.

    minimise cost · bars, where worth[cut] · bars ≥ total[cut], and least ≤ bars ≤ most.

The cuts come from the pattern LP, as in Benders' method. There is a variable for each kind of bar,
so a node's LP is tiny, and takes microseconds where the pattern LP takes milliseconds.
"""

import math
from typing import NamedTuple

import numpy as np

from pricers.jit import Floats, Ints, inlined, lean_kernel, subroutine

_VIOLATED, _PIVOT, _WHOLE = 1e-9, 1e-9, 1e-6
_ROUNDING = 1e-14  # of a bound, relative to the sum of its terms' sizes
_PIVOTS_A_KIND = 20  # in one LP, and between two fresh starts

DONE, POINT, PAUSED = range(3)
BOXES, CUTS, NODES, AGE = range(4)


class Cuts(NamedTuple):
    worth: Floats
    """As [cut, kind]."""
    total: Floats
    cost: Floats
    is_whole: bool
    """Whether all costs are whole numbers."""


class Stack(NamedTuple):
    """The open boxes, as [box, kind]."""

    least: Ints
    most: Ints
    bound: Floats
    counts: Ints


class Vertex(NamedTuple):
    """A dual simplex's point. Limits are numbered: each least, each most, and then the cuts."""

    tight: Ints
    """The limits that meet here, one for each kind."""
    edges: Floats
    """Row i is how the point moves as the i-th tight limit rises."""
    duals: Floats
    point: Floats
    rates: Floats
    """How fast each edge meets the limit that enters."""


def new_stack(kinds: int, depth: int, counts: Ints) -> Stack:
    least, most = np.zeros((2, depth, kinds), np.int64)
    return Stack(least, most, np.zeros(depth), counts)


def new_vertex(kinds: int) -> Vertex:
    return Vertex(np.zeros(kinds, np.int64), np.zeros((kinds, kinds)), *np.zeros((3, kinds)))


@lean_kernel
def next_point(cuts: Cuts, stack: Stack, vertex: Vertex, cutoff: float, nodes: int) -> int:
    """Search until the top box is one point that no cut excludes, and costs at most the cutoff.

    It pauses after some nodes, or when the stack is full.
    """
    counts = stack.counts
    counts[AGE] = 0
    _start_afresh(cuts, vertex)
    for _ in range(nodes):
        top = counts[BOXES] - 1
        if top < 0:
            return DONE
        if top + 1 == len(stack.bound):
            return PAUSED
        least, most = stack.least[top], stack.most[top]
        if stack.bound[top] <= cutoff:
            counts[NODES] += 1
            bound = _rounded_up(cuts, least, most, _solve(cuts, least, most, vertex, counts))
            stack.bound[top] = max(stack.bound[top], bound)
        if stack.bound[top] > cutoff or stack.bound[top] == np.inf:
            counts[BOXES] = top
        elif not _branch(cuts, stack, vertex.point):
            return POINT
    return PAUSED


@subroutine
def _branch(cuts: Cuts, stack: Stack, point: Floats) -> bool:
    """Split the top box, with the side of the point on top. Return false if it is one point."""
    top, chosen, best = stack.counts[BOXES] - 1, -1, -1.0
    least, most = stack.least[top], stack.most[top]
    for kind in range(len(point)):
        distance = abs(point[kind] - np.rint(point[kind]))
        score = distance * cuts.cost[kind] if distance > _WHOLE else 0.0
        if least[kind] < most[kind] and score > best:
            chosen, best = kind, score
    if chosen < 0:
        return False
    value = min(max(point[chosen], least[chosen]), most[chosen])
    # A whole value is split off from what lies below it, and then from what lies above.
    below = max(least[chosen], math.ceil(value - _WHOLE) - 1)
    for kind in range(len(point)):
        stack.least[top + 1, kind], stack.most[top + 1, kind] = least[kind], most[kind]
    lower, upper = (top, top + 1) if value > below + 0.5 else (top + 1, top)
    stack.most[lower, chosen], stack.least[upper, chosen] = below, below + 1
    stack.bound[top + 1] = stack.bound[top]
    stack.counts[BOXES] = top + 2
    return True


@subroutine
def _rounded_up(cuts: Cuts, least: Ints, most: Ints, bound: float) -> float:
    """Within a box, costs differ by multiples of the divisor of the kinds that are not fixed."""
    paid, step = 0.0, 0
    for kind in range(len(least)):
        paid += cuts.cost[kind] * least[kind]
        if cuts.is_whole and least[kind] < most[kind]:
            step = math.gcd(step, int(cuts.cost[kind]))
    if step and paid < bound < 2.0**52:
        return paid + step * np.ceil((bound - paid) / step)
    return max(bound, paid * (1 - _ROUNDING))


@subroutine
def _solve(cuts: Cuts, least: Ints, most: Ints, vertex: Vertex, counts: Ints) -> float:
    """Move the vertex to a box's optimum, and return a bound that holds however far it got."""
    kinds, rates, duals = len(least), vertex.rates, vertex.duals
    if counts[AGE] > _PIVOTS_A_KIND * kinds:
        counts[AGE] = 0
        _start_afresh(cuts, vertex)
    for _ in range(_PIVOTS_A_KIND * kinds):
        _locate(cuts, least, most, vertex)
        entering = _most_violated(cuts, counts[CUTS], least, most, vertex.point)
        if entering < 0:
            break
        leaving = -1
        for edge in range(kinds):
            rates[edge] = _activity(cuts, entering, vertex.edges[edge])
            if rates[edge] > _PIVOT and (
                leaving < 0 or duals[edge] * rates[leaving] < duals[leaving] * rates[edge]
            ):
                leaving = edge
        if leaving < 0:  # no edge leads towards the limit, so it and the tight ones conflict
            for edge in range(kinds):
                rates[edge] = -rates[edge]
            if _lagrangean(cuts, least, most, vertex.tight, rates, entering) > 0:
                return np.inf
            break
        _pivot(vertex, entering, leaving)
        counts[AGE] += 1
    return _lagrangean(cuts, least, most, vertex.tight, duals, -1)


@subroutine
def _lagrangean(
    cuts: Cuts, least: Ints, most: Ints, tight: Ints, duals: Floats, conflict: int
) -> float:
    """Return the least over a box of the cost, less the cuts' surpluses at these duals.

    With a limit in `conflict`, that has a dual of 1 and costs count nothing. A positive value then
    proves that no point of the box meets the cuts.
    """
    kinds, value, size = len(least), 0.0, 0.0
    for position in range(kinds + 1):
        cut = (tight[position] if position < kinds else conflict) - 2 * kinds
        if cut >= 0:
            value += cuts.total[cut] * (max(duals[position], 0.0) if position < kinds else 1.0)
    for kind in range(kinds):
        cost, earned = cuts.cost[kind] if conflict < 0 else 0.0, 0.0
        for position in range(kinds + 1):
            cut = (tight[position] if position < kinds else conflict) - 2 * kinds
            if cut >= 0:
                dual = max(duals[position], 0.0) if position < kinds else 1.0
                earned += cuts.worth[cut, kind] * dual
        # The margin on each rate covers its rounding, and that of the sum.
        rate = cost - earned - _ROUNDING * (cost + earned)
        size += rate * (least[kind] if rate > 0 else most[kind])
    return value * (1 - _ROUNDING) + size


@subroutine
def _start_afresh(cuts: Cuts, vertex: Vertex) -> None:
    """No cost is negative, so the least of every kind is a vertex whose duals are feasible."""
    for kind in range(len(cuts.cost)):
        vertex.tight[kind], vertex.duals[kind] = kind, cuts.cost[kind]
        for other in range(len(cuts.cost)):
            vertex.edges[kind, other] = 1.0 if kind == other else 0.0


@subroutine
def _locate(cuts: Cuts, least: Ints, most: Ints, vertex: Vertex) -> None:
    for kind in range(len(least)):
        vertex.point[kind] = 0.0
    for edge in range(len(least)):
        level = _level(cuts, least, most, vertex.tight[edge])
        for kind in range(len(least)):
            vertex.point[kind] += level * vertex.edges[edge, kind]


@subroutine
def _most_violated(cuts: Cuts, count: int, least: Ints, most: Ints, point: Floats) -> int:
    found, worst = -1, 0.0
    for limit in range(2 * len(point) + count):
        level = _level(cuts, least, most, limit)
        shortfall = level - _activity(cuts, limit, point)
        if shortfall > worst and shortfall > _VIOLATED + _ROUNDING * 100 * abs(level):
            found, worst = limit, shortfall
    return found


@subroutine
def _pivot(vertex: Vertex, entering: int, leaving: int) -> None:
    edges, rates, duals = vertex.edges, vertex.rates, vertex.duals
    duals[leaving] /= rates[leaving]
    for kind in range(len(rates)):
        edges[leaving, kind] /= rates[leaving]
    for edge in range(len(rates)):
        if edge != leaving:
            duals[edge] = max(duals[edge] - rates[edge] * duals[leaving], 0.0)
            for kind in range(len(rates)):
                edges[edge, kind] -= rates[edge] * edges[leaving, kind]
    vertex.tight[leaving] = entering


@inlined
def _level(cuts: Cuts, least: Ints, most: Ints, limit: int) -> float:
    """Every limit says that its activity is at least its level."""
    kinds = len(least)
    if limit >= 2 * kinds:
        return float(cuts.total[limit - 2 * kinds])
    return float(least[limit] if limit < kinds else -most[limit - kinds])


@inlined
def _activity(cuts: Cuts, limit: int, point: Floats) -> float:
    kinds, total = len(point), 0.0
    if limit < 2 * kinds:
        return float(point[limit] if limit < kinds else -point[limit - kinds])
    for kind in range(kinds):
        total += cuts.worth[limit - 2 * kinds, kind] * point[kind]
    return total
