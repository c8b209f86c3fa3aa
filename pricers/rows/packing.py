"""Knapsacks with several rows and with conflicts, and so independent sets: by branch and bound.

A node has the candidates that still fit, in one fixed order. It takes each in turn and drops it
after, until one of two bounds on those that remain is too low:

- the fractional knapsack of a surrogate row, which is a weighted sum of the rows;
- a cover of their profits by cliques of conflicts, from each of which one at most is taken.
"""

import math
from typing import NamedTuple

import numpy as np

from pricers.jit import Floats, Ints, inlined, lean_kernel, subroutine
from pricers.records import FLOAT, INT, Records, record_type

KEPT = 4  # of the solutions that were the best for a while
_MOST_STEPS = 30_000_000  # about a twentieth of a second, as a call cannot be stopped
_SURROGATES = 8  # tried at the root
_TIE = 1e-13  # of all the profit on offer

ITEM = record_type(
    profit=FLOAT,
    weight=FLOAT,  # in the surrogate row
    left=FLOAT,  # how many more may be taken
)
LEVEL = record_type(
    count=INT,  # of its candidates
    next=INT,  # the place of the one to take next
    profit=FLOAT,  # of what the levels above have taken
    room=FLOAT,  # in the surrogate row
)


class Packing(NamedTuple):
    """A block has one case, or one for each value of a variable that switches it on."""

    weight: Floats
    """As [variable, row]: whole, and not negative."""
    capacity: Floats
    """As [case, row]."""
    lower: Floats
    upper: Floats
    """As [case, variable]."""
    conflicts: Ints
    """As [case, variable, word]: a bit for each binary variable that it excludes."""
    has_conflicts: bool

    items: Records
    levels: Records
    candidates: Ints
    """As [level, place]."""
    covers: Floats
    """As [level, place]: the bound by cliques on the candidates from that place on."""
    joinable: Ints
    """As [clique, word]: the variables in conflict with all of its members."""
    clique_profit: Floats
    rows: Floats
    """Four numbers for each row: its room, two multipliers and a load."""
    current: Floats
    found: Floats
    """As [KEPT, variable], used in turn."""
    counts: Ints
    """The steps of the last call, and the solutions that it found."""


def new_packing(
    weight: Floats, capacity: Floats, lower: Floats, upper: Floats, conflicts: Ints, depth: int
) -> Packing:
    """No solution takes more than `depth` steps up from the lower bounds."""
    size, rows = weight.shape
    return Packing(
        weight=np.ascontiguousarray(weight),
        capacity=np.ascontiguousarray(capacity),
        lower=lower,
        upper=upper,
        conflicts=np.ascontiguousarray(conflicts),
        has_conflicts=bool(conflicts.any()),
        items=np.zeros(size, ITEM),
        levels=np.zeros(depth + 1, LEVEL),
        candidates=np.empty((depth + 1, size), np.int64),
        covers=np.empty((depth + 1, size)),
        joinable=np.empty(conflicts.shape[1:], np.int64),
        clique_profit=np.empty(size),
        rows=np.empty((4, rows)),
        current=np.empty(size),
        found=np.empty((KEPT, size)),
        counts=np.zeros(2, np.int64),
    )


@lean_kernel
def cheapest_packing(
    packing: Packing, cost: Floats, lower: Floats, upper: Floats, point: Floats
) -> float:
    """If the search takes too long, return a bound that is below the cost of the point."""
    packing.counts[:] = 0
    best = bound = math.inf
    for case in range(len(packing.capacity)):
        base = _start(packing, case, cost, lower, upper)
        if base < math.inf:
            profit, most = _search(packing, case, base - best)
            best, bound = min(best, base - profit), min(bound, base - most)
    for variable in range(len(point) if best < math.inf else 0):
        point[variable] = packing.found[(packing.counts[1] - 1) % KEPT, variable]
    return min(best, bound)


