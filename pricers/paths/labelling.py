"""Pricing, the fixing of arcs and enumeration, each as a few passes over a network."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricers.jit import Flags, Floats
from pricers.paths import data
from pricers.paths.data import Direction, Harvest, Labels, Prices
from pricers.paths.network import Cuts, Network, ranked, ranks, word_count
from pricers.paths.storage import first_label, most_labels, new_harvest
from pricers.paths.sweep import sweep, trace

EXACT, QUICK, QUICKEST = range(3)
"""A QUICK pass overlooks memory and cuts in dominance. The QUICKEST also keeps a label a chunk."""

_SLICE = 20_000_000  # of work, between looks at whether to stop
_BUCKETS, _QUICKEST_BUCKETS = 100, 30
_MOST_CELLS = 2_000_000  # of vertices times buckets
_FIRST_LABELS, _GROWTH = 2_000, 4  # room for a pass, which starts again with more if it runs out
_SHIFT = 0.02  # of the main resource's range: the most that the middle moves in one call
_OVERLAP = 1e-9  # of that range: both directions cover the middle, whatever their rounding
_SPARE_PATHS = 3  # times those wanted from a listing, since several may have the same items


class Paths(NamedTuple):
    costs: list[float]
    arcs: list[list[int]]
    """Of each path, the cheapest first."""
    bound: float
    """No path costs less."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Question:
    cost: Floats
    """Of each arc. An infinite one bars it."""
    threshold: float
    """Only paths that cost less matter."""
    cuts: Cuts | None = None
    memory: Flags | None = None
    """The items that each vertex remembers, as [vertex, item]."""


class GaveUp(Exception):
    """A pass ran out of memory or work, or was stopped."""


class _Cycling(Exception):
    """A label has come to more vertices than there are, so the memory has grown."""


