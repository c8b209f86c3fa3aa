"""Several threads on one search."""

import threading

import pytest

import bnp
from bnp.search import threads
from bnp.search.crew import Budgets
from problems import assignment, location
from problems._shared import depth_first
from tests.problems import cases


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    """Assistants then join small searches too, and stacks must grow."""
    monkeypatch.setattr(depth_first, "_SLICE", 1e-9)
    monkeypatch.setattr(threads, "cores", lambda: 3)
    monkeypatch.setattr(threads.Threads, "budgets", Budgets(1e-9, 1e-4, 1e-3))
    monkeypatch.setattr(depth_first, "_FIRST_DEPTH", 2)


@pytest.mark.parametrize("seed", range(6))
def test_threads_reach_the_optimum_of_the_compact_model(seed):
    small = assignment.generate(4, 16, kind="D", seed=seed), location.generate(14, 4, seed=seed)
    for problem in small:
        optimum = bnp.solve(problem, method="compact").objective
        cases.assert_optimal(bnp.solve(cases.Forced(problem, "search"), threads=3), optimum)


@pytest.mark.parametrize("seed", range(4))
def test_threads_visit_about_the_nodes_that_one_does(seed):
    problem = assignment.generate(6, 50, kind="D", seed=seed)
    best = bnp.solve(problem)
    cases.assert_optimal(bnp.solve(problem, threads=3), best.objective)
    one, three = (
        bnp.solve(cases.Forced(problem, "search"), start=best.solution, threads=threads)
        for threads in (1, 3)
    )
    assert one.status == three.status == "optimal"
    assert 10 < one.nodes / 2 < three.nodes < 2 * one.nodes


@pytest.mark.parametrize("limit", [{"node_limit": 200}, {"time_limit": 0.3}])
def test_no_thread_outlives_a_limit(limit):
    before = set(threading.enumerate())
    result = bnp.solve(assignment.generate(20, 100, kind="D"), threads=2, **limit)
    assert result.reason == next(iter(limit)).replace("_", " ")
    assert result.nodes <= limit.get("node_limit", result.nodes)
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()


def test_a_search_that_runs_out_of_memory_claims_nothing(monkeypatch):
    problem = assignment.generate(6, 50, kind="D")
    optimum = bnp.solve(problem).objective
    monkeypatch.setattr(depth_first, "_MOST_STACK_BYTES", 0)
    result = bnp.solve(cases.Forced(problem, "search"), threads=2)
    assert result.reason == "exhausted"
    cases.assert_brackets(problem, result, optimum)
