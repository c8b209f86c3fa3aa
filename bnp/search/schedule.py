"""Shares the time between searches and long heuristics.

Each task advances its own virtual time by its work divided by its share, and the task that is
furthest behind goes next. Work is counted, not timed, so a seed repeats a run.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from bnp.base.errors import InputError
from bnp.data.run import Run
from bnp.search.session import session_of

# A heuristic's share falls from the first to the second, as its last success recedes.
_HEURISTIC_SHARE, _LEAST_SHARE = 0.6, 0.04
_HEURISTIC_GRACE = 0.1  # nominal seconds that it may work before a lack of success counts


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """What a long task did since it last gave up its turn, about ten times a second or more."""

    work: float
    """Roughly the seconds taken, worked out from counts: a clock would make runs differ."""
    bound: float = -math.inf
    """A lower bound on the task's node, as `Run.prove` means it."""
    share: float | None = None
    """The time that the task wants, over that of the part which last raised the bound.

    None leaves it to the engine, which goes by the task's recent success.
    """
    wait: float = 0.0
    """The task wants no turn until that part has done this much more work."""

    def __post_init__(self) -> None:
        if self.share is not None and not self.share > 0:
            raise InputError(f"share: expected a positive number, found {self.share!r}")


@dataclass(eq=False)
class Task:
    name: str
    steps: Iterator[Step]
    trailing_share: float | None = None
    """For a task that proves bounds, its share while another leads. A heuristic has none."""
    due: float = 0.0
    """The virtual time of its next turn."""
    work: float = 0.0
    useful_work: float = 0.0
    """Its work up to its last better solution."""

    def share(self, leader: "Task") -> float:
        if self.trailing_share is not None:
            return 1.0 if self is leader else self.trailing_share
        recency = (self.useful_work + _HEURISTIC_GRACE) / (self.work + _HEURISTIC_GRACE)
        return max(_LEAST_SHARE, _HEURISTIC_SHARE * recency**2)


def end_task(steps: Iterator[Step]) -> None:
    """Let an unfinished task give back what it holds, such as threads or SCIP models."""
    if isinstance(steps, Generator):
        steps.close()


def take_turns(run: Run, tasks: Sequence[Task]) -> None:
    """Run the tasks while any could still prove something.

    The one that last raised the bound leads, and at first that is the first that proves.
    """
    session = session_of(run)
    provers = [task for task in tasks if task.trailing_share is not None]
    active = list(provers if session.is_worker else tasks)
    slot = session.slot("turns")
    _restore(slot.load() or {}, active, provers)
    with ExitStack() as endings:
        for task in reversed(tasks):
            endings.callback(_end, run, task)
        while provers and not run.stopped:
            task = min(active, key=lambda task: task.work if session.is_worker else task.due)
            _take_turn(run, task, active, provers)
            if provers and slot.is_due(is_last=run.stopped):
                slot.store(_state(active, provers[0]))


def _take_turn(run: Run, task: Task, active: list[Task], provers: list[Task]) -> None:
    """The first of the `provers` leads."""
    lower, upper = run.lower, run.upper
    with run.part(task.name):
        if (step := next(task.steps, None)) is None:
            if not run.stopped:  # or else it has not given up, and keeps its place in a checkpoint
                active.remove(task)
                provers[:] = [prover for prover in provers if prover is not task]
            return
        if task in provers:
            run.prove(step.bound)
    task.due += step.work / (step.share or task.share(provers[0])) + step.wait
    task.work += step.work
    if run.upper < upper:
        task.useful_work = task.work
    if run.lower > lower and task in provers:
        provers.insert(0, provers.pop(provers.index(task)))


def _state(tasks: list[Task], leader: Task) -> dict[str, tuple[float, float, float, bool]]:
    """A resumed solve should not give a fresh start to heuristics that have long been idle."""
    now = min(task.due for task in tasks)
    return {t.name: (t.due - now, t.work, t.useful_work, t is leader) for t in tasks}


def _restore(state: dict[str, Any], tasks: list[Task], provers: list[Task]) -> None:
    for task in tasks:
        if task.name in state:
            task.due, task.work, task.useful_work, leads = state[task.name]
            if leads and task in provers:
                provers.insert(0, provers.pop(provers.index(task)))


def _end(run: Run, task: Task) -> None:
    with run.part(task.name):
        end_task(task.steps)
