import contextlib
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from problems.assignment import Assignment, generate
from problems.assignment.covers import _Subproblem
from problems.assignment.solver import allocation_of
from problems.location import Location

COVERS = ["covers-accumulating", "covers-restarting", "covers-feasible"]
FEW = settings(max_examples=settings().max_examples // 4)


def costs(rng, shape):
    cost = rng.integers(-3, 12, shape) * rng.choice([1, 0.3])
    return np.where(rng.random(shape) < 0.1, math.inf, cost)


def least_cost(problem, candidates):
    best = math.inf
    for solution in candidates:
        with contextlib.suppress(bnp.InvalidSolution):
            best = min(best, (-1 if problem.maximize else 1) * problem.evaluate(solution))
    return best


def check_claims(problem, method, best):
    run = bnp.Run(problem)
    problem.methods()[method](run)
    assert run.lower <= best + 1e-9 <= run.upper + 2e-9
    return run


@FEW
@given(st.integers(0, 10**6))
def test_assignment_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    agents, tasks, levels = shape = [(3, 4, 1), (2, 4, 2), (2, 6, 1), (1, 2, 2)][seed % 4]
    weight, capacity = rng.integers(0, 7, shape), rng.integers(3, 11, agents)
    problem = Assignment(costs(rng, shape), weight, capacity, maximize=seed % 3 == 0)
    candidates = (
        {"assignment": agent, "levels": level}
        for agent in itertools.product(range(agents), repeat=tasks)
        for level in itertools.product(range(levels), repeat=tasks)
    )
    best = least_cost(problem, candidates)
    for method in ["lagrangean", *COVERS]:
        run = check_claims(problem, method, best)
    # The last, the feasible variant, goes on until it has a solution or knows there is none.
    assert run.lower == math.inf if best == math.inf else run.solution is not None


@FEW
@given(st.integers(0, 10**6))
def test_location_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    problem = Location(
        costs(rng, (3, 4)),
        rng.integers(0, 6, 4),
        rng.integers(3, 12, 3),
        fixed_cost=rng.integers(-2, 12, 3),
        min_open=rng.integers(3),
        max_open=rng.integers(2, 4),
        concentrator=seed % 3 == 0,
        regions=[{"sites": [0, 1], "min": 1, "max": 1}] * (seed % 2),
    )
    candidates = (
        {"open": np.flatnonzero(is_open), "assignment": site}
        for is_open in itertools.product([0, 1], repeat=3)
        for site in itertools.product(np.flatnonzero(is_open), repeat=4)
    )
    best = least_cost(problem, candidates)
    for method in ("lagrangean", "benders"):
        check_claims(problem, method, best)


@pytest.mark.parametrize("method", COVERS[:2])
def test_the_rounds_of_covers_are_limited(method):
    usual = generate(3, 12, seed=1)
    none, one = (bnp.solve(replace(usual, cover_rounds=k), method=method) for k in (0, 1))
    lp = usual.compact_model().model
    lp.relax()
    lp.optimize()
    assert none.bound == math.ceil(lp.getObjVal()) < one.bound
    mips, steps = (one.work[part].counts["subproblems"] for part in ("covers", "lagrangean"))
    assert mips <= 2 * steps
    with pytest.raises(bnp.InputError, match="cover_rounds"):
        replace(usual, cover_rounds=-1)


@pytest.mark.parametrize("method", COVERS)
def test_covers_raise_the_plain_bound(method):
    problem = generate(3, 12, seed=1)
    model = problem.compact_model().model
    model.relax()
    model.hideOutput()
    model.optimize()
    result = bnp.solve(problem, method=method)
    assert (
        math.ceil(model.getObjVal())
        < result.bound
        <= bnp.solve(problem, method="compact").objective
    )


@pytest.mark.parametrize("seed", range(6))
def test_covers_cut_off_no_solution(seed):
    rng = np.random.default_rng(seed)
    weight, cost = rng.integers(1, 6, (2, 7)), rng.integers(0, 9, (2, 7))
    problem = Assignment(cost, weight, weight.sum(axis=1) // 2)
    run = bnp.Run(problem)
    choices = np.array(list(itertools.product(range(2), repeat=7)))
    taken = choices[:, None] == np.arange(2)[:, None]  # [choice, agent, task]
    fits = ((taken * weight).sum(axis=2) <= problem.capacity).all(axis=1)
    with contextlib.closing(_Subproblem(run, allocation_of(run))) as subproblem:
        for point in taken[~fits]:
            subproblem._add_covers(point.ravel())
        model, optimum = subproblem._model, (taken * cost).sum(axis=(1, 2))[fits].min()
        assert optimum - 1e-3 < subproblem.solve(np.zeros(2)).bound <= optimum
        for point in taken[fits]:
            solution = model.createOrigSol()
            for variable, value in zip(subproblem._taken, point.ravel(), strict=True):
                model.setSolVal(solution, variable, value)
            assert model.checkSol(solution, printreason=False, original=True)
