"""Each test here fails if one of the engine's bounds claims a little more."""

import math

import numpy as np
import pytest

import bnp
from bnp.colgen.bound import BoundTracker
from bnp.colgen.context import Context
from bnp.colgen.generation import Generation
from bnp.colgen.layout import Layout
from bnp.colgen.pool import Pool


def one_row(limits=(1, 1), blocks=(0, math.inf), priced=None):
    answer = priced or bnp.Priced([])
    master = bnp.Decomposition(rows=[limits], blocks=[blocks], pricer=lambda duals, node: answer)
    return Context(bnp.Run(master), master, Pool(1, True), True), Layout(master, ())


@pytest.mark.parametrize(("reduced", "bound"), [(0.0, 5.0), (-1e-3, -math.inf)])
def test_a_block_without_a_greatest_use_bounds_only_once_nothing_improves(reduced, bound):
    tracker = BoundTracker(one_row()[1], -math.inf, None, 1e-8)
    tracker.raise_bound(np.array([5.0, 0.0]), np.array([reduced]), np.ones(1))
    assert tracker.bound == pytest.approx(bound)


@pytest.mark.parametrize("bounds", [None, [-1.0]])
def test_a_coarse_lp_does_not_pass_an_improving_column_for_rounding(bounds):
    priced = bnp.Priced([bnp.Column(cost=4, rows=(0,))], bounds=bounds)
    context, layout = one_row(priced=priced)
    start = layout.duals(np.array([5.0, 0.0]))
    (generation := Generation(context, layout, -math.inf, start, unit=1e9)).first_columns()
    assert generation.tracker.bound == -math.inf


@pytest.mark.parametrize(("need", "bound"), [(2, -math.inf), (2.01, math.inf)])
def test_a_ray_proves_infeasibility_only_if_it_gains(need, bound):
    priced = bnp.Priced([bnp.Column(cost=1, rows=(0,))], bounds=[-1.0])
    context, layout = one_row((need, math.inf), (0, 2), priced)
    generation = Generation(context, layout, -math.inf, None, unit=1.0)
    generation.feasibility_columns(np.array([1.0, 0.0]), ())
    assert generation.tracker.bound == bound


@pytest.mark.parametrize(("limits", "expected"), [((0, 1), False), ((1, 1), True)])
def test_a_row_that_no_column_may_touch_must_allow_zero(limits, expected):
    assert one_row(limits, blocks=(0, 0))[1].is_contradictory() == expected


def test_terms_that_cancel_do_not_widen_the_tolerance_that_closes_a_node():
    context, _ = one_row()
    context.run.upper = 30.0
    assert context.closing_tolerance(100.0) == pytest.approx(1e-7)
    assert context.closing_tolerance(1e10) < 1e-4


def test_the_price_of_a_spent_row_does_not_grow_from_step_to_step():
    spent = one_row()[1].without(bnp.Columns(1, [bnp.Column(cost=1, rows=(0,))]), np.ones(1))
    price = spent.duals(np.zeros(2)).rows[0]
    assert spent.duals(np.array([0.0, price])).rows[0] == price < 0
