"""The end of enumeration, on a few columns that are given."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnp
from bnp.colgen.context import Context
from bnp.colgen.layout import Layout
from bnp.colgen.pool import Pool
from bnp.scip.column_mip import solve_over
from bnp.scip.enumeration import _Listing


class Given(bnp.Problem):
    name = "given"

    def __init__(self, rows, columns, step=0.0):
        self.step, self.columns = step, bnp.Columns(len(rows), columns)
        decomposition = bnp.Decomposition(
            rows=rows,
            blocks=[(0, 9)],
            pricer=print,  # neither is called
            branching=[print],
            solution=lambda lp: {"cost": math.fsum(lp.columns.cost * lp.values)},
        )
        self.run, self.layout = bnp.Run(self), Layout(decomposition, ())
        self.context = Context(self.run, decomposition, Pool(len(rows)), smoothing=False)
        self.context.note_costs(self.columns.cost)

    @property
    def cost_step(self):
        return self.step

    def evaluate(self, solution):
        return solution["cost"]

    def methods(self):
        return {}

    def solve_mip(self, cutoff=math.inf):
        """Return the highest bound on the way, and whether the MIP claims to have finished."""
        steps, bound = (
            solve_over(self.context, self.layout, self.columns, cutoff, by_pairs=True),
            -math.inf,
        )
        try:
            while True:
                bound = max(bound, next(steps).bound)
        except StopIteration as end:
            return bound, end.value


def test_an_unfinished_mip_gives_a_valid_bound():
    pairs = [bnp.Column(cost=2, rows=[k, (k + 1) % 5]) for k in range(5)]
    case = Given([(1, 1)] * 5, pairs + [bnp.Column(cost=1.1, rows=[k]) for k in range(5)])
    bound, is_finished = case.solve_mip()
    assert 4.99 < bound <= case.run.upper == pytest.approx(5.1)
    assert is_finished


@pytest.mark.parametrize(("big", "is_proved"), [(0, True), (10**12, False)])
def test_a_mip_proves_nothing_with_costs_that_cancel_to_twelve_digits(big, is_proved):
    costs = [(big + 3, 0), (big + 2, 0), (1 - big, 1)]
    case = Given([(1, 1)] * 2, [bnp.Column(cost=c, rows=[row]) for c, row in costs], step=1.0)
    bound, is_finished = case.solve_mip()
    assert bound <= 3
    assert is_finished == is_proved
    assert case.run.upper == 3 or not is_proved


def test_rows_that_two_columns_can_share_get_no_cuts():
    entries = [([0, 1], [0.5, 0.5]), ([1, 2], [0.5, 0.6]), ([0, 2], [0.5, 0.6])]
    columns = [bnp.Column(cost=-1, rows=rows, coefficients=shares) for rows, shares in entries]
    case = Given([(0, 1)] * 3, columns)
    pool = _Listing(case.context, case.layout, case.columns, cutoff=-1.5)
    steps = list(pool.exhaust(bnp.Duals(rows=-np.array([1, 1, 5 / 6]), blocks=np.zeros(1)), []))
    assert max(step.bound for step in steps[:-1]) <= case.run.upper == -2


@given(st.integers(0, 2**32 - 1))
def test_branching_on_pairs_keeps_the_best_solution(seed):
    rng = np.random.default_rng(seed)
    # Rows 7 and 8 may be covered twice, or by a 2, so no pair with them may be branched on.
    need, columns = (*[1] * 7, 2, 2), []
    for _ in range(60):
        rows = np.sort(rng.choice(9, rng.integers(2, 5), replace=False))
        amounts = np.where(rows == 8, rng.integers(1, 3), 1)
        columns.append(bnp.Column(cost=rng.integers(-3, 9), rows=rows, coefficients=amounts))
    vectors = [np.bincount(*zip(*column.entries(), strict=True), 9) for column in columns]

    @cache
    def best(left):
        if not any(left):
            return 0
        first = np.flatnonzero(left)[0]
        fitting = [k for k, v in enumerate(vectors) if v[first] and (v <= left).all()]
        costs = (columns[k].cost + best(tuple(left - vectors[k])) for k in fitting)
        return min(costs, default=math.inf)

    case = Given([(n, n) for n in need], columns, step=1.0)
    bound, is_finished = case.solve_mip(cutoff=100)
    assert is_finished
    assert bound <= case.run.upper == best(need)
