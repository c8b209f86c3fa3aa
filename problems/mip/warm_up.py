"""What `bnp compile` runs: a model for each compiled pricer, and the families of other models."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from pyscipopt import quicksum

from bnp import new_model
from problems.mip.instance import MIP

_AGENTS, _TASKS = 3, 12


def warm_up(solve: Callable[..., None]) -> None:
    for rows in (_one_capacity, _two_capacities, _sequence):
        solve(_assignment(rows))
    for family in ("assignment", "bin_packing", "knapsack", "location"):
        import_module(f"problems.{family}.warm_up").warm_up(solve)


def _assignment(rows: Callable[[Any, Any], list[Any]]) -> MIP:
    """Each agent is a block with the given rows. One more row keeps it from a built-in family."""
    rng, model = np.random.default_rng(0), new_model()
    weight = rng.integers(1, 100, (_AGENTS, _TASKS))
    takes = model.addMatrixVar(weight.shape, vtype="B", obj=110 - weight + weight % 7)
    for task in range(_TASKS):
        model.addCons(quicksum(takes[:, task]) == 1)
    model.addCons(quicksum(takes[agent, agent] for agent in range(_AGENTS)) <= 2)
    blocks = [list(map(model.addCons, rows(*own))) for own in zip(takes, weight, strict=True)]
    return MIP(model, blocks)


def _one_capacity(takes: Any, weight: Any) -> list[Any]:
    return [quicksum(weight * takes) <= weight.sum() // _AGENTS]


def _two_capacities(takes: Any, weight: Any) -> list[Any]:
    return [*_one_capacity(takes, weight), *_one_capacity(takes, weight[::-1] + 100)]


def _sequence(takes: Any, weight: Any) -> list[Any]:
    """No task is taken without one of its neighbours."""
    lone = [takes[k] <= takes[k - 1] + takes[k + 1] for k in range(1, _TASKS - 1)]
    return [quicksum(takes) <= _TASKS // _AGENTS, *lone]
