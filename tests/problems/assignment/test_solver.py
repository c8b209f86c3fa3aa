import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from problems.assignment import Assignment, generate
from tests.problems import cases
from tests.problems.cases import SEEDS, assert_brackets, assert_optimal

FEWER = settings(max_examples=settings().max_examples // 3)

PATHS = [path for path in cases.PATHS if path != "enumeration"]  # which only location has


@pytest.mark.parametrize("method", ["auto", "branch-and-price", "compact"])
@given(SEEDS)
def test_every_exact_method_agrees_with_brute_force(method, seed):
    problem = cases.assignment(seed)
    assert_optimal(bnp.solve(problem, method=method), cases.assignment_optimum(problem))


@pytest.mark.parametrize("path", PATHS)
@FEWER
@given(SEEDS)
def test_every_path_agrees_with_brute_force(path, seed):
    problem = cases.assignment(seed)
    assert_optimal(bnp.solve(cases.Forced(problem, path)), cases.assignment_optimum(problem))


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(("kind", "levels"), [("C", 1), ("D", 1), ("E", 2)])
def test_paths_that_must_branch_agree_with_the_compact_model(kind, levels, path):
    problem = generate(4, 14, kind=kind, levels=levels, seed=3)
    optimum = bnp.solve(problem, method="compact").objective
    assert_optimal(bnp.solve(cases.Forced(problem, path)), optimum)


@pytest.mark.parametrize("method", ["auto", "branch-and-price"])
@settings(max_examples=15)
@given(st.integers(0, 50), st.integers(1, 6), st.booleans())
def test_stopped_anywhere_the_optimum_lies_between_bound_and_objective(
    method, seed, stop, by_nodes
):
    problem, calls = generate(4, 20, kind="D", seed=seed), itertools.count(1)
    limit = {"node_limit": stop} if by_nodes else {"callback": lambda _: next(calls) == stop}
    result = bnp.solve(problem, method=method, **limit)
    assert_brackets(problem, result, bnp.solve(problem).objective)


@pytest.mark.parametrize("method", ["auto", "branch-and-price"])
def test_a_seed_repeats_a_run(method):
    problem = generate(6, 40, kind="D", seed=1)
    first, second = (bnp.solve(problem, method=method, seed=7, node_limit=25) for _ in range(2))
    assert first.solution == second.solution
    steps = [[(p.objective, p.bound, p.nodes, p.part) for p in r.history] for r in (first, second)]
    assert steps[0] == steps[1]


@pytest.mark.parametrize("method", ["auto", "branch-and-price", "compact"])
def test_empty_instances(method):
    assert_optimal(bnp.solve(Assignment([[], []], [[], []], [1, 1]), method=method), 0)
    assert_optimal(bnp.solve(Assignment([], [], []), method=method), 0)


def test_decimal_weights_are_exact():
    assert bnp.solve(Assignment([[1, 1]], [[0.1, 0.2]], [0.3])).status == "optimal"
    assert bnp.solve(Assignment([[1, 1]], [[0.1, 0.2]], [0.29999999999])).status == "infeasible"


def test_a_huge_cost_does_not_hide_a_difference_of_one():
    cost = [[10**12, 3, 4], [2, 10**12, 3], [3, 2, 10**12]]
    for method in ("auto", "branch-and-price"):
        assert_optimal(bnp.solve(Assignment(cost, [[1] * 3] * 3, [1] * 3), method=method), 8)


def test_a_public_instance(public_instances):
    assert_optimal(bnp.solve(Assignment.read(public_instances / "gap" / "e10100")), 11577)
