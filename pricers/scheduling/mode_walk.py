"""Annealing over the modes and the order of a project's jobs, screened by Benders cuts."""

import math
from typing import NamedTuple

from pricers.jit import Floats, Ints, lean_kernel, subroutine
from pricers.scheduling.schedules import Plan, Profile, Project, justify

_MODE_MOVES = 0.6  # the share of the moves that change modes
_REPAIRS = 12  # further changes of mode that the master may try in one move
DRAWS = 5 + _REPAIRS
"""Random numbers for each move."""


class Walk(NamedTuple):
    current: Plan
    trial: Plan
    best: Plan
    profile: Profile
    lengths: Ints
    """The makespans of the current and of the best plan."""


@lean_kernel
def walk(project: Project, cuts: Floats, state: Walk, draws: Floats, temperature: float) -> None:
    """Make one move for each row of draws. No schedule is shorter than its modes' sum in a cut.

    The master changes modes until the cuts admit a makespan that would be accepted. Only then
    is the subproblem scheduled.
    """
    trial, lengths = state.trial, state.lengths
    for move in range(len(draws)):
        limit = lengths[0] - temperature * math.log(1 - draws[move, 0])
        _copy(state.current, trial)
        changes_modes = draws[move, 1] < _MODE_MOVES
        if changes_modes and not _change_modes(project, cuts, trial, draws, move, limit):
            continue
        if draws[move, 1] > _MODE_MOVES / 2:
            _shift(project, trial, draws[move, 2], draws[move, 3])
        makespan = justify(project, trial, state.profile)
        if makespan <= limit:
            _copy(trial, state.current)
            lengths[0] = makespan
            if makespan < lengths[1]:
                _copy(trial, state.best)
                lengths[1] = makespan


@subroutine
def _change_modes(
    project: Project, cuts: Floats, plan: Plan, draws: Floats, move: int, limit: float
) -> bool:
    """Change one mode, then others while that helps. Return whether the master is satisfied."""
    forced, fault = -1, math.inf
    for draw in range(4, DRAWS):
        mode = int(draws[move, draw] * len(project.job))
        job = project.job[mode]
        old = plan.mode[job]
        if job == forced or old == mode:
            continue
        forced = job if forced < 0 else forced
        plan.mode[job] = mode
        changed = _fault(project, cuts, plan, limit, fault)
        if changed == 0:
            return True
        if changed <= fault:
            fault = changed
        else:
            plan.mode[job] = old
    return False


@subroutine
def _fault(project: Project, cuts: Floats, plan: Plan, limit: float, enough: float) -> float:
    """Return how far modes overrun the budgets, plus how far their bound overruns the limit."""
    fault = 0.0
    for resource in range(len(project.budget)):
        used = 0
        for mode in plan.mode:
            used += project.use[mode, resource]
        fault += max(0, used - project.budget[resource])
    if fault > enough:
        return fault
    bound, before, end = limit, project.before, plan.start
    for job in range(len(plan.mode)):  # the longest path stands for the cuts of all paths
        start = 0
        for arc in range(before.first[job], before.first[job + 1]):
            start = max(start, end[before.jobs[arc]])
        end[job] = start + project.duration[plan.mode[job]]
        bound = max(bound, end[job])
    for cut in range(len(cuts)):
        total = 0.0
        for mode in plan.mode:
            total += cuts[cut, mode]
        bound = max(bound, total)
    return fault + (bound - limit)


@subroutine
def _shift(project: Project, plan: Plan, which: float, where: float) -> None:
    """Move one job of the list anywhere between its predecessors and its successors."""
    order, place_of = plan.order, plan.start
    for place in range(len(order)):
        place_of[order[place]] = place
    job = int(which * len(order))
    low, high = 0, len(order) - 1
    for arc in range(project.before.first[job], project.before.first[job + 1]):
        low = max(low, place_of[project.before.jobs[arc]] + 1)
    for arc in range(project.after.first[job], project.after.first[job + 1]):
        high = min(high, place_of[project.after.jobs[arc]] - 1)
    place, target = place_of[job], low + int(where * (high - low + 1))
    step = 1 if target > place else -1
    while place != target:
        order[place] = order[place + step]
        place += step
    order[target] = job


@subroutine
def _copy(source: Plan, target: Plan) -> None:
    for job in range(len(source.mode)):
        target.mode[job] = source.mode[job]
        target.order[job] = source.order[job]
        target.start[job] = source.start[job]
