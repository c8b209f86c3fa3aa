"""Solutions of a staircase model, in which few rows are open at a time, by beam search.

It walks the whole model's decision diagram, but keeps only the most promising states of each
layer. A state is judged by its cost, and by what its rows have used at the prices of the LP.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

from bnp import InputError, Run, Step
from bnp.scip.linear import Linear, LinearModel
from pricers.jit import Floats, Ints
from problems.mip.arrays import checked
from problems.mip.compiled import in_whole_numbers
from problems.mip.diagrams import States, orders, slacks, width
from problems.mip.relaxation import solve_lp
from problems.mip.roles import NONE, Mismatch, require

_BEAMS = 100, 2_000  # states that are kept; the second is tried only if the first does well
_MOST_OPEN = 25  # rows, on average
_LEAST_LENGTH = 5  # all rows, over the open ones
_MOST_CHOICES = 16  # of a variable
_MOST_STATES = 20_000_000  # over all layers: each takes 12 bytes
_LAYER_WORK, _CELL_WORK, _TURN_WORK = 1.5e-4, 1.5e-8, 0.1  # nominal seconds


def search_beams(run: Run, model: LinearModel, share: float) -> Iterator[Step]:
    """Yield nothing unless the model is a staircase of integer variables and slacks."""
    with suppress(Mismatch, InputError):
        is_slack = slacks(model)
        require((model.upper - model.lower)[~is_slack] < _MOST_CHOICES)
        order = min(orders(model, is_slack), key=lambda order: width(model, order))
        require(width(model, order) <= min(_MOST_OPEN, len(model.least) / _LEAST_LENGTH))
        whole = in_whole_numbers(model)
        if (lp := solve_lp(run, whole)) is None:
            return
        for beam in _BEAMS:
            require(beam * len(order) <= _MOST_STATES)
            values = yield from _search(whole, order, lp.duals, beam, share)
            solution = checked(run, model, values)
            if solution is None or not run.offer(solution):
                return


def _search(
    linear: Linear, order: Ints, duals: Floats, beam: int, share: float
) -> Generator[Step, None, Floats]:
    """Raise Mismatch if no state that was kept leads to a solution."""
    states, costs, trail, work = States(linear), np.zeros(1), [], 0.0
    for variable in order.tolist():
        layer, price = states.advance(variable), linear.cost[variable]
        require(len(arcs := np.flatnonzero(layer.heads != NONE)))
        low, high = layer.low.ravel()[arcs], layer.high.ravel()[arcs]
        value = low if price > 0 else high if price < 0 else np.clip(0.0, low, high)
        require(np.isfinite(value))
        tails = arcs // layer.heads.shape[1]
        total = costs[tails] + price * value
        cheapest = np.empty(len(states.activity), np.int64)
        dearest_first = np.argsort(-total)
        cheapest[layer.heads.flat[arcs[dearest_first]]] = dearest_first  # the last assignment stays
        kept = np.argsort(total[cheapest] - states.activity @ duals[states.open])[:beam]
        states.activity, taken = states.activity[kept], cheapest[kept]
        costs = total[taken]
        trail.append((tails[taken].astype(np.int32), value[taken]))
        work += _LAYER_WORK + _CELL_WORK * layer.heads.size * (10 + len(states.open))
        if work >= _TURN_WORK:
            yield Step(work=work, share=share)
            work = 0.0
    values, state = np.zeros(len(order)), 0
    for variable, (tails, value) in zip(order[::-1], trail[::-1], strict=True):
        values[variable], state = value[state], tails[state]
    yield Step(work=work, share=share)
    return values + 0.0
