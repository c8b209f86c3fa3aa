"""Decompositions into paths, against a MIP over a list of all paths."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import bnp
from pricers import Resource
from problems.paths import ArcSum, AvoidArcs, Graph, decompose, pricer, tightening
from tests.pricers.paths_brute import Case, all_paths, random_graph

SEEDS = st.integers(0, 2**32 - 1)


def optimum(graphs, rows, side_rows=()):
    costs, columns, blocks = [], [], []
    for block, graph in enumerate(graphs):
        case = Case(graph.tail, graph.head, graph.cost, graph.source, graph.sink, graph.resources)
        for arcs in map(list, all_paths(case)):
            column = np.zeros(len(rows))
            for vertex in graph.head[arcs] if graph.covers else ():
                if graph.covers[vertex] is not None:
                    column[graph.covers[vertex]] += 1
            if graph.coefficients is not None:
                column += graph.coefficients[:, arcs].sum(axis=1)
            sums = [np.isin(arcs, row.arcs).sum() * (row.block == block) for row in side_rows]
            columns.append([*column, *sums, *(np.arange(len(graphs)) == block)])
            costs.append(graph.cost[arcs].sum())
            blocks.append(block)
    limits = [*rows, *((row.lower, row.upper) for row in side_rows), *(g.uses for g in graphs)]
    matrix = np.array([*columns, [0] * len(limits)], float).T
    constraint = LinearConstraint(matrix, *np.array(limits, float).T)
    found = milp([*costs, 0], constraints=constraint, integrality=1, options={"mip_rel_gap": 0})
    return found.fun if found.success else None


def assert_solved(result, best):
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == pytest.approx(best)


def fleets(seed):
    """One or two kinds of vehicle. Short routes make the LP fractional."""
    rng = np.random.default_rng(seed)
    size, graphs = int(rng.integers(6, 10)), []
    for _ in range(rng.integers(1, 3)):
        tail, head = np.nonzero(rng.random((size, size)) < 0.8)
        cost = (rng.integers(-3, 9, len(tail)) + 30 * (tail == 0)) / rng.choice([1, 8])
        load = Resource(rng.integers(1, 4, size)[head] * (head > 0), upper=rng.integers(4, 7))
        covers, uses = [None, *range(size - 1)], (rng.integers(2), rng.choice([3, size, math.inf]))
        graphs.append(
            Graph(tail, head, cost, source=0, sink=0, resources=[load], covers=covers, uses=uses)
        )
    return graphs, [(1, 1)] * (size - 2) + [(rng.integers(2), 1)]


@pytest.mark.parametrize("without", ["", "enumeration", "cuts and enumeration"])
def test_routes_are_optimal_whichever_part_closes_them(without, monkeypatch):
    monkeypatch.setattr(pricer, "_NEIGHBOURS", 1)
    if "cuts" in without:
        monkeypatch.setattr(tightening, "_MOST_CUTS", 0)
    nodes = []

    @settings(max_examples=settings().max_examples // 10)
    @given(SEEDS)
    def check(seed):
        graphs, rows = fleets(seed)
        master = decompose(graphs, rows)
        result = bnp.solve(replace(master, enumerator=None) if "enum" in without else master)
        assert_solved(result, optimum(graphs, rows))
        nodes.append(result.nodes)

    check()
    assert max(nodes) > 1


@settings(max_examples=settings().max_examples // 5)
@given(SEEDS)
def test_commodities_share_the_capacities_of_arcs(seed):
    case = random_graph(rng := np.random.default_rng(seed), most=6)
    rows = [(-math.inf, rng.integers(3, 9)) for _ in range(3)]
    graphs = [
        Graph(
            *case[:3],
            source=case.source,
            sink=case.sink,
            resources=case.resources,
            coefficients=rng.integers(-1, 4, (3, len(case.tail))),
            uses=(rng.integers(2), 1),
        )
        for _ in range(3)
    ]
    side_rows = [ArcSum(np.flatnonzero(rng.random(len(case.tail)) < 0.5), block=1, upper=1)]
    result = bnp.solve(decompose(graphs, rows, side_rows=side_rows))
    assert_solved(result, optimum(graphs, rows, side_rows))


def test_a_search_over_paths_is_resumed(tmp_path):
    graphs, rows = next(c for c in map(fleets, range(99)) if bnp.solve(decompose(*c)).nodes > 2)
    master, path = decompose(graphs, rows), tmp_path / "search"
    assert bnp.solve(master, checkpoint=path, node_limit=1).reason == "node limit"
    bnp.solve(master, checkpoint=path, node_limit=1)
    assert_solved(bnp.solve(decompose(graphs, rows), checkpoint=path), optimum(graphs, rows))
    dearer = [replace(graph, cost=graph.cost + 1) for graph in graphs]
    with pytest.raises(bnp.InputError, match="another instance"):
        bnp.solve(decompose(dearer, rows), checkpoint=path)


LINE = {"tail": [0, 1, 0], "head": [1, 2, 2], "cost": [1, 2, 4], "source": 0, "sink": 2}


def test_a_path_becomes_a_column_that_decisions_read():
    graph = Graph(**LINE, covers=[None, 1, None], coefficients=[[5, 1, 0]])
    columns = bnp.Columns(2, [graph.column([0, 1]), graph.column([2]), graph.column([2], block=1)])
    assert (columns[0].cost, dict(columns[0].entries())) == (3, {0: 6, 1: 1})
    assert columns[0].payload == ((0, 1, 2), (0, 1), (1,))
    assert ArcSum({0, 1, 2}).coefficients(columns).tolist() == [2, 1, 0]
    assert AvoidArcs([2]).allows(columns).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": [1, 2]}, "cost: expected 3 entries"),
        ({"cost": [1, 2, math.inf]}, "cost: must be finite"),
        ({"covers": [None, 0]}, "covers: expected 3 entries"),
        ({"covers": [0, None, None]}, "the source and the sink cover nothing"),
        ({"covers": {0: None, 1: 0, 2: None}}, "covers: expected a list"),
        ({"coefficients": [[1, 1, math.inf]]}, "coefficients: expected numbers"),
        ({"covers": [None, 1, None]}, "in more rows than the 1 given"),
        ({"coefficients": [[1, 1]]}, r"as \[row, arc\], for 3 arcs"),
    ],
)
def test_a_wrong_graph_is_named(changes, message):
    with pytest.raises(bnp.InputError, match=message):
        decompose([Graph(**LINE | changes)], [(1, 1)])


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        ([], "does not reach the sink"),
        ([0], "does not reach the sink"),
        ([0, 3], "is at 1, but arc 3 starts at vertex 2"),
        ([0, 1, 0], "has ended"),
        ([0, 2, 3], "covers row 0 twice"),
        ([4, 3], r"passes the limit of resources\[0\] at vertex 0"),
        ([0, -1], "arcs"),
        ([5], "arcs"),
    ],
)
def test_only_a_path_within_the_limits_becomes_a_column(arcs, message):
    hours = Resource([1, 1, 0, 1, 2], upper=2)
    ends = [0, 1, 1, 2, 0], [1, 0, 2, 0, 2]
    graph = Graph(*ends, 1, source=0, sink=0, resources=[hours], covers=[None, 0, 0])
    assert graph.column([0, 1]).payload.vertices == (0, 1, 0)
    with pytest.raises(bnp.InputError, match=message):
        graph.column(arcs)


@pytest.mark.parametrize(
    ("row", "message"),
    [(ArcSum([3], upper=0), "graph 0 has no arc 3"), (ArcSum([0], block=1, upper=0), "no graph 1")],
)
def test_a_side_row_on_nothing_is_refused(row, message):
    with pytest.raises(bnp.InputError, match=message):
        decompose([Graph(**LINE)], [], side_rows=[row])
