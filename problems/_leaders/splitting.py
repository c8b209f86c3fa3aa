"""The nodes of the compiled search, and how they are split.

First comes the number of leaders up to an item, which settles the cost. Then comes the leader of
a single item.
"""

from typing import NamedTuple

import numpy as np

from bnp.search import OpenNode
from pricers.jit import Floats, Ints
from pricers.leaders.counts import FOLLOWS, LimitArrays
from pricers.leaders.leader_lp import Ban, Snapshot
from problems._leaders.heuristics import FRACTIONAL
from problems._leaders.packing import Packing

LEAST, MOST, OWNER = range(3)

_OPTIMISM = 3.0  # an untried count is expected to gain so many times the mean, so it gets tried
_PRIOR_TRIES = 0.3


class SearchNode(NamedTuple):
    bound: float
    limits: LimitArrays
    banned: tuple[Ban, ...] = ()
    depth: int = 0
    placed: int = 0
    """How many of the decisions concern single items."""
    moved: tuple[int, int, float] | None = None
    """If the last decision was on a count: its side and group, and how far it moved the count."""
    item: int | None = None
    """If the last decision was on an item: which."""
    start: Snapshot | None = None

    def as_data(self) -> OpenNode:
        return OpenNode((self.limits, self.banned, self.depth, self.placed), bound=self.bound)

    @classmethod
    def of(cls, node: OpenNode) -> "SearchNode":
        return cls(node.bound, *node.decisions)

    def child(self, row: int, items: int | list[int], value: int) -> "SearchNode":
        limits = self.limits.copy()
        limits[row, items] = value
        return SearchNode(self.bound, limits, self.banned, self.depth + 1, self.placed)


class Splitter:
    """Learns which decisions raise the bound or close a node, and takes those first."""

    def __init__(self, packing: Packing) -> None:
        self._packing = packing
        drop = packing.drop[packing.ends]
        self._unit = float(drop.mean())
        self._prior = _OPTIMISM * drop / self._unit
        self._gain, self._count_tries = np.zeros((2, 2, len(drop)))
        self._closed, self._item_tries = np.zeros((2, len(packing)))

    def record(self, node: SearchNode, gain: float, is_closed: bool) -> None:
        """Note what solving a node did to its parent's bound."""
        if node.moved:
            side, group, distance = node.moved
            self._gain[side, group] += gain / distance / self._unit
            self._count_tries[side, group] += 1
        if node.item is not None:
            self._closed[node.item] += is_closed
            self._item_tries[node.item] += 1

    def by_count(self, node: SearchNode, usage: Floats) -> list[SearchNode]:
        """Split a fractional count, chosen by pseudo-costs. Return nothing if all are whole."""
        below, part = np.divmod(usage.cumsum()[self._packing.ends], 1)
        distance = np.array([part, 1 - part])
        if not (is_fractional := distance.min(axis=0) > FRACTIONAL).any():
            return []
        mean = (self._gain.sum() + 1) / (self._count_tries.sum() + 1)
        rate = (self._gain + _PRIOR_TRIES * mean * self._prior) / (self._count_tries + _PRIOR_TRIES)
        score = np.maximum(rate * distance, 1e-3 * mean).prod(axis=0)
        group = int((score * is_fractional).argmax())
        children = [
            node.child(row, self._packing.ends[group], int(below[group]) + side)._replace(
                moved=(side, group, distance[side, group])
            )
            for side, row in enumerate((MOST, LEAST))
        ]
        return children[::-1] if part[group] > 0.5 else children

    def below(self, node: SearchNode, counts: Ints) -> list[SearchNode]:
        """Split whole counts that cost too much, which the LP was too inexact to prove."""
        item = int((self._packing.drop * (counts - node.limits[LEAST])).argmax())
        return [node.child(MOST, item, counts[item] - 1), node.child(LEAST, item, counts[item])]

    def above(self, node: SearchNode, counts: Ints) -> list[SearchNode]:
        """Split by the first count to exceed these, which are too few for any solution."""
        ends, children = self._packing.ends, []
        rest = node._replace(limits=node.limits.copy())
        for end in ends[counts[ends] < node.limits[MOST, ends]].tolist():
            children.append(rest.child(LEAST, end, counts[end] + 1))
            rest.limits[MOST, end] = counts[end]
        return children

    def by_item(self, node: SearchNode, shares: Floats) -> list[SearchNode]:
        """Give a heavy or troublesome item to its favourite leader, or keep it from that one."""
        share, trouble = shares.max(axis=1), (self._closed + 0.1) / (self._item_tries + 1)
        score = share * (self._packing.weight + 1) * trouble
        if not (is_unsettled := share < 1 - FRACTIONAL).any():  # whole, but on rounded weights
            is_unsettled = self._packing.overfull(shares.argmax(axis=1)) & (node.limits[OWNER] < 0)
        item = int(np.where(is_unsettled, score, -1.0).argmax())
        leader = int(shares[item].argmax())
        if leader == item:
            apart = node.child(OWNER, item, FOLLOWS)
        else:
            apart = node.child(OWNER, [], 0)._replace(banned=(*node.banned, (item, leader)))
        children = node.child(OWNER, [item, leader], leader), apart
        return [child._replace(item=item, placed=node.placed + 1) for child in children]
