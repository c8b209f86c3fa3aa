"""The assignment model of Kantorovich (1960), over sizes and as many bars as can be of use."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import quicksum

from bnp import CompactModel, InputError, Solution, new_model
from pricers.cutting.bars import ANY_NUMBER
from pricers.cutting.filling import Filling
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.shortage import shortage
from problems.bin_packing.sizes import Sizes

_MOST_VARIABLES = 500_000


def assignment_model(problem: BinPacking) -> CompactModel:
    model = new_model(problem.name)
    if shortage(problem):
        model.addCons(model.addVar("shortage", "B") >= 2)
        return CompactModel(model, lambda value: {})
    sizes = Sizes(problem)
    bars, weight = sizes.bars, sizes.weight.tolist()
    rows = _rows_of_bars(sizes)
    if (variables := sum(rows.values()) * len(weight)) > _MOST_VARIABLES:
        raise InputError(
            f"method: the compact model would have {variables} variables, "
            f"more than the limit of {_MOST_VARIABLES}; use auto"
        )
    uses: list[tuple[int, Any]] = []  # the kind of each bar, and whether it is used
    holds: list[dict[int, Any]] = []
    for (kind, material), count in rows.items():
        capacity = min(int(bars.capacity[kind]), sizes.load)
        most = (capacity // sizes.weight).clip(max=sizes.demand) * (bars.material == material)
        for place in range(count):
            use = model.addVar(f"use_{len(uses)}", "B", obj=bars.cost[kind])
            copies = {
                size: model.addVar(f"hold_{len(uses)}_{size}", "I", ub=most[size])
                for size in np.flatnonzero(most).tolist()
            }
            model.addCons(
                quicksum(weight[size] * n for size, n in copies.items()) <= capacity * use
            )
            if bars.most_pieces < ANY_NUMBER:
                model.addCons(quicksum(copies.values()) <= bars.most_pieces * use)
            if place:
                model.addCons(use <= uses[-1][1])
            uses.append((kind, use))
            holds.append(copies)
    if sizes.has_pieces and not weight:  # weightless items need a bin too
        model.addCons(uses[0][1] >= 1)
    for limited in np.flatnonzero(bars.serves.sum(axis=1) > 1).tolist():
        model.addCons(quicksum(use for k, use in uses if k == limited) <= sizes.supply[limited])
    for size, pieces in enumerate(sizes.demand.tolist()):
        model.addCons(quicksum(copies[size] for copies in holds if size in copies) == pieces)

    def decode(value: Callable[[Any], float]) -> Solution:
        plan = []
        for (kind, _), copies in zip(uses, holds, strict=True):
            counts = ((size, round(value(variable))) for size, variable in copies.items())
            plan.append((sizes.on_bar(tuple((size, n) for size, n in counts if n), kind), 1))
        return sizes.solution(plan)

    return CompactModel(model, decode)


def _rows_of_bars(sizes: Sizes) -> dict[tuple[int, int], int]:
    """Return how many bars of each kind and material an optimum may need."""
    bars, rows = sizes.bars, {}
    greedy = Filling(sizes.weight, sizes.demand, bars, supply=sizes.supply).cost
    for kind, material in np.argwhere(bars.serves).tolist():
        fits = (bars.material == material) & (sizes.weight <= bars.capacity[kind])
        count = min(sizes.supply[kind], sizes.demand[fits].sum())
        if bars.cost[kind] and greedy < math.inf:
            count = min(count, math.floor(greedy / bars.cost[kind] + 0.5))
        rows[kind, material] = max(1, int(count))
    return rows