@inlined
def _start(packing: Packing, case: int, cost: Floats, lower: Floats, upper: Floats) -> float:
    """Put every variable at its lower bound and list the candidates. Return that point's cost."""
    items, current, room, base = packing.items, packing.current, packing.rows[0], 0.0
    for row in range(len(room)):
        room[row] = packing.capacity[case, row]
    for item in range(len(items)):
        current[item] = least = max(lower[item], packing.lower[case, item])
        items[item].left = min(upper[item], packing.upper[case, item]) - least
        items[item].profit = -cost[item]
        base += cost[item] * least
        for row in range(len(room) if least else 0):
            room[row] -= least * packing.weight[item, row]
    for item in range(len(items)):
        for other in range(len(items) if current[item] and packing.has_conflicts else 0):
            if _has(packing.conflicts[case, item], other):
                items[other].left = -1.0 if current[other] else min(items[other].left, 0.0)
    count = 0
    for item in range(len(items)):
        if items[item].left < 0:
            return math.inf
        if items[item].left and cost[item] < 0 and _fits(packing, item):
            packing.candidates[0, count] = item
            count += 1
    for row in range(len(room)):
        if room[row] < 0:
            return math.inf
    packing.levels[0].count = count
    return base


@subroutine
def _search(packing: Packing, case: int, best: float) -> tuple[float, float]:
    """Look for more profit than `best`. Return the most found, and the most there can be."""
    items, levels, candidates = packing.items, packing.levels, packing.candidates
    most, tie = _choose_surrogate(packing), 0.0
    for place in range(levels[0].count):
        tie += _TIE * items[candidates[0, place]].profit
    levels[0].next, levels[0].profit, depth = 0, 0.0, 0
    _cover(packing, case, 0)
    if levels[0].count:
        most = min(most, packing.covers[0, 0])
    while True:
        level = levels[depth]
        if level.profit > best and not level.count:
            best = level.profit
            _keep(packing)
        if _may_gain(packing, depth, best + tie - level.profit):
            _descend(packing, case, depth)
            depth += 1
        elif packing.counts[0] > _MOST_STEPS and packing.counts[1]:
            return best, max(best, most)
        elif depth:
            depth -= 1
            _move(packing, candidates[depth, levels[depth].next], -1.0)
            levels[depth].next += 1
        else:
            return best, best


@subroutine
def _may_gain(packing: Packing, depth: int, needed: float) -> bool:
    level = packing.levels[depth]
    if level.next == level.count or packing.covers[depth, level.next] <= needed:
        return False
    return _fractional(packing, depth, level.next, level.room)[0] > needed


