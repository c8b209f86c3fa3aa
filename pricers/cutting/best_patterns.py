"""The most profitable pattern of each leader, its heaviest item, by depth-first search."""

from typing import NamedTuple

import numpy as np

from pricers.cutting.patterns import Patterns, first_fitting, is_dominated
from pricers.cutting.table import Items, Table, most
from pricers.jit import Floats, Ints, lean_kernel, subroutine

TIE = 1e-12  # relative; profits this close count as equal, and every bound allows for it
_PATIENCE = 400  # steps for one leader, once there are enough patterns to return
_ENOUGH = 12
_CELLS = 4  # fewer patterns will do, after a step for every so many cells of the table

LEADER, DEPTH, STEPS, FOUND, SKIPPED = range(5)


class Rules(NamedTuple):
    waste: int
    """The most room that a pattern may leave."""
    nogoods: Floats
    terms: Patterns
    """A pattern that has at least the copies of a term earns the term's value."""
    term_values: Floats


class Path(NamedTuple):
    """The search's stack. `room`, `pieces` and `profit` are those before the item at a depth."""

    position: Ints
    copies: Ints
    room: Ints
    pieces: Ints
    """How many more the bar may hold."""
    profit: Floats
    state: Ints


class Best(NamedTuple):
    """Neighbouring leaders share a slot. `profit` starts at the threshold."""

    patterns: Patterns
    profit: Floats
    trial: Patterns
    unexplored: Floats
    """One number: no pattern of an abandoned leader earns more."""


@lean_kernel
def search(items: Items, rules: Rules, table: Table, path: Path, best: Best, until: int) -> bool:
    """Go on until the step count reaches `until`. Return whether every leader is dealt with.

    Once it has a pattern it takes short cuts, and so always gets to the end.
    """
    state, capacity, count = path.state, path.room[0], len(items.weight)
    while state[LEADER] < count:
        leader = state[LEADER]
        slot = leader * len(best.profit) // count
        top = _leader_bound(items, table, capacity, path.pieces[0], leader)
        if state[DEPTH] < 0 and top > best.profit[slot] * (1 + TIE):
            # Aiming at the bound itself goes straight to a best pattern, if the bound is exact.
            aim, state[SKIPPED] = top * (1 - TIE), 0
            _begin(items, path, leader)
            _explore(items, rules, table, path, best, slot, aim)
            _begin(items, path, leader)
        while state[DEPTH] >= 0 and top > best.profit[slot] * (1 + TIE):
            if state[STEPS] >= until and not state[FOUND]:
                return False
            _explore(items, rules, table, path, best, slot, best.profit[slot] * (1 + TIE))
            is_content = state[FOUND] >= _ENOUGH or (
                state[FOUND] > 0
                and (state[SKIPPED] > 0 or state[STEPS] > table.cells.size // _CELLS)
            )
            if state[SKIPPED] or (state[DEPTH] >= 0 and is_content):
                best.unexplored[0] = max(best.unexplored[0], top)
            if is_content:
                break
        if best.patterns.length[slot] and best.patterns.item[slot, 0] == items.name[leader]:
            for entry in range(1, best.patterns.length[slot]):
                items.offers[best.patterns.item[slot, entry]] -= 1
        state[LEADER], state[DEPTH] = leader + 1, -1
    return True


@subroutine
def _leader_bound(items: Items, table: Table, capacity: int, pieces: int, leader: int) -> float:
    weight, gain = items.weight[leader], items.profit[leader] + items.bonus[leader]
    if items.limit[leader] > _PATIENCE:  # this allows one copy too many, and needs no loop
        return float(gain + most(table, leader, capacity - weight, pieces - 1))
    top = -np.inf
    for copies in range(1, items.limit[leader] + 1):
        rest = most(table, leader + 1, capacity - copies * weight, pieces - copies)
        top = max(top, copies * gain + rest)
    return top


@subroutine
def _begin(items: Items, path: Path, leader: int) -> None:
    path.position[0], path.copies[0], path.state[DEPTH] = leader, items.limit[leader] + 1, 0


@subroutine
def _explore(
    items: Items,
    rules: Rules,
    table: Table,
    path: Path,
    best: Best,
    slot: int,
    floor: float,
) -> None:
    """Look for patterns that earn more than `floor`, for a short while."""
    depth, steps = path.state[DEPTH], path.state[STEPS]
    until = steps + _PATIENCE
    while depth >= 0 and steps < until:
        steps += 1
        at, copies = path.position[depth], path.copies[depth] - 1
        room, pieces, profit = path.room[depth], path.pieces[depth], path.profit[depth]
        if copies == 0:
            at += 1
            is_last = depth == 0 or pieces == 0 or at == len(items.weight)
            if is_last or profit + most(table, at, room, pieces) <= floor:
                depth -= 1
                continue
            if items.offers[items.name[at]] <= 0:
                path.position[depth], path.state[SKIPPED] = at, 1
                continue
            copies = min(items.limit[at], pieces)
            if copies * items.weight[at] > room:
                copies = room // items.weight[at]
        path.position[depth], path.copies[depth] = at, copies
        left = room - copies * items.weight[at]
        profit += copies * items.profit[at]
        if profit + items.bonus[at] + most(table, at + 1, left, pieces - copies) <= floor:
            # Fewer copies earn no more, and leave at most the room beside one copy. More room is
            # no worse in a shifted table, which ignores waste, so this bounds them all.
            rest = most(table, at + 1, room - items.weight[at], pieces - 1)
            if table.shift and profit + items.bonus[at] + rest <= floor:
                path.copies[depth] = 1
            continue
        if items.ends_term[at]:
            profit += _term_values(items, rules, path, depth)
        if profit > floor and left <= rules.waste:
            _write(items, path, depth, best.trial, 0)
            if not is_dominated(best.trial, 0, rules.nogoods):
                path.state[FOUND] += best.patterns.length[slot] == 0
                _write(items, path, depth, best.patterns, slot)
                best.profit[slot], floor = profit, profit * (1 + TIE)
        depth += 1
        path.position[depth] = first_fitting(items.weight, at + 1, left) - 1
        path.copies[depth], path.room[depth], path.profit[depth] = 1, left, profit
        path.pieces[depth] = pieces - copies
    path.state[DEPTH], path.state[STEPS] = depth, steps


@subroutine
def _write(items: Items, path: Path, depth: int, patterns: Patterns, slot: int) -> None:
    patterns.length[slot] = depth + 1
    for level in range(depth + 1):
        patterns.item[slot, level] = items.name[path.position[level]]
        patterns.copies[slot, level] = path.copies[level]


@subroutine
def _term_values(items: Items, rules: Rules, path: Path, depth: int) -> float:
    """Return the value of the terms that the path's last item completes."""
    terms, total = rules.terms, 0.0
    for term in range(len(terms.length)):
        length, met = terms.length[term], 0
        if terms.item[term, length - 1] == items.name[path.position[depth]]:
            for level in range(depth + 1):
                is_next = terms.item[term, met] == items.name[path.position[level]]
                if is_next and path.copies[level] >= terms.copies[term, met]:
                    met += 1
            if met == length:
                total += rules.term_values[term]
    return total
