import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnp
import branching
from bnp.colgen.cuts import SubsetRow, violated_triples
from bnp.scip import subtree
from tests.engine.toy import Toy, odd_cycle

COSTS = st.sampled_from([st.integers(-3, 9), st.integers(-300, 900).map(lambda c: c / 64)])
SWITCHES = st.fixed_dictionaries({"smoothing": st.booleans(), "pool": st.booleans()})


@st.composite
def general_masters(draw):
    """Any signs and limits, built around a random choice of columns so that most are feasible."""
    size, costs = draw(st.integers(3, 4)), draw(COSTS)
    blocks = [
        (draw(st.integers(0, 1)), draw(st.integers(1, 3))) for _ in range(draw(st.integers(1, 2)))
    ]
    columns = []
    for _ in range(draw(st.integers(0, 8))):
        values = np.array(draw(st.lists(st.integers(-1, 3), min_size=size, max_size=size)))
        rows, block = np.flatnonzero(values), draw(st.integers(0, len(blocks) - 1))
        columns.append(
            bnp.Column(cost=draw(costs), rows=rows, coefficients=values[rows], block=block)
        )
    chosen = bnp.Columns(size, columns[: draw(st.integers(0, 3))])
    slack = st.sampled_from([0, 0, 1, math.inf])
    rows = [(a - draw(slack), a + draw(slack)) for a in chosen.activity(np.ones(len(chosen)))]
    return Toy(rows, blocks, list(dict.fromkeys(columns)), switches=draw(SWITCHES))


@st.composite
def partitions(draw, **options):
    size, costs = draw(st.integers(3, 5)), draw(COSTS)
    sets = st.frozensets(st.integers(0, size - 1), min_size=1, max_size=3)
    columns = [
        bnp.Column(cost=draw(costs), rows=sorted(rows))
        for rows in draw(st.lists(sets, min_size=5, max_size=9, unique=True))
    ]
    blocks = [(0, draw(st.sampled_from([2, 3, math.inf])))]
    return Toy([(1, 1)] * size, blocks, columns, switches=draw(SWITCHES), **options)


def assert_exact(problem):
    result, optimum = bnp.solve(problem), problem.optimum()
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == result.bound == optimum


@given(general_masters())
def test_general_coefficients_and_repeated_blocks(problem):
    assert_exact(problem)


@given(partitions(rules=(branching.ryan_foster,)))
def test_pair_branching_on_identical_blocks(problem):
    assert_exact(problem)


def triples(relaxation):
    single = np.ones(relaxation.node.row_count, dtype=bool)
    return [SubsetRow(items, upper=1) for items in violated_triples(relaxation, single, 5)]


@given(partitions(rules=(branching.ryan_foster,), parts={"separators": [triples]}))
def test_cuts_reach_columns_made_later(problem):
    assert_exact(problem)


def triangles(count, **options):
    """Separate triangles with fractional costs, so that the tree must branch in each."""
    columns = [
        bnp.Column(cost=1.25, rows=[3 * t + i for i in rows])
        for t in range(count)
        for rows in ([0], [1], [2], [0, 1], [0, 2], [1, 2])
    ]
    options = {"rules": (branching.ryan_foster,)} | options
    return Toy([(1, 1)] * 3 * count, [(0, 3 * count)], columns, **options)


def test_a_cut_closes_a_triangle_without_branching():
    result = bnp.solve(triangles(3, rules=(), parts={"separators": [triples]}))
    assert (result.status, result.objective) == ("optimal", 7.5)
    assert result.work["branching"].counts["cuts"] == 3


def test_open_nodes_go_on_in_fresh_models(monkeypatch):
    monkeypatch.setattr(subtree, "_MOST_COLUMNS", 1)
    result = bnp.solve(triangles(3))
    assert (result.status, result.objective) == ("optimal", 7.5)


def test_an_ascent_without_a_bound_only_supplies_duals():
    start = bnp.Duals(rows=np.array([0.6] * 3 + [0.625] * 9), blocks=np.zeros(1))
    parts = {"ascent": lambda run, node, duals: bnp.Ascent(duals=start, bound=-math.inf)}
    assert bnp.solve(triangles(4, parts=parts), node_limit=1).bound == pytest.approx(7.5)


def test_a_node_limit_leaves_a_valid_bound():
    result = bnp.solve(triangles(4), node_limit=3)
    assert (result.reason, result.nodes) == ("node limit", 3)
    assert 7.5 - 1e-6 <= result.bound < 10


@pytest.mark.parametrize("rounds", range(12))
def test_a_pricer_that_gives_up_proves_nothing_false(rounds):
    honest, calls = odd_cycle(), iter(range(10**6))

    def tiring(duals, node):
        return honest.price(duals, node) if next(calls) < rounds else bnp.Priced([], gave_up=True)

    result = bnp.solve(odd_cycle(parts={"pricer": tiring}))
    assert result.status != "infeasible"
    assert result.bound is None or result.bound <= 3
    assert result.status == "optimal" or "gave up" in result.message


def test_a_pricer_that_ignores_the_node_proves_nothing_false():
    honest = triangles(2)
    root = bnp.Node((), block_count=1, row_count=6)
    result = bnp.solve(triangles(2, parts={"pricer": lambda duals, _: honest.price(duals, root)}))
    assert result.bound <= 5


def test_no_rule_means_no_proof():
    result = bnp.solve(triangles(1, rules=()))
    assert result.status != "optimal"
    assert result.reason == "exhausted"
    assert result.bound == pytest.approx(1.875)


@pytest.mark.parametrize("part", ["pricer", "branching", "solution", "heuristics"])
def test_an_exception_inside_scip_reaches_the_caller(part):
    error = ZeroDivisionError("mine")

    def fail(*_):
        raise error

    value = [fail] if part in ("branching", "heuristics") else fail
    with pytest.raises(ZeroDivisionError) as raised:
        bnp.solve(triangles(2, parts={part: value}))
    assert raised.value is error


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1e6, 1e11])
def test_the_size_of_the_costs_does_not_matter(scale):
    columns = [bnp.Column(cost=c.cost * scale, rows=c.rows) for c in triangles(2).columns]
    result = bnp.solve(Toy([(1, 1)] * 6, [(0, 6)], columns))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(5 * scale, rel=1e-12, abs=0)
