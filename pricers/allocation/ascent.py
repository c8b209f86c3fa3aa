"""Raising the bound of a node by subgradient steps."""

import math

from pricers.allocation.data import UNDECIDED, Model, State, View
from pricers.allocation.relaxation import evaluate
from pricers.choice.space import ChoiceSpace
from pricers.jit import inlined, lean_kernel, subroutine
from pricers.search.subgradient import StepRule, adapted, along_weights, deflect


@lean_kernel
def ascend(model: Model, state: State, view: View, space: ChoiceSpace, rule: StepRule) -> float:
    """Leave the best multipliers in the state, and return their bound.

    `scalars.target_gain` adapts, and is left for the next call.
    """
    scalars, rows, multipliers = view.scalars[0], view.rows, state.multipliers
    free = view.free[: scalars.free]
    best, stalled, weight_step = -math.inf, 0, 0.0
    for step in range(rule.steps):
        bound = evaluate(model, state, view, space, False)
        if bound == math.inf:
            return bound
        if _measure_slopes(model, state, view):
            _record_solution(model, state, view)
        improved_twice = bound > best and step > 0 and stalled == 0
        stalled += 1
        if bound > best:
            best, stalled = bound, 0
            for row in free:
                rows[row].best = multipliers[row]
        scalars.target_gain = adapted(scalars.target_gain, rule, stalled, improved_twice)
        if best > scalars.cutoff:
            break
        space.work[0] += 12.0 * len(free) + 100
        divisor = deflect(rows, free, rule)
        if divisor == 0:
            break
        weight_step = _step_along_weights(state, view, weight_step)
        stride = scalars.target_gain / divisor
        for row in free:
            moved = multipliers[row] + stride * rows[row].direction
            # A count's bound has a kink at zero, where its best multiplier usually lies.
            multipliers[row] = 0.0 if row >= model.items and moved * multipliers[row] < 0 else moved
        for item in free[: scalars.free_items]:
            multipliers[item] = min(multipliers[item], view.items[item].cap)
    for row in free:
        multipliers[row] = rows[row].best
    return best


@inlined
def _step_along_weights(state: State, view: View, last: float) -> float:
    """Move each item's multiplier along its weight, and return the step."""
    scalars, unplaced = view.scalars[0], 0.0
    for item in view.free[: scalars.free_items]:
        unplaced += view.items[item].lightest * view.rows[item].slope
    step = along_weights(last, unplaced, scalars.target_gain)
    for item in view.free[: scalars.free_items]:
        state.multipliers[item] += step * view.items[item].lightest
    return step


@subroutine
def _measure_slopes(model: Model, state: State, view: View) -> bool:
    """Set the subgradient, and add to the averages. Return whether the relaxation is feasible."""
    scalars, rows = view.scalars[0], view.rows
    weight = 1.0 + scalars.share_total**0.75  # recent steps count most
    scalars.share_total += weight
    for position in range(scalars.free_items):
        rows[view.free[position]].slope = 1.0
    for block in range(len(view.blocks)):
        entry = view.blocks[block]
        if entry.used:
            entry.share += weight
            for pick in range(entry.first_pick, entry.end_pick):
                live = view.live[view.picks[pick]]
                live.share += weight
                rows[live.item].slope -= 1.0
            if state.status[block] == UNDECIDED and model.blocks[block].anchor >= 0:
                rows[model.options[model.blocks[block].anchor].item].slope -= 1.0
    violated = 0.0
    for item in view.free[: scalars.free_items]:
        violated += abs(rows[item].slope)
        if state.multipliers[item] >= view.items[item].cap:
            rows[item].slope = min(rows[item].slope, 0.0)
    for count in range(len(model.limits)):
        opened = 0
        for block in range(len(view.blocks)):
            opened += model.members[count, block] and view.blocks[block].used
        short, over = model.limits[count, 0] - opened, opened - model.limits[count, 1]
        violated += short > 0 or over > 0
        multiplier = state.multipliers[model.items + count]
        is_short = multiplier > 0 or (multiplier == 0 and short > 0)
        rows[model.items + count].slope = (
            short if is_short else -over * (multiplier < 0 or over > 0)
        )
    return violated == 0


@subroutine
def _record_solution(model: Model, state: State, view: View) -> None:
    """Keep the relaxation's solution if it is within the cutoff, and lower the cutoff."""
    scalars, cost = view.scalars[0], 0.0
    for is_keeping in (False, True):
        for block in range(len(view.blocks)):
            entry = view.blocks[block]
            anchor = model.blocks[block].anchor if state.status[block] == UNDECIDED else -1
            if is_keeping:
                view.best[model.items + block] = entry.used
            if entry.used:
                cost += entry.base
                for pick in range(entry.first_pick - (anchor >= 0), entry.end_pick):
                    index = (
                        view.live[view.picks[pick]].option if pick >= entry.first_pick else anchor
                    )
                    cost += model.options[index].cost
                    if is_keeping:
                        view.best[model.options[index].item] = index
        if not is_keeping:
            if cost > scalars.cutoff:
                return
            scalars.cutoff = cost - max(scalars.cost_step, scalars.margin * abs(cost), 1e-300)
            scalars.found = True
    for item in range(model.items):
        if view.items[item].option >= 0:
            view.best[item] = view.items[item].option
