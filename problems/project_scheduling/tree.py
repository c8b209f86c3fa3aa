"""The exact search that follows the heuristic."""

import math
from collections.abc import Generator, Iterator, Sequence
from itertools import islice

import numpy as np

from bnp import Run, Step
from bnp.search import NodeSolver, OpenNode, explore
from pricers.jit import Floats
from pricers.scheduling.precedence_tree import EXHAUSTED, FOUND, Rates, Tree, search
from problems.project_scheduling.arrays import Arrays, least_by_job, successors

_SLICE = 2_000_000  # steps × jobs between looks at the clock
_SLICE_WORK = 0.02  # nominal seconds


def search_tree(
    run: Run, arrays: Arrays, weights: Floats, name: str | None = None
) -> Generator[Step, None, None]:
    """Search for a shorter schedule than the run's, or for the proof that there is none."""
    root = OpenNode(((), (), -1))
    return explore(run, lambda own: _TreeSearch(own, arrays, weights), root, name=name)


def advance(run: Run, steps: Iterator[Step], slices: int) -> None:
    with run.part("precedence tree"):
        for step in islice(steps, slices):
            run.prove(step.bound)


class _TreeSearch(NodeSolver):
    """A node's decisions are the modes placed, their starts, and the last mode tried after them."""

    allows_threads = True

    def __init__(self, run: Run, arrays: Arrays, weights: Floats) -> None:
        self._run, self._arrays, project = run, arrays, arrays.project
        shortest, least_use = (least_by_job(project, v) for v in (project.duration, project.use))
        self._tail = tail = np.zeros(len(shortest), dtype=np.int64)
        for job in reversed(range(len(tail))):
            later = successors(project, job)
            tail[job] = (tail[later] + shortest[later]).max(initial=0)
        self._rates = Rates(weights, least_by_job(project, (weights * project.duration).T).T.copy())
        self._slack = project.budget - least_use.sum(axis=0)
        self._extra = project.use - least_use[project.job]

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        run, project = self._run, self._arrays.project
        self._tree = tree = self._tree_at(*nodes[0].decisions)
        while True:
            deadline = int(min(run.upper - 1, project.duration.sum()))
            outcome = search(project, self._rates, tree, deadline, 1 + _SLICE // len(tree.start))
            run.count(slices=1)
            if outcome == FOUND:
                run.offer(self._arrays.solution(np.sort(tree.path), tree.start))
            yield Step(work=_SLICE_WORK, bound=math.inf if outcome == EXHAUSTED else -math.inf)

    def open_nodes(self) -> list[OpenNode]:
        tree = self._tree
        depth = min(tree.depth[0], len(tree.start) - 1)
        modes = tuple(tree.path[: depth + 1].tolist())
        starts = tuple(tree.start[self._arrays.project.job[tree.path[:depth]]].tolist())
        levels = range(depth, tree.floor - 1, -1)
        return [OpenNode((modes[:level], starts[:level], modes[level])) for level in levels]

    def _tree_at(self, modes: tuple[int, ...], starts: tuple[int, ...], tried: int) -> Tree:
        project, placed = self._arrays.project, list(modes)
        path, start, end = np.full((3, len(self._tail)), -1)
        path[: len(placed) + 1] = *placed, tried
        start[project.job[placed]] = starts
        end[project.job[placed]] = project.duration[placed] + starts
        return Tree(
            depth=np.array([len(placed)]),
            floor=len(placed),
            path=path,
            start=start,
            end=end,
            slack=self._slack - self._extra[placed].sum(axis=0),
            extra=self._extra,
            tail=self._tail,
            reach=np.zeros(len(path), dtype=np.int64),
        )
