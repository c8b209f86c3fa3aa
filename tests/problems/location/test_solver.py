import numpy as np
import pytest
from hypothesis import given, settings

import bnp
from problems._allocation.opening import gathered
from problems._allocation.structure import Shares
from problems.location import Location, PMedian, Region, generate, generate_p_median
from tests.problems import cases
from tests.problems.cases import SEEDS, assert_brackets, assert_optimal

FEWER = settings(max_examples=settings().max_examples // 3)
METHODS = ["auto", "branch-and-price", "compact"]


@pytest.mark.parametrize("method", METHODS)
@given(SEEDS)
def test_every_exact_method_agrees_with_brute_force(method, seed):
    problem = cases.location(seed)
    assert_optimal(bnp.solve(problem, method=method), cases.location_optimum(problem))


@pytest.mark.parametrize("path", cases.PATHS)
@FEWER
@given(SEEDS)
def test_every_path_agrees_with_brute_force(path, seed):
    problem = cases.location(seed)
    assert_optimal(bnp.solve(cases.Forced(problem, path)), cases.location_optimum(problem))


@FEWER
@given(SEEDS)
def test_larger_mixes_of_options_agree_with_the_compact_model(seed):
    problem = cases.location(seed, customers=12)
    reference = bnp.solve(problem, method="compact")
    if reference.reason == "proved":
        assert_optimal(bnp.solve(problem), reference.objective)
        assert_optimal(bnp.solve(cases.Forced(problem, "search")), reference.objective)
    else:  # SCIP's tolerances are too loose for weights of twelve digits
        assert_brackets(problem, reference, bnp.solve(problem).objective)


@pytest.mark.parametrize("regions", "ABCDEFG")
def test_every_type_of_region(regions):
    problem = generate(
        20,
        4,
        fixed_costs=regions in "ACF",
        concentrator=regions in "BG",
        regions=regions,
        limit_open=True,
    )
    optimum = bnp.solve(problem, method="compact").objective
    for method in ("auto", "branch-and-price"):
        assert_optimal(bnp.solve(problem, method=method), optimum)


@pytest.mark.parametrize("seed", range(4))
def test_enumeration_and_cuts_on_many_medians(seed):
    problem = generate_p_median(24, 8, seed=seed)
    assert_optimal(bnp.solve(cases.Forced(problem, "enumeration")), bnp.solve(problem).objective)


@pytest.mark.parametrize("method", METHODS)
def test_a_lower_limit_opens_a_site_without_customers(method):
    problem = Location([[1, 1], [50, 50]], fixed_cost=[2, 7], regions=[Region([1], min=1)])
    result = bnp.solve(problem, method=method)
    assert_optimal(result, 11)
    assert result.solution == {"open": [0, 1], "assignment": [0, 0]}


@pytest.mark.parametrize("method", METHODS)
def test_no_customers(method):
    problem = Location([[], [], []], fixed_cost=[3, -1, 2], min_open=2)
    assert_optimal(bnp.solve(problem, method=method), 1)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"capacity": [4, 4, 4]}, "customer 2 fits no site"),
        ({"capacity": 5, "max_open": 1}, "total demand of 9 exceeds the total capacity of 5"),
        ({"regions": [Region([0, 1], min=2), Region([2]), Region([1], max=0)]}, "0 and region 2"),
        ({"min_open": 3, "max_open": 2}, "at least 3 sites must open"),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_infeasible_instances_say_why(options, reason, method):
    result = bnp.solve(Location([[1] * 3] * 3, [2, 2, 5], **options), method=method)
    assert result.status == "infeasible"
    assert reason in result.message


def test_a_public_instance(public_instances):
    problem = PMedian.read(public_instances / "p-median" / "pmedcap1.txt", instance=10)
    assert_optimal(bnp.solve(problem), 829)


def test_neighbouring_sites_that_share_an_opening_get_one_between_them():
    shares = np.kron(np.eye(10), np.full((3, 2), 1 / 3))  # ten trios, each with two customers
    usage = gathered(Shares.of(shares), np.full(30, 1 / 3))
    assert usage.reshape(10, 3).max(axis=1) == pytest.approx(np.ones(10))
    assert usage.sum() == pytest.approx(10)


def test_tight_capacities_need_few_nodes():
    """With no step along the weights, the ascent stalls once the sites are chosen."""
    for seed in range(3):
        rng = np.random.default_rng(seed)
        capacity = rng.integers(30, 120, 15)
        cost, demand = rng.integers(0, 100, (15, 30)), rng.integers(10, 35, 30)
        problem = Location(cost, demand, capacity, fixed_cost=capacity * rng.integers(20, 60, 15))
        assert bnp.solve(problem, node_limit=2000).status == "optimal"
