"""The time-indexed model of Talbot (1982), with a variable for each job, mode and start."""

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pyscipopt import quicksum

from bnp import CompactModel, InputError, Solution, new_model

if TYPE_CHECKING:
    from problems.project_scheduling.instance import ProjectScheduling

MOST_ENTRIES = 2_000_000  # about half a gigabyte


def entries(problem: "ProjectScheduling", horizon: int) -> int:
    """Return roughly how many coefficients the model has."""
    return horizon * sum(len(modes) + int(modes.sum()) for modes in problem.duration)


def build(problem: "ProjectScheduling", horizon: int | None = None) -> CompactModel:
    """Return the model of the schedules that end by the horizon, or by default of all."""
    duration = [modes.tolist() for modes in problem.duration]
    horizon = sum(map(max, duration)) if horizon is None else horizon
    if entries(problem, horizon) > MOST_ENTRIES:
        raise InputError("method: the compact model has too many periods here; use auto")
    head, tail = [0] * len(duration), [0] * len(duration)
    order = problem._order()
    for job, backwards in zip(order, reversed(order), strict=True):
        for later in problem.successors[job]:
            head[later] = max(head[later], head[job] + min(duration[job]))
        after = (tail[later] + min(duration[later]) for later in problem.successors[backwards])
        tail[backwards] = max(after, default=0)
    model = new_model()
    makespan = model.addVar("makespan", "I", obj=1)
    choices = [
        {
            (mode, start): model.addVar(f"start_{job}_{mode}_{start}", "B")
            for mode, length in enumerate(modes)
            for start in range(head[job], horizon - tail[job] - length + 1)
        }
        for job, modes in enumerate(duration)
    ]
    starts = [quicksum(start * x for (_, start), x in choice.items()) for choice in choices]
    loads = defaultdict(list)
    for job, choice in enumerate(choices):
        model.addCons(quicksum(choice.values()) == 1)
        end = quicksum((start + duration[job][mode]) * x for (mode, start), x in choice.items())
        for follower in [starts[later] for later in problem.successors[job]] or [makespan]:
            model.addCons(end <= follower)
        for (mode, start), x in choice.items():
            for resource, amount in enumerate(problem.demand[job][mode].tolist()):
                running = range(start, start + duration[job][mode])
                for period in (running if problem.renewable[resource] else [0]) if amount else []:
                    loads[resource, period].append(amount * x)
    for (resource, _), terms in loads.items():
        model.addCons(quicksum(terms) <= int(problem.capacity[resource]))

    def decode(value: Callable[[Any], float]) -> Solution:
        taken = [next(key for key, x in choice.items() if value(x) > 0.5) for choice in choices]
        return {"mode": [mode for mode, _ in taken], "start": [start for _, start in taken]}

    return CompactModel(model, decode)
