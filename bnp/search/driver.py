"""The driver of every search: rounds under rising cutoffs, here or on workers."""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace

from bnp.data.run import Run
from bnp.search.crew import Crew
from bnp.search.cutoffs import RisingCutoff
from bnp.search.frontier import Entry, Frontier
from bnp.search.node import NodeSolver, OpenNode
from bnp.search.schedule import Step
from bnp.search.threads import Threads


def explore(
    run: Run,
    new_solver: Callable[[Run], NodeSolver],
    root: OpenNode,
    *,
    name: str | None = None,
    cutoffs: RisingCutoff | None = None,
) -> Generator[Step, None, None]:
    """Search under a node, in steps whose bounds hold for it. The last is infinite, if all is well.

    Args:
        run: The run that the method was given.
        new_solver: Makes a node solver for a run: this one, or that of a thread or a worker.
        root: The node.
        name: For a search of the whole problem. It is then kept in checkpoints under this name, and
            spread over threads and workers. Its nodes must mean the same in every run.
        cutoffs: If given, the root is searched again and again, each time with a higher cutoff.
    """
    return _Driver(run, new_solver, root, name, cutoffs).steps()


class _Driver:
    def __init__(
        self,
        run: Run,
        new_solver: Callable[[Run], NodeSolver],
        root: OpenNode,
        name: str | None,
        cutoffs: RisingCutoff | None,
    ) -> None:
        self._run, self._root, self._cutoffs = run, root, cutoffs
        self._solver = new_solver(run)
        self._crew: Crew | None = None
        if name and run.threads > 1 and self._solver.allows_threads:
            self._crew = Crew(run, Threads(run, new_solver))
        self._begin_round()

    def steps(self) -> Generator[Step, None, None]:
        run, cutoffs = self._run, self._cutoffs
        try:
            while not run.stopped:
                if self._frontier.waiting:
                    yield from self._on_workers() if self._wants_workers() else self._here()
                elif (bound := self._frontier.bound) < math.inf:  # nodes were given up
                    yield Step(work=0.0, bound=min(bound, self._cutoff))
                    if not (cutoffs and cutoffs.retreat()):
                        return
                    self._begin_round()
                else:
                    bound = cutoffs.exhausted(self._effort) if cutoffs else math.inf
                    if bound < math.inf:
                        self._begin_round()
                    yield Step(work=0.0, bound=bound)
                    if bound == math.inf:
                        return
        finally:
            if self._crew:
                self._crew.workers.close()

    def _begin_round(self) -> None:
        self._cutoff = self._cutoffs.next() if self._cutoffs else self._root.cutoff
        root = Entry((), replace(self._root, cutoff=self._cutoff))
        self._frontier = Frontier(self._run, self._solver, [root])
        self._effort = self._next_look = 0.0

    def _here(self) -> Generator[Step, None, None]:
        with closing(self._frontier.steps()) as steps:
            for step in steps:
                self._effort += step.work
                yield replace(step, bound=min(step.bound, self._cutoff))
                if self._wants_workers():
                    return

    def _on_workers(self) -> Generator[Step, None, None]:
        assert self._crew is not None
        before = self._crew.work
        with closing(self._crew.steps(self._frontier)) as steps:
            for step in steps:
                self._effort, before = self._effort + self._crew.work - before, self._crew.work
                yield replace(step, bound=min(step.bound, self._cutoff))

    def _wants_workers(self) -> bool:
        """Whether some are ready, and the round is long enough and has nodes to share."""
        if self._crew is None or not self._crew.workers.room():
            return False
        head_start = self._crew.workers.budgets.head_start
        if self._effort < max(head_start, self._next_look):
            return False
        if not (has_nodes := len(self._frontier.entries()) > 1):
            self._next_look = self._effort + head_start
        return has_nodes
