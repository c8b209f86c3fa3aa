"""Costs that are not held as a matrix, and solves on each customer's near sites."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import bnp
from problems._allocation import near_search, warm_start
from problems._allocation.near import NearAllocation
from problems._shared.costs import FullCosts, SparseCosts
from problems.location import Distances, Location, PMedian, cost_matrix, generate, solver
from tests.problems import cases
from tests.problems.cases import SEEDS, assert_optimal


def solve_near(problem, width):
    """Return the run of a solve that starts with so many sites for each customer."""
    run = bnp.Run(problem)
    if not solver._is_settled(run):
        whole = NearAllocation(cost=problem._allowed, **solver._other_fields(run))
        widths = np.full(whole.item_count, min(width, whole.block_count))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(near_search, "_first_widths", lambda whole: widths)
            near_search.solve_on_near_options(run, whole)
    return run


@given(SEEDS)
def test_near_sites_give_the_optimum_of_all_sites(seed):
    problem = cases.location(seed, 9)
    expected, run = bnp.solve(problem, method="compact"), solve_near(problem, 1 + seed % 3)
    optimum = math.inf if expected.objective is None else expected.objective
    assert run.lower == run.upper == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(6))
def test_near_sites_with_tight_capacities(seed):
    problem = generate(30, 8, limit_open=True, concentrator=seed % 2 == 1, seed=seed)
    run = solve_near(problem, 2)
    assert run.lower == run.upper == bnp.solve(problem).objective


def test_an_optimum_that_uses_a_site_beyond_the_multipliers():
    """Every listed plan is dearer, and the bound is reached without the last site."""
    cost = [[0, 0, 0], [0, 0, 0], [1, 1, 1], [2, 2, 2], [30, 30, 30]]
    problem = Location(cost, [2, 2, 2], [3, 3, 3, 3, 2], fixed_cost=[0, 0, 90, 90, 0])
    assert solve_near(problem, 2).upper == 30


@given(SEEDS)
def test_each_form_of_costs_knows_its_nearest_sites(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(-3, 4, (7, 2)) * 25, rng.integers(-3, 4, (5, 2)) * 25
    how = {
        "metric": str(rng.choice(["euclidean", "great-circle"])),
        "rounding": [None, "down", "up"][rng.integers(3)],
        "demand": rng.integers(0, 4, 5),
    }
    lazy, full = Distances(*points, **how), cost_matrix(*points, **how)
    some = np.where(rng.random(full.shape) < 0.4, math.inf, full - 9)
    pairs = np.column_stack([*np.nonzero(some < math.inf), some[some < math.inf]])
    among, customers = rng.permutation(7)[: rng.integers(1, 8)], rng.integers(0, 5, 4)
    count = rng.integers(1, len(among) + 1)
    forms = (lazy, full), (FullCosts(some), some), (SparseCosts("cost", (7, 5), pairs), some)
    for costs, matrix in forms:
        assert np.array_equal(costs, matrix)
        assert np.array_equal(costs[2], matrix[2]) and costs[2, 3] == matrix[2, 3]
        assert np.array_equal(costs[:, 1], matrix[:, 1])
        sites, least = costs._nearest(customers, count, among)
        assert least == pytest.approx(np.sort(matrix[np.ix_(among, customers)].T)[:, :count])
        assert (matrix[sites, customers[:, None]] == least)[least < math.inf].all()


@pytest.mark.parametrize("more", [{}, {"split": True}, {"minimax": True}, {"max_distance": 45}])
@pytest.mark.parametrize("form", ["coordinates", "pairs"])
def test_every_form_of_costs_is_the_same_problem(form, more, tmp_path):
    points = np.random.default_rng(1).integers(0, 100, (12, 2))
    cost, full = Distances(points, rounding="nearest"), cost_matrix(points, rounding="nearest")
    if form == "pairs":
        cost = sparse.coo_array((full[full < 60], np.nonzero(full < 60)))  # with its zeros
        full = np.where(full < 60, full, math.inf)
    problem, dense = (PMedian(each, [1] * 12, 4, max_open=4, **more) for each in (cost, full))
    problem.write(tmp_path / "p.json")
    assert isinstance(json.loads((tmp_path / "p.json").read_text())["cost"], dict)
    optimum = bnp.solve(dense).objective
    for each in (problem, PMedian.read(tmp_path / "p.json")):
        assert_optimal(result := bnp.solve(each), optimum)
        assert len(list(each.tabulate(result.solution))) >= 12
    if not more.keys() & {"split", "minimax"}:
        assert solve_near(problem, 2).upper == optimum


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ({"sites": 2, "customers": 2, "pairs": [[2, 0, 1]]}, r"pairs\[0\]: expected a site from 0"),
        ({"sites": 2, "customers": 2, "pairs": [[0, 0.5, 1]]}, "expected a customer"),
        ({"sites": 2, "customers": 2, "pairs": [[0, 1, 1], [0, 1, 2]]}, "listed twice"),
        ({"sites": 2, "pairs": []}, "'customers' is missing"),
        ({"sites": 10**12, "customers": 2, "pairs": []}, "more than the limit"),
        ({"sites": [[0, 0]], "metric": "taxi"}, "cost.metric: expected"),
        ({"sites": [[0, 0]], "rounding": []}, "cost.rounding: expected"),
        ({"sites": [[0, 0]], "weights": [1]}, "'weights' is unknown"),
    ],
)
def test_faulty_costs_are_refused(cost, message):
    with pytest.raises(bnp.InputError, match=message):
        Location(cost)


def test_a_table_of_more_places_than_a_matrix_may_hold():
    x, y = np.random.default_rng(0).integers(0, 1000, (2, 4600))
    table = {"name": [f"p{k}" for k in range(4600)], "x": x, "y": y, "demand": [2] * 4600}
    problem = PMedian.from_tables(table, medians=900, capacity=12, per_unit=True, max_distance=200)
    result = bnp.solve(problem, gap=0.5)
    away = np.hypot(x - x[result.solution["assignment"]], y - y[result.solution["assignment"]])
    assert result.objective == pytest.approx(2 * away.sum())
    assert away.max() <= 200 and np.bincount(result.solution["assignment"]).max() <= 6
    with pytest.raises(bnp.InputError, match="only the method auto"):
        bnp.solve(problem, method="lagrangean")


@given(SEEDS)
def test_the_start_of_a_large_assignment_keeps_the_optimum(seed):
    problem = cases.assignment(seed, 7)
    expected = bnp.solve(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(warm_start, "_MANY_OPTIONS", 0)
        result = bnp.solve(problem)
    assert result.status == expected.status
    assert result.objective == pytest.approx(expected.objective)


def test_the_bound_opens_the_best_of_many_sites():
    cost = np.random.default_rng(0).random((1000, 3))
    run = bnp.Run(PMedian(cost, max_open=7))
    whole = NearAllocation(
        cost=run.problem._allowed, widths=np.full(3, 1000), **solver._other_fields(run)
    )
    root = near_search._relaxation(run, whole, np.array([1.0, 1.0, 1.0, 0.0]))
    assert root.evaluate() == pytest.approx(3 - np.sort((1 - cost).sum(axis=1))[-7:].sum())


def test_the_first_plan_of_sparse_costs_opens_sites_where_customers_lack_one():
    rng, customer = np.random.default_rng(0), np.repeat(np.arange(1500), 8)
    site = (customer + np.tile(np.arange(8), 1500)) % 1500
    cost = sparse.coo_array((rng.integers(0, 30, len(site)), (site, customer)))
    problem = Location(cost, rng.integers(1, 9, 1500), 30, fixed_cost=40)
    result = bnp.solve(problem, callback=lambda progress: progress.objective is not None)
    assert len(result.solution["open"]) < 600  # the demand needs 225
