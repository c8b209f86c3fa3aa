"""The multiple knapsack problem: all tasks optional, and agents that differ only in capacity.

Its Lagrangean bound is weak, and the search goes through every way to share out the same tasks.
One knapsack with the total capacity gives a better bound, and what that takes can nearly always be
shared out.
"""

import math
from contextlib import suppress

import numpy as np

from bnp import Run
from pricers.core.knapsack import CoreKnapsack
from pricers.core.states import RESOLUTION
from pricers.jit import Floats, Ints
from problems._allocation.structure import Allocation, Layout

_ATTEMPTS = 20  # at sharing out, each with the tasks in another order
_LARGEST_TOTAL = 0.1 / RESOLUTION  # of the weights, so that the search tells every two sums apart
_SLICES = 3  # of work for a knapsack, whose bound holds wherever it stops


def try_as_one_knapsack(run: Run, allocation: Allocation) -> None:
    """Do nothing unless the allocation is of that kind. Its last block holds what is left out."""
    cost, weight = allocation.cost[..., 0], allocation.weight[:-1, :, 0]
    is_alike = (cost[:-1] == cost[0]).all() and (weight == weight[0]).all()
    if allocation.cost.shape[2] > 1 or not (is_alike and np.isfinite(cost).all()):
        return
    if weight[0].sum() > _LARGEST_TOTAL:
        return
    with run.part("surrogate"):
        gain, size, capacity = cost[-1] - cost[0], weight[0], allocation.capacity[:-1]
        useful = np.flatnonzero((gain > 0) & (size <= capacity.max()))
        fullest = [
            _best(size.astype(float), size, room, useful).bound for room in capacity.tolist()
        ]
        whole = _best(gain, size, int(min(math.fsum(fullest), size.sum())), useful)
        chosen, noise = useful[whole.items()], RESOLUTION * (whole.bound + abs(cost[-1]).sum())
        run.prove(cost[-1].sum() - whole.bound - 2 * noise)
        for _ in range(_ATTEMPTS):
            if not run.stopped:
                block = _shared_out(run.rng.permutation(chosen), gain, size, capacity)
                run.offer(allocation.encode(Layout(block, 0 * block, np.ones(len(cost), bool))))


def _shared_out(chosen: Ints, gain: Floats, size: Ints, capacity: Ints) -> Ints:
    """Fill each agent, the smallest first, as full of the chosen tasks as it can be."""
    block = np.full(len(gain), len(capacity))
    for agent in (order := np.argsort(capacity)):
        tasks = chosen[block[chosen] == len(capacity)]
        worth = gain if agent == order[-1] else np.maximum(size, 1.0)
        block[tasks[_best(worth, size, int(capacity[agent]), tasks).items()]] = agent
    for agent, room in enumerate(capacity.tolist()):
        tasks, room = np.flatnonzero(block == len(capacity)), room - size[block == agent].sum()
        block[tasks[_best(gain, size, int(room), tasks).items()]] = agent
    return block


def _best(worth: Floats, size: Ints, room: int, tasks: Ints) -> CoreKnapsack:
    """Return the search for the best of some tasks. Its items are positions among those."""
    search = CoreKnapsack(worth[tasks], size[tasks], room)
    with suppress(MemoryError):
        for _ in range(_SLICES):
            search.advance()
    return search
