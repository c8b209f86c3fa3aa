"""The Lagrangean bound of a choice of sites with split demand, and the plans that it suggests."""

import math

import numpy as np

from bnp import Run
from pricers.allocation.data import OPEN, UNDECIDED
from pricers.choice.space import choice_space
from pricers.jit import Floats
from pricers.search.subgradient import StepRule
from pricers.split.data import Status, new_relaxed
from pricers.split.nodes import bound_node
from problems.location.flows import Flows
from problems.location.instance import Location

_ROOT_RULE = StepRule(steps=40, deflection=0.9, patience=8, shrink=0.7, growth=1.1)
_NODE_RULE = StepRule(steps=30, deflection=0.75, patience=2, shrink=0.8, growth=1.1)
_ROOT_ROUNDS = 10
_LARGEST_GAIN = 0.05  # that a step aims for, as a share of what the dearest plan would cost
_AIM = 0.8  # the share of a node's gap that its first step aims for
_WORTH_REPEATING = 0.5  # the share of its gap that an ascent must close, to be followed by another
_CALL = 1e5  # nominal nanoseconds of Python around an ascent
_MOST_REMEMBERED = 10**5  # sets of sites that have been tried


class SiteBounds:
    """An ascent changes its status and multipliers in place, and offers the plans that it meets."""

    def __init__(self, run: Run) -> None:
        assert isinstance(run.problem, Location)
        self._run, self.flows = run, Flows(run.problem)
        self.network = network = self.flows.network
        self._relaxed, self._space = new_relaxed(network), choice_space(len(network.blocks))
        self._tried: set[int] = set()
        dearest = np.where(np.isfinite(network.cost), network.cost, -math.inf).max(axis=0)
        opening = network.blocks["fixed"].clip(min=0).sum()
        self._largest_gain = _LARGEST_GAIN * (abs(dearest).sum() + opening or 1.0)
        self._ceiling = dearest.sum() + opening + 1e-4 * self._largest_gain
        """More than any solution costs."""

    @property
    def usage(self) -> Floats:
        """How often the latest ascent opened each site, from 0 to 1."""
        return self._relaxed.blocks["usage"]

    @property
    def value(self) -> Floats:
        """What opening each site adds to the latest bound."""
        return self._relaxed.blocks["value"]

    def take_work(self) -> float:
        """Return the nominal seconds spent since the last call."""
        work = 1e-9 * (self._space.work[0] + self.flows.work)
        self._space.work[0] = self.flows.work = 0.0
        return float(work)

    def root(self) -> tuple[float, Status, Floats]:
        """Return the root's bound after a long ascent, its status and its multipliers."""
        run, (status, multipliers) = self._run, self._start()
        if self.flows.plan(np.arange(len(status))) is None:
            return math.inf, status, multipliers
        gain, bound = self._largest_gain, -math.inf
        for _ in range(_ROOT_ROUNDS):
            run.prove(bound := max(bound, self._ascend(status, multipliers, _ROOT_RULE, gain)))
            if run.stopped or bound == math.inf:
                return bound, status, multipliers
            gain = min(self._relaxed.scalars[0]["target_gain"], self._gap(bound))
        return max(bound, self._at_incumbent(status)), status, multipliers

    def tighten(self, bound: float, status: Status, multipliers: Floats) -> float:
        """Return a node's bound, which is infinite if it has no better solution left."""
        while UNDECIDED in status:
            gap = self._gap(bound)
            gain = min(_AIM * gap, self._largest_gain)
            bound = max(bound, self._ascend(status, multipliers, _NODE_RULE, gain))
            if self._run.closes(bound):
                return math.inf
            if UNDECIDED in status and self._gap(bound) > (1 - _WORTH_REPEATING) * gap:
                return bound
        self.flows.offer(self._run, status == OPEN, price=None)
        return math.inf

    def _start(self) -> tuple[Status, Floats]:
        network = self.network
        sites, (least, most) = network.blocks, network.limits.T
        sizes = network.members.sum(axis=1)
        # Opening a site never makes serving dearer, so one that is free and in no limit opens.
        is_free = (sites["fixed"] <= 0) & ~network.members[most < sizes].any(axis=0)
        is_required = network.members[least == sizes].any(axis=0)
        status = np.where(is_free | is_required, OPEN, UNDECIDED).astype(np.int8)
        rate = sites["fixed"].clip(min=0) / np.maximum(sites["capacity"], 1)
        return status, self._multipliers_at(network.cost, rate)

    def _multipliers_at(self, cost: Floats, price: Floats) -> Floats:
        """Return the least that each customer costs at some sites, if capacity has these prices."""
        least = (cost + np.outer(price, self.network.demand)).min(axis=0)
        return np.append(least, np.zeros(len(self.network.limits)))

    def _at_incumbent(self, status: Status) -> float:
        """Return the bound at the duals of the incumbent's transport problem.

        Where many costs tie, that can be the very peak, which an ascent only approaches.
        """
        if self._run.solution is None:
            return -math.inf
        opened = np.array(self._run.solution["open"], dtype=np.int64)
        self.flows.plan(opened, prices := np.zeros(len(opened)))
        multipliers = self._multipliers_at(self.network.cost[opened], prices - prices.min())
        return self._ascend(status.copy(), multipliers, _NODE_RULE._replace(steps=1), gain=0.0)

    def _gap(self, bound: float) -> float:
        return min(self._run.upper, self._ceiling + self._largest_gain) - bound

    def _ascend(self, status: Status, multipliers: Floats, rule: StepRule, gain: float) -> float:
        relaxed, cutoff = self._relaxed, min(self._run.cutoff, self._ceiling)
        relaxed.scalars["cutoff"], relaxed.scalars["target_gain"] = cutoff, gain
        bound = bound_node(self.network, status, multipliers, relaxed, self._space, rule)
        self._space.work[0] += _CALL
        if bound > cutoff:
            return math.inf
        is_open = relaxed.blocks["used"] > 0
        if (key := hash(is_open.tobytes())) not in self._tried:
            if len(self._tried) == _MOST_REMEMBERED:
                self._tried.clear()
            self._tried.add(key)
            self.flows.offer(self._run, is_open, relaxed.blocks["price"])
        return bound
