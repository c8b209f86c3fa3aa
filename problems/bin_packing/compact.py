"""The assignment model of Kantorovich (1960), over sizes and the bins that first-fit needs."""

from collections.abc import Callable
from typing import Any

from pyscipopt import quicksum

from bnp import CompactModel, InputError, Solution, new_model
from pricers.cutting.filling import Filling
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.stock import Stock

_MOST_VARIABLES = 500_000


def assignment_model(problem: BinPacking) -> CompactModel:
    stock = Stock(problem)
    count = (
        1 if stock.misfit() else max(1, Filling(stock.weight, stock.demand, stock.capacity).bins)
    )
    if count * len(stock.weight) > _MOST_VARIABLES:
        raise InputError(
            f"method: the compact model would have {count * len(stock.weight)} variables, "
            f"more than the limit of {_MOST_VARIABLES}; use auto"
        )
    capacity, weight = min(stock.capacity, stock.load), stock.weight.tolist()
    most = (capacity // stock.weight).clip(max=stock.demand).tolist()
    model = new_model(problem.name)
    uses = [model.addVar(f"use_{b}", "B", obj=1) for b in range(count)]
    holds = [
        [model.addVar(f"hold_{b}_{size}", "I", ub=limit) for size, limit in enumerate(most)]
        for b in range(count)
    ]
    model.addCons(uses[0] >= int(stock.has_pieces))  # weightless items need a bin too
    for b, copies in enumerate(holds):
        load = quicksum(w * variable for w, variable in zip(weight, copies, strict=True))
        model.addCons(load <= capacity * uses[b])
        if b:
            model.addCons(uses[b] <= uses[b - 1])
    for size, pieces in enumerate(stock.demand.tolist()):
        model.addCons(quicksum(copies[size] for copies in holds) == pieces)

    def decode(value: Callable[[Any], float]) -> Solution:
        counts = [[round(value(variable)) for variable in copies] for copies in holds]
        return stock.solution([(tuple((s, n) for s, n in enumerate(c) if n), 1) for c in counts])

    return CompactModel(model, decode)
