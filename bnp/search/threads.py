"""Workers on threads of this process. Their kernels release the GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from bnp.data.run import Run
from bnp.search.crew import Budgets
from bnp.search.node import NodeSolver
from bnp.search.worker import Order, Report, carry_out


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    budgets = Budgets(head_start=0.02, shortest=0.01, longest=0.1)

    def __init__(self, run: Run, new_solver: Callable[[Run], NodeSolver]) -> None:
        self._size = min(run.threads, max(2, cores()))
        self._run, self._new_solver = run, new_solver
        self._executor = ThreadPoolExecutor(self._size, "bnp-search")
        self._own = threading.local()
        self._recalled: set[int] = set()

    def room(self) -> int:
        return self._size

    def submit(self, order: Order) -> Future[Report]:
        self._recalled.discard(id(order))
        return self._executor.submit(self._work, order)

    def report(self, future: Future[Report]) -> Report:
        return Report() if future.cancelled() else future.result()

    def recall(self, order: Order) -> None:
        self._recalled.add(id(order))

    def close(self) -> None:
        self._executor.shutdown()

    def _work(self, order: Order) -> Report:
        if not hasattr(self._own, "solver"):
            self._own.run = _Assistant(self._run)
            self._own.solver = self._new_solver(self._own.run)
        self._own.run._renew(nodes=order.nodes)
        return carry_out(
            order, self._own.run, self._own.solver, lambda: id(order) in self._recalled
        )


class _Assistant(Run):
    """Sees the search's incumbent and its end at once, without waiting for the next order."""

    def __init__(self, lead: Run) -> None:
        super().__init__(lead.problem)
        self._lead, self.exact = lead, lead.exact

    @property
    def cutoff(self) -> float:
        return self._lead.cutoff if self._lead.upper <= self.upper else super().cutoff

    @property
    def stopped(self) -> bool:
        return super().stopped or self._lead.stopped
