"""The labelling kernel against a list of all paths."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricers import Resource, shortest_paths
from pricers.paths import labelling
from pricers.paths.functions import network_of
from pricers.paths.labelling import QUICK, QUICKEST, GaveUp, Labelling, Question
from pricers.paths.network import Cuts
from tests.pricers.paths_brute import all_paths, random_graph

SEEDS = st.integers(0, 2**32 - 1)


@given(SEEDS)
def test_the_first_path_is_the_cheapest_and_all_are_paths(seed):
    case = random_graph(rng := np.random.default_rng(seed))
    case.cost[rng.random(len(case.cost)) < 0.1] = math.inf
    below = rng.choice([math.inf, 0.01, -3.01])
    costs = {arcs: case.cost[list(arcs)].sum() for arcs in all_paths(case)}
    ends = {"source": case.source, "sink": case.sink}
    found = shortest_paths(*case[:3], **ends, resources=case.resources, below=below, count=4)
    best = min(costs.values(), default=math.inf)
    assert [path.cost for path in found[:1]] == pytest.approx([best] * bool(best < below))
    assert len({path.arcs for path in found}) == len(found) <= 4
    for path in found:
        assert path.cost == pytest.approx(costs[path.arcs]) and path.cost < below
        assert path.vertices == (case.source, *case.head[list(path.arcs)])


def with_cuts(seed):
    """Return a labelling that may repeat vertices, its question, and each true path's cost."""
    case = random_graph(rng := np.random.default_rng(seed), most=7)
    network = network_of(case.tail, case.head, case.source, case.sink, case.resources)
    size, count = len(network.item), rng.choice([0, 3, 70])
    is_inner = ~np.isin(np.arange(size), [network.source, network.sink])
    holds = (rng.random((count, size)) < 0.5) & is_inner
    cuts = Cuts(
        holds, holds | (rng.random((count, size)) < 0.5), rng.random(count) * 5 / (1 + count)
    )
    costs = {}
    for arcs in all_paths(case):
        is_odd, costs[arcs] = np.zeros(count, bool), case.cost[list(arcs)].sum()
        for vertex in network.head[list(arcs)]:
            costs[arcs] += cuts.penalty @ (is_odd & holds[:, vertex])
            is_odd = (is_odd & cuts.remembers[:, vertex]) ^ holds[:, vertex]
    memory = rng.random((size, size)) < rng.choice([0.3, 0.7, 1.0])
    threshold = min(costs.values(), default=0.0) + rng.choice([-0.513, 0.0013, 1.013, 6.013])
    question = Question(cost=case.cost, threshold=threshold, cuts=cuts, memory=memory)
    return Labelling(network, may_repeat=is_inner), question, costs


@given(SEEDS)
def test_the_bound_holds_with_any_memory_and_is_met_with_all(seed):
    solver, question, costs = with_cuts(seed)
    best = min([question.threshold, *costs.values()])
    for effort in (QUICKEST, QUICK, labelling.EXACT, labelling.EXACT):  # the middle moves
        found = solver.best_paths(question, 5, effort)
        assert found.bound <= best + 1e-9
        for cost, arcs in zip(found.costs, found.arcs, strict=True):
            assert cost == pytest.approx(costs.get(tuple(arcs), cost))
            assert tuple(arcs) in costs or not question.memory.all()
    assert found.bound == pytest.approx(best) or not question.memory.all()


@given(SEEDS)
def test_fixing_keeps_the_arcs_of_the_paths_below_the_threshold(seed):
    solver, question, costs = with_cuts(seed)
    solver._counted[:] = True
    needed = {arc for arcs, cost in costs.items() if cost < question.threshold for arc in arcs}
    useful = set(np.flatnonzero(solver.useful_arcs(question)[0]))
    assert useful == needed if question.memory.all() else useful >= needed


@given(SEEDS)
def test_a_listing_has_the_truly_cheapest_order_of_each_set(seed):
    solver, question, costs = with_cuts(seed)
    true_cost = np.random.default_rng(seed).integers(-2, 4, len(question.cost)) / 2
    listed = set(map(tuple, solver.all_paths(question, true_cost, 10_000).arcs))
    assert all(costs[arcs] < question.threshold for arcs in listed)
    by_set = {}
    for arcs in costs:
        by_set.setdefault(frozenset(solver.network.head[list(arcs)].tolist()), []).append(arcs)
    rank = labelling.ranks(true_cost)
    for orders in by_set.values():
        best = min(orders, key=lambda arcs: rank[list(arcs)].sum())
        assert true_cost[list(best)].sum() == min(true_cost[list(arcs)].sum() for arcs in orders)
        assert best in listed or costs[best] > question.threshold


def complete_graph(size):
    tail, head = np.nonzero(np.ones((size, size)))
    rng = np.random.default_rng(0)
    resource = Resource(rng.integers(1, 9, len(tail)), upper=40)
    question = Question(
        cost=-rng.random(len(tail)), threshold=0.0, memory=np.ones((size + 1,) * 2, bool)
    )
    return network_of(tail, head, 0, 0, [resource]), question


def test_past_its_memory_or_after_a_stop_it_gives_up_with_no_bound(monkeypatch):
    network, question = complete_graph(10)
    whole = Labelling(network).best_paths(question, 1)
    monkeypatch.setattr(labelling, "_SLICE", 1)
    assert Labelling(network).best_paths(question, 1) == whole
    for solver in (Labelling(network, most_bytes=20_000), Labelling(network, stopped=lambda: True)):
        assert solver.best_paths(question, 1) == ([], [], -math.inf)
        with pytest.raises(GaveUp):
            solver.useful_arcs(question)
    with pytest.raises(GaveUp):
        Labelling(network, may_repeat=np.ones(11, bool)).all_paths(question, question.cost, 20)


def test_a_huge_amount_elsewhere_does_not_loosen_a_limit():
    time = Resource([0.5, 1e13, 0.1], upper=[0, 0.25, 1e14])
    (best,) = shortest_paths([0, 1, 0], [1, 2, 2], [1, 1, 5], source=0, sink=2, resources=[time])
    assert best.arcs == (2,)


def test_a_graph_without_arcs_has_no_path():
    assert shortest_paths([], [], [], source=0, sink=1) == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"head": [1]}, "head: expected 2 entries"),
        ({"tail": [0, -1]}, "tail: expected vertices"),
        ({"cost": [1, None]}, "cost: expected numbers"),
        ({"head": [1, 10**10]}, "vertex 10000000000 is too high"),
        ({"resources": Resource(1)}, "resources: expected a list"),
        ({"count": 0}, "count: expected a positive"),
        ({"resources": [[1, 1]]}, r"resources\[0\]: expected a Resource"),
        (
            {"resources": [Resource([1, -1])]},
            r"resources\[0\].use: must be finite and not negative",
        ),
        ({"resources": [Resource(1, upper=[5, 5])]}, r"resources\[0\].upper: expected 3 entries"),
    ],
)
def test_a_wrong_argument_is_named(changes, message):
    given = {"tail": [0, 1], "head": [1, 2], "cost": [1, 1], "source": 0, "sink": 2}
    with pytest.raises(ValueError, match=message):
        shortest_paths(**given | changes)
