import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import bnp
import branching
from bnp.colgen import pool as pool_module
from bnp.colgen.bound import BoundTracker
from bnp.colgen.cuts import SubsetRow
from bnp.colgen.layout import Layout
from bnp.colgen.pool import Pool
from tests.engine.test_tree import general_masters
from tests.engine.toy import odd_cycle


def layout_of(toy, *decisions):
    parts = {"pricer": toy.price, "branching": (), "solution": toy.build}
    return Layout(bnp.Decomposition(rows=toy.rows, blocks=toy.blocks, **parts), decisions)


@given(general_masters().filter(lambda toy: toy.columns), st.integers(0, 99))
def test_the_bound_never_passes_the_lp_and_meets_it_at_its_duals(toy, seed):
    layout = layout_of(toy, bnp.Count((0,), upper=2))
    columns = bnp.Columns(len(toy.rows), toy.columns)
    matrix = np.array([layout.activity(columns, unit) for unit in np.eye(len(columns))]).T
    sides = np.concatenate([layout.upper, -layout.lower])
    finite = np.isfinite(sides)
    lp = linprog(columns.cost, np.vstack([matrix, -matrix])[finite], sides[finite])
    assume(lp.status != 2)  # an infeasible LP has no duals, so it is drawn again
    assert lp.status == 0
    marginals = np.zeros(len(sides))
    marginals[finite] = lp.ineqlin.marginals
    optimal = marginals[: len(layout)] - marginals[len(layout) :]

    def bound_at(vector):
        tracker, least = (
            BoundTracker(layout, -math.inf, None, 0.0),
            np.full(len(toy.blocks), np.inf),
        )
        np.minimum.at(least, columns.block, layout.duals(vector).reduced_costs(columns))
        tracker.raise_bound(vector, least, np.zeros(len(least)))
        return tracker.bound

    assert bound_at(layout.signed(optimal)) == pytest.approx(lp.fun, abs=1e-6)
    noisy = optimal + np.random.default_rng(seed).normal(size=len(layout))
    assert bound_at(layout.signed(noisy)) <= lp.fun + 1e-7


def test_the_pool_holds_a_column_once_and_scans_only_what_the_node_allows():
    toy, pool = odd_cycle(), Pool(5)
    pool.add(toy.columns + toy.columns)
    layout = layout_of(toy, bnp.Apart(0, 1))
    found = pool.scan(layout, np.array([0.6] * 5 + [0.0]), 0.0, 99)
    assert len(pool.columns) == 10
    assert {column.rows for column in found} == {(1, 2), (2, 3), (3, 4), (0, 4)}


def test_the_pool_is_bounded_and_keeps_what_is_in_use(monkeypatch):
    monkeypatch.setattr(pool_module, "_MOST_COLUMNS", 10)
    pool, layout, useful = Pool(5), layout_of(odd_cycle()), bnp.Column(cost=-1, rows=[0])
    pool.add([useful])
    for cost in range(100):
        pool.add([bnp.Column(cost=cost, rows=[1])])
        assert pool.scan(layout, np.zeros(6), 0.0, 1) == [useful]
        assert len(pool.columns) <= 11


COLUMNS = [
    bnp.Column(cost=0, rows=rows, block=block)
    for block, rows in [(0, [0, 9]), (1, [0]), (1, [9, 3]), (2, [])]
]


@pytest.mark.parametrize(
    ("decision", "expected"),
    [
        (bnp.Forbid(9, [0, 2]), [0, 1, 1, 1]),
        (bnp.Forbid([0, 9], [1, 1]), [1, 0, 0, 1]),
        (bnp.Close((1,)), [1, 0, 0, 1]),
        (bnp.Together(0, 9), [1, 0, 0, 1]),
        (bnp.Apart(0, 9), [0, 1, 1, 1]),
        (bnp.Count((0, 2), upper=1), [1, 0, 0, 1]),
        (SubsetRow((0, 3, 9), upper=1), [1, 0, 1, 0]),
    ],
)
def test_decisions_survive_pickling_and_apply_to_columns(decision, expected):
    decision, columns = pickle.loads(pickle.dumps(decision)), bnp.Columns(10, COLUMNS)
    if isinstance(decision, bnp.Row):
        assert decision.coefficients(columns).tolist() == expected
    else:
        assert decision.allows(columns).tolist() == expected
        assert (
            bnp.Node((decision,), block_count=3, row_count=10).allows(columns).tolist() == expected
        )


def test_a_users_restriction_is_asked_once_about_each_column():
    asked = []

    class InFirstBlock(bnp.Restriction):
        def allows(self, columns):
            asked.extend(columns)
            return [column.block == 0 for column in columns]

    node = bnp.Node((InFirstBlock(),), block_count=3, row_count=10)
    columns = bnp.Columns(10, COLUMNS[:2] * 50)
    assert node.allows(columns).tolist() == node.allows(columns).tolist() == [1, 0] * 50
    columns.extend(COLUMNS[2:])
    assert node.allows(columns).tolist() == [1, 0] * 50 + [0, 0]
    assert asked == list(columns)
    assert node.allows(bnp.Columns(10, COLUMNS)).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("rule", [branching.balanced_split, branching.three_way])
@given(
    st.lists(st.integers(0, 3), min_size=2, max_size=7).filter(lambda s: np.count_nonzero(s) > 1)
)
def test_an_items_children_partition_its_blocks_and_each_cuts_off_the_lp(rule, weights):
    used = np.flatnonzero(weights)
    relaxation = bnp.Relaxation(
        node=bnp.Node((), block_count=len(weights), row_count=1),
        columns=bnp.Columns(1, [bnp.Column(cost=0, rows=[0], block=block) for block in used]),
        values=np.array(weights)[used] / sum(weights),
    )
    nodes = [
        bnp.Node(tuple(child), block_count=len(weights), row_count=1) for child in rule(relaxation)
    ]
    assert (sum(~node.forbidden[:, 0] for node in nodes) == 1).all()
    assert not any(node.allows(relaxation.columns).all() for node in nodes)
