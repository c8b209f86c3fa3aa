"""A Lagrangean heuristic for a problem of your own: set covering, with every row relaxed."""

import numpy as np

import bnp
from bnp.lagrangean import Relaxed, solve_lagrangean


class SetCover(bnp.Problem):
    name = "set cover"
    cost_step = 1  # whole costs let a bound be rounded up

    def __init__(self, cost, covers):
        self.cost, self.covers = cost, covers

    def evaluate(self, solution):
        if not self.covers[:, solution["sets"]].any(axis=1).all():
            raise bnp.InvalidSolution("an element is not covered")
        return self.cost[solution["sets"]].sum()

    def methods(self):
        start = np.zeros(len(self.covers))
        return {"auto": lambda run: solve_lagrangean(run, self.relax, start, repair=self.repair)}

    def relax(self, multipliers):
        taken = (self.cost < multipliers @ self.covers).astype(float)
        return Relaxed(point=taken, cost=self.cost @ taken, violation=1 - self.covers @ taken)

    def repair(self, average, multipliers):
        """Start from all sets that the average uses, and drop the least used while that covers."""
        taken = average > 0.01
        times = self.covers @ taken
        if not times.all():
            return None
        for k in sorted(np.flatnonzero(taken), key=average.__getitem__):
            if (times > self.covers[:, k]).all():
                taken[k], times = False, times - self.covers[:, k]
        return {"sets": np.flatnonzero(taken).tolist()}


rng = np.random.default_rng(0)
problem = SetCover(rng.integers(1, 100, size=150), (rng.random((50, 150)) < 0.08).astype(float))
result = bnp.solve(problem, time_limit=5)
print(f"{result.status}: cost {result.objective}, bound {result.bound}, {result.solution}")
