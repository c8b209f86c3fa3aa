"""Split demand: branch-and-bound on the sites, with Lagrangean bounds (Görtz and Klose, 2012).

Once the sites are chosen, the rest is a transport problem. So the tree decides only sites.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from bnp import Run
from pricers.allocation.data import CLOSED, OPEN, UNDECIDED
from pricers.choice.space import choice_space
from pricers.jit import Flags, Floats
from pricers.search.subgradient import StepRule
from pricers.split.data import Status, new_relaxed
from pricers.split.nodes import bound_node
from problems.location import plans
from problems.location.flows import Flows
from problems.location.instance import Location

_ROOT_RULE = StepRule(steps=40, deflection=0.9, patience=8, shrink=0.7, growth=1.1)
_NODE_RULE = StepRule(steps=30, deflection=0.75, patience=2, shrink=0.8, growth=1.1)
_ROOT_ROUNDS = 10
_FIRST_GAIN = 0.05  # of the size of the multipliers: the most that a step aims for
_AIM = 0.8  # of a node's gap: what its first step aims for
_WORTH_REPEATING = 0.5  # the share of its gap that an ascent must close, to get another


class Node(NamedTuple):
    bound: float
    status: Status
    multipliers: Floats


def solve_split(run: Run) -> None:
    with run.part("search"):
        search = SiteSearch(run)
        order = itertools.count()
        heap = [(n.bound, 0, n) for n in search.root()]
        while heap and not run.stopped:
            run.prove(heap[0][0])
            node = heapq.heappop(heap)[2]
            plunge = run.solution is None or run.nodes % 20 == 0
            while not run.closes(node.bound) and not run.stopped:
                children = search.visit(node)
                node = children.pop() if plunge and children else node._replace(bound=math.inf)
                for child in children:
                    heapq.heappush(heap, (child.bound, -next(order) - 1, child))
        if not run.stopped:
            run.prove(math.inf)


class SiteSearch:
    def __init__(self, run: Run) -> None:
        assert isinstance(run.problem, Location)
        self._run, self._problem, self._flows = run, run.problem, Flows(run.problem)
        self._network = network = self._flows.network
        self._relaxed, self._space = new_relaxed(network), choice_space(len(network.blocks))
        self._tried: set[int] = set()
        allowed = np.isfinite(network.cost)
        dearest = np.where(allowed, network.cost, -math.inf).max(axis=0)
        opening = network.blocks["fixed"].clip(min=0).sum()
        self._span = abs(dearest).sum() + opening or 1.0
        self._ceiling = dearest.sum() + opening + 1e-6 * self._span
        """More than any solution costs."""

    def root(self) -> list[Node]:
        """Return the root after a long ascent, or nothing if that leaves no solution to find."""
        network, run = self._network, self._run
        sites, (least, most) = network.blocks, network.limits.T
        everything = np.ones(len(sites), dtype=bool)
        if self._flows.plan(np.flatnonzero(everything)) is None:
            return []
        sizes = network.members.sum(axis=1)
        # Opening a site never makes serving dearer, so one that is free and in no limit opens.
        is_free = (sites["fixed"] <= 0) & ~network.members[most < sizes].any(axis=0)
        is_required = network.members[least == sizes].any(axis=0)
        status = np.where(is_free | is_required, OPEN, UNDECIDED).astype(np.int8)
        # Each customer starts at the least that it costs, with its share of the fixed cost.
        rate = sites["fixed"].clip(min=0) / np.maximum(sites["capacity"], 1)
        multipliers = (network.cost + np.outer(rate, network.demand)).min(axis=0)
        multipliers = np.append(multipliers, np.zeros(len(least)))
        gain, bound = _FIRST_GAIN * self._span, -math.inf
        for _ in range(_ROOT_ROUNDS):
            bound = max(bound, self._ascend(status, multipliers, _ROOT_RULE, gain))
            if self._closes(bound):
                return []
            self._try(self._relaxed.blocks["used"] > 0)
            run.prove(bound)
            gain = min(self._relaxed.scalars[0]["target_gain"], self._goal - bound)
            if run.stopped or UNDECIDED not in status:
                break
        return [Node(max(bound, self._bound_at_duals(status)), status, multipliers)]

    def visit(self, node: Node) -> list[Node]:
        """Return the children of a node, the likelier last."""
        self._run.count(nodes=1)
        bound, status, multipliers = node.bound, node.status.copy(), node.multipliers.copy()
        while UNDECIDED in status:
            gap = self._goal - bound
            gain = min(_AIM * gap, _FIRST_GAIN * self._span)
            bound = max(bound, self._ascend(status, multipliers, _NODE_RULE, gain))
            if self._closes(bound):
                return []
            self._try(self._relaxed.blocks["used"] > 0)
            if self._goal - bound > (1 - _WORTH_REPEATING) * gap:
                break
        if self._closes(bound):
            return []
        if UNDECIDED not in status:
            self._offer(status == OPEN, prices=None)
            return []
        return self._children(Node(bound, status, multipliers))

    @property
    def _goal(self) -> float:
        return min(self._run.upper, self._ceiling + _FIRST_GAIN * self._span)

    def _closes(self, bound: float) -> bool:
        return bound > min(self._run.cutoff, self._ceiling)

    def _ascend(self, status: Status, multipliers: Floats, rule: StepRule, gain: float) -> float:
        scalars = self._relaxed.scalars[0]
        scalars["cutoff"], scalars["target_gain"] = min(self._run.cutoff, self._ceiling), gain
        return bound_node(self._network, status, multipliers, self._relaxed, self._space, rule)

    def _bound_at_duals(self, status: Status) -> float:
        """Return the bound at the duals of the incumbent's transport problem.

        Where many costs tie, that can be the exact peak, which an ascent only approaches.
        """
        if self._run.solution is None:
            return -math.inf
        network, opened = self._network, np.array(self._run.solution["open"], dtype=np.int64)
        self._flows.plan(opened, prices := np.zeros(len(opened)))
        duals = (network.cost[opened] + np.outer(prices, network.demand)).min(axis=0)
        multipliers = np.append(duals, np.zeros(len(network.limits)))
        return self._ascend(status.copy(), multipliers, _NODE_RULE._replace(steps=1), gain=0.0)

    def _children(self, node: Node) -> list[Node]:
        """Branch where the most capacity is in doubt. By doubt alone, trees are twice the size."""
        usage = self._relaxed.blocks["usage"]
        doubt = (np.minimum(usage, 1 - usage) + 1e-9) * (self._network.blocks["capacity"] + 1)
        site = np.argmax(np.where(node.status == UNDECIDED, doubt, -math.inf))
        children = [node._replace(status=node.status.copy()) for _ in range(2)]
        children[0].status[site], children[1].status[site] = CLOSED, OPEN
        return children if usage[site] >= 0.5 else children[::-1]

    def _try(self, is_open: Flags) -> None:
        """Offer the relaxation's choice of sites. The prices in its knapsacks are a good start."""
        if (key := hash(is_open.tobytes())) not in self._tried:
            self._tried.add(key)
            self._offer(is_open, self._relaxed.blocks["price"][is_open])

    def _offer(self, is_open: Flags, prices: Floats | None) -> None:
        """Without prices it is exact, as no large price can swamp a small difference in cost."""
        limit = math.inf if prices is None else self._run.cutoff
        if self._flows.meets_counts(is_open) and (
            plan := self._flows.plan(np.flatnonzero(is_open), prices, limit)
        ):
            self._run.offer(plans.written(self._problem, plans.without_idle(self._problem, plan)))
