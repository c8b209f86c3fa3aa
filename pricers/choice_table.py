"""Dynamic programming over capacities, for the core of a multiple-choice knapsack.

Row t holds the best profit of the first t groups within each capacity. Only a band of it is kept:
above the band those groups all fit, and below it the later groups could not use up the rest. So
a table is as narrow as the smaller of the capacity and the excess weight.
"""

from pricers.choice_space import ChoiceSpace
from pricers.jit import subroutine

FORWARD, BACKWARD = 0, 1


@subroutine
def list_groups(space: ChoiceSpace, size: int) -> int:
    """Fill the forward stages from the first `size` options of the core. Return their number."""
    core, stages = space.core, space.stages
    groups = 0
    for index in range(size):
        if index == 0 or core[index].group != core[index - 1].group:
            stages[FORWARD, groups].first = index
            stages[FORWARD, groups].heaviest = 0
            groups += 1
        stage = stages[FORWARD, groups - 1]
        stage.end = index + 1
        stage.heaviest = max(stage.heaviest, core[index].weight)
    return groups


@subroutine
def fill(space: ChoiceSpace, side: int, groups: int, capacity: int, reach: int, start: int) -> int:
    """Fill a table from cell `start`, good for capacities down to `capacity - reach`.

    Return the cell after it, or -1 if there is no room.
    """
    stages, table = space.stages[side], space.table
    stages[groups].heaviest = total = 0
    for position in range(groups):
        total += stages[position].heaviest
    top = min(capacity, total)
    floor, before, end = min(top, capacity - reach), 0, start
    for position in range(groups + 1):
        stage = stages[position]
        stage.low, stage.high = max(0, floor - (total - before)), min(top, before)
        before += stage.heaviest
        stage.origin = end - stage.low
        end += min(top, before) - stage.low + 1
        if end > len(table):
            return -1
    table[start] = 0.0
    for position in range(groups):
        old, new = stages[position], stages[position + 1]
        rest = table[old.origin + old.high : old.origin + new.high + 1]
        everything = rest[0]
        for cell in range(len(rest)):
            rest[cell] = everything
        source = old.origin
        for index in range(old.first, old.end):
            weight, profit = space.core[index].weight, space.core[index].profit
            low = min(max(new.low, weight), new.high + 1)
            if index == old.first:
                target = table[new.origin + new.low : new.origin + low]
                without = table[source + new.low : source + low]
                for cell in range(len(target)):
                    target[cell] = without[cell]
            target = table[new.origin + low : new.origin + new.high + 1]
            without, lighter = table[source + low :], table[old.origin + low - weight :]
            for cell in range(len(target)):
                kept, gained = without[cell], lighter[cell] + profit
                target[cell] = gained if gained > kept else kept
            source = new.origin
    space.work[0] += 0.3 * (end - start) + 25 * groups
    return end


@subroutine
def trace(space: ChoiceSpace, groups: int) -> None:
    """Set each forward stage's `pick` to its option in the best solution, or to -1."""
    stages, table, core = space.stages[FORWARD], space.table, space.core
    room = stages[groups].high
    for position in range(groups - 1, -1, -1):
        stage = stages[position]
        room = min(room, stages[position + 1].high)
        best, stage.pick = table[stage.origin + room], -1
        for index in range(stage.first, stage.end):
            if core[index].weight <= room:
                value = table[stage.origin + room - core[index].weight] + core[index].profit
                if value > best:
                    best, stage.pick = value, index
        if stage.pick >= 0:
            room -= core[stage.pick].weight


@subroutine
def best_without(space: ChoiceSpace, position: int, groups: int, capacity: int) -> float:
    """Return the best profit of all groups but one, from the tables of both directions."""
    before, after = space.stages[FORWARD, position], space.stages[BACKWARD, groups - 1 - position]
    table = space.table
    if before.high + after.high <= capacity:
        return table[before.origin + before.high] + table[after.origin + after.high]
    low, high = max(before.low, capacity - after.high), min(before.high, capacity - after.low)
    first = table[before.origin + low : before.origin + high + 1]
    second = table[after.origin + capacity - high : after.origin + capacity - low + 1]
    # Two running maxima, because one would wait for its own last result.
    last, best, other = len(first) - 1, 0.0, 0.0
    for cell in range(last // 2 + 1):
        rising, falling = first[cell] + second[last - cell], first[last - cell] + second[cell]
        best = rising if rising > best else best
        other = falling if falling > other else other
    space.work[0] += 0.6 * len(first) + 15
    return max(best, other)
