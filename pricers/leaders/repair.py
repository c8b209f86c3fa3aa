"""A tabu search that makes the items fit a given set of bins.

Each step exchanges up to two items of a bin that is too full, or too empty, with up to two of
another. A bin that stays so counts for ever more, which pushes its excess on to other bins.
"""

from typing import NamedTuple

import numpy as np

from pricers.arithmetic import draw
from pricers.jit import Floats, Ints, lean_kernel, subroutine

_MEMORY, _FADING = 64, 0.9  # after so many steps, so much of each added penalty is left


class Bins(NamedTuple):
    of: Ints
    """[item]: its bin."""
    first: Ints
    """The earliest item that the bin may hold, which limits its cost."""
    floor: Ints
    """With a lower load, the items that cannot go to later bins would not fit."""
    load: Ints
    excess: Ints
    penalty: Floats


class Parts(NamedTuple):
    """What can move: each item alone, each with a partner from its bin, and nothing of each bin."""

    bin: Ints
    weight: Ints
    first: Ints
    """Its earliest item, or the number of items if it has none."""
    last: Ints
    leader: Ints
    """The earliest item that stays behind."""


class Repair(NamedTuple):
    weight: Ints
    limit: Ints
    """[leader]: the greatest load of its bin, with its own weight."""
    bins: Bins
    parts: Parts
    tabu: Ints
    """[item]: the last step at which it may not move."""
    items: Ints
    by_bin: Ints
    """The items in the order of their bins at the start."""
    members: Ints
    clock: Ints
    """One number: the steps so far."""
    random: Ints


def new_repair(weight: Ints, room: Ints, bin_of: Ints, first: Ints, seed: int) -> Repair:
    """Start from `bin_of`, which must respect `first`, and which the search then changes."""
    items, count = len(weight), len(first)
    # One more item, of no weight, stands for none.
    sizes, limit, tabu = np.zeros((3, items + 1), np.int64)
    members = np.zeros(2 * items + 1, np.int64)
    sizes[:-1], limit[:-1] = weight, weight + room
    load, excess = np.zeros((2, count), np.int64)
    before = np.append(0, weight.cumsum())[np.append(first[1:], items)]
    waste = np.arange(1, count + 1) * limit.max() - before
    floor = limit.max() - np.minimum.accumulate(waste[::-1])[::-1]
    bins = Bins(bin_of, first, floor, load, excess, np.ones(count))
    parts = Parts(*np.zeros((5, 2 * items + count), np.int64))
    by_bin, (clock, random) = np.argsort(bin_of, kind="stable"), np.array([[0], [seed]])
    return Repair(sizes, limit, bins, parts, tabu, np.arange(items), by_bin, members, clock, random)


@lean_kernel
def repair(state: Repair, steps: int) -> bool:
    """Take at most so many steps. Return whether every bin fits."""
    bins, parts, clock = state.bins, state.parts, state.clock
    start = 0
    for index in range(0 if clock[0] else len(bins.load)):
        stop = start
        while stop < len(bins.of) and bins.of[state.by_bin[stop]] == index:
            stop += 1
        _survey(state, index, state.by_bin[start:stop])
        start = stop
    for _ in range(steps):
        source, wrong = -1, 0
        for index in range(len(bins.load)):
            if bins.excess[index]:
                wrong += 1
                source = index if draw(state.random, wrong) == 0 else source
        if source < 0:
            return True
        clock[0] += 1
        out, back, change = _best_exchange(state, source)
        if change >= 0:
            bins.penalty[source] += 1
        if clock[0] % _MEMORY == 0:
            for index in range(len(bins.load)):
                bins.penalty[index] = 1 + (bins.penalty[index] - 1) * _FADING
        if out < 0:
            _survey(state, source, state.items)
            continue
        target = parts.bin[back]
        for part, destination in ((out, target), (back, source)):
            for item in (parts.first[part], parts.last[part]):
                if item < len(bins.of):
                    bins.of[item] = destination
                    state.tabu[item] = clock[0] + 1
        _survey(state, source, state.items)
        _survey(state, target, state.items)
    worst = 0
    for excess in bins.excess:
        worst = max(worst, excess)
    return worst == 0


@subroutine
def _best_exchange(state: Repair, source: int) -> tuple[int, int, float]:
    """Return a part of the source, a part of another bin, and the change in weighted excess."""
    bins, parts, limit, now = state.bins, state.parts, state.limit, state.clock[0]
    count = 0
    for part in range(len(parts.bin)):
        is_tabu = max(state.tabu[parts.first[part]], state.tabu[parts.last[part]]) >= now
        if parts.bin[part] == source and not is_tabu:
            state.members[count] = part
            count += 1
    best_out, best_back, best, ties = -1, -1, np.inf, 0
    for back in range(len(parts.bin)):
        target, arriving = parts.bin[back], parts.first[back]
        is_tabu = max(state.tabu[arriving], state.tabu[parts.last[back]]) >= now
        if target == source or arriving < bins.first[source] or is_tabu:
            continue
        here, there = bins.load[source] + parts.weight[back], bins.load[target] - parts.weight[back]
        for index in range(count):
            out = state.members[index]
            leaving = parts.first[out]
            if leaving < bins.first[target] or leaving == arriving:
                continue
            stays, goes = here - parts.weight[out], there + parts.weight[out]
            stays = _excess(stays, bins.floor[source], limit[min(parts.leader[out], arriving)])
            goes = _excess(goes, bins.floor[target], limit[min(parts.leader[back], leaving)])
            change = bins.penalty[source] * (stays - bins.excess[source])
            change += bins.penalty[target] * (goes - bins.excess[target])
            if change <= best:
                ties = ties + 1 if change == best else 1
                if ties == 1 or draw(state.random, ties) == 0:
                    best_out, best_back, best = out, back, change
    return best_out, best_back, best


@subroutine
def _survey(state: Repair, index: int, among: Ints) -> None:
    """Weigh a bin whose items are among these, which rise, and pair them afresh."""
    bins, parts, members, none = state.bins, state.parts, state.members, len(state.bins.of)
    count = load = 0
    for item in among:
        if bins.of[item] == index:
            members[count] = item
            count, load = count + 1, load + state.weight[item]
    leader, second = members[0] if count else none, members[1] if count > 1 else none
    third = members[2] if count > 2 else none
    bins.load[index], bins.excess[index] = (
        load,
        _excess(load, bins.floor[index], state.limit[leader]),
    )
    shift = 1 + draw(state.random, max(count - 1, 1))
    for place in range(2 * count + 1):
        part, one, other = 2 * none + index, none, none
        if place < 2 * count:
            one = members[place // 2]
            other = members[(place // 2 + shift * (place % 2)) % count]
            part = 2 * one + place % 2
        first, last = min(one, other), max(one, other)
        parts.bin[part], parts.first[part], parts.last[part] = index, first, last
        parts.weight[part] = state.weight[first] + state.weight[last] * (first != last)
        parts.leader[part] = leader if first != leader else second if last != second else third


@subroutine
def _excess(load: int, floor: int, limit: int) -> int:
    return max(load - limit, floor - load, 0)
