"""The shared state of one solve: its incumbent, its bound, its limits and its accounts."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bnp.base import tolerances
from bnp.data.clock import Clock
from bnp.data.result import Progress, Reason, Result, Solution, Status, Work, relative_gap

if TYPE_CHECKING:
    from bnp.data.problem import Problem

_BOUND_STEP = 0.02  # the share of the open gap that a bound must close to enter the history


@dataclass(frozen=True)
class Limits:
    seconds: float = math.inf
    gap: float = 0.0
    nodes: float = math.inf


class Run:
    """What a method works on. A method offers solutions and proves bounds until `stopped`.

    Inside a run everything is minimised: the cost of a solution to a maximisation problem
    is minus its objective. A method that returns without closing the gap claims nothing.

    `solve` makes the run. One that you make yourself, to test a method, has no limits.
    """

    def __init__(self, problem: "Problem", *, seed: int = 0, threads: int = 1) -> None:
        self.problem = problem
        self.threads = threads
        self.rng = np.random.default_rng(seed)
        self.cost_step = problem.cost_step
        self.exact = False
        """Set by a method whose bounds resolve one `cost_step`, however large the objective.
        `optimal` then allows no margin."""
        self.solution: Solution | None = None
        """The incumbent: the best solution so far."""
        self.upper = math.inf
        """The cost of `solution`."""
        self.lower = -math.inf
        """No solution costs less."""
        self.nodes = 0
        self.message = ""
        """What the result says about an infeasible instance, or a proof that fell short."""
        self._limits = Limits()
        self._sign = -1 if problem.maximize else 1
        self._reason: Reason | None = None
        self._history: list[Progress] = []
        self._recorded_lower = -math.inf
        self._work: dict[str, Work] = {}
        self._part, self._part_since = "start", 0.0
        self._lock = threading.Lock()
        self._clock = Clock()
        self._session: object = None
        """Has the checkpoint and the executor. A run that stands in for another shares it."""

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._limits.seconds - self._clock.seconds)

    @property
    def nodes_left(self) -> float:
        return max(0, self._limits.nodes - self.nodes)

    @property
    def stopped(self) -> bool:
        """Whether the method should return. Ask at least ten times a second."""
        if self._reason is None and self.seconds_left == 0:
            self._stop("time limit")
        return self._reason is not None

    @property
    def cutoff(self) -> float:
        """The most that a solution worth finding costs. A node with a higher bound is closed."""
        if self.upper == math.inf:
            return math.inf
        # A better solution costs a whole step less. Without a step, `optimal` allows a margin.
        margin = 0 if self.exact and self.cost_step else tolerances.OPTIMALITY * abs(self.upper)
        whole = self.cost_step - self._rounding_margin(self.upper)
        return math.nextafter(self.upper - max(margin, whole), -math.inf)

    def closes(self, bound: float) -> bool:
        """Whether a node with this lower bound holds no solution worth finding."""
        return bound > self.cutoff or bound == math.inf

    def round_up(self, bound: float) -> float:
        """Raise a lower bound to the next cost that a solution can have."""
        if not self.cost_step or not math.isfinite(bound):
            return bound
        bound = self.cost_step * math.ceil((bound - self._rounding_margin(bound)) / self.cost_step)
        return float(f"{bound:.15g}") if self.cost_step % 1 else bound  # 3 * 0.1 is not 0.3

    def offer(self, solution: Solution) -> bool:
        """Check a solution and keep it if it is the best so far. Return whether it is."""
        cost = self._sign * self.problem.evaluate(solution)
        if cost >= self.upper:
            return False
        if cost < self.lower - tolerances.INTEGRALITY * max(abs(cost), abs(self.lower), 1.0):
            raise RuntimeError(f"a solution of cost {cost} disproves the bound {self.lower}")
        with self._lock:
            self.solution, self.upper = solution, cost
            self.lower = cost if self.closes(self.lower) else self.lower
        self._count(self._part, solutions=1)
        self._record()
        return True

    def prove(self, bound: float) -> None:
        """State that no solution costs less than `bound`, other than those above the cutoff.

        Infinity therefore says that the incumbent is optimal, or that no solution exists.
        """
        bound = self.upper if self.closes(bound) else min(self.round_up(bound), self.upper)
        if bound <= self.lower:
            return
        with self._lock:
            self.lower = bound
        room = min(self.upper - bound, abs(bound))
        is_news = bound == self.upper or bound - self._recorded_lower >= _BOUND_STEP * room
        if is_news or self._within_gap():
            self._record()

    def infeasible(self, message: str) -> None:
        """State that no solution exists, and why."""
        self.message = message
        self.prove(math.inf)

    @contextmanager
    def part(self, name: str) -> Iterator[None]:
        """Book the time, counts and solutions of a `with` block to one part of the solver."""
        outer = self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def count(self, **counts: int) -> None:
        """Add to the counts of the current part. `nodes` also count towards the node limit."""
        self._count(self._part, **counts)
        self.nodes += counts.get("nodes", 0)
        if "nodes" in counts and not self.nodes_left:
            self._stop("node limit")

    def _count(self, part: str, **counts: int) -> None:
        with self._lock:
            totals = self._work.setdefault(part, Work()).counts
            for name, count in counts.items():
                totals[name] = totals.get(name, 0) + int(count)

    def _switch(self, part: str) -> str:
        now = self._clock.seconds
        with self._lock:
            self._work.setdefault(self._part, Work()).seconds += now - self._part_since
            outer, self._part, self._part_since = self._part, part, now
        return outer

    def _rounding_margin(self, cost: float) -> float:
        margin = tolerances.ROUNDING * self.cost_step + 100 * tolerances.SUMMATION * abs(cost)
        return min(margin, self.cost_step / 2)

    def _within_gap(self) -> bool:
        gap = relative_gap(self._for_user(self.upper), self._for_user(self.lower))
        return gap is not None and gap <= self._limits.gap

    def _record(self) -> None:
        self._recorded_lower = self.lower
        self._history.append(progress := self._progress())
        if self.lower == self.upper:
            self._stop("proved")
        elif self._within_gap():
            self._stop("gap limit")
        self._announce(progress)

    def _announce(self, progress: Progress) -> None:
        """Pass on a better solution or bound. Only a run of `solve` has listeners."""

    def _renew(self, seconds: float = math.inf, nodes: float = math.inf) -> None:
        """Go on within new limits, which count from now, as a worker does with each order."""
        self._limits = Limits(seconds=self._clock.seconds + seconds, nodes=self.nodes + nodes)
        self._reason = "proved" if self.lower == self.upper else None

    def _stop(self, reason: Reason) -> None:
        self._reason = self._reason or reason

    def _for_user(self, cost: float) -> float | None:
        if not math.isfinite(cost):
            return None
        value = float(self._sign * cost)
        return int(value) if value.is_integer() else value

    def _progress(self) -> Progress:
        return Progress(
            seconds=self._clock.seconds,
            objective=self._for_user(self.upper),
            bound=self._for_user(self.lower),
            nodes=self.nodes,
            part=self._part,
        )

    def _result(self) -> Result:
        """Return the result so far. The method may still be at work, on another thread."""
        with self._lock:
            solution, proved = self.solution, self.lower == self.upper
            history = (*self._history, last := self._progress())
            work = deepcopy(self._work)
            work.setdefault(self._part, Work()).seconds += last.seconds - self._part_since
        status: Status
        if solution is None:
            status = "infeasible" if proved else "unknown"
        else:
            status = "optimal" if proved else "feasible"
        return Result(
            status=status,
            objective=last.objective,
            bound=last.bound,
            solution=None if solution is None else self.problem.present(solution),
            reason="proved" if proved else self._reason or "exhausted",
            message="" if status == "optimal" else self.message,
            seconds=last.seconds,
            nodes=self.nodes,
            history=history,
            work=work,
        )
