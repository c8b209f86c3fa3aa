"""Branch-cut-and-price when speeds vary (Dabia et al., 2011): the least total duration."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import cast

import numpy as np

import bnp
import branching
from bnp import Run, Solution
from problems.paths import Path, on_arcs
from problems.paths.tightening import Tightening
from problems.routing.cuts import capacity_cuts
from problems.routing.found import Sieve
from problems.routing.heuristic import first_solution, search_routes
from problems.routing.instance import Routing
from problems.routing.reach import shortage
from problems.routing.timed_pricer import TimedPricer

_DIGITS, _AS_GOOD = 9, 1e-10  # of a plain departure, and the share by which it may last longer


def solve_timed(run: Run) -> None:
    problem = run.problem
    assert isinstance(problem, Routing)
    if cause := shortage(problem):
        return run.infeasible(cause)
    if problem.stops == 1:
        run.offer({"routes": [], "departures": []})
        return run.prove(0)
    pricer, (demand, capacity) = TimedPricer(run), problem._whole_loads
    sieve = Sieve(run, partial(_scheduled, problem, pricer))
    with run.part("annealing"):
        routes = first_solution(run, sieve)
    routes += [(stop,) for stop in range(1, problem.stops) if not problem._fault([stop])]
    routes += map(tuple, run.solution["routes"] if run.solution else [])
    tail, head = np.indices(problem.distance.shape).reshape(2, -1)
    vehicles = max(1, -(-int(demand.sum()) // max(1, capacity)))
    capacities = [partial(capacity_cuts, tail, head, demand, capacity)] * (vehicles > 1)
    length = np.nan_to_num(problem._travel, posinf=0).ravel()

    def solution(relaxation: bnp.Relaxation) -> Solution | None:
        paths = (cast(Path, column.payload) for column in relaxation.columns)
        routes = (path.vertices[1:-1] for path in paths)
        return _scheduled(problem, pricer, routes) if relaxation.is_whole else None

    def improve(run: Run, view: bnp.MasterView) -> Iterator[bnp.Step]:
        for found in search_routes(run, sieve):
            view.add(pricer.columns(found.routes))
            yield bnp.Step(work=found.work)

    pricer.master = bnp.Decomposition(
        rows=[(1, 1)] * (problem.stops - 1),
        blocks=[(vehicles, problem._fleet)],
        pricer=pricer,
        heuristic_pricers=[partial(pricer.quickly, effort) for effort in range(3)],
        columns=pricer.columns(list(dict.fromkeys(routes))),
        improvers={"annealing": improve},
        fixer=pricer.fix,
        separators=[Tightening(pricer, capacities)],
        branching=[branching.block_usage, on_arcs([length])],
        solution=solution,
    )
    bnp.branch_and_price(run, pricer.master, ascent=False)


def _scheduled(problem: Routing, pricer: TimedPricer, routes: Iterable[Sequence[int]]) -> Solution:
    """Give each route its best departure: 12.5, and not 12.500000000001, if that is as good."""
    solution: Solution = {"routes": sorted(map(list, routes)), "departures": []}
    for route in solution["routes"]:
        departure, duration = pricer.labelling.schedule(route)
        plain = round(departure, _DIGITS - math.ceil(math.log10(departure + duration or 1)))
        is_as_good = problem._duration(route, plain) <= duration * (1 + _AS_GOOD)
        is_valid = plain >= problem.ready[0] + problem.service[0] and not problem._fault(
            route, plain
        )
        solution["departures"].append(plain if is_as_good and is_valid else departure)
    return solution
