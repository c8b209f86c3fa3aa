"""The compiled search for blocks: it branches on one variable's bounds."""

import math

import numpy as np

from pricers.blocks.ascent import ascend
from pricers.blocks.data import Model, Space, State, View
from pricers.blocks.fixing import fix
from pricers.blocks.propagation import propagate
from pricers.jit import inlined, lean_kernel, subroutine
from pricers.search.depth_first import depth_first
from pricers.search.pseudo_costs import product_score
from pricers.search.stack import Stack, push
from pricers.search.subgradient import StepRule

_WORTH_REPEATING = 0.3  # the share of a node's variables that fixing must move for another ascent
_PSEUDO_COST_POWER = 0.1  # outside switches, few variables are branched on twice


@lean_kernel
def search(
    model: Model, stack: Stack, state: State, view: View, space: Space, rule: StepRule
) -> None:
    depth_first(_visit, _branch, model, stack, state, view, space, rule)


@inlined
def _visit(
    model: Model, state: State, view: View, space: Space, rule: StepRule, bound: float
) -> tuple[float, bool, int]:
    scalars, is_new, is_open = view.scalars[0], True, False
    while bound <= scalars.cutoff:
        is_open = propagate(model, state, view, space, is_new)
        reached = ascend(model, state, view, space, rule, bound) if is_open else math.inf
        if scalars.faulty >= 0:
            break
        bound, is_new = max(bound, reached), False
        moved = fix(model, state, view, space, reached) if bound <= scalars.cutoff else -1
        is_open = moved >= 0 and scalars.free_integers > 0
        if not is_open or moved <= _WORTH_REPEATING * scalars.free_integers:
            break
    is_decided = is_open and scalars.faulty < 0
    return bound, is_open, _best_variable(model, state, view) if is_decided else -1


@subroutine
def _best_variable(model: Model, state: State, view: View) -> int:
    """Return the variable whose branching should raise the bound most, or -1 if all are fixed.

    A switch in doubt goes first. Then comes a likely variable in doubt, in profitable rows with
    few choices.
    """
    _weigh_rows(model, state, view)
    chosen, most = -1, (False, -1.0)
    for index in view.live[: view.blocks[len(view.blocks) - 1].end]:
        variable, mean = model.variables[index], _mean(view, index)
        is_choice = variable.integer and state.lower[index] < state.upper[index]
        if is_choice and (chosen < 0 or variable.is_switch or _doubt(mean) > 0):
            choices, profit = len(model.variables), 1e-9
            for nonzero in model.by_variable[variable.first : variable.linking_end]:
                choices = min(choices, view.limits[nonzero.index].choices)
                profit += view.limits[nonzero.index].profit
            gains = product_score(view.pseudo_costs, index)
            if variable.is_switch:
                score = math.sqrt(1e-9 + _doubt(mean)) * gains
            else:
                worth = profit * (mean % 1) * math.sqrt(1e-9 + abs(view.reduced[index]))
                score = _doubt(mean) * math.sqrt(worth) * gains**_PSEUDO_COST_POWER / choices
            if (variable.is_switch != 0, score) > most:
                chosen, most = index, (variable.is_switch != 0, score)
    return chosen


@inlined
def _weigh_rows(model: Model, state: State, view: View) -> None:
    """A profit counts most in a block where much is in doubt: there, one decision settles many."""
    for index in view.free[: view.scalars[0].free]:
        view.limits[index].profit = 0.0
    for entry in view.blocks:
        live, doubt, count = view.live[entry.first : entry.end], 0.1, 0
        for index in live:
            if model.variables[index].integer and state.lower[index] < state.upper[index]:
                doubt, count = doubt + _doubt(_mean(view, index)), count + 1
        importance = (doubt / max(1, count)) ** 1.5
        for index in live:
            variable = model.variables[index]
            profit = importance * abs(_mean(view, index) * view.reduced[index])
            for nonzero in model.by_variable[variable.first : variable.linking_end]:
                view.limits[nonzero.index].profit += profit


@inlined
def _mean(view: View, index: int) -> float:
    """Return a variable's mean over the ascent's steps, which is near its value in the LP."""
    return float(view.variables[index].share / view.scalars[0].share_total)


@inlined
def _doubt(mean: float) -> float:
    return float(abs(mean - np.rint(mean)))


@subroutine
def _branch(model: Model, stack: Stack, state: State, view: View, bound: float, index: int) -> None:
    if index < 0:  # fixing left nothing to decide, or a call failed: the node is visited again
        push(stack, state, bound, -1)
        return
    mean = _mean(view, index)
    below = min(max(np.floor(mean), state.lower[index]), state.upper[index] - 1)
    # Raising a variable settles more than lowering it, so it leads to a solution sooner.
    is_up_first = mean - below >= (0.5 if model.variables[index].is_switch else 0.05)
    for is_up in (not is_up_first, is_up_first):
        child = push(stack, state, bound, 2 * index + is_up)
        if is_up:
            stack.states.lower[child, index] = below + 1
        else:
            stack.states.upper[child, index] = below
