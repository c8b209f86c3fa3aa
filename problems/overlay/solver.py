"""The Lagrangean heuristic of Boschetti and Maniezzo (2009), section 4.2.

Each node puts a price on its bandwidth. Prices and rates follow from what a node and its
neighbours know, and from the number of the round. Only the reported totals are global, and the
spanning tree with which a connected overlay begins. The bound ignores connectivity.
"""

import math
from functools import partial

import numpy as np

from bnp import Method, Run, Solution, solve_compact
from bnp.lagrangean import Relaxed, solve_lagrangean
from pricers.jit import Floats, Ints
from pricers.link_rates import Links, raise_rates, span
from problems.overlay.instance import Overlay

_FIRST_STEP, _LAST_STEP = 0.05, 2e-4  # as shares of the worth of a node's best link
_WARM_STEP = 0.015  # a change in the network moves few prices far
_DECAY = 0.995
_MOST_EXCESS = 2.0  # in jumps; a node that all its neighbours want would overshoot
_MEMORY = 3.0  # the average's weight for a new point, in steps
_REPAIR_PERIOD = 10
_ROUNDS_BEFORE_LP = 200  # without least rates the model is an LP, which takes less than all rounds


def methods() -> dict[str, Method]:
    by_name = {"auto": by_prices_then_model, "lagrangean": by_prices, "compact": solve_compact}
    return {name: partial(_explained, method) for name, method in by_name.items()}


def _explained(method: Method, run: Run) -> None:
    """Only a connected overlay can be infeasible."""
    problem = run.problem
    assert isinstance(problem, Overlay)
    if problem.connected and (parted := problem._parted_nodes(problem._top_rate())):
        run.infeasible(f"no links join {parted}, of those that can reach their min_rate")
        return
    method(run)
    if run.lower == math.inf:
        run.infeasible("the bandwidths are too small to join all nodes at the links' min_rate")


def by_prices(run: Run, rounds: int | None = None) -> None:
    assert isinstance(run.problem, Overlay)
    peers = _Peers(run, run.problem)
    if not run.problem.connected:
        run.offer({"rate": [0.0] * len(run.problem.links)})
    solve_lagrangean(
        run, peers.relax, peers.start, repair=peers.negotiate, update=peers, iterations=rounds
    )


def by_prices_then_model(run: Run) -> None:
    assert isinstance(run.problem, Overlay)
    by_prices(run, None if np.any(run.problem.min_rate) else _ROUNDS_BEFORE_LP)
    if not run.stopped:
        solve_compact(run)


class _Peers:
    def __init__(self, run: Run, problem: Overlay) -> None:
        self._run = run
        self._problem, self._worth, self._top = problem, problem._worth(), problem._top_rate()
        self._links = Links(np.array(problem.links), np.array(problem.min_rate))
        self._best_worth = np.zeros(len(problem.bandwidth))
        np.maximum.at(self._best_worth, problem.links, self._worth[:, None])
        # About how far a node's load jumps when one price crosses a link's worth.
        self._jump = np.array(problem.bandwidth)
        np.maximum.at(self._jump, problem.links, self._top[:, None])
        self._jump[self._jump == 0] = 1.0
        price, rate = problem.start_price, problem.start_rate
        self.start = self._best_worth / 4 if price is None else price
        self._step = _FIRST_STEP if price is None else _WARM_STEP
        self._average = np.zeros(len(self._top)) if rate is None else rate
        self._round = 0

    def relax(self, price: Floats) -> Relaxed:
        """Use a link in full if it is worth more than the prices at its ends.

        No rates earn more after prices, and no solution pays for more than all the bandwidth.
        """
        rate = self._top * (self._margin(price) > 0)
        violation = self._problem._load(rate) - self._problem.bandwidth
        return Relaxed(point=rate, cost=-float((self._worth * rate).sum()), violation=violation)

    def step(self, multipliers: Floats, relaxed: Relaxed) -> tuple[Floats | None, Floats]:
        """Move each price by its own node's excess. The usual step needs a global norm."""
        weight = _MEMORY * self._step
        self._average = self._average + weight * (relaxed.point - self._average)
        change = (
            self._step * self._best_worth * np.minimum(relaxed.violation / self._jump, _MOST_EXCESS)
        )
        self._step *= _DECAY
        return multipliers + change if self._step > _LAST_STEP else None, self._average

    def negotiate(self, average: Floats, price: Floats) -> Solution | None:
        """Grant the links their average rates, then share out what is left, best margin first."""
        self._round += 1
        if self._round % _REPAIR_PERIOD != 1:
            return None
        least = self._links.least
        wanted = np.where(average >= least / 2, np.clip(average, least, self._top), 0.0)
        order = np.argsort(-self._margin(price), kind="stable")
        if (backbone := self._backbone(order, wanted)) is None:
            return None
        rate, spare = backbone
        for target in (np.minimum(wanted, least), wanted, self._top):
            raise_rates(self._links, order, target, rate, spare)
        if -(self._worth * rate).sum() >= self._run.upper:
            return None  # checking a solution takes longer than making it
        return {"rate": rate.tolist(), "price": price.tolist()}

    def _backbone(self, order: Ints, wanted: Floats) -> tuple[Floats, Floats] | None:
        """Return the rates to start from and the bandwidth that they leave.

        For a connected overlay they are a spanning tree: of wanted links first, or failing that
        of those that take the least share of their nodes' bandwidth.
        """
        problem = self._problem
        if not problem.connected:
            return np.zeros(len(wanted)), np.array(problem.bandwidth)
        burden = problem.min_rate / self._jump[problem.links].min(axis=1)
        for key in (wanted == 0, burden):
            rate, spare = np.zeros(len(wanted)), np.array(problem.bandwidth)
            if span(self._links, order[np.argsort(key[order], kind="stable")], rate, spare):
                return rate, spare
        return None

    def _margin(self, price: Floats) -> Floats:
        ends = self._links.ends
        return self._worth - price[ends[:, 0]] - price[ends[:, 1]]