class Labelling:
    """Relaxes what it can: an item may repeat once it is forgotten, and a resource may run out.

    Where either misleads it, it grows its memory or counts that resource, and asks again
    (Righini and Salani, 2008). So its bounds hold for the elementary paths, and it returns only
    paths within all windows that repeat no item, except those that `may_repeat`.
    """

    def __init__(
        self,
        network: Network,
        *,
        may_repeat: Flags | None = None,
        stopped: Callable[[], bool] = lambda: False,
        most_bytes: int = 400_000_000,
    ) -> None:
        self.network, self.work, self.most_work = network, 0.0, math.inf
        """The work is in nominal seconds. Past the most, passes give up."""
        self._may_repeat = np.zeros(network.item_count, bool) if may_repeat is None else may_repeat
        self._stopped, self._most_bytes = stopped, most_bytes
        self._learnt: dict[int, set[int]] = {}
        """For some items, vertices that must remember them."""
        self._room = dict.fromkeys((EXACT, QUICK, QUICKEST), _FIRST_LABELS)
        self._counted = np.arange(network.use.shape[1]) == 0
        self._start, self._end = network.lower[:, 0].min(), network.upper[:, 0].max()
        self._middle = (self._start + self._end) / 2

    def best_paths(self, question: Question, count: int, effort: int = EXACT) -> Paths:
        """Return the cheapest path and some other cheap ones. Only EXACT gives a bound."""
        while True:
            try:
                costs, walks = self._join_halves(question, count, effort)
            except _Cycling:
                continue
            except GaveUp:
                return Paths([], [], -math.inf)
            if walks and effort == EXACT and self._learn_from(walks[0]):
                continue
            needs_check = not self._may_repeat[self._inner_items].all() or (
                effort == EXACT and not self._counted.all()
            )
            kept = [k for k, walk in enumerate(walks) if not needs_check or self._is_path(walk)]
            bound = min(costs, default=question.threshold) if effort == EXACT else -math.inf
            return Paths([costs[k] for k in kept], [walks[k] for k in kept], bound)

    def useful_arcs(self, question: Question) -> tuple[Flags, Labels]:
        """Return the arcs of the paths below the threshold, and all backward labels of those.

        A forward label past the middle is completed by the backward half alone, which is thus a
        filter for the whole forward pass. That in turn filters a whole backward pass.
        """
        while True:
            try:
                half = self._backward_half(question, EXACT)
                forward, _ = self._pass(question, half, data.FILTER, self._middle)
                del half
                backward, found = self._pass(
                    question, forward, data.FILTER, -math.inf, is_backward=True
                )
                return found.is_useful, backward
            except _Cycling:
                continue

    def all_paths(self, question: Question, true_cost: Floats, most: int) -> Paths:
        """Return for each set of items its truly cheapest path, if that is below the threshold.

        It is the method of Baldacci, Christofides and Mingozzi (2008).
        """
        is_useful, backward = self.useful_arcs(question)
        question = replace(question, cost=np.where(is_useful, question.cost, math.inf))
        labels, found = self._pass(
            question, backward, data.FILTER, -math.inf, paths=_SPARE_PATHS * most, rank=true_cost
        )
        paths, words = found.paths[: labels.state[0]["found"]], labels.state[0]["item_words"]
        items = labels.bits[paths["label"], :words]
        rank = labels.used[paths["label"], -1] + ranks(true_cost)[paths["arc"]]
        order = np.lexsort((rank, *items.T))
        is_first = np.concatenate([[True], (items[order[1:]] != items[order[:-1]]).any(axis=1)])
        best = np.maximum.accumulate(np.where(is_first[: len(order)], np.arange(len(order)), 0))
        if len(paths := paths[order[rank[order] == rank[order[best]]]]) > most:
            raise GaveUp
        return Paths(*_traced(labels, backward, paths), -math.inf)

    @property
    def _inner_items(self) -> np.ndarray:
        return np.delete(self.network.item, [self.network.source, self.network.sink])

    def _join_halves(
        self, question: Question, count: int, effort: int
    ) -> tuple[list[float], list[list[int]]]:
        backward = self._backward_half(question, effort)
        forward, found = self._pass(
            question, backward, data.JOIN, self._middle, effort, paths=count
        )
        if effort == EXACT:  # so that the two halves come to as many labels
            ahead, behind = forward.state[0]["labels"], backward.state[0]["labels"]
            excess = np.clip(np.log2(ahead / behind), -1, 1)
            self._middle -= _SHIFT * excess * (self._end - self._start)
        return _traced(forward, backward, found.paths[: forward.state[0]["found"]])

    def _backward_half(self, question: Question, effort: int) -> Labels:
        until = _OVERLAP * (self._end - self._start) - self._middle
        until = until if self._end > self._start else -math.inf
        return self._pass(question, None, data.DROP, until, effort, is_backward=True)[0]

    def _direction(self, question: Question, effort: int, is_backward: bool) -> Direction:
        is_alive = self.network.is_usable & (question.cost < math.inf)
        counted = self._counted | (effort != EXACT)
        return self.network.direction(is_alive, counted, is_backward=is_backward)

    def _prices(self, question: Question, is_elementary: bool) -> tuple[Prices, int]:
        """Only items that are remembered, or that a listing would tell apart, get a bit."""
        network, has_bit = self.network, self._may_repeat.copy()
        has_bit[list(self._learnt)] = True
        if question.memory is not None:
            has_bit |= question.memory.any(axis=0)
        bits = np.flatnonzero(has_bit)
        memory = np.full((len(network.item), len(bits)), is_elementary)
        if question.memory is not None:
            memory |= question.memory[:, bits]
        for item, vertices in self._learnt.items():
            memory[list(vertices), np.searchsorted(bits, item)] = True
        return network.prices(question.cost, memory, question.cuts, bits), word_count(len(bits))

    def _pass(
        self,
        question: Question,
        opposite: Labels | None,
        beyond: int,
        free_until: float,
        effort: int = EXACT,
        *,
        is_backward: bool = False,
        paths: int = 0,
        rank: Floats | None = None,
    ) -> tuple[Labels, Harvest]:
        network, lists = self.network, rank is not None
        graph = self._direction(question, QUICK if lists else effort, is_backward)
        graph = graph if rank is None else ranked(graph, network.source, rank)
        prices, item_words = self._prices(question, is_elementary=lists)
        origin, target = (network.source, network.sink)[:: -1 if is_backward else 1]
        buckets = _QUICKEST_BUCKETS if effort == QUICKEST else _BUCKETS
        buckets = min(buckets, 2 * len(network.item), _MOST_CELLS // len(network.item))
        buckets = 1 + buckets * (self._end > self._start)
        settings = {
            "start": -self._end if is_backward else self._start,
            "width": (self._end - self._start) / buckets or 1.0,
            "free_until": free_until,
            "beyond": beyond,
            "threshold": question.threshold,
            "origin": origin,
            "target": target,
            "item_words": item_words,
            "compared_words": prices.keeps.shape[1] * (effort == EXACT),
            "chunk_size": 1 if effort == QUICKEST else -1,
            "lists": lists,
        }
        most = most_labels(graph, prices, self._most_bytes)
        while True:
            size = min(most, self._room[effort])
            labels, queue = first_label(graph, prices, int(buckets), size, settings)
            harvest = new_harvest(graph, paths, size * lists)
            advance = partial(sweep, graph, prices, labels, queue, opposite or labels, harvest)
            if self._finish(graph, labels, advance):
                return labels, harvest
            if size == most or labels.state[0]["found"] == paths * lists > 0:
                raise GaveUp
            self._room[effort] *= _GROWTH

    def _finish(self, graph: Direction, labels: Labels, advance: Callable[[int], None]) -> bool:
        """Return whether the pass had room enough."""
        state, before = labels.state[0], self.work
        while state["status"] == data.RUNNING:
            if self.work > self.most_work or (state["work"] and self._stopped()):
                raise GaveUp
            advance(_SLICE)
            self.work = before + 1e-9 * state["work"]
        if state["status"] == data.CYCLING:
            label, vertices = state["labels"] - 1, []
            while label:
                vertices.append(int(graph.head[labels.arc[label]]))
                label = labels.parent[label]
            self._remember_cycles(vertices, np.zeros_like(self._may_repeat))
            raise _Cycling
        return bool(state["status"] == data.FINISHED)

    def _is_path(self, arcs: list[int]) -> bool:
        items = self.network.item[self.network.head[arcs]].tolist()
        has_cycle = any(not self._may_repeat[item] for item, _ in cycles(items))
        return not (has_cycle or self.network.overrun(arcs).any())

    def _learn_from(self, arcs: list[int]) -> bool:
        """Rule out a walk that is no path. Return whether it needed that."""
        overrun = self.network.overrun(arcs) & ~self._counted
        self._counted = self._counted | overrun
        vertices = self.network.head[arcs].tolist()
        return self._remember_cycles(vertices, self._may_repeat) or bool(overrun.any())

    def _remember_cycles(self, vertices: list[int], spared: Flags) -> bool:
        items = self.network.item[vertices].tolist()
        found = [(item, between) for item, between in cycles(items) if not spared[item]]
        for item, between in found:
            self._learnt.setdefault(item, set()).update(vertices[between])
        return bool(found)


def cycles(items: Sequence[int]) -> Iterator[tuple[int, slice]]:
    """Yield each item that a walk returns to, with the places between the two visits."""
    last_seen: dict[int, int] = {}
    for place, item in enumerate(items):
        if item in last_seen:
            yield item, slice(last_seen[item] + 1, place)
        last_seen[item] = place


def _traced(
    labels: Labels, opposite: Labels, paths: np.ndarray
) -> tuple[list[float], list[list[int]]]:
    paths = paths[np.argsort(paths["cost"], kind="stable")]
    arcs, ends = (array.tolist() for array in trace(labels, opposite, paths))
    return paths["cost"].tolist(), [arcs[start:end] for start, end in pairwise([0, *ends])]
