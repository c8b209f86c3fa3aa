"""The Benders heuristic of Boschetti and Maniezzo (2009), section 5.2.

The master chooses modes. The subproblem schedules them, and its preemptive relaxation gives cuts.
"""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from bnp import Run, Step
from pricers.jit import Ints
from pricers.scheduling.mode_walk import DRAWS, Walk, walk
from pricers.scheduling.schedules import Plan, Profile, justify
from problems.project_scheduling.arrays import Arrays
from problems.project_scheduling.cuts import Cuts
from problems.project_scheduling.instance import ProjectScheduling
from problems.project_scheduling.master import Master
from problems.project_scheduling.model_search import ModelSearch
from problems.project_scheduling.shortage import shortage
from problems.project_scheduling.tree import advance, search_tree

_PATIENCE = 12  # rounds without a better schedule or bound
_TEMPERATURES = np.geomspace(0.25, 0.04, 8)  # one round's, in mean durations
_MOVES = 150  # for each job and temperature
_SLICE = 500_000  # moves × jobs² between looks at the clock
_UNSCHEDULED = 2**62
_WALK_CUTS, _TREE_CUTS = 8, 8
_TREE_SLICES = 20  # after the heuristic, and between the later rounds of `auto`
_MODEL_WORK = 0.3  # nominal seconds for SCIP in each of those rounds: about a third of the time


def by_benders(run: Run) -> None:
    _solve(run, exact=False)


def by_benders_then_search(run: Run) -> None:
    _solve(run, exact=True)


def _solve(run: Run, exact: bool) -> None:
    assert isinstance(run.problem, ProjectScheduling)
    if not run.problem.duration:
        run.offer({"mode": [], "start": []})
        return run.prove(0)
    if reason := shortage(run.problem):
        return run.infeasible(reason)
    arrays = Arrays(run.problem)
    if arrays.homeless:
        job = run.problem.label("job", arrays.homeless[0])
        return run.infeasible(f"every mode of job {job} exceeds a capacity")
    heuristic, model = _Heuristic(run, arrays), ModelSearch(run, run.problem)
    try:
        heuristic.improve(patience=1)
        advance(run, heuristic.tree(), 2)  # enough for most small projects
        if exact:
            model.advance(_MODEL_WORK)
        heuristic.improve(_PATIENCE)
        with closing(heuristic.tree("precedence tree")) as tree:
            advance(run, tree, _TREE_SLICES)
            while exact and not run.stopped:
                model.advance(_MODEL_WORK)
                heuristic.anneal()
                advance(run, tree, _TREE_SLICES)
    finally:
        heuristic.master.model.free()
        model.free()


class _Heuristic:
    def __init__(self, run: Run, arrays: Arrays) -> None:
        self._run, self._arrays, self._project = run, arrays, arrays.project
        self._cuts, self.master = Cuts(run, arrays.project), Master(run, arrays.project)
        self._jobs = jobs = len(self._project.first_mode) - 1
        current, trial, best = (
            Plan(self._project.first_mode[:-1].copy(), np.arange(jobs), np.zeros(jobs, np.int64))
            for _ in range(3)
        )
        free = np.zeros((jobs + 1, len(self._project.capacity)), dtype=np.int64)
        profile = Profile(np.zeros(jobs + 1, dtype=np.int64), free)
        self._walk = Walk(current, trial, best, profile, np.full(2, _UNSCHEDULED))

    def improve(self, patience: int) -> None:
        run, idle = self._run, 0
        while idle < patience and not run.stopped:
            before = run.lower, run.upper
            with run.part("master"):
                run.count(iterations=1)
                modes = self.master.solve(self._cuts.weights)
            if modes is not None:
                self._restart(modes)
            self.anneal()
            idle = idle + 1 if (run.lower, run.upper) == before else 0

    def anneal(self) -> None:
        """Walk from the current plan while cooling, and cut at the modes that it passes."""
        run, project, state = self._run, self._project, self._walk
        if state.lengths[0] == _UNSCHEDULED:
            return
        for temperature in _TEMPERATURES * project.duration.mean():
            with run.part("subproblem"):
                self._cuts.separate(state.current.mode)
            cuts = self._cuts.strongest(state.current.mode, _WALK_CUTS) * project.duration
            with run.part("annealing"):
                left = _MOVES * self._jobs
                while left and not run.stopped:
                    moves = min(left, 1 + _SLICE // self._jobs**2)
                    walk(project, cuts, state, run.rng.random((moves, DRAWS)), temperature)
                    run.count(moves=moves)
                    left -= moves
                    if state.lengths[1] < run.upper:
                        run.offer(self._arrays.solution(state.best.mode, state.best.start))
            if run.stopped:
                return

    def tree(self, name: str | None = None) -> Generator[Step, None, None]:
        weights = self._cuts.strongest(self._walk.best.mode, _TREE_CUTS)
        return search_tree(self._run, self._arrays, weights, name)

    def _restart(self, modes: Ints) -> None:
        plan = self._walk.current
        plan.mode[:] = modes
        self._walk.lengths[0] = justify(self._project, plan, self._walk.profile)
        self._run.offer(self._arrays.solution(plan.mode, plan.start))
