"""Lagrangean decomposition of a two-stage model by clusters of scenarios (Escudero et al., 2011).

Sites are opened first. Then the demands become known, each customer gets one open site, and a
load above a site's capacity pays a penalty. Each cluster has its own copy of the first stage, and
the rows that make one cluster's copy equal to the next are relaxed. Fewer clusters mean larger
MIPs, and as a rule a better bound.
"""

from itertools import product

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

import bnp
from bnp.lagrangean import Relaxed, solve_lagrangean

CAPACITY, PENALTY = 30, 6


class TwoStage(bnp.Problem):
    """The arrays are `fixed[site]`, `cost[customer, site]` and `demand[scenario, customer]`."""

    name = "two-stage location"

    def __init__(self, fixed, cost, demand, chance, clusters):
        self.fixed, self.cost, self.demand, self.chance = fixed, cost, demand, chance
        self.clusters = np.array_split(np.arange(len(chance)), clusters)

    def evaluate(self, solution):
        total = self.fixed[solution["open"]].sum()
        for chance, demand, site in zip(self.chance, self.demand, solution["site"], strict=True):
            if not set(site) <= set(solution["open"]):
                raise bnp.InvalidSolution("a customer's site is closed")
            excess = (np.bincount(site, demand) - CAPACITY).clip(min=0).sum()
            total += chance * (demand @ self.cost[range(len(site)), site] + PENALTY * excess)
        return total

    def methods(self):
        return {"auto": self.search}

    def search(self, run):
        tried = set()

        def relax(multipliers):
            multipliers = multipliers.reshape(len(self.clusters), -1)
            prices = multipliers - np.roll(multipliers, 1, axis=0)
            answers = [self.cluster(run, *each) for each in zip(self.clusters, prices, strict=True)]
            if None in answers:
                return None
            copies, _, values, bounds = zip(*answers, strict=True)
            for copy in sorted(set(copies) - tried):
                tried.add(copy)
                self.complete(run, copy)
            violation = (copies - np.roll(copies, -1, axis=0)).ravel()
            cost = sum(values) - (prices * copies).sum()
            return Relaxed(point=copies, cost=cost, violation=violation, bound=sum(bounds))

        start = np.zeros(len(self.clusters) * len(self.fixed))
        solve_lagrangean(run, relax, start, equalities=True, update="subgradient", iterations=30)

    def complete(self, run, opened):
        """Offer one cluster's first stage, with the best second stage in every scenario."""
        answers = [self.cluster(run, each, 0, opened) for each in self.clusters]
        if None not in answers:
            sites = [site for answer in answers for site in answer[1]]
            run.offer({"open": np.flatnonzero(opened).tolist(), "site": sites})

    def cluster(self, run, scenarios, prices, given=None):
        """Return the first stage, the second, their cost and its bound, or None when time is up."""
        model = bnp.new_model()
        model.setSeparating(SCIP_PARAMSETTING.OFF)  # these MIPs are small and many
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        first = self.chance[scenarios].sum() * self.fixed + prices
        opened = [model.addVar(vtype="B", obj=cost) for cost in first]
        for variable, value in zip(opened, given or (), strict=False):
            model.addCons(variable == value)
        serves = np.empty((len(scenarios), *self.cost.shape), dtype=object)
        for x, chance, demand in zip(
            serves, self.chance[scenarios], self.demand[scenarios], strict=True
        ):
            for customer, site in product(range(len(demand)), range(len(opened))):
                cost = chance * demand[customer] * self.cost[customer, site]
                x[customer, site] = model.addVar(vtype="B", obj=cost)
                model.addCons(x[customer, site] <= opened[site])
            for choices in x:
                model.addCons(quicksum(choices) == 1)
            for load, is_open in zip(demand @ x, opened, strict=True):
                model.addCons(load <= CAPACITY * is_open + model.addVar(obj=chance * PENALTY))
        if bnp.optimize_model(run, model) != "optimal":
            return None
        copy = tuple(round(model.getVal(variable)) for variable in opened)
        sites = np.vectorize(model.getVal)(serves).argmax(axis=2).tolist()
        return copy, sites, model.getObjVal(), model.getDualbound()


def generate(sites, customers, scenarios, clusters, seed=0):
    rng = np.random.default_rng(seed)
    fixed, cost = rng.integers(30, 70, sites), rng.integers(1, 10, (customers, sites))
    demand = rng.integers(5, 20, (scenarios, customers)) * rng.integers(
        0, 2, (scenarios, customers)
    )
    return TwoStage(fixed, cost, demand, rng.dirichlet([5] * scenarios), clusters)


if __name__ == "__main__":
    for clusters in (8, 4, 2):
        result = bnp.solve(generate(4, 6, scenarios=8, clusters=clusters), time_limit=10)
        rounds = result.work["lagrangean"].counts["subproblems"]
        print(f"{clusters} clusters: {result.status}, cost {result.objective:.2f}, ", end="")
        print(f"bound {result.bound:.2f} after {rounds} rounds")
