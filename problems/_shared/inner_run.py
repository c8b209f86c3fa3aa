"""Solving one problem as a step in the solve of another."""

from contextlib import AbstractContextManager

from bnp import Problem, Run


class InnerRun(Run):
    """Has solutions and bounds of its own, and the outer run's limits and accounts.

    `is_whole` says that its problem stands for all of the outer one. Only then do its searches go
    into checkpoints and to workers.
    """

    def __init__(self, outer: Run, problem: Problem, *, is_whole: bool = False) -> None:
        super().__init__(problem, threads=outer.threads)
        self.rng = outer.rng
        self._outer = outer
        if is_whole:
            self._session = outer._session

    @property
    def seconds_left(self) -> float:
        return self._outer.seconds_left

    @property
    def nodes_left(self) -> float:
        return self._outer.nodes_left

    @property
    def stopped(self) -> bool:
        return self._outer.stopped or self.lower == self.upper

    def part(self, name: str) -> AbstractContextManager[None]:  # type: ignore[override]
        return self._outer.part(name)

    def count(self, **counts: int) -> None:
        self._outer.count(**counts)
        self.nodes += counts.get("nodes", 0)
