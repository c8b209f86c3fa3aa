"""The model of Lodi, Martello and Vigo (2004): (3.1) and (4.1) in Ceselli (2005)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import quicksum

from bnp import CompactModel, Solution, new_model
from problems._leaders.packing import Packing


def compact_model(name: str, packing: Packing) -> CompactModel:
    """Return a model with a variable for each leader, and for each later item that fits with it."""
    model, weight = new_model(name), packing.weight.tolist()
    places: list[dict[int, Any]] = [{} for _ in weight]
    for leader, room in enumerate(packing.room.tolist()):
        cost = float(packing.cost[leader])
        leads = places[leader][leader] = model.addVar(f"leads_{leader}", "B", obj=cost)
        followers = [item for item in range(leader + 1, len(weight)) if weight[item] <= room]
        for item in followers:
            places[item][leader] = model.addVar(f"follows_{item}_{leader}", "B")
            if not weight[item]:
                model.addCons(places[item][leader] <= leads)
        model.addCons(quicksum(weight[i] * places[i][leader] for i in followers) <= room * leads)
    for choices in places:
        model.addCons(quicksum(choices.values()) == 1)

    def decode(value: Callable[[Any], float]) -> Solution:
        leaders = [max(choices, key=lambda leader: value(choices[leader])) for choices in places]
        return packing.solution(np.array(leaders))

    return CompactModel(model, decode)
