"""Existing sites, split demand, a greatest distance and minimax, alone and in any mix."""

import itertools
import math
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from scipy.optimize import linprog

import bnp
from problems.location import Location, PMedian, Region, generate, generate_p_median
from tests.problems import cases
from tests.problems.cases import SEEDS, assert_brackets, assert_optimal

FEWER = settings(max_examples=settings().max_examples // 4)


def mixed(seed, sites=4, customers=5, **fixed):
    rng = np.random.default_rng(seed)
    sites = rng.integers(sites // 2, sites + 1)
    size = rng.integers(sites, customers + 1)
    scale = rng.choice([1, 1, 1 / 7, 10**4])
    least, most = [(0, 3), (-20, 20), (1, 60)][rng.integers(3)]
    cost = scale * rng.integers(least, most, (sites, size))
    demand = rng.integers(rng.integers(2), 12, size) / rng.choice([1, 10, 3])
    capacity = demand.sum() * rng.uniform(1.0, 3.5, rng.choice([1, sites])) / sites
    inside = np.flatnonzero(rng.random(sites) < 0.6)
    fields = {
        "fixed_cost": scale * rng.integers(least, most, sites) * rng.integers(3),
        "min_open": rng.choice([0, 0, rng.integers(sites + 1)]),
        "max_open": rng.choice([sites, rng.integers(sites // 2, sites + 1)]),
        "concentrator": bool(rng.random() < 0.15),
        "regions": [Region(inside, min=min(len(inside), rng.integers(2)), max=2)] * rng.integers(2),
        "existing": np.flatnonzero(rng.random(sites) < rng.choice([0, 1 / sites])),
        "split": bool(rng.integers(2)),
        "minimax": bool(rng.random() < 0.3),
        "distance": rng.integers(0, 20, (sites, size)) / 2 if rng.integers(2) else None,
    }
    if rng.random() < 0.4:
        away = cost if fields["distance"] is None else fields["distance"]
        fields["max_distance"] = max(0, np.quantile(away, 0.75, method="lower"))
    return Location(
        np.where(rng.random((sites, size)) < rng.choice([0, 0.15]), math.inf, cost),
        demand,
        None if rng.random() < 0.15 else np.broadcast_to(capacity.round(1), sites),
        **fields | fixed,
    )


def least_service(problem, cost):
    """Serve everyone at these costs, by trying every assignment or by an LP."""
    sites, customers = cost.shape
    if not np.isfinite(cost).any(axis=0).all():
        return math.inf
    capacity = np.minimum(problem.capacity, problem.demand.sum()) + 1e-10
    if problem.split:
        lp = linprog(
            np.nan_to_num(cost, posinf=0).ravel(),
            np.kron(np.eye(sites), problem.demand),
            capacity,
            np.tile(np.eye(customers), sites),
            np.ones(customers),
            [(0, int(allowed)) for allowed in np.isfinite(cost).ravel()],
        )
        return lp.fun if lp.success else math.inf
    site = np.array(list(itertools.product(range(sites), repeat=customers)))
    fits = np.all([(site == k) @ problem.demand <= capacity[k] for k in range(sites)], axis=0)
    return cost[site, np.arange(customers)].sum(axis=1)[fits].min(initial=math.inf)


def brute_force(problem):
    distance = problem.cost if problem.distance is None else problem.distance
    limit = math.inf if problem.max_distance is None else problem.max_distance
    best = math.inf
    for is_open in map(np.array, itertools.product([False, True], repeat=len(distance))):
        limits = [(is_open.sum(), problem.min_open, problem.max_open)]
        limits += [(is_open[list(r.sites)].sum(), r.min, r.max) for r in problem.regions]
        if not (all(a <= n <= b for n, a, b in limits) and is_open[[*problem.existing]].all()):
            continue
        allowed = is_open[:, None] & (distance <= limit)
        for site in np.flatnonzero(is_open & problem.concentrator):
            allowed[:, site] &= np.arange(len(is_open)) == site
        cost = np.where(allowed, problem.cost, math.inf)
        if not problem.minimax:
            best = min(best, least_service(problem, cost) + problem.fixed_cost @ is_open)
            continue
        for radius in np.unique(distance[distance < best])[::-1]:
            if least_service(problem, np.where(distance <= radius, cost, math.inf)) == math.inf:
                break
            best = radius
    return None if best == math.inf else best


def assert_agrees(result, optimum):
    """An LP's optimum is not exact."""
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.message
    assert result.objective == (None if optimum is None else pytest.approx(optimum, 1e-7, 1e-5))


@given(SEEDS)
@example(25898406)  # a trial stops while SCIP sets up its tree
def test_any_mix_agrees_with_brute_force(seed):
    problem = mixed(seed)
    optimum = brute_force(problem)
    for method in ("auto", "compact"):
        assert_agrees(bnp.solve(problem, method=method), optimum)


@FEWER
@given(SEEDS)
def test_larger_mixes_agree_with_the_compact_model(seed):
    problem = mixed(seed, sites=8, customers=10)
    assert_agrees(bnp.solve(problem), bnp.solve(problem, method="compact").objective)


@FEWER
@given(SEEDS)
def test_split_demand_on_trees_that_branch(seed):
    problem = mixed(seed, sites=12, customers=16, split=True, minimax=False, concentrator=False)
    assert_agrees(bnp.solve(problem), bnp.solve(problem, method="compact").objective)


@FEWER
@given(SEEDS)
def test_splitting_never_costs_more_even_with_extreme_numbers(seed):
    whole = cases.location(seed)
    fields = {k: v for k, v in whole.to_dict().items() if k not in ("problem", "version")}
    result, limit = bnp.solve(Location(**fields, split=True)), cases.location_optimum(whole)
    if limit is not None and not whole.concentrator:
        assert result.status == "optimal"
        assert result.objective <= limit + 1e-9 * (1 + abs(limit))


@pytest.mark.parametrize("minimax", [False, True])
def test_a_checkpoint_leads_to_the_same_optimum(tmp_path, minimax):
    base = generate_p_median(30, 8, seed=2)
    sizes = base.cost, base.demand, base.capacity
    problem = PMedian(*sizes, max_open=8, split=True, minimax=minimax)
    assert bnp.solve(problem, checkpoint=tmp_path / "search", node_limit=4).reason == "node limit"
    assert_optimal(bnp.solve(problem, checkpoint=tmp_path / "search"), bnp.solve(problem).objective)


def test_threads_reach_the_same_optimum():
    base = generate_p_median(60, 12, seed=2)
    problem = PMedian(base.cost, base.demand, base.capacity, max_open=12, split=True)
    assert_optimal(bnp.solve(problem, threads=2), bnp.solve(problem).objective)


@settings(max_examples=10)
@given(SEEDS)
def test_benders_is_exact_with_split_demand(seed):
    problem = mixed(seed, split=True, minimax=False)
    assert_agrees(bnp.solve(problem, method="benders"), bnp.solve(problem).objective)


@FEWER
@given(SEEDS)
def test_any_mix_is_saved_whole_and_has_an_answer(tmp_path_factory, seed):
    problem, path = mixed(seed), tmp_path_factory.getbasetemp() / "location.json"
    problem.write(path)
    assert Location.read(path).to_dict() == problem.to_dict()
    if (result := bnp.solve(problem)).solution and not problem.minimax:
        rows = list(problem.tabulate(result.solution))
        assert sum(row["cost"] for row in rows) == pytest.approx(result.objective, abs=1e-6)
        assert sum(row["demand"] or 0 for row in rows) == pytest.approx(problem.demand.sum())


@pytest.mark.parametrize("minimax", [False, True])
@pytest.mark.parametrize("nodes", [1, 3, 9])
def test_a_search_that_is_cut_short_brackets_the_optimum(minimax, nodes):
    base = generate_p_median(25, 6, seed=1)
    problem = PMedian(
        base.cost, base.demand, base.capacity, max_open=6, split=True, minimax=minimax
    )
    result = bnp.solve(problem, node_limit=nodes)
    assert result.nodes <= nodes
    assert_brackets(problem, result, bnp.solve(problem).objective)


def test_a_customer_larger_than_any_site_is_split():
    problem = Location([[4], [5]], [15], 10, fixed_cost=1, split=True)
    result = bnp.solve(problem)
    assert_optimal(result, 2 + 4 * 2 / 3 + 5 / 3)
    assert result.solution == {"open": [0, 1], "shares": [[0, 0, 2 / 3], [1, 0, 1 / 3]]}
    assert "Site 1, load 5 of 10: 0 (5 of 15)" in problem.report(result.solution)


def test_split_demand_uses_capacity_to_the_last_decimal():
    def status(capacity):
        return bnp.solve(Location([[1], [1]], [4], [1.5, capacity], split=True)).status

    assert (status(2.5), status(2.4999999999)) == ("optimal", "infeasible")


def test_ties_do_not_swell_the_tree():
    problem = Location(np.ones((30, 50)), np.ones(50), 7, fixed_cost=1, split=True)
    assert_optimal(bnp.solve(problem, node_limit=100), 58)


def test_a_distance_from_coordinates_may_equal_the_limit():
    problem = Location([[math.hypot(10.3 - 10, 0.4)]], max_distance=0.5)
    assert problem.cost[0, 0] > 0.5
    assert bnp.solve(problem).status == "optimal"


def test_an_instance_without_the_new_fields_keeps_its_form():
    new = {"existing", "split", "max_distance", "minimax", "distance"}
    assert not new & {*generate(5, 2).to_dict(), *generate_p_median(5, 2).to_dict()}


@pytest.mark.parametrize(
    ("solution", "fault"),
    [
        ({"open": [1], "shares": [[1, 0, 1]]}, "site 0 exists, but is not open"),
        ({"open": [0], "shares": [[0, 0, 0.5], [1, 0, 0.5]]}, "site 1, which is closed"),
        ({"open": [0, 2], "shares": [[0, 0, 0.5], [2, 0, 0.5]]}, "which is too far away"),
        ({"open": [0, 1], "shares": [[0, 0, 0.5], [1, 0, 0.4]]}, "add up to 0.9"),
        ({"open": [0, 1], "shares": [[0, 0, 0.7], [1, 0, 0.3]]}, "load of 10.5, over"),
        ({"open": [0, 1], "shares": [[0, 0, 1.5], [1, 0, -0.5]]}, "a fraction up to 1"),
        ({"open": [0, 1], "shares": [[0, 0, math.nan]]}, "a fraction up to 1"),
        ({"open": [0, 1], "shares": [[0, 1, 1]]}, "the customer in shares"),
        ({"open": [0, 1], "shares": [0]}, r"expected \[site, customer, fraction\]"),
        ({"open": [0, 1]}, "no 'shares'"),
    ],
)
def test_the_checker_names_the_fault(solution, fault):
    problem = Location([[4], [5], [9]], [15], 10, split=True, existing=[0], max_distance=5)
    with pytest.raises(bnp.InvalidSolution, match=fault):
        problem.evaluate(solution)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"existing": [0, 1], "max_open": 1}, "2 sites are open already, but at most 1 may be"),
        ({"max_distance": 0.5}, "customer 0 has no site within 0.5 km: the nearest is at 1 km"),
        ({"max_distance": 1, "max_open": 2}, "within 1 km takes 3 sites, but at most 2 may open"),
        ({"capacity": 1, "split": True}, "needs 4 t, and the sites that may serve it hold 3 t"),
        ({"capacity": [1, 20, 20], "existing": [0], "max_open": 1}, "12 t exceeds .* of 1 t"),
        ({"capacity": [7, 6, 0]}, "the closest needs 8 t of 7 t at site 0"),
        ({"capacity": [7, 6, 0], "minimax": True}, "the closest needs 8 t of 7 t at site 0"),
        ({"capacity": [4, 3.5, 9], "max_distance": 5, "split": True}, "needs (4.5|4) t of "),
    ],
)
def test_an_infeasible_plan_says_what_is_short(fields, reason):
    problem = Location([[1, 5, 9], [5, 1, 9], [9, 9, 1]], [4, 4, 4], **fields)
    result = bnp.solve(problem.with_units(demand="t", cost="km"))
    assert result.status == "infeasible"
    assert re.search(reason, result.message), result.message


def test_a_graph_has_shortest_paths_and_the_last_of_repeated_edges(tmp_path):
    (path := tmp_path / "graph.txt").write_text("4 4 2\n1 2 1\n2 3 0\n1 3 9\n2 1 7\n")
    problem = PMedian.read(path)
    assert problem.cost[0].tolist() == [0, 7, 7, math.inf]
    assert (problem.max_open, problem.label("site", 0)) == (2, "1")
    path.write_text("2 1 1\n1 3 5\n")
    with pytest.raises(bnp.InputError, match="line 2: there is no node 3"):
        PMedian.read(path)


def test_lorenas_distances_are_neither_rounded_nor_weighted(tmp_path):
    (path := tmp_path / "points.dat").write_text("2 1\n0 0 10 2\n1 1 20 3\n")
    problem = PMedian.read(path)
    assert problem.cost.tolist() == [[0, math.sqrt(2)], [math.sqrt(2), 0]]
    assert (problem.capacity.tolist(), problem.demand.tolist()) == ([10, 20], [2, 3])


def test_a_public_instance_with_split_demand(public_instances):
    path = public_instances / "facility-location" / "cap41.txt"
    assert_optimal(bnp.solve(Location.read(path, format="orlib", split=True)), 1040444.375)
