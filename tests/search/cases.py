"""For each node solver, small instances that it must search, with their optima by brute force."""

import math
from dataclasses import dataclass

import numpy as np

import bnp
import branching
from problems.assignment import generate as generate_assignment
from problems.bin_packing import generate_triplets
from problems.level_packing import LevelPacking
from problems.location import generate_p_median
from problems.open_end_packing import OpenEndPacking
from problems.project_scheduling import ProjectScheduling
from problems.project_scheduling.arrays import Arrays
from problems.project_scheduling.tree import advance, search_tree
from tests.engine import toy
from tests.problems import cases
from tests.problems._leaders import brute_force as leaders
from tests.problems.bin_packing import brute as packing
from tests.problems.project_scheduling.test_project_scheduling import brute_force


def by_compact_model(problem, path):
    """Instances within the reach of brute force seldom have more than one open node."""
    return cases.Forced(problem, path), bnp.solve(problem, method="compact").objective


def assignment(path):
    def case(seed):
        if seed % 2:
            return by_compact_model(generate_assignment(4, 15, kind="D", seed=seed), path)
        problem = cases.assignment(seed, tasks=7)
        return cases.Forced(problem, path), cases.assignment_optimum(problem)

    return case


def location(path):
    def case(seed):
        if seed % 2:
            return by_compact_model(generate_p_median(16, 5, seed=seed), path)
        problem = cases.location(seed)
        return cases.Forced(problem, path), cases.location_optimum(problem)

    return case


def own_pricer(seed):
    """Odd cycles, so that the LP is fractional, under rows and restrictions of a user's own."""
    rng = np.random.default_rng(seed)
    sign, size = int(rng.choice([1, -1])), 9
    sets = [[k] for k in range(size)]
    sets += [[3 * t + k, 3 * t + (k + 1) % 3] for t in range(3) for k in range(3)]
    sets += [rng.choice(size, 3, replace=False).tolist() for _ in range(3)]
    columns = [bnp.Column(cost=sign * rng.integers(24, 33) / 8, rows=sorted(s)) for s in sets]
    rule = branching.ryan_foster if rng.integers(2) else toy.column_rule
    listed = toy.Toy([(1, 1)] * size, [(0, size)], list(dict.fromkeys(columns)), rules=(rule,))
    best = {0: 0.0}
    for covered in range(2**size):
        for column in columns if covered in best else ():
            if not covered & (mask := sum(1 << row for row in column.rows)):
                cost = best[covered] + sign * column.cost
                best[covered | mask] = min(best.get(covered | mask, math.inf), cost)
    return toy.listed(listed, maximize=sign < 0), sign * best[2**size - 1]


def level_packing(seed):
    rng = np.random.default_rng(seed)
    problem = LevelPacking(rng.integers(3, 14, 9), rng.integers(1, 50, 9), 20)
    return problem, leaders.least_height(problem)


def open_end_packing(seed):
    rng = np.random.default_rng(seed)
    problem = OpenEndPacking(rng.integers(3, 14, 9), 11, rng.integers(1, 50, 9))
    return problem, leaders.fewest_bins(problem)


def bin_packing(seed):
    """Triplets fill their bins exactly, so their optimum is known, and hard to find."""
    if seed % 2:
        return generate_triplets(20, seed=seed), 20
    problem = packing.tight_order(seed)
    return problem, packing.least_cost(problem)


@dataclass(frozen=True)
class TreeAlone(bnp.Problem):
    name, cost_step = "precedence tree", 1
    project: ProjectScheduling

    def evaluate(self, solution):
        return self.project.evaluate(solution)

    def methods(self):
        def search(run):
            if (arrays := Arrays(self.project)).homeless:
                return run.prove(math.inf)
            weights = np.zeros((1, len(arrays.project.job)))
            advance(run, search_tree(run, arrays, weights, "tree"), 10**9)

        return {"auto": search}


def project_scheduling(seed):
    rng = np.random.default_rng(seed)
    modes, label = rng.integers(1, 3, size=4), rng.permutation(4)
    project = ProjectScheduling(
        duration=[rng.integers(0, 5, size=count) for count in modes],
        demand=[rng.integers(0, 5, size=(count, 2)) for count in modes],
        successors=[np.flatnonzero((label > own) & (rng.random(4) < 0.25)) for own in label],
        capacity=[5, 9],
        renewable=[True, False],
    )
    best = brute_force(project)
    return TreeAlone(project), None if best == math.inf else best


CASES = {
    "assignment by the search": assignment("search"),
    "assignment by the tree": assignment("tree without fixing"),
    "location by the search": location("search"),
    "location by the tree": location("tree"),
    "location by enumeration": location("enumeration"),
    "own pricer": own_pricer,
    "level packing": level_packing,
    "open-end packing": open_end_packing,
    "bin packing": bin_packing,
    "project scheduling": project_scheduling,
}


def assert_bounds_never_fall(problem, results, optimum):
    sign = -1 if problem.maximize else 1
    bounds = [sign * p.bound for result in results for p in result.history if p.bound is not None]
    assert bounds == sorted(bounds)
    cases.assert_optimal(results[-1], optimum)
    for result in results if optimum is not None else ():
        cases.assert_brackets(problem, result, optimum)
