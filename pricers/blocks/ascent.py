"""Raising the bound: by subgradient steps, and at a node mostly on the pool alone.

The pool's value is never below the true one. Steps raise it past the cutoff if they can. The
blocks' functions then say what that point is really worth, and their answers improve the pool.
"""

import math

from pricers.blocks.data import Model, Space, State, View
from pricers.blocks.pool import set_aside
from pricers.blocks.relaxation import evaluate
from pricers.jit import inlined, lean_kernel
from pricers.search.subgradient import StepRule, adapted, along_weights, deflect

_ROUNDS = 4  # of climbing and confirming

# These are multiples of the gap between the bound and the cutoff.
_FIRST_GAIN, _LEAST_GAIN = 1.5, 0.2  # what the first step of a node, and of a round, aims at
_BEYOND = 0.4  # how far a climb goes past the cutoff, as the pool promises too much
_SETTLED = 0.1  # if the pool promised no more than this in vain, the ascent is over
_FAR_OFF = 3.5  # a column that loses so much is not worth looking at


@inlined
def ascend(
    model: Model, state: State, view: View, space: Space, rule: StepRule, best: float
) -> float:
    """Leave the best multipliers in the state, and return their bound, which is confirmed.

    `best` is at most the bound of the state's multipliers.
    """
    scalars, multipliers = view.scalars[0], state.multipliers
    free, bound = view.free[: scalars.free], -math.inf
    for index in free:
        view.limits[index].center = multipliers[index]
    scalars.target_gain = _FIRST_GAIN * (scalars.cutoff - best)
    for _ in range(_ROUNDS):
        level = scalars.cutoff + _BEYOND * (scalars.cutoff - best)
        estimate = climb(model, state, view, space, rule, level, False)
        bound = evaluate(model, state, view, space, True) if math.isfinite(estimate) else estimate
        if not math.isfinite(bound):
            return bound
        for index in free:
            if bound >= best:
                view.limits[index].center = multipliers[index]
            multipliers[index] = view.limits[index].center
        best = max(best, bound)
        scalars.target_gain = max(scalars.target_gain, _LEAST_GAIN * (scalars.cutoff - best))
        if best > scalars.cutoff or estimate - best <= _SETTLED * (scalars.cutoff - best):
            break
    return bound if bound >= best else evaluate(model, state, view, space, True)


@lean_kernel
def climb(
    model: Model,
    state: State,
    view: View,
    space: Space,
    rule: StepRule,
    level: float,
    confirms: bool,
) -> float:
    """Step until the value passes a level. Leave the best multipliers, and return their value.

    That is a bound if the climb `confirms` each step. `scalars.target_gain` adapts.
    """
    scalars, rows, multipliers = view.scalars[0], view.rows, state.multipliers
    free = view.free[: scalars.free]
    best, stalled, weight_step = -math.inf, 0, 0.0
    for step in range(rule.steps):
        value = evaluate(model, state, view, space, confirms)
        if value == math.inf or (value == -math.inf and step == 0):
            return value
        if value == -math.inf:  # a call has failed, but the steps before it count
            break
        improved_twice = value > best and step > 0 and stalled == 0
        stalled += 1
        if value > best:
            best, stalled = value, 0
            for row in free:
                rows[row].best = multipliers[row]
        scalars.target_gain = adapted(scalars.target_gain, rule, stalled, improved_twice)
        for block in range(len(view.blocks) if step == 0 and not confirms else 0):
            set_aside(view, space, block, _FAR_OFF * (level - value))
        divisor = deflect(rows, free, rule)
        if best > level or divisor == 0:
            break
        slope = 0.0
        for row in free:
            slope += view.limits[row].lightest * rows[row].slope
        weight_step = along_weights(weight_step, slope, scalars.target_gain)
        stride = scalars.target_gain / divisor
        for row in free:
            moved = multipliers[row] + stride * rows[row].direction
            moved += weight_step * view.limits[row].lightest
            limits = model.rows[row]
            multipliers[row] = min(max(moved, -limits.over_cost), limits.short_cost)
    for row in free:
        multipliers[row] = rows[row].best
    return best
