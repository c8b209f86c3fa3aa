"""Assignment as a model and a function, in numba and in plain Python, beside HiGHS.

    python -m benchmarks.block_pricers [--instances FOLDER] [--seed N] [--seconds 20] [--no-peer]

All run on one thread. A solve that ends without a proof counts as the time limit. A first solve,
which is not timed, compiles the function.
"""

import math
from statistics import geometric_mean

import numba
import numpy as np
from pyscipopt import Model, quicksum

import bnp
from benchmarks.tutorial_program import by_highs, load, new_parser
from problems.mip import MIP, BlockPricer


def best_tasks(data, cost, lower, upper, point):
    """The tutorial's function: a knapsack table."""
    weight, capacity = data
    point[:] = lower
    room = capacity - int((weight * lower).sum())
    if room < 0:
        return math.inf
    useful = np.flatnonzero((cost < 0) & (lower < upper) & (weight <= room))
    best = np.zeros((len(useful) + 1, room + 1))
    for row, task in enumerate(useful):
        size, old, new = weight[task], best[row], best[row + 1]
        new[:size] = old[:size]
        new[size:] = np.minimum(old[size:], old[: room + 1 - size] + cost[task])
    for row in range(len(useful) - 1, -1, -1):
        if best[row + 1, room] < best[row, room]:
            point[useful[row]] = 1
            room -= weight[useful[row]]
    return (cost * point).sum()


@numba.njit
def best_tasks_in_loops(data, cost, lower, upper, point):
    """The same table, filled cell by cell."""
    weight, room = data
    useful, count, total = np.empty(len(cost), np.int64), 0, 0.0
    for task in range(len(cost)):
        if lower[task] > 0:
            point[task], room, total = 1, room - weight[task], total + cost[task]
        elif cost[task] < 0 and upper[task] > 0:
            useful[count], count = task, count + 1
    if room < 0:
        return math.inf
    best = np.zeros((count + 1, room + 1))
    for row in range(count):
        size, price = weight[useful[row]], cost[useful[row]]
        for left in range(room + 1):
            taken = best[row, left - size] + price if size <= left else 0.0
            best[row + 1, left] = min(best[row, left], taken)
    total += best[count, room]
    for row in range(count - 1, -1, -1):
        if best[row + 1, room] < best[row, room]:
            point[useful[row]], room = 1, room - weight[useful[row]]
    return total


FUNCTIONS = {
    "numba, in loops": best_tasks_in_loops,
    "numba, the tutorial's": numba.njit(best_tasks),
    "Python, the tutorial's": best_tasks,
}


def priced(problem, function):
    """Return an `Assignment` with one level as a model with pricers."""
    agents = len(problem.capacity)
    cost = np.array(problem.cost, dtype=float).reshape(agents, -1)
    weight = np.array(problem.weight, dtype=np.int64).reshape(agents, -1)
    model, pricers = Model(), []
    x = model.addMatrixVar(cost.shape, vtype="B", obj=cost)
    for column in x.T:
        model.addCons(quicksum(column) == 1)
    for row, sizes, capacity in zip(x, weight, problem.capacity, strict=True):
        model.addCons(quicksum(sizes * row) <= int(capacity))
        pricers.append(BlockPricer(row, function, data=(sizes, int(capacity))))
    return MIP(model, pricers=pricers)


def main():
    parser = new_parser(__doc__)
    parser.add_argument("--no-peer", action="store_true", help="leave HiGHS out")
    options = parser.parse_args()
    limit, table = options.seconds, []
    for function in FUNCTIONS.values():
        bnp.solve(priced(load("d03020", None), function))
    headings = ["Instance", *FUNCTIONS, *["HiGHS"] * (not options.no_peer)]
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for name in options.names:
        problem = load(name, options.instances, options.seed)
        results = [bnp.solve(priced(problem, f), time_limit=limit) for f in FUNCTIONS.values()]
        outcomes = [(each.status == "optimal", each.objective, each.seconds) for each in results]
        if not options.no_peer:
            peer = by_highs(problem, limit)
            outcomes.append((peer["solved"], peer["objective"], peer["seconds"]))
        assert len({round(value) for is_proved, value, _ in outcomes if is_proved}) <= 1, name
        table.append([min(time, limit) if is_proved else limit for is_proved, _, time in outcomes])
        cells = [f"{time:.2f}" if is_proved else "open" for is_proved, _, time in outcomes]
        print(f"| {'like ' * (not options.instances)}{name} | {' | '.join(cells)} |", flush=True)
    means = [geometric_mean(column) for column in zip(*table, strict=True)]
    cells = [f"{mean:.2f}" for mean in means]
    for column, mean in enumerate([] if options.no_peer else means[:-1]):
        cells[column] += f" ({means[-1] / mean:.1f}×)"
    print(f"| Geometric mean | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
