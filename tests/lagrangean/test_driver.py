import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bnp
from bnp.lagrangean import Relaxed, solve_lagrangean

UPDATES = ["volume", "subgradient", "cutting-planes"]


class Rows(bnp.Problem):
    """Binary variables under `matrix @ x <= side`, of which the first row is an equation."""

    name = "rows"

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.cost, self.matrix = rng.normal(size=12) * 10, rng.integers(-3, 6, size=(3, 12))
        self.side = self.matrix @ rng.integers(2, size=12)

    def evaluate(self, solution):
        return float(self.cost @ solution["x"])

    def methods(self):
        return {}

    def relax(self, multipliers):
        x = self.cost + multipliers @ self.matrix < 0
        return Relaxed(point=x, cost=self.cost @ x, violation=self.matrix @ x - self.side)

    def ascend(self, **options):
        run = bnp.Run(self)
        return run, solve_lagrangean(run, self.relax, [0, 0, 0], equalities=[1, 0, 0], **options)

    def lp_value(self):
        rows = self.matrix[1:], self.side[1:], self.matrix[:1], self.side[:1]
        return linprog(self.cost, *rows, bounds=(0, 1)).fun


@pytest.mark.parametrize("update", UPDATES)
@settings(max_examples=settings().max_examples // 8)
@given(st.integers(0, 1000))
def test_the_bound_rises_to_the_lp_and_no_further(update, seed):
    problem = Rows(seed)
    run, dual = problem.ascend(update=update)
    shortfall = 1e-5 if update == "cutting-planes" else 0.005 * abs(problem.cost).sum()
    assert -1e-9 <= problem.lp_value() - dual.bound <= shortfall
    assert run.lower == dual.bound
    assert problem.relax(dual.multipliers).value(dual.multipliers) == pytest.approx(dual.bound)
    assert dual.multipliers[1:].min() >= 0


@pytest.mark.parametrize("update", ["volume", "cutting-planes"])
def test_the_repair_gets_an_average_that_nearly_solves_the_lp(update):
    problem, points = Rows(1), []
    problem.ascend(update=update, repair=lambda point, multipliers: points.append(point))
    assert (problem.matrix @ points[-1] - problem.side).max() < 0.2
    assert problem.cost @ points[-1] == pytest.approx(problem.lp_value(), abs=1)


@pytest.mark.parametrize("update", UPDATES)
def test_rows_that_cannot_be_met_end_the_ascent(update):
    problem = Rows(0)
    problem.side = problem.side - 100
    assert problem.ascend(update=update)[1].bound > abs(problem.cost).sum()


def test_an_unfinished_subproblem_gives_only_its_bound():
    run = bnp.Run(Rows(0))
    answer = Relaxed(point=np.zeros(1), cost=50.0, violation=np.zeros(1), bound=-3.0)
    solve_lagrangean(run, lambda multipliers: answer, [0])
    assert run.lower == pytest.approx(-3)


def test_limits_and_bad_input():
    problem = Rows(0)
    run, _ = problem.ascend(iterations=3)
    assert run._result().work["lagrangean"].counts == {"subproblems": 3}
    assert solve_lagrangean(run, lambda multipliers: None, [0]).bound == -math.inf
    with pytest.raises(bnp.InputError, match="update: expected one of"):
        problem.ascend(update="bundle")
    with pytest.raises(bnp.InputError, match="equalities"):
        solve_lagrangean(run, problem.relax, [0, 0, 0], equalities=[True])
    with pytest.raises(bnp.InputError, match="violation"):
        solve_lagrangean(run, lambda multipliers: problem.relax(np.zeros(3)), [0, 0])


def test_an_own_update_cannot_give_an_inequality_a_negative_multiplier():
    class Down:
        def step(self, multipliers, relaxed):
            return multipliers - 1, relaxed.point

    slack = Relaxed(point=np.zeros(1), cost=5.0, violation=-np.ones(1))
    best = solve_lagrangean(bnp.Run(Rows(0)), lambda _: slack, [0], update=Down(), iterations=3)
    assert best.bound == pytest.approx(5)
