"""The open nodes of one search. Every solution worth finding lies in one of them."""

import math
import threading
from collections.abc import Generator, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from bnp.data.run import Run
from bnp.search.node import NodeSolver, OpenNode
from bnp.search.schedule import Step, end_task


class Entry(NamedTuple):
    rank: tuple[int, ...]
    """Its place in depth-first order: its ancestor's rank, then its place among those returned."""
    node: OpenNode


class Frontier:
    """A node waits, or is held by whoever works on it, until its open descendants replace it.

    So a holder that is lost costs only its work, as in ParaSCIP (Shinano et al., 2011).
    Any thread may take nodes and give them back.
    """

    def __init__(self, run: Run, solver: NodeSolver, entries: Iterable[Entry] = ()) -> None:
        self._run, self._solver = run, solver
        self._waiting: list[Entry] = []
        self._given_up: list[Entry] = []
        self._held: dict[Hashable, list[Entry]] = {}
        self._reached = -math.inf  # the bound of the nodes that the frontier's own solver holds
        self._lock = threading.RLock()
        self.add(entries)

    @property
    def waiting(self) -> int:
        """How many nodes wait to be taken."""
        return len(self._waiting)

    @property
    def bound(self) -> float:
        """The least bound of a node, while no `steps` are under way."""
        return min((entry.node.bound for entry in self.entries()), default=math.inf)

    def entries(self) -> list[Entry]:
        """Return all open nodes, with those inside the frontier's own solver."""
        with self._lock:
            entries = self._waiting + self._given_up
            for holder, held in self._held.items():
                entries += self._descendants(held) if holder is self else held
        return [entry for entry in entries if self._is_open(entry.node)]

    def add(self, entries: Iterable[Entry]) -> None:
        with self._lock:
            for entry in entries:
                (self._given_up if entry.node.given_up else self._waiting).append(entry)
            self._waiting = [entry for entry in self._waiting if self._is_open(entry.node)]
            by_bound = self._solver.best_first
            self._waiting.sort(key=lambda entry: entry.node.bound if by_bound else entry.rank)

    def take(self, holder: Hashable, which: slice) -> list[Entry]:
        """Hand out some of the waiting nodes, which are in the order of the search."""
        with self._lock:
            self._held[holder] = self._waiting[which]
            del self._waiting[which]
            return self._held[holder]

    def give_back(self, holder: Hashable, left: Iterable[Entry] | None = None) -> None:
        """Replace a holder's nodes by what is left of them. By default that is all."""
        with self._lock:
            held = self._held.pop(holder)
            self.add(held if left is None else left)

    def steps(self) -> Generator[Step, None, None]:
        """Solve the waiting nodes here. A step's bound holds for the whole frontier."""
        while self._waiting and not self._run.stopped:
            taken = self.take(self, slice(None if self._solver.best_first else 1))
            others = min((e.node.bound for e in self._waiting + self._given_up), default=math.inf)
            self._reached = min(entry.node.bound for entry in taken)
            widest = max((entry.node for entry in taken), key=lambda node: node.cutoff)
            steps, left = self._solver.solve([entry.node for entry in taken]), None
            try:
                for step in steps:
                    self._reached = max(self._reached, step.bound)
                    yield replace(step, bound=min(self._reached, others))
                    if not self._is_open(widest, self._reached):
                        left = []
                        break
                else:
                    left = self._descendants(taken, given_up=not self._run.stopped)
            except GeneratorExit:
                left = self._descendants(taken)
                raise
            finally:  # after an error, the solver may have lost a node, so all count as untouched
                self.give_back(self, left)
                end_task(steps)

    def _is_open(self, node: OpenNode, reached: float = -math.inf) -> bool:
        bound = max(node.bound, reached, self._run.lower)
        return not (bound > node.cutoff or self._run.closes(bound))

    def _descendants(self, taken: Sequence[Entry], given_up: bool = False) -> list[Entry]:
        if not any(self._is_open(entry.node, self._reached) for entry in taken):
            return []
        if (nodes := self._solver.open_nodes()) is None:
            nodes = [entry.node for entry in taken]
        nodes = [
            replace(node, bound=max(node.bound, self._reached), given_up=given_up or node.given_up)
            for node in nodes
        ]
        rank = taken[0].rank
        if self._solver.best_first or len(nodes) == 1:
            return [Entry(rank, node) for node in nodes]
        return [Entry((*rank, place), node) for place, node in enumerate(nodes)]
