import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from pricers.scheduling.concurrent_sets import heaviest_set
from problems.project_scheduling import ProjectScheduling, generate, model_search
from problems.project_scheduling.arrays import Arrays
from problems.project_scheduling.cuts import Cuts
from problems.project_scheduling.model_search import ModelSearch
from problems.project_scheduling.tree import advance, search_tree

PSPLIB = """****
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        2          1           3
   2        1          1           3
   3        1          0
****
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  N 1
------------------------------
  1      1     2       3    9
         2     4       1    1
  2      1     3       2    0
  3      1     1       0    1
****
RESOURCEAVAILABILITIES:
  R 1  N 1
    3   10
****
"""


@st.composite
def projects(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    jobs, resources = draw(st.sampled_from([5, 4, 0, 1, 3])), draw(st.sampled_from([3, 2, 0]))
    modes, label = rng.integers(1, 3, size=jobs), rng.permutation(jobs)
    renewable = rng.random(resources) < 0.7
    return ProjectScheduling(
        duration=[rng.integers(0, 5, size=count) for count in modes],
        demand=[rng.integers(0, 5, size=(count, resources)) for count in modes],
        successors=[np.flatnonzero((label > own) & (rng.random(jobs) < 0.25)) for own in label],
        capacity=np.where(renewable, rng.integers(3, 7, size=resources), 2 * jobs + 1),
        renewable=renewable,
    )


def brute_force(problem):
    """Return the least makespan over all modes and orders, each job as early as it fits."""
    jobs, renewable = range(len(problem.duration)), np.array(problem.renewable, dtype=bool)
    before = [[i for i in jobs if j in problem.successors[i]] for j in jobs]
    orders = [
        order
        for order in itertools.permutations(jobs)
        if all(order.index(i) < order.index(j) for j in jobs for i in before[j])
    ]
    best = math.inf
    for mode in itertools.product(*(range(len(modes)) for modes in problem.duration)):
        length = [problem.duration[j][mode[j]] for j in jobs]
        demand = [problem.demand[j][mode[j]] for j in jobs]
        if (sum(demand) > problem.capacity)[~renewable].any() or any(
            length[j] and (demand[j] > problem.capacity).any() for j in jobs
        ):
            continue
        for order in orders:
            free, end = np.tile(problem.capacity[renewable], (sum(length) + 1, 1)), {}
            for j in order:
                start = max((end[i] for i in before[j]), default=0)
                while (free[start : start + length[j]] < demand[j][renewable]).any():
                    start += 1
                end[j] = start + length[j]
                free[start : end[j]] -= demand[j][renewable]
            best = min(best, max(end.values(), default=0))
    return best


@settings(max_examples=settings().max_examples // 2)
@given(projects())
def test_the_methods_and_the_tree_alone_match_brute_force(problem):
    best = brute_force(problem)
    for method in ("auto", "compact"):
        result = bnp.solve(problem, method=method)
        expected = ("infeasible", None) if best == math.inf else ("optimal", best)
        assert (result.status, result.objective) == expected
    if problem.duration and not (arrays := Arrays(problem)).homeless:
        run = bnp.Run(problem)
        cuts = Cuts(run, arrays.project)
        cuts.separate(arrays.project.first_mode[:-1])
        advance(run, search_tree(run, arrays, cuts.weights), 100)
        assert run.lower == run.upper == best


@settings(max_examples=settings().max_examples // 4)
@given(projects(), st.sampled_from([0, 1, 3]))
def test_the_model_of_shorter_schedules_finds_and_proves_the_optimum(problem, delay):
    if not (best := bnp.solve(problem, method="compact")).objective:
        return
    run = bnp.Run(problem)
    run.offer(best.solution | {"start": [start + delay for start in best.solution["start"]]})
    search = ModelSearch(run, problem)
    search.advance(100)
    search.free()
    assert run.lower == run.upper == best.objective


def test_an_unfinished_model_proves_no_more_than_the_optimum(monkeypatch):
    """Three full periods hold these jobs. SCIP stops with that bound, and no schedule."""
    demand = [[[amount]] for amount in (41, 33, 26, 47, 31, 22, 38, 35, 27)]
    problem = ProjectScheduling(
        duration=[[1]] * 9, demand=demand, successors=[[]] * 9, capacity=[100], renewable=[True]
    )
    monkeypatch.setattr(model_search, "solve_sub_mip", lambda *_: 3.0)
    run = bnp.Run(problem)
    run.offer({"mode": [0] * 9, "start": list(range(9))})
    search = ModelSearch(run, problem)
    search.advance(1)
    search.free()
    assert (run.lower, run.upper) == (3, 9)


def test_auto_leaves_few_periods_to_scip():
    problem = generate(16)
    short = [(modes - 1) * 3 // 10 + 1 for modes in problem.duration]
    result = bnp.solve(replace(problem, duration=short, successors=[[]] * 16), time_limit=60)
    assert (result.status, result.history[-2].part) == ("optimal", "compact model")


@pytest.mark.parametrize("seed", range(3))
def test_no_set_of_modes_that_can_run_together_outweighs_a_cut(seed):
    problem = replace(generate(6, seed=seed), successors=[[]] * 6)
    project = Arrays(problem).project
    cuts = Cuts(bnp.Run(problem), project)
    for modes in (project.first_mode[:-1], project.first_mode[1:] - 1):
        cuts.separate(modes)
    assert len(cuts.weights) > 2
    choices = [[None, *range(*span)] for span in itertools.pairwise(project.first_mode)]
    for choice in itertools.product(*choices):
        modes = [mode for mode in choice if mode is not None]
        if (project.demand[modes].sum(axis=0) <= project.capacity).all():
            assert cuts.weights[:, modes].sum(axis=1).max() <= 1 + 1e-12


@settings(max_examples=settings().max_examples // 4)
@given(st.integers(0, 10**6))
def test_the_heaviest_concurrent_set_matches_brute_force(seed):
    rng, project = np.random.default_rng(seed), Arrays(generate(8, modes=1, seed=seed)).project
    apart = np.eye(8, dtype=bool) | (rng.random((8, 8)) < 0.1)
    apart, weight = apart | apart.T, rng.integers(20, 26, 8) / 100
    sets = np.array(list(itertools.product([0, 1], repeat=8)))
    fits = (sets @ project.demand <= project.capacity).all(axis=1)
    fits &= (sets @ apart * sets).sum(axis=1) == sets.sum(axis=1)
    found, room = np.zeros(8, dtype=bool), project.capacity.copy()
    heaviest = heaviest_set(project, apart, weight, np.arange(8), room, found)
    assert [heaviest, weight @ found] == pytest.approx([(sets[fits] @ weight).max()] * 2)


def test_long_durations_only_scale_the_makespan():
    problem = generate(8, seed=2)
    slow = replace(problem, duration=[1000 * modes for modes in problem.duration])
    result = bnp.solve(slow, method="benders")
    assert (result.status, result.objective) == ("optimal", 1000 * bnp.solve(problem).objective)
    with pytest.raises(bnp.InputError, match="too many periods"):
        bnp.solve(slow, method="compact")


def test_budgets_that_no_modes_meet():
    either = [[[1, 0], [0, 1]]] * 3
    result = bnp.solve(
        ProjectScheduling(
            duration=[[1, 1]] * 3,
            demand=either,
            successors=[[]] * 3,
            capacity=[1, 1],
            renewable=[False, False],
        )
    )
    assert result.status == "infeasible"
    assert "no choice of modes" in result.message


def test_files_and_the_checker(tmp_path):
    (path := tmp_path / "three.mm").write_text(PSPLIB, encoding="utf-16")
    ProjectScheduling.read(path).write(tmp_path / "three.json")
    problem = ProjectScheduling.read(tmp_path / "three.json")
    assert bnp.solve(problem).objective == 5
    assert problem.evaluate({"mode": [0, 0, 0], "start": [0, 2, 5]}) == 6
    for mode, start, fault in [
        ([0, 0, 0], [0, 1, 5], "resource 0 is overloaded at time 1"),
        ([1, 0, 0], [0, 0, 3], "job 2 starts before job 0 ends"),
        ([0, 1, 0], [0, 2, 5], "job 1 has no mode 1"),
    ]:
        with pytest.raises(bnp.InvalidSolution, match=fault):
            problem.evaluate({"mode": mode, "start": start})
    with pytest.raises(bnp.InvalidSolution, match="more of resource 1"):
        replace(problem, capacity=[3, 9]).evaluate({"mode": [0, 0, 0], "start": [0, 2, 5]})


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (PSPLIB[:-7], "line 18: the file ends in the table AVAILABILITIES"),
        ("****\nRESOURCES\n" + PSPLIB[:-7], "the file ends in the table AVAILABILITIES"),
        (PSPLIB[:100], "the file ends in the table PRECEDENCE"),
        (
            PSPLIB.replace("1          0", "1  1  1"),
            "jobs 0 -> 2 -> 0, counted from 0, form a cycle",
        ),
        (PSPLIB.replace("1          0", "1  1  9"), "line 6: unknown job 9"),
        (
            PSPLIB.replace("         2     4       1    1\n", ""),
            "line 12: expected mode 2 of job 1",
        ),
        (PSPLIB.replace("R 1  N 1\n    3", "R 1  D 1\n 3"), "line 17: expected the resources"),
    ],
)
def test_bad_files_are_named(tmp_path, text, fault):
    (path := tmp_path / "bad.mm").write_text(text)
    with pytest.raises(bnp.InputError, match=fault):
        ProjectScheduling.read(path)


def test_a_public_instance(public_instances):
    problem = ProjectScheduling.read(public_instances / "project-scheduling/j10/j102_2.mm")
    assert bnp.solve(problem, method="benders").objective == 20
