"""Dynamic programming over lists of states, for cores too wide for a table (after Pisinger, 1995).

It starts from the choices that are best when capacity has a price, and lets one group after
another differ from them, those that lose least first. Every state is thus a whole solution, though
perhaps an overweight one, and its profit plus the price of its spare capacity bounds all that can
follow from it.
"""

import math

from pricers.choice.space import ChoiceSpace
from pricers.jit import subroutine


@subroutine
def search_states(space: ChoiceSpace, options: int, capacity: int, price: float) -> bool:
    """Set `chosen` in the core. Return False if room ran out before that was proved best."""
    stages, states, trail, core = space.stages, space.states, space.trail, space.core
    groups = _start(space, options, price)
    best, best_link, links = 0.0, -2, 0  # -2: nothing taken; -1: the starting choices
    if states[0, 0].weight <= capacity:
        best, best_link = states[0, 0].profit, -1
    current, size, is_exact = 0, 1, True
    position, loss = _next_group(space, groups)
    while position >= 0 and size > 0 and is_exact:
        stage, here = stages[position], position
        position, loss = _next_group(space, groups)
        old, old_size = current, size
        for pick in range(stage.first - 1, stage.end):  # the first stands for no option
            choice = pick if pick >= stage.first else -1
            if choice == stage.pick:
                continue
            weight = core[choice].weight if choice >= 0 else 0
            profit = core[choice].profit if choice >= 0 else 0.0
            if stage.pick >= 0:
                weight, profit = weight - core[stage.pick].weight, profit - core[stage.pick].profit
            target = (old + 1) % 3 if current == old else 3 - old - current
            kept = shifted = count = 0
            top = -math.inf
            while (kept < size or shifted < old_size) and is_exact:
                is_new = kept == size or (
                    shifted < old_size
                    and states[old, shifted].weight + weight < states[current, kept].weight
                )
                state = states[old, shifted] if is_new else states[current, kept]
                load = state.weight + (weight if is_new else 0)
                value, link = state.profit + (profit if is_new else 0.0), state.link
                shifted, kept = shifted + is_new, kept + (not is_new)
                if value <= top:
                    continue
                top = value
                is_best = load <= capacity and value > best
                if is_best or value + price * (capacity - load) - loss > best:
                    if is_new:
                        entry = trail[links]
                        entry.parent, entry.stage, entry.pick = link, here, choice
                        link, links = links, links + 1
                    if is_best:
                        best, best_link = value, link
                    merged = states[target, count]
                    merged.weight, merged.profit, merged.link = load, value, link
                    count += 1
                    is_exact = count < states.shape[1] and links < len(trail)
            space.work[0] += 6.0 * (size + old_size) + groups
            current, size = target, count
    while best_link >= 0:
        stages[trail[best_link].stage].pick = trail[best_link].pick
        best_link = trail[best_link].parent
    for position in range(groups):
        for index in range(stages[position].first, stages[position].end):
            core[index].chosen = best_link == -1 and index == stages[position].pick
    return is_exact


@subroutine
def _start(space: ChoiceSpace, options: int, price: float) -> int:
    """List the groups, each with its best choice at the price and what the next best loses."""
    start, groups, first = space.states[0, 0], 0, 0
    start.weight, start.profit, start.link = 0, 0.0, -1
    while first < options:
        stage = space.stages[groups]
        stage.first, stage.end, stage.pick = first, space.core[first].end, -1
        best, second = 0.0, -math.inf
        for index in range(stage.first, stage.end):
            gain = space.core[index].profit - price * space.core[index].weight
            second = max(second, min(best, gain))
            if gain > best:
                best, stage.pick = gain, index
        stage.loss = best - second
        if stage.pick >= 0:
            start.weight += space.core[stage.pick].weight
            start.profit += space.core[stage.pick].profit
        groups, first = groups + 1, stage.end
    return groups


@subroutine
def _next_group(space: ChoiceSpace, groups: int) -> tuple[int, float]:
    """Take the unused group that loses least. Return -1 and infinity when none is left."""
    chosen, loss = -1, math.inf
    for position in range(groups):
        if space.stages[position].loss < loss:
            chosen, loss = position, space.stages[position].loss
    if chosen >= 0:
        space.stages[chosen].loss = math.inf
    return chosen, loss
