"""Shares the time between searches and long heuristics.

Each task advances its own virtual time by its work divided by its share, and the task that is
furthest behind goes next. Work is counted, not timed, so a seed repeats a run.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from bnp.base.errors import InputError
from bnp.data.run import Run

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
    active = list(tasks)
    provers = [task for task in tasks if task.trailing_share is not None]
    with ExitStack() as endings:
        for task in reversed(tasks):
            endings.callback(_end, run, task)
        while provers and not run.stopped:
            task, lower, upper = min(active, key=lambda task: task.due), run.lower, run.upper
            with run.part(task.name):
                step = next(task.steps, None)
                if step is not None and task in provers:
                    run.prove(step.bound)
            if step is None:
                active.remove(task)
                provers = [prover for prover in provers if prover is not task]
                continue
            task.due += step.work / (step.share or task.share(provers[0])) + step.wait
            task.work += step.work
            if run.upper < upper:
                task.useful_work = task.work
            if run.lower > lower and task in provers:
                provers.sort(key=lambda prover: prover is not task)


def _end(run: Run, task: Task) -> None:
    with run.part(task.name):
        end_task(task.steps)
