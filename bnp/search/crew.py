"""Spreads a frontier over workers: hands out nodes with budgets, and takes back what is left."""

import queue
import threading
import time
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import NamedTuple, Protocol

from bnp.data.run import Run
from bnp.search.frontier import Frontier
from bnp.search.schedule import Step
from bnp.search.worker import Order, Report

_TURN = 0.02  # seconds that the method's thread waits for the workers, before other tasks' turns
_AGE_SHARE = 0.08  # of the crew's age: the longest budget, for which workers idle at a tree's end
_EASING = 0.95  # of the least budget, with each order that gets somewhere
_RECALL = 0.3  # seconds that workers get to give back their nodes, when the search is left
_OVERDUE = 20.0  # seconds past its budget at which an order counts as lost, at the least


class Budgets(NamedTuple):
    """In seconds, which should be well above what an order costs."""

    head_start: float
    """A frontier is first searched here for this long, as most end sooner."""
    shortest: float
    """The budget of an order that leaves no node waiting."""
    longest: float


class Workers(Protocol):
    budgets: Budgets

    def room(self) -> int:
        """Return how many orders to have under way: none while no worker is ready."""

    def submit(self, order: Order) -> Future: ...

    def report(self, future: Future) -> Report:
        """Return the outcome of an order. One that is not done by now is lost."""

    def recall(self, order: Order) -> None:
        """Ask for an order's nodes back, if its worker can be told."""

    def close(self) -> None: ...


class _Job(NamedTuple):
    order: Order
    holder: object
    """Under which the frontier keeps the order's nodes."""
    sent: float


class Crew:
    """A thread of its own keeps the workers busy, also while other tasks have their turns.

    Only the method's thread changes the run. A report is queued before its nodes are given back,
    so whoever reads the frontier and then calls `collect` has every solution that closed a node.
    """

    def __init__(self, run: Run, workers: Workers) -> None:
        self.workers, self.work = workers, 0.0
        self._run, self._born = run, time.monotonic()
        self._reports: queue.SimpleQueue[Report | BaseException] = queue.SimpleQueue()
        self._best = Report()
        self._nodes_left = 0.0
        self._least_budget = workers.budgets.shortest
        self._slowest, self._losses = 0.0, 0
        """The longest that an order has taken, and the losses since one came back."""
        self._is_recalled = False

    def steps(self, frontier: Frontier) -> Generator[Step, None, None]:
        """Go on until no node is left, or no worker. A step's work is the time spent waiting."""
        self._is_recalled, self._nodes_left = False, self._run.nodes_left
        dispatcher = threading.Thread(target=self._dispatch, args=(frontier,), daemon=True)
        dispatcher.start()
        try:
            while dispatcher.is_alive():
                began = time.monotonic()
                dispatcher.join(_TURN)
                bound = frontier.bound
                self.collect()
                yield Step(work=time.monotonic() - began, bound=bound)
        finally:
            self._is_recalled = True
            dispatcher.join()
            self.collect()

    def collect(self) -> None:
        """Pass on what the workers have reported."""
        run = self._run
        while not self._reports.empty():
            if isinstance(report := self._reports.get(), BaseException):
                raise report
            if report.solution is not None:
                run.offer(report.solution)
            run.count(nodes=int(min(report.nodes, run.nodes_left)), orders=1)
            run.message = report.message or run.message
            self.work += report.work

    # On the dispatcher's thread.

    def _dispatch(self, frontier: Frontier) -> None:
        jobs: dict[Future, _Job] = {}
        try:
            while not (self._is_recalled or self._run.stopped):
                self._hand_out(frontier, jobs)
                if not jobs:
                    break
                done = wait(jobs, _TURN, FIRST_COMPLETED).done
                lost = [future for future, job in jobs.items() if self._is_overdue(job)]
                self._losses += bool(lost)
                for future in {*done, *lost}:
                    self._take_back(frontier, future, jobs.pop(future))
            for job in jobs.values():
                self.workers.recall(job.order)
            wait(jobs, _RECALL if self._run.lower < self._run.upper else 0.0)
            while jobs:
                self._take_back(frontier, *jobs.popitem())
        except BaseException as error:
            self._reports.put(error)
            for future in jobs:
                future.cancel()

    def _hand_out(self, frontier: Frontier, jobs: dict[Future, _Job]) -> None:
        """Deal the nodes out like cards, so that the workers keep near one thread's order."""
        run, room = self._run, self.workers.room()
        while len(jobs) < room and frontier.waiting:
            promised = sum(min(job.order.nodes, 2**60) for job in jobs.values())
            if (nodes := (self._nodes_left - promised) / (room - len(jobs))) <= 0:
                return
            entries = frontier.take(holder := object(), slice(0, None, room + 1))
            longest = min(
                self.workers.budgets.longest, _AGE_SHARE * (time.monotonic() - self._born)
            )
            budget = max(self._least_budget, longest if frontier.waiting else 0.0)
            with run._lock:
                best = min(Report(solution=run.solution, upper=run.upper), self._best, key=_cost)
            order = Order(
                entries=entries,
                seconds=budget,
                time_limit=run.seconds_left,
                nodes=max(1, nodes // 1) if nodes < 2**60 else nodes,
                solution=best.solution,
                upper=best.upper,
                lower=run.lower,
            )
            jobs[self.workers.submit(order)] = _Job(order, holder, time.monotonic())

    def _is_overdue(self, job: _Job) -> bool:
        """An order may wait behind another, and a single step may take very long."""
        patience = max(_OVERDUE * 2**self._losses, 2 * self._slowest)
        return time.monotonic() > job.sent + 2 * job.order.seconds + patience

    def _take_back(self, frontier: Frontier, future: Future, job: _Job) -> None:
        future.cancel()
        report = self.workers.report(future)
        if report.solution is not None:
            self._best = min(self._best, report, key=_cost)
        if report.left is not None:
            self._slowest, self._losses = max(self._slowest, time.monotonic() - job.sent), 0
            eased = max(self.workers.budgets.shortest, _EASING * self._least_budget)
            self._least_budget = max(eased, 2 * job.order.seconds) if report.is_stuck else eased
        self._nodes_left -= report.nodes
        self._reports.put(report)
        frontier.give_back(job.holder, report.left)


def _cost(report: Report) -> float:
    return report.upper
