"""Vehicle routing with time windows: a labelling pricer in numba, and branching on arcs.

    python examples/vehicle_routing.py [SOLOMON_FILE]

Stop 0 is the depot. Row k is the customer at stop k + 1, and a column is a route, with its stops
as the payload. Distances and times are whole tenths, rounded down, as is usual for Solomon's files.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

import bnp
import branching

ROUTES = 30  # the most that a round returns
LABELS = 200_000  # the most that a round makes, before it gives up


class Instance(NamedTuple):
    vehicles: int
    capacity: float
    demand: np.ndarray
    ready: np.ndarray
    due: np.ndarray
    distance: np.ndarray
    duration: np.ndarray  # of the service at an arc's tail, and the drive to its head
    soonest: np.ndarray  # the least duration of any path


def instance(vehicles, capacity, stops):
    """Each stop is x, y, demand, ready time, due time and service time."""
    x, y, demand, ready, due, service = np.array(stops, dtype=float).T.copy()
    distance = np.floor(10 * np.hypot(x - x[:, None], y - y[:, None]) + 1e-9)
    soonest = duration = distance + 10 * service[:, None]
    for via in range(len(x)):  # rounding breaks the triangle inequality
        soonest = np.minimum(soonest, soonest[:, [via]] + soonest[via])
    times = 10 * ready, 10 * due
    return Instance(int(vehicles), float(capacity), demand, *times, distance, duration, soonest)


def read_solomon(path):
    lines = [line.split() for line in Path(path).read_text().splitlines()[1:]]
    fleet, *stops = [list(map(float, line)) for line in lines if line and line[0].isdigit()]
    return instance(*fleet, [stop[1:] for stop in stops])


def generate(customers, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, 71, (2, customers))
    demand, ready = rng.integers(5, 30, customers), rng.integers(20, 130, customers)
    stops = np.column_stack([x, y, demand, ready, ready + 40, np.full(customers, 10)])
    return instance(customers, 100, [[35, 35, 0, 0, 230, 0], *stops])


# The pricer: shortest elementary paths, by labelling (Feillet, Dejax, Gendreau and Gueguen, 2004).


@numba.njit(nogil=True)
def label(data, arc_cost, exact):
    """Extend paths from the depot. Return the labels, and whether they all found room.

    A label is a path's last stop, its parent, its cost, time and load, and the stops that it has
    visited or can no longer reach. Unless `exact`, dominance overlooks those stops.
    """
    size = len(arc_cost)
    stop, parent = np.empty(LABELS, np.int64), np.empty(LABELS, np.int64)
    cost, time, load = np.empty(LABELS), np.empty(LABELS), np.empty(LABELS)
    barred, beaten = np.empty((LABELS, size), np.bool_), np.zeros(LABELS, np.bool_)
    kept, kept_count = np.empty((size, LABELS), np.int32), np.zeros(size, np.int64)

    def dominates(a, b):
        if cost[a] > cost[b] or time[a] > time[b] or load[a] > load[b]:
            return False
        for k in range(1, size if exact else 0):  # noqa: SIM110 (numba has no generators here)
            if barred[a, k] > barred[b, k]:
                return False
        return True

    stop[0], cost[0], time[0], load[0], barred[0] = 0, 0, data.ready[0], 0, False
    old, new = 0, 1
    while old < new:
        for to in range(0 if beaten[old] else size - 1, 0, -1):
            if new == LABELS:
                return stop, parent, cost, False
            stop[new], parent[new] = to, old
            cost[new] = cost[old] + arc_cost[stop[old], to]
            time[new] = max(time[old] + data.duration[stop[old], to], data.ready[to])
            load[new] = load[old] + data.demand[to]
            is_late = time[new] > min(data.due[to], data.due[0] - data.soonest[to, 0])
            if barred[old, to] or is_late or load[new] > data.capacity or cost[new] == np.inf:
                continue
            for k in range(1, size):
                is_late = time[new] + data.soonest[to, k] > data.due[k]
                is_heavy = load[new] + data.demand[k] > data.capacity
                barred[new, k] = barred[old, k] or k == to or is_late or is_heavy
            rivals, k = kept[to], 0
            while k < kept_count[to] and not dominates(rivals[k], new):
                if dominates(new, rivals[k]):
                    kept_count[to] -= 1
                    beaten[rivals[k]], rivals[k] = True, rivals[kept_count[to]]
                else:
                    k += 1
            if k == kept_count[to]:
                rivals[k], kept_count[to], new = new, k + 1, new + 1
        if time[old] + data.duration[stop[old], 0] > data.due[0]:
            cost[old] = np.inf  # it may go on, but it cannot end here
        old += 1
    return stop[:new], parent[:new], cost[:new], True


def price(data, duals, node, exact=True):
    """Move each dual onto the arcs into its stop, and return the cheapest routes."""
    arc_cost = data.distance / 10 - np.concatenate([duals.blocks, duals.rows])
    arc_cost[0, 0] = np.inf
    for avoid in node.of(Avoid):
        for arc in avoid.arcs:
            arc_cost[arc] = np.inf
    stop, parent, cost, is_complete = label(data, arc_cost, exact)
    if not is_complete:
        return bnp.Priced([], gave_up=True)
    reduced, routes = cost + arc_cost[stop, 0], []
    for last in np.argsort(reduced)[: min(ROUTES, (reduced < 0).sum())]:
        stops = [0]
        while last:
            stops, last = [int(stop[last]), *stops], parent[last]
        routes.append(route(data, (0, *stops)))
    return bnp.Priced(routes, bounds=reduced.min())


def route(data, stops):
    length = sum(data.distance[arc] for arc in pairwise(stops))
    return bnp.Column(cost=length / 10, rows=[stop - 1 for stop in stops[1:-1]], payload=stops)


# The branching rule, and the restriction that it hands to the pricer.


@dataclass(frozen=True)
class Avoid(bnp.Restriction):
    arcs: frozenset

    def allows(self, columns):
        return np.array([self.arcs.isdisjoint(pairwise(c.payload)) for c in columns], dtype=bool)


def branch_on_arc(data, relaxation):
    """Drive a long arc whose flow is far from whole, by avoiding its rivals, or avoid it."""
    flow = Counter()
    for column, value in relaxation:
        flow.update(dict.fromkeys(pairwise(column.payload), value))
    doubt = {arc: min(used, 1 - used) for arc, used in flow.items() if 1e-6 < used < 1 - 1e-6}
    if not doubt:
        return []
    tail, head = arc = max(doubt, key=lambda arc: doubt[arc] * data.distance[arc])
    stops = range(relaxation.node.row_count + 1)
    rivals = {(tail, k) for k in stops if tail} | {(k, head) for k in stops if head}
    return [[Avoid(frozenset(rivals - {arc}))], [Avoid(frozenset({arc}))]]


def routing(data):
    return bnp.Decomposition(
        rows=[(1, 1)] * (len(data.demand) - 1),
        blocks=[(0, data.vehicles)],
        heuristic_pricers=[lambda duals, node: price(data, duals, node, exact=False).columns],
        pricer=partial(price, data),
        branching=[branching.block_usage, partial(branch_on_arc, data)],
        cost_step=0.1,
    )


if __name__ == "__main__":
    data = read_solomon(sys.argv[1]) if len(sys.argv) > 1 else generate(customers=25, seed=0)
    result = bnp.solve(routing(data), time_limit=300, log=sys.stderr)
    print(f"{result.status}: distance {result.objective}, in {result.seconds:.2f} s")
    for column, _ in result.solution["columns"] if result.solution else ():
        print(f"{column.cost:8.1f} ", *column.payload)