@inlined
def _descend(packing: Packing, case: int, depth: int) -> None:
    """Take one of the next candidate."""
    level, below, items = packing.levels[depth], packing.levels[depth + 1], packing.items
    item, count = packing.candidates[depth, level.next], 0
    _move(packing, item, 1.0)
    for place in range(level.next + (not items[item].left), level.count):
        other = packing.candidates[depth, place]
        if not _has(packing.conflicts[case, item], other) and _fits(packing, other):
            packing.candidates[depth + 1, count] = other
            count += 1
    packing.counts[0] += 10 + (level.count - level.next) * (1 + packing.rows.shape[1] // 2)
    below.count, below.next = count, 0
    below.profit, below.room = level.profit + items[item].profit, level.room - items[item].weight
    _cover(packing, case, depth + 1)


@subroutine
def _cover(packing: Packing, case: int, depth: int) -> None:
    """From the last candidate back, each joins cliques until their profits add up to its own."""
    joinable, conflicts = packing.joinable, packing.conflicts[case]
    total, cliques = 0.0, 0
    for place in range(packing.levels[depth].count - 1, -1, -1):
        item = packing.candidates[depth, place]
        uncovered = packing.items[item].profit * packing.items[item].left
        for clique in range(cliques):
            if uncovered > 0 and _has(joinable[clique], item):
                uncovered -= packing.clique_profit[clique]
                for word in range(joinable.shape[1]):
                    joinable[clique, word] &= conflicts[item, word]
        if uncovered > 0 and packing.has_conflicts:
            packing.clique_profit[cliques] = uncovered
            for word in range(joinable.shape[1]):
                joinable[cliques, word] = conflicts[item, word]
            cliques += 1
        packing.covers[depth, place] = total = total + max(uncovered, 0.0)
        packing.counts[0] += 1 + cliques


@subroutine
def _fractional(packing: Packing, depth: int, first: int, room: float) -> tuple[float, int, float]:
    """Return the fractional knapsack's profit, its last place, and the count taken there."""
    profit = 0.0
    for place in range(first, packing.levels[depth].count):
        item = packing.items[packing.candidates[depth, place]]
        if item.weight * item.left > room and item.weight > 0:
            part = max(room, 0.0) / item.weight
            return profit + item.profit * part, place, part
        profit, room = profit + item.profit * item.left, room - item.weight * item.left
    return profit, packing.levels[depth].count, 0.0


@inlined
def _choose_surrogate(packing: Packing) -> float:
    """Raise the multipliers of rows that the fractional knapsack overfills. Return its bound."""
    room, trial, chosen, load = packing.rows[0], packing.rows[1], packing.rows[2], packing.rows[3]
    for row in range(len(room)):
        trial[row] = chosen[row] = 1.0 / (1.0 + room[row])
    least, order, count = math.inf, packing.candidates[0], packing.levels[0].count
    for turn in range(_SURROGATES if len(room) > 1 else 0):
        bound, last, part = _use_surrogate(packing, trial)
        for row in range(len(room)):
            chosen[row], load[row] = trial[row] if bound < least else chosen[row], 0.0
            for place in range(min(last + 1, count)):
                taken = packing.items[order[place]].left if place < last else part
                load[row] += taken * packing.weight[order[place], row]
            excess = (1.0 + load[row]) / (1.0 + room[row]) - 1.0
            trial[row] *= math.exp(min(excess, 0.5) * 4.0 / (2.0 + turn))
        least = min(least, bound)
    return _use_surrogate(packing, chosen)[0]


@subroutine
def _use_surrogate(packing: Packing, multipliers: Floats) -> tuple[float, int, float]:
    """Sort the root's candidates by profit for their weight, and solve the fractional knapsack."""
    items, order, root = packing.items, packing.candidates[0], packing.levels[0]
    root.room = 0.0
    for row in range(len(multipliers)):
        root.room += multipliers[row] * packing.rows[0, row]
    for end in range(root.count):
        item, place = order[end], end
        own = items[item]
        own.weight = 0.0
        for row in range(len(multipliers)):
            own.weight += multipliers[row] * packing.weight[item, row]
        while place:
            other = items[order[place - 1]]
            lead = own.profit * other.weight - other.profit * own.weight
            if lead < 0 or (lead == 0 and own.profit <= other.profit):
                break
            order[place] = order[place - 1]
            place -= 1
        order[place] = item
        packing.counts[0] += len(multipliers) + end - place
    return _fractional(packing, 0, 0, root.room)


@inlined
def _move(packing: Packing, item: int, count: float) -> None:
    packing.current[item] += count
    packing.items[item].left -= count
    for row in range(packing.rows.shape[1]):
        packing.rows[0, row] -= count * packing.weight[item, row]


@inlined
def _keep(packing: Packing) -> None:
    for variable in range(len(packing.current)):
        packing.found[packing.counts[1] % KEPT, variable] = packing.current[variable]
    packing.counts[1] += 1


@subroutine
def _fits(packing: Packing, item: int) -> bool:
    fits = True
    for row in range(packing.rows.shape[1]):
        fits &= packing.weight[item, row] <= packing.rows[0, row]
    return fits


@subroutine
def _has(words: Ints, bit: int) -> bool:
    return bool(words[bit >> 6] >> (bit & 63) & 1)
