import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bnp
from problems.network_design import NetworkDesign, generate

CANAD = " A TITLE:\n 3 3 1\n 1 2 1 4 10 1 1\n 2 3 1 4 10 1 2\n 1 3 5 9 3 1 3\n 1 3 6\n"


@st.composite
def networks(draw):
    pairs = st.tuples(st.integers(0, 2), st.integers(0, 2))
    arcs, commodities = draw(st.lists(pairs, max_size=3)), draw(st.lists(pairs, max_size=3))
    arcs += [(0, 1), (1, 2), (2, 0)] * draw(st.booleans())

    def each(of, *values):
        return [draw(st.sampled_from(values)) for _ in of]

    by_commodity = [each(commodities, 1, 0, 2.5, 7) for _ in arcs]
    return NetworkDesign(
        nodes=3,
        arcs=arcs,
        unit_cost=by_commodity if draw(st.booleans()) else each(arcs, 1, 0, 2.5, 7),
        capacity=each(arcs, 6, None, 0, 1.5, 4),
        fixed_cost=each(arcs, 10, 0, -2, 3.3),
        commodities=commodities,
        demand=each(commodities, 2, 0, 0.1, 5),
    )


def brute_force(problem):
    """Solve the flow LP of every design. A spare column keeps the LP from being empty."""
    arcs, count = len(problem.arcs), len(problem.demand)
    nodes = np.eye(problem.nodes)
    incidence = (nodes[problem.arcs[:, 0]] - nodes[problem.arcs[:, 1]]).T
    supply = (
        nodes[problem.commodities[:, 0]] - nodes[problem.commodities[:, 1]]
    ).T * problem.demand
    balance = np.pad(np.kron(incidence, np.eye(count)), [(0, 0), (0, 1)])
    load = np.pad(np.kron(np.eye(arcs), np.ones(count)), [(0, 0), (0, 1)])
    best, cost = math.inf, problem.unit_cost
    cost = cost @ load if cost.ndim == 1 else np.append(cost, 0)
    for design in itertools.product([1, 0], repeat=arcs):
        if problem.fixed_cost @ design < best:
            room = np.minimum(problem.capacity, 99) * design
            flow = linprog(cost, load, room, balance, supply.ravel())
            if flow.success:
                best = min(best, flow.fun + problem.fixed_cost @ design)
            elif all(design):
                break
    return best


@settings(max_examples=settings().max_examples // 2)
@given(networks())
def test_both_methods_match_brute_force(problem):
    best = brute_force(problem)
    for method in ("benders", "compact"):
        result = bnp.solve(problem, method=method)
        if best == math.inf:
            assert result.status == "infeasible"
            assert "cannot be routed" in result.message
        else:
            assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("seed", range(2))
def test_benders_matches_the_compact_model_and_repeats(seed):
    problem = generate(7, 22, 6, seed=seed)
    first, again = (bnp.solve(problem, method="benders") for _ in range(2))
    assert first.status == "optimal"
    assert first.objective == pytest.approx(bnp.solve(problem, method="compact").objective)
    assert (first.solution, first.nodes) == (again.solution, again.nodes)


def test_files_and_the_checker(tmp_path):
    (path := tmp_path / "three.dow").write_text(CANAD)
    NetworkDesign.read(path).write(tmp_path / "three.json")
    problem = NetworkDesign.read(tmp_path / "three.json")
    assert bnp.solve(problem).solution == {"open": [2], "flow": [[0], [0], [6]]}
    assert problem.evaluate({"open": [0, 1, 2], "flow": [[4], [4], [2]]}) == 23 + 8 + 10
    for opened, flow, fault in [
        ([0, 1], [[6], [6], [0]], "arc 0 carries 6, over"),
        ([0, 2], [[4], [4], [2]], "arc 1 carries flow but is not open"),
        ([2], [[0], [0], [5]], "commodity 0 is out of balance at node 0"),
        ([2, 2], [[0], [0], [6]], "twice"),
        ([0, 1, 2], [[-1], [-1], [7]], "at least 0"),
    ]:
        with pytest.raises(bnp.InvalidSolution, match=fault):
            problem.evaluate({"open": opened, "flow": flow})


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (CANAD[:-3], "line 6: the file ends in the demand of commodity 1"),
        (CANAD.replace(" 2 3 1 4", " 2 4 1 4"), "line 4: arc 2 names the unknown node 4"),
        (CANAD + "7", "line 7: 1 more values"),
    ],
)
def test_bad_files_are_named(tmp_path, text, fault):
    (path := tmp_path / "bad.dow").write_text(text)
    with pytest.raises(bnp.InputError, match=fault):
        NetworkDesign.read(path)


def test_an_unknown_node_is_named():
    with pytest.raises(bnp.InputError, match=r"commodities\[0\]: unknown node 2"):
        NetworkDesign(
            nodes=2,
            arcs=[(0, 1)],
            unit_cost=[1],
            capacity=[1],
            fixed_cost=[1],
            commodities=[(0, 2)],
            demand=[1],
        )


def test_a_public_instance(public_instances):
    problem = NetworkDesign.read(public_instances / "network-design" / "r01.5.dow")
    result = bnp.solve(problem, method="benders")
    assert (result.status, result.objective) == ("optimal", pytest.approx(113036))


@pytest.mark.parametrize("method", ["benders", "compact"])
def test_one_commodity_may_fill_an_arc(method):
    problem = NetworkDesign(
        nodes=2,
        arcs=[(0, 1), (0, 1)],
        unit_cost=[1, 5],
        capacity=[4, None],
        fixed_cost=[1, 1],
        commodities=[(0, 1)],
        demand=[6],
    )
    assert bnp.solve(problem, method=method).objective == pytest.approx(16)


ARCS = {"From": ["P", "Q", "P"], "To": ["Q", "R", "R"], "Unit cost": [1, 1, 3]}
GOODS = {"Commodity": ["oil", "gas"], "From": ["P", "P"], "To": ["R", "R"], "Demand": [2, 5]}
COSTS = {"From": ["Q"], "To": ["R"], "Commodity": ["gas"], "Unit cost": [9]}


def test_a_commodity_avoids_the_arc_that_is_dear_for_it():
    for tables in itertools.permutations([ARCS, GOODS, COSTS]):
        problem = NetworkDesign.from_tables(*tables)
        assert problem.unit_cost.tolist() == [[1, 1], [1, 9], [3, 3]]
    result = bnp.solve(problem)
    assert (result.objective, result.solution["flow"]) == (19, [[2, 0], [2, 0], [0, 5]])
    assert sum(row["cost"] for row in problem.tabulate(result.solution)) == 19
    with pytest.raises(bnp.InputError, match=r"unit_cost\[1\]: expected 2"):
        replace(problem, unit_cost=[[1, 1], [1], [3, 3]])


@pytest.mark.parametrize(
    ("costs", "fault"),
    [
        (COSTS | {"To": ["P"]}, "expected one arc from 'Q' to 'P', found 0"),
        (COSTS | {"Commodity": ["coal"]}, "no commodity called 'coal'"),
        (COSTS | {"Capacity": [1]}, "need a column 'unit cost', and no capacity"),
        (COSTS | {"Unit cost": [-1]}, "Unit cost"),
        ({key: 2 * cells for key, cells in COSTS.items()}, "the same arc and commodity"),
    ],
)
def test_a_bad_cost_by_commodity_is_named(costs, fault):
    with pytest.raises(bnp.InputError, match=fault):
        NetworkDesign.from_tables(ARCS, GOODS, costs)
