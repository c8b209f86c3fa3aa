"""A search that is stopped and resumed proves what it would have proved in one run."""

import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import bnp
from bnp.search.schedule import Task, take_turns
from problems import assignment
from problems.mip import MIP
from tests.search.cases import CASES, assert_bounds_never_fall

HARD = assignment.generate(10, 80, kind="D", seed=1)


def saved_nodes(path):
    """Return how many nodes each search has in a checkpoint."""
    searches = json.loads(path.read_text().splitlines()[1])["searches"]
    states = {key: dict(state["value"].get("dict", ())) for key, state in searches.items()}
    return {key: len(state["nodes"]) for key, state in states.items() if "nodes" in state}


@pytest.mark.parametrize("name", CASES)
def test_stops_at_random_points_lose_nothing(name, short_steps, monkeypatch, tmp_path):
    looks_left, stopped = [0], bnp.Run.stopped.fget

    def stops_after_some_looks(run):
        if run._session and threading.current_thread() is not threading.main_thread():
            looks_left[0] -= 1
            if looks_left[0] < 0:
                run._stop("interrupted")
        return stopped(run)

    monkeypatch.setattr(bnp.Run, "stopped", property(stops_after_some_looks))
    files, kept = (tmp_path / str(number) for number in itertools.count()), []

    @settings(max_examples=settings().max_examples // 16, phases=[Phase.generate])
    @given(st.integers(0, 2**32 - 1))
    def check(seed):
        looks_left[0] = np.inf
        (problem, optimum), rng, path = CASES[name](seed), np.random.default_rng(seed), next(files)
        results = []
        while not results or results[-1].reason == "interrupted":
            looks_left[0] = rng.integers(1, 8 * 1.6 ** len(results))
            results.append(bnp.solve(problem, checkpoint=path))
            kept.extend(saved_nodes(path).values())
        assert_bounds_never_fall(problem, results, optimum)

    check()
    assert any(kept)


@pytest.mark.parametrize("threads", [1, 2])
def test_five_runs_visit_about_the_nodes_of_one(tmp_path, threads):
    whole, path, results = bnp.solve(HARD), tmp_path / "search", []
    while not results or results[-1].reason == "node limit":
        limit = whole.nodes // 5 + 1
        results.append(bnp.solve(HARD, node_limit=limit, threads=threads, checkpoint=path))
    assert_bounds_never_fall(HARD, results, whole.objective)
    assert 3 <= len(results) <= 9


def test_a_model_that_is_a_family_keeps_that_familys_search(tmp_path):
    problem, path = MIP(HARD.compact_model().model), tmp_path / "search"
    results = [bnp.solve(problem, node_limit=100, checkpoint=path)]
    assert max(saved_nodes(path).values()) > 1
    results.append(bnp.solve(problem, checkpoint=path))
    assert_bounds_never_fall(problem, results, bnp.solve(HARD).objective)


def test_a_method_with_no_tree_keeps_its_solution_and_bound(tmp_path):
    path = tmp_path / "search"
    first = bnp.solve(HARD, method="lagrangean", checkpoint=path, gap=0.03)
    again = bnp.solve(HARD, method="compact", checkpoint=path, time_limit=0)
    assert (again.objective, again.bound) == (first.objective, first.bound)
    assert again.solution == first.solution


def test_a_proof_is_not_done_again(tmp_path):
    crowded = assignment.Assignment([[1, 1]], [[2, 2]], [3])
    for number, problem in enumerate([HARD, crowded]):
        first, again = (bnp.solve(problem, checkpoint=tmp_path / str(number)) for _ in range(2))
        assert (again.status, again.objective) == (first.status, first.objective)
        assert (again.message, again.nodes) == (first.message, 0)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_command_goes_on_after_a_signal(tmp_path, how):
    instance, path = tmp_path / "hard.json", tmp_path / "search"
    assignment.generate(20, 100, kind="D").write(instance)
    words = [sys.executable, "-m", "bnp", "solve", "gap", instance, "--checkpoint", path, "--json"]
    with subprocess.Popen([*words, "--quiet"], stdout=subprocess.PIPE) as process:
        while process.poll() is None and not (path.exists() and any(saved_nodes(path).values())):
            time.sleep(0.05)
        os.kill(process.pid, how)
        printed = process.stdout.read()
    problem = assignment.Assignment.read(instance)
    saved = bnp.solve(problem, checkpoint=path, time_limit=0)
    if how == signal.SIGTERM:
        result = json.loads(printed)
        assert (process.returncode, result["reason"]) == (130, "interrupted")
        assert (saved.objective, saved.bound) == (result["objective"], result["bound"])
    further = bnp.solve(problem, checkpoint=path, node_limit=50)
    assert saved.bound <= further.bound < further.objective <= saved.objective


def test_a_search_that_a_stop_ends_still_leads_when_it_is_resumed(tmp_path):
    turns = []

    class Racing(bnp.Problem):
        name = "racing"

        def evaluate(self, solution):
            return 1

        def methods(self):
            def steps(run, name):
                while not run.stopped:
                    turns.append(name)
                    run.count(nodes=1)
                    if not run.stopped:
                        yield bnp.Step(work=1.0)

            return {
                "auto": lambda run: take_turns(run, [Task(n, steps(run, n), 0.1) for n in "ab"])
            }

    for _ in range(2):
        turns.clear()
        bnp.solve(Racing(), node_limit=28, checkpoint=tmp_path / "search")
        assert turns[-1] == "a" and turns.count("a") > 5 * turns.count("b")


def test_each_resumed_run_draws_other_random_numbers(tmp_path):
    draws = []

    class Drawing(bnp.Problem):
        name = "drawing"

        def evaluate(self, solution):
            return 1

        def methods(self):
            return {"auto": lambda run: draws.append(run.rng.random())}

    for name in "aaab":
        bnp.solve(Drawing(), checkpoint=tmp_path / name)
    assert len(set(draws[:3])) == 3 and draws[3] == draws[0]
