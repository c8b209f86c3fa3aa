"""Exact search for a schedule within a deadline, in the precedence tree (Talbot, 1982).

A path lists jobs by start, ties by number, and starts each as early as it fits. Some shortest
schedule lets no job start earlier on its own. It is on such a path, and no rule here cuts it off.
"""

from typing import NamedTuple

from pricers.jit import Floats, Ints, lean_kernel, subroutine
from pricers.scheduling.schedules import Project

PAUSED, FOUND, EXHAUSTED = 0, 1, 2
_SUMMATION = 1e-9  # relative rounding error allowed for in a cut


class Tree(NamedTuple):
    depth: Ints
    """One number: how many jobs are placed."""
    floor: int
    """How many of them stay in place."""
    path: Ints
    """The mode placed at each level, or the last one tried there. It starts at -1."""
    start: Ints
    end: Ints
    """For each job, and -1 until it is placed."""
    slack: Ints
    """What is left of each budget, if every open job takes the least it can."""
    extra: Ints
    """[mode, resource]: the mode's use above its job's least."""
    tail: Ints
    """The least time from each job's end to the project's."""
    reach: Ints
    """Work space: the earliest end of each job."""


class Rates(NamedTuple):
    """Modes that run together have `weight[cut]` adding up to at most 1."""

    weight: Floats
    least: Floats
    """[cut, job]: the least weight × duration of the job's modes."""


@lean_kernel
def search(project: Project, rates: Rates, tree: Tree, deadline: int, steps: int) -> int:
    """Go on for some steps. The deadline may fall between calls. On FOUND, read `path`."""
    jobs = len(tree.start)
    for _ in range(steps):
        depth = tree.depth[0]
        mode = len(project.job) if depth == jobs else _next_mode(project, tree, depth)
        if mode == len(project.job):
            if depth == tree.floor:
                return EXHAUSTED
            _place(project, tree, tree.path[depth - 1], -1)
            continue
        tree.path[depth] = mode
        start = _start(project, tree, depth, deadline)
        if start < 0:
            continue
        _place(project, tree, mode, start)
        if not _in_time(project, rates, tree, start, deadline):
            _place(project, tree, mode, -1)
        elif depth + 1 == jobs:
            return FOUND
        else:
            tree.path[depth + 1] = -1
    return PAUSED


@subroutine
def _next_mode(project: Project, tree: Tree, depth: int) -> int:
    """Return the next affordable mode of a job whose predecessors are placed."""
    mode = int(tree.path[depth]) + 1
    while mode < len(project.job):
        job = project.job[mode]
        ready = tree.end[job] < 0
        for arc in range(project.before.first[job], project.before.first[job + 1]):
            ready &= tree.end[project.before.jobs[arc]] >= 0
        if not ready:
            mode = project.first_mode[job + 1]
        elif _affordable(tree, mode):
            break
        else:
            mode += 1
    return mode


@subroutine
def _affordable(tree: Tree, mode: int) -> bool:
    fits = True
    for resource in range(len(tree.slack)):
        fits &= tree.extra[mode, resource] <= tree.slack[resource]
    return fits


@subroutine
def _start(project: Project, tree: Tree, depth: int, deadline: int) -> int:
    """Return when the mode at this level starts, or -1 if that is too late or not needed."""
    mode = tree.path[depth]
    job, released = project.job[mode], 0
    for arc in range(project.before.first[job], project.before.first[job + 1]):
        released = max(released, tree.end[project.before.jobs[arc]])
    previous = project.job[tree.path[depth - 1]] if depth else -1
    latest = tree.start[previous] if depth else 0
    start = max(released, latest)
    # No placed job starts later, so a mode that fits at its start fits throughout.
    tried = -1
    while tried < start:
        tried = start
        start = _blocked_until(project, tree, depth, tried)
    if start + project.duration[mode] + tree.tail[job] > deadline:  # its successors need the tail
        return -1
    if start == latest:
        if job < previous:  # another path lists the same jobs by number
            return -1
        # It could start a period earlier on its own, which delays nothing.
        if released < start and _blocked_until(project, tree, depth, start - 1) < start:
            return -1
    return int(start)


@subroutine
def _blocked_until(project: Project, tree: Tree, depth: int, moment: int) -> int:
    """Return `moment` if the mode at this level fits then, or else the next end of a job."""
    for resource in range(len(project.capacity)):
        load, first_end = project.demand[tree.path[depth], resource], -1
        for level in range(depth):
            job = project.job[tree.path[level]]
            if tree.start[job] <= moment < tree.end[job]:
                load += project.demand[tree.path[level], resource]
                first_end = tree.end[job] if first_end < 0 else min(first_end, tree.end[job])
        if load > project.capacity[resource]:
            return int(first_end)
    return moment


@subroutine
def _place(project: Project, tree: Tree, mode: int, start: int) -> None:
    """Place a mode, or take it back if `start` is -1."""
    job, sign = project.job[mode], -1 if start < 0 else 1
    tree.depth[0] += sign
    tree.start[job] = start
    tree.end[job] = -1 if start < 0 else start + project.duration[mode]
    for resource in range(len(tree.slack)):
        tree.slack[resource] -= sign * tree.extra[mode, resource]


@subroutine
def _in_time(project: Project, rates: Rates, tree: Tree, now: int, deadline: int) -> bool:
    """Whether the paths and the cuts let the open jobs, which start from now, meet the deadline."""
    for job in range(len(tree.start)):
        end = tree.end[job]
        if end < 0:
            start, end = now, deadline + 1
            for arc in range(project.before.first[job], project.before.first[job + 1]):
                start = max(start, tree.reach[project.before.jobs[arc]])
            for mode in range(project.first_mode[job], project.first_mode[job + 1]):
                if _affordable(tree, mode):
                    end = min(end, start + project.duration[mode])
        if end + tree.tail[job] > deadline:  # even with no resource in its way
            return False
        tree.reach[job] = end
    for cut in range(len(rates.weight)):
        work = 0.0
        for job in range(len(tree.start)):
            work += rates.least[cut, job] if tree.end[job] < 0 else 0.0
        for level in range(tree.depth[0]):
            mode = tree.path[level]
            work += rates.weight[cut, mode] * max(0, tree.end[project.job[mode]] - now)
        # A period does at most one unit of the work that is left.
        if work * (1 - _SUMMATION) > deadline - now:
            return False
    return True
