"""Records a depth-first search node by node, and simulates it on any number of workers.

The search is recorded with the optimum known, so its tree does not depend on the order of the work.
The simulation hands out nodes by the rules of `bnp.search.crew`.
"""

import heapq
import time
from concurrent.futures import wait
from dataclasses import dataclass, replace
from statistics import median
from unittest import mock

import numpy as np

import bnp
from bnp.search import cluster, crew, driver
from problems._shared import depth_first


@dataclass(frozen=True)
class Round:
    """The tree under one cutoff. Nodes are numbered in the order of the search."""

    elapsed: np.ndarray
    """Seconds of work before each node, and after the last."""
    after: np.ndarray
    """The first node that is no descendant of this one."""

    def search(self, nodes, budget):
        """Return the seconds that a worker spends on some nodes, and the nodes that it leaves."""
        spent = 0.0
        for place, node in enumerate(nodes):
            end, began = self.after[node], self.elapsed[node]
            reached = np.searchsorted(self.elapsed, began + budget - spent)
            reached = min(max(reached, node + 1), end)
            spent += self.elapsed[reached] - began
            if spent >= budget:
                left = []
                while reached < end:
                    left.append(reached)
                    reached = self.after[reached]
                return spent, left + nodes[place + 1 :]
        return spent, []


@dataclass(frozen=True)
class Recording:
    rounds: list[Round]

    @property
    def nodes(self):
        return sum(len(each.after) for each in self.rounds)

    @property
    def seconds(self):
        return sum(each.elapsed[-1] for each in self.rounds)

    def slowed(self, scale):
        return Recording([replace(each, elapsed=each.elapsed * scale) for each in self.rounds])


@dataclass(frozen=True)
class Overheads:
    """In seconds."""

    start: float
    """From the call for workers until one is ready."""
    latency: float
    """Of an order's journey there and back."""
    dispatch: float
    """That the client and the scheduler need for each order, one after another."""

    def __str__(self):
        each = f"latency {1e3 * self.latency:.1f} ms, dispatch {1e3 * self.dispatch:.1f} ms"
        return f"start {self.start:.1f} s, {each}"


def record(problem, optimum):
    """Each step solves one node. The height of the stack before it tells its place in the tree."""
    traces, here = [], driver._Driver._here

    def traced(self):
        if not (self._slot.key.split(", ")[1] and isinstance(self.solver, depth_first.DepthFirst)):
            yield from here(self)
            return
        traces.append(trace := [])
        height = 1
        with mock.patch.object(depth_first, "_SLICE", 1e-9):
            for step in here(self):
                trace.append((height, step.work - depth_first._TURN_WORK))
                height = self.solver._search.size
                yield step

    usual = bnp.solve(problem, start=optimum).work["search"]
    with mock.patch.object(driver._Driver, "_here", traced):
        bnp.solve(problem, start=optimum)
    rounds = [_round(*zip(*trace, strict=True)) for trace in traces if trace]
    nominal = Recording(rounds)
    return nominal.slowed(usual.seconds / usual.counts["nodes"] * nominal.nodes / nominal.seconds)


def _round(heights, work):
    after, ancestors = np.full(len(heights), len(heights)), []
    for node, height in enumerate(heights):
        while ancestors and heights[ancestors[-1]] > height:
            after[ancestors.pop()] = node
        ancestors.append(node)
    return Round(np.concatenate([[0], np.cumsum(work)]), after)


def measure_overheads(problem, executor):
    """Start a real search on the workers. Then send them its largest order, to be sent back."""
    sizes, waits = [], []

    class Watched(cluster.Cluster):
        def __init__(self, *arguments):
            self.born = time.monotonic()
            super().__init__(*arguments)

        def submit(self, order):
            if order.entries:
                sizes.append(len(cluster.pickled(order)))
                waits.append(time.monotonic() - self.born)
            return super().submit(order)

    with mock.patch.object(driver, "Cluster", Watched):
        bnp.solve(problem, executor=executor, callback=lambda _: len(sizes) > 20)
    time.sleep(cluster.Cluster.budgets.longest)

    def echo(count):
        began = time.monotonic()
        wait([executor.submit(bytes, bytes(max(sizes))) for _ in range(count)])
        return (time.monotonic() - began) / count

    return Overheads(waits[0], median(echo(1) for _ in range(50)), echo(500))


def simulate(recording, workers, overheads):
    """Return the seconds to the end. The caller alone begins the search and each round."""
    now, budgets = 0.0, cluster.Cluster.budgets
    for tree in recording.rounds:
        ready = driver._CLUSTER_WORK + overheads.start
        spent, waiting = tree.search([0], max(ready - now, budgets.head_start))
        now = _spread(tree, waiting, now + spent, workers, overheads)
    return now


def _spread(tree, waiting, now, workers, overheads):
    budgets, room = cluster.Cluster.budgets, workers + 1 + int(cluster._SPARE * workers)
    free, under_way, dispatcher = [now] * workers, [], now
    while waiting or under_way:
        while waiting and len(under_way) < room:
            nodes = waiting[:: room + 1]
            del waiting[:: room + 1]
            longest = min(budgets.longest, crew._AGE_SHARE * now)
            spent, left = tree.search(nodes, max(budgets.shortest, longest if waiting else 0))
            dispatcher = max(dispatcher, now) + overheads.dispatch
            # The journey keeps the worker idle, which errs on the slow side.
            done = max(dispatcher, heapq.heappop(free)) + overheads.latency + spent
            heapq.heappush(free, done)
            heapq.heappush(under_way, (done, left))
        now, left = heapq.heappop(under_way)
        waiting = sorted(waiting + left)
    return now
