"""The assignment program of the first release's tutorial, word for word, on any instance."""

from typing import Any

import numpy as np

import bnp
import branching
from pricers import knapsack


def solve(cost: Any, weight: Any, capacity: Any, time_limit: float) -> bnp.Result:
    agents, tasks = cost.shape

    def price(duals: bnp.Duals, node: bnp.Node) -> bnp.Priced:
        columns, least = [], []
        for agent in range(agents):
            profit = np.where(node.forbidden[agent], -1, duals.rows - cost[agent])
            best = knapsack(profit, weight[agent], capacity[agent])
            columns.append(
                bnp.Column(cost=cost[agent, best.items].sum(), rows=best.items, block=agent)
            )
            least.append(-best.value - duals.blocks[agent])
        return bnp.Priced(columns, bounds=least)

    master = bnp.Decomposition(
        rows=[(1, 1)] * tasks,
        blocks=[(0, 1)] * agents,
        pricer=price,
        branching=[branching.balanced_split],
        cost_step=1,
    )
    return bnp.solve(master, time_limit=time_limit)
