"""Raising the bound by deflected subgradient steps (Camerini, Fratta and Maffioli, 1975)."""

import math
from typing import NamedTuple

from pricers.allocation.data import UNDECIDED, Model, State, View
from pricers.allocation.relaxation import evaluate
from pricers.choice.space import ChoiceSpace
from pricers.jit import inlined, lean_kernel, subroutine

_FIRST_TILT = 0.02  # of the rise that a step aims for; at 0.2 the trees grow by half
_TILT_ON, _TILT_BACK = 2.0, 0.25


class Pace(NamedTuple):
    """How an ascent moves."""

    steps: int
    memory: float
    """The weight of the old direction in the new."""
    patience: int
    """Steps without a better bound, before the step length shrinks."""
    shrink: float
    grow: float
    """With each better bound that follows another."""


@lean_kernel
def ascend(model: Model, state: State, view: View, space: ChoiceSpace, pace: Pace) -> float:
    """Leave the best multipliers in the state, and return their bound.

    `now.pace` is the rise that a step aims for. It adapts, and is left for the next call.
    """
    now, rows, multipliers = view.now[0], view.rows, state.multipliers
    best, stalled, tilt = -math.inf, 0, 0.0
    for step in range(pace.steps):
        bound = evaluate(model, state, view, space, False)
        if bound == math.inf:
            return bound
        if _measure_slopes(model, state, view):
            _record_solution(model, state, view)
        if bound > best:
            now.pace *= pace.grow if step and not stalled else 1.0
            best, stalled = bound, 0
            for position in range(now.free):
                rows[view.free[position]].best = multipliers[view.free[position]]
        else:
            stalled += 1
            now.pace *= pace.shrink if stalled % pace.patience == 0 else 1.0
        if best > now.cutoff:
            break
        length = steepness = 0.0
        for position in range(now.free):
            row = rows[view.free[position]]
            row.direction = pace.memory * row.direction + row.slope
            length += row.direction * row.direction
            steepness += row.slope * row.slope
        space.work[0] += 12.0 * now.free + 100
        if steepness == 0:
            break
        tilt = _tilt(state, view, tilt)
        stride = now.pace / max(length, steepness)
        for position in range(now.free):
            row = view.free[position]
            moved = multipliers[row] + stride * rows[row].direction
            # A count's bound has a kink at zero, where its best multiplier usually lies.
            multipliers[row] = 0.0 if row >= model.items and moved * multipliers[row] < 0 else moved
    for position in range(now.free):
        multipliers[view.free[position]] = rows[view.free[position]].best
    return best


@inlined
def _tilt(state: State, view: View, last: float) -> float:
    """Move all multipliers in proportion to their items' weights. Return the factor.

    Where the blocks are nearly full, the bound is almost flat in this direction and its peak is
    far away, out of the subgradient's reach. So this step doubles for as long as it points uphill.
    """
    now, unplaced = view.now[0], 0.0
    for item in view.free[: now.free_items]:
        unplaced += view.items[item].lightest * view.rows[item].slope
    if unplaced == 0:
        tilt = _TILT_BACK * last
    elif last == 0:
        tilt = _FIRST_TILT * now.pace / unplaced
    else:
        tilt = last * (_TILT_ON if last * unplaced > 0 else -_TILT_BACK)
    for item in view.free[: now.free_items]:
        state.multipliers[item] += tilt * view.items[item].lightest
    return tilt


@subroutine
def _measure_slopes(model: Model, state: State, view: View) -> bool:
    """Set the subgradient, and add to the averages. Return whether the relaxation is feasible."""
    now, rows = view.now[0], view.rows
    weight = 1.0 + now.weight**0.75  # recent steps count most
    now.weight += weight
    for position in range(now.free_items):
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
    for position in range(now.free_items):
        violated += abs(rows[view.free[position]].slope)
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
    now, cost = view.now[0], 0.0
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
            if cost > now.cutoff:
                return
            now.cutoff = cost - max(now.step, now.margin * abs(cost), 1e-300)
            now.found = True
    for item in range(model.items):
        if view.items[item].option >= 0:
            view.best[item] = view.items[item].option
