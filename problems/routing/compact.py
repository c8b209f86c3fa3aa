"""The two-index formulation. Loads and times grow along the chosen arcs, by rows with a big M."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from bnp import CompactModel, Run, Solution, new_model, solve_compact
from pricers.jit import Floats
from problems.routing.instance import Routing
from problems.routing.reach import reach, shortage

_CLEAR = 1e-3  # loads that grow by this share of the capacity rule out cycles despite tolerances

Arcs = dict[tuple[Any, Any], Any]


def by_compact_model(run: Run) -> None:
    assert isinstance(run.problem, Routing)
    if cause := shortage(run.problem):
        run.infeasible(cause)
    else:
        solve_compact(run)


def build(problem: Routing) -> CompactModel:
    model, stops = new_model(), problem.stops
    earliest, latest, usable = reach(problem)
    used: Arcs = {
        (tail, head): model.addVar(f"arc_{tail}_{head}", "B", obj=problem.distance[tail, head])
        for tail, head in np.argwhere(usable).tolist()
    }
    for stop in range(1, stops):
        model.addCons(quicksum(used[stop, head] for head in np.flatnonzero(usable[stop])) == 1)
        model.addCons(quicksum(used[tail, stop] for tail in np.flatnonzero(usable[:, stop])) == 1)
    demand, capacity = problem._whole_loads
    routes = quicksum(used[0, head] for head in np.flatnonzero(usable[0]))
    model.addCons(routes <= problem._fleet)
    model.addCons(routes >= -(-int(demand.sum()) // max(capacity, 1)))
    share, ones = demand / max(capacity, 1), np.ones(stops)
    if has_loads := demand.sum() > capacity:
        _accumulate(model, used, "load", np.tile(share, (stops, 1)), share, ones)
    if not has_loads or share[1:].min() < _CLEAR:
        _accumulate(model, used, "position", np.ones((stops, stops)), ones, ones * stops)
    if problem._has_windows:
        step = np.where(usable, problem.service[:, None] + problem._travel, 0)
        horizon = problem.ready.max() + step.max(axis=1).sum()  # no vehicle need be any later
        # The due times are without the checker's tolerance, since the solver has its own.
        latest = np.clip(np.minimum(latest, problem.due), 0, horizon)
        earliest = np.minimum(earliest, latest)
        ready, due = problem.ready[0] - (origin := earliest.min()), problem.due[0] - origin
        earliest, latest = earliest - origin, latest - origin  # times may be dates, and huge
        unit = latest.max() or 1.0
        start = _accumulate(model, used, "start", step / unit, earliest / unit, latest / unit)
        for stop in range(1, stops):
            if usable[0, stop] and (delay := ready + step[0, stop] - earliest[stop]) > 0:
                model.addCons(start[stop] >= (earliest[stop] + delay * used[0, stop]) / unit)
            if usable[stop, 0] and (haste := latest[stop] + step[stop, 0] - due) > 0:
                model.addCons(start[stop] <= (latest[stop] - haste * used[stop, 0]) / unit)

    def decode(value: Callable[[Any], float]) -> Solution:
        chosen = [arc for arc, variable in used.items() if value(variable) > 0.5]
        following = dict(chosen)
        routes = [[head] for tail, head in chosen if tail == 0]
        for route in routes:
            while stop := following.pop(route[-1], 0):
                route.append(stop)
        return {"routes": routes}

    return CompactModel(model, decode)


def _accumulate(
    model: Model, used: Arcs, name: str, step: Floats, least: Floats, most: Floats
) -> dict[int, Any]:
    """Give each customer a level within limits, which rises by `step` along a chosen arc."""
    level = {
        stop: model.addVar(f"{name}_{stop}", lb=min(least[stop], most[stop]), ub=most[stop])
        for stop in range(1, len(least))
    }
    for (tail, head), arc in used.items():
        if tail and head and (big := most[tail] + step[tail, head] - least[head]) > 0:
            model.addCons(level[head] >= level[tail] + step[tail, head] - big * (1 - arc))
    return level
