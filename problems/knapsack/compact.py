"""The knapsacks as ordinary MIPs."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pyscipopt import Model, quicksum

from bnp import CompactModel, inputs, new_model

if TYPE_CHECKING:
    from problems.knapsack.instance import (
        Knapsack,
        MultipleChoiceKnapsack,
        OpenEndKnapsack,
        PenalizedKnapsack,
        _Items,
    )

_SMALL = 2**20


def plain(problem: "Knapsack") -> CompactModel:
    return _finish(*_start(problem))


def penalized(problem: "PenalizedKnapsack") -> CompactModel:
    """Model (2.1) to (2.3) of Ceselli (2005)."""
    model, takes = _start(problem)
    # SCIP mistakes rows that mix 1 with a vast number, and it is by the costs that `solve_compact`
    # sees how many digits cancel. So other than small whole penalties, they count as shares.
    unit = float(problem.penalty.max(initial=0))
    if unit <= _SMALL and not (problem.penalty % 1).any():
        unit = 1.0
    paid = model.addVar("penalty", obj=-unit)
    for take, penalty in zip(takes, (problem.penalty / unit).tolist(), strict=True):
        model.addCons(penalty * take <= paid)
    return _finish(model, takes)


def open_end(problem: "OpenEndKnapsack") -> CompactModel:
    """Model (4.14) to (4.17) of Ceselli (2005), with running sums to keep it sparse."""
    model, takes = _start(problem, unused=1)
    lasts = _binaries(model, "last", problem._as_last.tolist())
    later = model.addVar("later_than_all", ub=0)
    for item in reversed(range(len(takes))):
        model.addCons(takes[item] <= later)
        from_here = model.addVar(f"last_from_{item}", ub=1)
        model.addCons(from_here == later + lasts[item])
        later = from_here
    return _finish(model, takes, lasts)


def multiple_choice(problem: "MultipleChoiceKnapsack") -> CompactModel:
    model, takes = _start(problem)
    groups = defaultdict(list)
    for take, group in zip(takes, problem.group.tolist(), strict=True):
        groups[group].append(take)
    for members in groups.values():
        model.addCons(quicksum(members) <= 1 if problem.optional else quicksum(members) == 1)
    return _finish(model, takes)


def _start(problem: "_Items", unused: int = 0) -> tuple[Model, list[Any]]:
    """Return a variable for each item under the capacity, of which some units stay unused."""
    model, (weight, capacity) = new_model(problem.name), problem._whole_sizes()
    model.setMaximize()
    takes = _binaries(model, "take", problem.profit.tolist())
    load = quicksum(size * take for size, take in zip(weight.tolist(), takes, strict=True))
    model.addCons(load <= capacity - unused)
    for each in problem._all_resources[1:]:
        sizes, room = inputs.scale_exactly(each.name, each.weight, each.capacity)
        load = quicksum(size * take for size, take in zip(sizes.tolist(), takes, strict=True))
        model.addCons(load <= int(room))
    return model, takes


def _binaries(model: Model, name: str, profits: Iterable[float]) -> list[Any]:
    return [model.addVar(f"{name}_{i}", vtype="B", obj=profit) for i, profit in enumerate(profits)]


def _finish(model: Model, *choices: list[Any]) -> CompactModel:
    pairs = [pair for variables in choices for pair in enumerate(variables)]
    return CompactModel(
        model, lambda value: {"items": sorted(item for item, take in pairs if value(take) > 0.5)}
    )
