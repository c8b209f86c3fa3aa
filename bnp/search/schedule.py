"""Shares the work between the tree, the closers at the root, and the long heuristics.

Each task advances its own virtual time by its work divided by its share, and the task that is
furthest behind goes next. Work is counted, not timed, so a seed repeats a run.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

from bnp.colgen.decomposition import Step
from bnp.data.run import Run

# The prover that last raised the bound leads, with a share of 1.
_CLOSER_SHARE = 0.2
_TREE_SHARE = 0.05  # beside a closer, the tree's Python and LPs rarely win
# A heuristic's share fades as its last success recedes.
_HEURISTIC_SHARE, _LEAST_SHARE = 0.6, 0.04
_HEURISTIC_GRACE = 0.1


@dataclass(eq=False)
class _Task:
    name: str
    steps: Iterator[Step]
    proves: bool
    due: float
    work: float = 0.0
    useful_work: float = 0.0


def end_task(steps: Iterator[Step]) -> None:
    """Let an unfinished task give back what it holds, such as threads or SCIP models."""
    if isinstance(steps, Generator):
        steps.close()


class Schedule:
    """SCIP drives the tree, so the tree is no generator: it calls `pause` instead."""

    def __init__(self, run: Run, tree_delay: float) -> None:
        self._run = run
        self._tree = _Task("tree", iter(()), proves=True, due=tree_delay)
        self._tasks: list[_Task] = []
        self._leader: _Task | None = None

    def add(self, name: str, steps: Iterator[Step], proves: bool, delay: float) -> None:
        self._tasks.append(task := _Task(name, steps, proves, delay))
        if proves and self._leader is None:
            self._leader = task

    def pause(self, work: float, bound: float) -> None:
        """Book the tree's progress, and run other tasks until it is the tree's turn again."""
        self._book(self._tree, Step(work=work, bound=bound), improved=False)
        while self._tasks and not self._run.stopped:
            task = min(self._tasks, key=lambda task: task.due)
            if task.due >= self._tree.due:
                return
            self._advance(task)

    def finish(self) -> None:
        """Go on without the tree, while any task could still prove something."""
        while any(task.proves for task in self._tasks) and not self._run.stopped:
            self._advance(min(self._tasks, key=lambda task: task.due))

    def close(self) -> None:
        for task in self._tasks:
            with self._run.part(task.name):
                end_task(task.steps)

    def _advance(self, task: _Task) -> None:
        upper = self._run.upper
        with self._run.part(task.name):
            if (step := next(task.steps, None)) is not None:
                self._book(task, step, improved=self._run.upper < upper)
                return
        self._tasks.remove(task)
        if task is self._leader:
            self._leader = next((task for task in self._tasks if task.proves), self._tree)

    def _book(self, task: _Task, step: Step, improved: bool) -> None:
        task.due += step.work / (step.share or self._share(task))
        task.work += step.work
        if improved:
            task.useful_work = task.work
        if task.proves:
            lower = self._run.lower
            self._run.prove(step.bound)
            if self._run.lower > lower:
                self._leader = task

    def _share(self, task: _Task) -> float:
        if not task.proves:
            recency = (task.useful_work + _HEURISTIC_GRACE) / (task.work + _HEURISTIC_GRACE)
            return max(_LEAST_SHARE, _HEURISTIC_SHARE * recency**2)
        if task is self._leader or self._leader is None:
            return 1.0
        return _TREE_SHARE if task is self._tree else _CLOSER_SHARE
