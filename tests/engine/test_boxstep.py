"""First multipliers from heuristic pricers."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bnp
from bnp.colgen.boxstep import boxstep
from bnp.colgen.context import Context
from bnp.colgen.layout import Layout
from bnp.colgen.pool import Pool
from tests.engine.toy import Toy, listed, scored


def partitioning(rows, seed, lowest=1.0):
    rng = np.random.default_rng(seed)
    sets = [each for size in (1, 2, 3) for each in itertools.combinations(range(rows), size)]
    columns = [bnp.Column(cost=rng.uniform(lowest, 9) + len(s), rows=s) for s in sets]
    return Toy([(1, 1)] * rows, [(0, math.inf)], columns)


def best_of(columns, sign=1):
    def price(duals, node):
        found = sorted(scored(columns, duals, node), key=lambda pair: sign * pair[1])
        return [column for column, _ in found[:3]]

    return price


def first_duals(master):
    context = Context(bnp.Run(master), master, Pool(len(master.rows)), smoothing=True)
    steps = boxstep(context, Layout(master, ()))
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("seed", range(3))
def test_the_box_moves_to_the_optimum_of_the_lp(seed):
    toy = partitioning(12, seed)
    columns = bnp.Columns(12, toy.columns)
    matrix = np.array([columns.contain(row) for row in range(12)])
    optimum = linprog(columns.cost, A_eq=matrix, b_eq=np.ones(12)).fun
    master = listed(toy, columns=toy.columns[:12], heuristic_pricers=[best_of(toy.columns)])
    duals = first_duals(master)
    assert duals.rows.sum() == pytest.approx(optimum, rel=0.02)
    assert duals.reduced_costs(columns).min() > -0.01 * optimum


def test_it_needs_a_heuristic_pricer_and_columns_that_cost_something():
    toy = partitioning(4, 0)
    quick, free = [best_of(toy.columns)], [bnp.Column(cost=0, rows=[0])]
    for parts in ({"columns": toy.columns}, {"heuristic_pricers": quick}):
        assert first_duals(listed(toy, **parts)) is None
    assert first_duals(listed(toy, columns=free, heuristic_pricers=quick)) is None


@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    lowest=st.sampled_from([1.0, -9.0]),
    artificial=st.sampled_from([None, 1e3, 1e12]),
    known=st.sampled_from([0, 5, 14]),
    sign=st.sampled_from([1, -1]),
)
def test_no_start_and_no_heuristic_changes_the_optimum(seed, lowest, artificial, known, sign):
    toy = partitioning(4, seed, lowest)
    signed = [bnp.Column(cost=sign * each.cost, rows=each.rows) for each in toy.columns]
    dear = [bnp.Column(cost=sign * (artificial or 0), rows=[row]) for row in range(4)]
    master = listed(
        Toy(toy.rows, toy.blocks, signed),
        columns=dear if artificial else signed[:6],
        heuristic_pricers=[best_of(signed[:known], sign)],
        maximize=sign < 0,
    )
    result = bnp.solve(master)
    assert (result.status, sign * result.objective) == ("optimal", pytest.approx(toy.optimum()))
