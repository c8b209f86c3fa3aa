"""Where to put a few traffic counters, so that few trips pass none (Boschetti et al., 2011).

    minimise  Σ trips[path] × missed[path]
    so that   Σ counter[road] over the path's roads + missed[path] ≥ 1   for each path
              Σ counter[road] ≤ counters

With the paths' rows relaxed, a path is missed if that costs less than its multiplier, and the
counters go to the roads whose paths have the most multipliers.
"""

from itertools import pairwise, permutations

import numpy as np
from scipy.sparse.csgraph import dijkstra

import bnp
from bnp.lagrangean import Relaxed, solve_lagrangean


class Counters(bnp.Problem):
    """`uses[path, road]` is 0 or 1. The `installed` roads have counters already."""

    name, cost_step = "traffic counters", 1

    def __init__(self, uses, trips, counters, installed=()):
        unseen = ~uses[:, list(installed)].any(axis=1)
        self.uses, self.trips, self.counters = uses[unseen], trips[unseen], counters

    def evaluate(self, solution):
        if len(solution["roads"]) > self.counters:
            raise bnp.InvalidSolution("there are too few counters")
        return self.missed(solution["roads"]).sum()

    def methods(self):
        start = self.trips / 2
        return {"auto": lambda run: solve_lagrangean(run, self.relax, start, repair=self.repair)}

    def missed(self, roads):
        return self.trips * ~self.uses[:, roads].any(axis=1)

    def relax(self, multipliers):
        counted = np.zeros(self.uses.shape[1])
        counted[np.argsort(-multipliers @ self.uses)[: self.counters]] = 1
        missed = self.trips < multipliers
        violation = 1 - self.uses @ counted - missed
        return Relaxed(point=counted, cost=self.trips @ missed, violation=violation)

    def repair(self, average, multipliers):
        """Take the roads that the average counts most, then move each counter to its best road."""
        roads = np.argsort(-average)[: self.counters].tolist()
        for _ in range(len(roads)):
            roads.pop()
            roads.insert(0, int((self.missed(roads) @ self.uses).argmax()))
        return {"roads": sorted(set(roads))}


def generate(side, zones, counters, seed=0):
    """A grid of two-way roads, with trips on the quickest path from each zone to each other."""
    rng, grid = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    roads = [ends for line in [*grid.tolist(), *grid.T.tolist()] for ends in pairwise(line)]
    minutes = np.zeros((grid.size, grid.size))
    for one, other in roads:
        minutes[one, other], minutes[other, one] = rng.uniform(1, 3, 2)
    before = dijkstra(minutes, return_predecessors=True)[1]
    pairs = list(permutations(rng.choice(grid.size, zones, replace=False), 2))
    uses = np.zeros((len(pairs), len(roads)))
    for path, (origin, node) in enumerate(pairs):
        while node != origin:
            uses[path, roads.index(tuple(sorted([node, node := before[origin, node]])))] = 1
    return Counters(
        uses, rng.integers(1, 100, len(pairs)), counters, installed=[0, len(roads) // 2]
    )


if __name__ == "__main__":
    result = bnp.solve(generate(side=12, zones=16, counters=10), time_limit=10)
    print(f"{result.status}: {result.objective} trips missed, bound {result.bound}")
    print(f"counters on the roads {result.solution['roads']}")
