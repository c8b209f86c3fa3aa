"""What the searches of one solve share: its checkpoint and its executor."""

import time
from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.inputs.notes import note
from bnp.search.checkpoint import Checkpoint


@dataclass(eq=False)
class Session:
    run: Run
    method: str = ""
    seed: int = 0
    checkpoint: Checkpoint | None = None
    executor: Executor | None = None
    """A search that takes it sets this to None, and puts it back when it ends."""
    workers: int = 0
    """How many have answered lately, for the log."""
    outcomes: list[tuple[Solution | None, float]] = field(default_factory=list)
    """The solution and the bound of each worker whose method ended before it met the search."""
    memos: dict[str, Any] = field(default_factory=dict)
    """By key, for the workers."""
    is_worker: bool = False
    _uses: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.problem = self.run.problem

    def slot(self, name: str) -> "Slot":
        """A method may run several searches of one name. They are told apart by their order."""
        self._uses[name] += 1
        return Slot(f"{self.method}, {name}, {self._uses[name]}", self.checkpoint)

    def take_outcomes(self) -> None:
        """Such a worker has usually come upon an optimum on its way."""
        while self.outcomes and not self.run.stopped:
            solution, lower = self.outcomes.pop()
            if solution is not None:
                self.run.offer(solution)
            self.run.prove(lower)
            if not self.run.stopped:
                note(
                    "the search goes on without the executor: its workers' method takes another way"
                )

    def serve(self, key: str, run: Run, new_solver: Any) -> None:
        """On a worker, called in place of each search of the whole problem."""


def session_of(run: Run) -> Session:
    return run._session if isinstance(run._session, Session) else Session(run)


class Slot:
    """One search's place in the checkpoint, if there is one."""

    def __init__(self, key: str = "", checkpoint: Checkpoint | None = None) -> None:
        self.key, self._checkpoint, self._stored = key, checkpoint, time.monotonic()

    def load(self) -> Any:
        return self._checkpoint.load(self.key) if self._checkpoint else None

    def is_due(self, is_last: bool = False) -> bool:
        if self._checkpoint is None:
            return False
        return is_last or time.monotonic() - self._stored >= self._checkpoint.interval / 2

    def store(self, state: Any) -> None:
        assert self._checkpoint is not None
        self._checkpoint.store(self.key, state)
        self._stored = time.monotonic()


class Memo:
    """Keeps what a method finds before its search, so that resumed runs and workers need not.

    Make it at the same point of the method in every run. Its value is data, as a node is.
    """

    def __init__(self, run: Run, name: str) -> None:
        self._session = session_of(run)
        self._slot = self._session.slot(name)

    def load(self) -> Any:
        """Return the value that was last stored, by this run or an earlier one, or None."""
        memos, key = self._session.memos, self._slot.key
        if key not in memos:
            memos[key] = self._slot.load()
        return memos[key]

    def store(self, value: Any) -> None:
        self._session.memos[self._slot.key] = value
        if self._slot.is_due(is_last=True):
            self._slot.store(value)
