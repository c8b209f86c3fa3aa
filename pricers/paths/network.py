"""A graph with resources, and its arrays for the kernels."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricers.jit import Flags, Floats, Ints
from pricers.paths.data import Direction, Prices

_RANK_BITS, _TIE_BITS = 40, 4  # a rank is exact as a float for paths of up to 8,000 arcs


class Cuts(NamedTuple):
    """Subset-row cuts. A path pays at every second item of a cut, unless it forgot the first."""

    holds: Flags
    remembers: Flags
    """As [cut, vertex]. A cut remembers each vertex that it holds."""
    penalty: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """Paths lead from the source to the sink, which differ, and visit each item at most once."""

    tail: Ints
    head: Ints
    source: int
    sink: int
    item: Ints
    """Of each vertex, numbered from 0. The source and the sink have items of their own."""
    use: Floats
    """As [arc, resource], with at least one resource, and never negative."""
    lower: Floats
    upper: Floats
    """As [vertex, resource], and finite."""

    @property
    def item_count(self) -> int:
        return int(self.item.max()) + 1

    @cached_property
    def is_usable(self) -> Flags:
        """Whether each arc could be on a path, as far as the arc alone tells."""
        tail, head = self.tail, self.head
        is_open = np.asarray((self.lower <= self.upper).all(axis=1))
        fits = (self.lower[tail] + self.use <= self.upper[head]).all(axis=1)
        is_inner = (head != self.source) & (tail != self.sink)
        return (
            fits & is_inner & is_open[tail] & is_open[head] & (self.item[tail] != self.item[head])
        )

    @cached_property
    def _by_tail_and_head(self) -> tuple[Ints, Ints]:
        return np.argsort(self.tail, kind="stable"), np.argsort(self.head, kind="stable")

    def direction(self, is_alive: Flags, counted: Flags, *, is_backward: bool) -> Direction:
        """Return the arcs that are alive. Resources that are not `counted` never run out."""
        tail, head = (self.head, self.tail) if is_backward else (self.tail, self.head)
        order = self._by_tail_and_head[is_backward]
        arcs = order[is_alive[order]]
        first = np.searchsorted(tail[arcs], np.arange(len(self.item) + 1))
        use, lower, upper = self.use, self.lower, self.upper
        if not counted.all():
            use = use * counted
            lower = np.where(counted, lower, lower.min(axis=0))
            upper = np.where(counted, upper, upper.max(axis=0))
        return Direction(
            first, arcs, head, use, *((-upper, -lower) if is_backward else (lower, upper))
        )

    def prices(self, cost: Floats, memory: Flags, cuts: Cuts | None, bits: Ints) -> Prices:
        """`memory` says which of the items in `bits` each vertex remembers, beside its own."""
        own = self.item[:, None] == bits
        keeps, flips = [_words(memory | own)], [_words(own)]
        penalty = [np.full(64 * keeps[0].shape[1], np.inf)]
        if cuts is not None and len(cuts.penalty):
            order = np.argsort(-cuts.penalty, kind="stable")  # so dominance fails early
            keeps.append(_words(cuts.remembers[order].T))
            flips.append(_words(cuts.holds[order].T))
            penalty.append(cuts.penalty[order])
        return Prices(cost, np.hstack(keeps), np.hstack(flips), np.concatenate(penalty))

    def overrun(self, arcs: list[int]) -> Flags:
        """Return which resources run out on a path."""
        heads, use = self.head[arcs], self.use[arcs].cumsum(axis=0)
        waited = np.maximum.accumulate(self.lower[heads] - use, axis=0)
        used = use + np.maximum(waited, self.lower[self.source])
        return np.asarray((used > self.upper[heads]).any(axis=0))


def ranks(true_cost: Floats) -> Floats:
    """Return whole numbers whose sums order paths by cost, with ties broken once and for all.

    A solution that is least in that order uses no path that another with its items outranks.
    So every node of a tree may drop such paths, even where branching bars the other.
    """
    scale = 2.0**_RANK_BITS / (abs(true_cost).max(initial=0.0) or 1.0)
    ties = np.random.default_rng(0).integers(2**_TIE_BITS, size=len(true_cost))
    return np.asarray(np.round(true_cost * scale) + ties)


def ranked(graph: Direction, source: int, true_cost: Floats) -> Direction:
    """Add the ranks as a last resource, which has no limits."""
    lower = np.full(len(graph.lower), -np.inf)
    lower[source] = 0.0
    return graph._replace(
        use=np.column_stack([graph.use, ranks(true_cost)]),
        lower=np.column_stack([graph.lower, lower]),
        upper=np.column_stack([graph.upper, np.full_like(lower, np.inf)]),
    )


def word_count(bits: int) -> int:
    return -(-bits // 64)


def _words(flags: Flags) -> Ints:
    padded = np.zeros((len(flags), 64 * word_count(flags.shape[1])), dtype=bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)
