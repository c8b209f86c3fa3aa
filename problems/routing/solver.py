"""Branch-cut-and-price on the public path pricer. Row k is the customer at stop k + 1."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import cast

import numpy as np

import bnp
from bnp import Run, Solution
from pricers import Resource
from pricers.jit import Ints
from problems.paths import Graph, Path, decompose, on_arcs
from problems.routing.cuts import capacity_cuts
from problems.routing.heuristic import first_solution, search_routes
from problems.routing.instance import Routing
from problems.routing.reach import Reach, reach, shortage

_IMPROVER_SHARE = 0.2  # it never fades, since fixing and enumeration live on a small gap


def solve(run: Run) -> None:
    problem = run.problem
    assert isinstance(problem, Routing)
    if cause := shortage(problem):
        return run.infeasible(cause)
    if problem.stops == 1:
        run.offer({"routes": []})
        return run.prove(0)
    limits, (demand, capacity) = reach(problem), problem._whole_loads
    tail, head = np.nonzero(limits.arcs)
    vehicles = max(1, -(-int(demand.sum()) // max(1, capacity)))
    graph = Graph(
        tail,
        head,
        length := problem.distance[tail, head],
        source=0,
        sink=0,
        resources=_resources(problem, limits, tail, head),
        covers=[None, *range(problem.stops - 1)],
        uses=(vehicles, min(problem._fleet, problem.stops - 1)),
    )
    # Each customer is entered once. Long routes can take many rounds to give a better bound.
    cheapest = np.where(limits.arcs, problem.distance, np.inf).min(axis=0)
    run.prove(float(cheapest[1:].sum() + min(cheapest[0] * count for count in graph.uses)))
    position = np.full((problem.stops, problem.stops), -1)
    position[tail, head] = np.arange(len(tail))

    def column(route: Sequence[int]) -> bnp.Column:
        return graph._column([position[arc] for arc in pairwise([0, *route, 0])])

    def improve(run: Run, view: bnp.MasterView) -> Iterator[bnp.Step]:
        for found in search_routes(run):
            view.add(map(column, found.routes))
            yield bnp.Step(work=found.work, share=_IMPROVER_SHARE)

    with run.part("annealing"):
        routes = first_solution(run)
    best = run.solution["routes"] if run.solution else []
    edge = np.minimum(tail, head) * problem.stops + np.maximum(tail, head)
    master = decompose(
        [graph],
        [(1, 1)] * (problem.stops - 1),
        run=run,
        columns=[column(route) for route in dict.fromkeys([*routes, *map(tuple, best)])],
        improvers={"annealing": improve},
        separators=[partial(capacity_cuts, tail, head, demand, capacity)] * (vehicles > 1),
        branching=[on_arcs([length], groups=[edge])] * (not problem._has_windows),
        solution=_solution,
    )
    bnp.branch_and_price(run, master, ascent=False)


def _resources(problem: Routing, limits: Reach, tail: Ints, head: Ints) -> list[Resource]:
    """Half of the checker's tolerance is left unused, so that rounding makes no route late."""
    (demand, capacity), resources = problem._whole_loads, []
    if problem._has_windows:
        has_due = np.isfinite(problem.due)
        latest = limits.latest.copy()
        latest[has_due] = np.minimum(
            latest[has_due], (problem.due + problem._deadline)[has_due] / 2
        )
        duration = problem.service[tail] + problem._travel[tail, head]
        resources.append(Resource(duration, lower=limits.earliest, upper=latest))
    if demand.sum() > capacity:
        resources.append(Resource(demand[head], lower=demand, upper=capacity))
    return resources or [Resource(1.0, upper=problem.stops)]


def _solution(relaxation: bnp.Relaxation) -> Solution | None:
    if not relaxation.is_whole:
        return None
    paths = [cast(Path, column.payload) for column in relaxation.columns]
    return {"routes": [list(path.vertices[1:-1]) for path in paths]}
