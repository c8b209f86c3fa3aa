"""One path for each demand, with the least greatest link load, then the next (Santos et al., 2011).

Stage k minimises the sum of the k greatest loads, and keeps the earlier stages' sums. That sum is
the least k × level + Σ excess[link], where load[link] ≤ level + excess[link]. Levels and excesses
are variables of the master, and each demand is a block whose columns are paths.
"""

import math
from dataclasses import replace

import numpy as np

import bnp
from problems.paths import Graph, decompose


def stage(links, weight, demands, sums, columns):
    """Return the master after those with the optima `sums`. A unit adds `weight` to a load."""
    count, stages = len(links), len(sums) + 1
    rows, variables = [(-math.inf, 0)] * ((count + 1) * stages), []
    for k, most in enumerate([*sums, math.inf]):
        own, total = list(range(k * count, (k + 1) * count)), count * stages + k
        variables += [
            bnp.Variable(
                cost=int(k == len(sums)), rows=[total], coefficients=[-1], upper=most, integer=True
            ),
            bnp.Variable(rows=[*own, total], coefficients=[-1] * count + [k + 1], integer=True),
            *(bnp.Variable(rows=[row, total], coefficients=[-1, 1]) for row in own),
        ]
    tail, head = np.vstack([links, links[:, ::-1]]).T  # a link carries both directions
    load = np.tile(np.diag(weight), (stages, 2))
    graphs = [
        Graph(tail, head, 0, source=source, sink=sink, coefficients=amount * load, uses=(1, 1))
        for source, sink, amount in demands
    ]
    known = [graphs[column.block].column(column.payload.arcs, column.block) for column in columns]
    master = decompose(graphs, rows, variables=variables, columns=known, cost_step=1)
    return replace(master, heuristic_pricers=[])  # with no resources, an exact pass is as quick


def balance(links, capacity, demands, stages, time_limit=None):
    """Return each demand's nodes, each link's load, and how many of the stages were proved.

    Capacities and amounts are whole. A load is a share of the capacity. It is above 1 only if the
    demands do not fit. With no solution, the first two are None.
    """
    unit = np.lcm.reduce(capacity)  # in parts of this, every load is whole
    weight, sums, columns, load = unit // capacity, [], [], None
    for _ in range(stages):
        result = bnp.solve(stage(links, weight, demands, sums, columns), time_limit=time_limit)
        if result.status != "optimal" and (sums or not result.solution):
            break
        columns = sorted((c for c, _ in result.solution["columns"]), key=lambda c: c.block)
        load = np.zeros(len(links))
        for column, (_, _, amount) in zip(columns, demands, strict=True):
            load[np.array(column.payload.arcs) % len(links)] += amount
        if result.status != "optimal":
            break
        sums.append(round(result.objective))
    if not columns:
        return None, None, 0
    return [column.payload.vertices for column in columns], load / capacity, len(sums)


def generate(nodes, chords, demands, seed=0):
    """A ring with some chords, and demands as (source, sink, amount)."""
    rng = np.random.default_rng(seed)
    pairs = [rng.choice(nodes, 2, replace=False).tolist() for _ in range(chords + demands)]
    links = np.array([(node, (node + 1) % nodes) for node in range(nodes)] + pairs[:chords])
    amounts = [(*pair, int(rng.integers(1, 6))) for pair in pairs[chords:]]
    return links, rng.choice([10, 20], len(links)), amounts


if __name__ == "__main__":
    paths, load, proved = balance(*generate(6, 3, 6), stages=3, time_limit=20)
    print("loads:", *(f"{share:.0%}" for share in sorted(load, reverse=True)))
    print(f"the greatest {proved} are proved least, with the paths", *paths)
