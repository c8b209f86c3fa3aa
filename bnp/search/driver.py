"""The driver of every search: rounds under rising cutoffs, here or on workers."""

import math
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from bnp.data.run import Run
from bnp.search.cluster import Cluster
from bnp.search.crew import Crew
from bnp.search.cutoffs import RisingCutoff
from bnp.search.frontier import Entry, Frontier
from bnp.search.node import NodeSolver, OpenNode
from bnp.search.schedule import Step
from bnp.search.session import Session, Slot, session_of
from bnp.search.threads import Threads

_CLUSTER_WORK = 0.3  # nominal seconds: a shorter search would end before a worker has started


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
    session = session_of(run) if name else Session(run)
    slot = session.slot(name or "")
    if session.is_worker:
        session.serve(slot.key, run, new_solver)
        return (step for step in list[Step]())
    driver = _Driver(run, new_solver(run), root, cutoffs, session, slot)
    if name and run.threads > 1 and driver.solver.allows_threads and not session.executor:
        driver.crew = Crew(run, Threads(run, new_solver))
    return driver.steps()


class _Driver:
    """A round is the search under one cutoff. Without rising cutoffs, there is one."""

    def __init__(
        self,
        run: Run,
        solver: NodeSolver,
        root: OpenNode,
        cutoffs: RisingCutoff | None,
        session: Session,
        slot: Slot,
    ) -> None:
        self.solver = solver
        self.crew: Crew | None = None
        self._run, self._root, self._cutoffs = run, root, cutoffs
        self._session, self._slot = session, slot
        self._work = self._next_look = 0.0
        if (state := slot.load()) is None:
            self._begin_round()
        else:
            self._restore(state)

    def steps(self) -> Generator[Step, None, None]:
        try:
            with closing(self._rounds()) as steps, suppress(GeneratorExit):
                for step in steps:
                    self._session.take_outcomes()
                    self._keep()
                    yield step
            self._keep(is_last=True)
        finally:
            if self.crew:
                self.crew.workers.close()

    def _rounds(self) -> Generator[Step, None, None]:
        cutoffs = self._cutoffs
        while not self._run.stopped:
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

    def _begin_round(self) -> None:
        self._cutoff = self._cutoffs.next() if self._cutoffs else self._root.cutoff
        root = Entry((), replace(self._root, cutoff=self._cutoff))
        self._frontier, self._effort = Frontier(self._run, self.solver, [root]), 0.0

    def _here(self) -> Generator[Step, None, None]:
        with closing(self._frontier.steps()) as steps:
            for step in steps:
                self._effort += step.work
                self._work += step.work
                yield replace(step, bound=min(step.bound, self._cutoff))
                if self._wants_workers():
                    return

    def _on_workers(self) -> Generator[Step, None, None]:
        assert self.crew is not None
        before = self.crew.work
        with closing(self.crew.steps(self._frontier)) as steps:
            for step in steps:
                self._effort, before = self._effort + self.crew.work - before, self.crew.work
                yield replace(step, bound=min(step.bound, self._cutoff))

    def _wants_workers(self) -> bool:
        """Whether some are ready, and the round is long enough and has nodes to share."""
        may_hire = not self.crew and self._session.executor and self._work >= _CLUSTER_WORK
        if may_hire and self._can_share(_CLUSTER_WORK / 10):
            cluster = Cluster(self._session, self._slot.key, self.solver.memory())
            self.crew = Crew(self._run, cluster)
        if not self.crew or not self.crew.workers.room():
            return False
        head_start = self.crew.workers.budgets.head_start
        return self._effort >= head_start and self._can_share(head_start)

    def _can_share(self, pause: float) -> bool:
        """Listing the nodes takes time, so a no stands for some work."""
        if self._work < self._next_look:
            return False
        if sum(not entry.node.given_up for entry in self._frontier.entries()) > 1:
            return True
        self._next_look = self._work + pause
        return False

    def _keep(self, is_last: bool = False) -> None:
        if not self._slot.is_due(is_last) or self._run.lower == self._run.upper:
            return
        entries = self._frontier.entries()
        if self.crew:
            self.crew.collect()  # the solutions that closed the other nodes
        state = {
            "nodes": [(rank, n.decisions, n.bound, n.multipliers, n.cutoff) for rank, n in entries],
            "cutoff": self._cutoff,
            "effort": self._effort,
            "rising cutoff": self._cutoffs._state() if self._cutoffs else None,
            "memory": self.solver.memory(),
        }
        self._slot.store(state)

    def _restore(self, state: dict[str, Any]) -> None:
        entries = [
            Entry(rank, OpenNode(decisions, bound=bound, multipliers=multipliers, cutoff=cutoff))
            for rank, decisions, bound, multipliers, cutoff in state["nodes"]
        ]
        self._frontier = Frontier(self._run, self.solver, entries)
        self._cutoff, self._effort = state["cutoff"], state["effort"]
        if self._cutoffs:
            self._cutoffs._restore(state["rising cutoff"])
        if state["memory"] is not None:
            self.solver.recall(state["memory"])
