"""The checker, the causes of infeasibility and the compact model."""

import itertools
import math

import pytest
from hypothesis import given, settings

import bnp
from problems.routing import Routing, generate
from problems.routing.reach import reach, shortage
from tests.problems.cases import SEEDS, assert_optimal
from tests.problems.routing import brute

TRIANGLE = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]


@given(SEEDS)
@settings(max_examples=40)
def test_the_compact_model_finds_the_optimum(seed):
    problem = brute.instance(seed, customers=5)
    assert_optimal(bnp.solve(problem, method="compact"), brute.optimum(problem))


@given(SEEDS)
@settings(max_examples=100)
def test_the_checker_and_the_limits_keep_every_route(seed):
    problem = brute.instance(seed, customers=4)
    routes, arcs = brute.all_routes(problem), reach(problem).arcs
    checked = brute.all_routes(problem, lambda p, r: math.inf if p._fault(r) else p._length(r))
    assert checked == pytest.approx(routes)
    assert all(arcs[arc] for route in routes for arc in itertools.pairwise([0, *route, 0]))
    if cause := shortage(problem):
        assert brute.optimum(problem) is None
        served = {stop for route in routes for stop in route}
        assert not any(f"customer {stop}:" in cause for stop in served)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"demand": [0, 1, 3], "capacity": 2}, "serve Bo: its demand is over the capacity of 2"),
        ({"due": [99, 99, 3]}, "serve Bo: it cannot be reached by its due time"),
        ({"due": [7, 99, 99]}, "serve Bo: the vehicle would be back at the depot too late"),
        ({"ready": [0, 9, 0], "due": [99, 8, 99]}, "serve Al: it is due before it is ready"),
        ({"distance": [[0, 1, None], [1, 0, None], [1, 1, 0]]}, "Bo: no arcs lead to it"),
        ({"distance": [[0, 1, 1], [None, 0, None], [1, 1, 0]]}, "Al: no arcs lead from it"),
        (
            {"distance": [[0, 1, None], [1, 0, 1], [1, 1, 0]], "demand": [0, 2, 2], "capacity": 3},
            "serve Bo: with the customers on the way",
        ),
        ({"demand": [0, 2, 2], "capacity": 3, "vehicles": 1}, "need 4, but 1 vehicle can carry"),
        ({"vehicles": 0}, "no vehicles"),
    ],
)
def test_the_cause_of_infeasibility_is_named(fields, cause):
    problem = Routing(**{"distance": TRIANGLE} | fields).with_names(stop=["Yard", "Al", "Bo"])
    for method in problem.methods():
        result = bnp.solve(problem, method=method)
        assert result.status == "infeasible" and cause in result.message


def test_a_detour_may_be_the_only_way_in_time():
    problem = Routing([[0, 1, 9], [1, 0, 1], [1, 9, 0]], due=[3, 1, 2])
    assert bnp.solve(problem).solution["routes"] == [[1, 2]]


@pytest.mark.parametrize(
    ("routes", "fields", "fault"),
    [
        ([[1]], {}, "customer 2 is visited 0 times"),
        ([[1, 2], [1]], {}, "customer 1 is visited 2 times"),
        ([[0, 1, 2]], {}, "lists the depot"),
        ([[1, 2], []], {}, "route 1 is empty"),
        ([[1, 3]], {}, "expected an index"),
        ([[1], [2]], {"vehicles": 1}, "too many"),
        ([[1, 2]], {"demand": [0, 0.1, 0.2000001], "capacity": 0.3}, "over the capacity of 0.3"),
        ([[1, 2]], {"due": [99, 99, 7.99999]}, "at customer 2 at 8, after"),
        ([[1, 2]], {"due": [12, 99, 99], "service": [1, 0, 0]}, "at the depot at 13"),
        ([[1, 2]], {"travel_time": [[0, 1, 1], [1, 0, None], [1, 1, 0]]}, "forbidden"),
    ],
)
def test_the_checker_names_the_fault(routes, fields, fault):
    with pytest.raises(bnp.InvalidSolution, match=fault):
        Routing(TRIANGLE, **fields).evaluate({"routes": routes})


def test_decimals_add_up_exactly():
    distance = [[0, 0.1, 9], [9, 0, 0.2], [0.4, 9, 0]]
    problem = Routing(distance, [0, 0.1, 0.2], 0.3, due=[0.7, 0.1, 0.3])
    assert (problem.evaluate({"routes": [[1, 2]]}), problem.cost_step) == (0.7, 0.1)
    assert Routing([[0, 1 / 3], [1, 0]]).cost_step == 0


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"distance": []}, "a row and a column for each stop"),
        ({"distance": [[0, 1]]}, "found 1 × 2"),
        ({"distance": [[0, -1], [1, 0]]}, r"distance\[0\]\[1\]: must be at least 0"),
        ({"demand": [1, 1, 1]}, "stop 0 is the depot"),
        ({"due": [1, 1]}, "due: expected 3 entries"),
        ({"vehicles": 1.5}, "vehicles: must be a whole number"),
    ],
)
def test_bad_fields_are_refused(fields, message):
    with pytest.raises(bnp.InputError, match=message):
        Routing(**{"distance": TRIANGLE} | fields)


@pytest.mark.parametrize("window", [None, 0, 60])
def test_generated_customers_can_be_served(window):
    problem = generate(200, window=window, seed=1)
    assert problem.evaluate({"routes": [[stop] for stop in range(1, 201)]}) > 0


@pytest.mark.parametrize("speeds", [{}, {"periods": [0, 3], "speed": [1, 1]}])
def test_a_due_time_that_stands_for_never_lets_no_other_stop_be_late(speeds):
    problem = Routing([[0, 5, 5], [5, 0, 1], [5, 1, 0]], due=[1e12, 5.5, 5.5], **speeds)
    assert bnp.solve(problem).objective == pytest.approx(20)
    with pytest.raises(bnp.InvalidSolution, match="is at customer 2 at 6"):
        problem.evaluate({"routes": [[1, 2]], "departures": [0]})


def test_times_may_count_seconds_from_1970():
    now, distance = 1.8e9, [[0, 5, 5], [5, 0, 1], [5, 1, 0]]
    problem = Routing(distance, ready=[now] * 3, due=[now + 99, now + 5, now + 5])
    assert bnp.solve(problem).objective == 20


def test_thirds_as_a_spreadsheet_saves_them_arrive_in_time():
    problem = Routing([[0.666666667] * 3] * 3, vehicles=1, due=[2, None, None])
    assert problem.evaluate({"routes": [[1, 2]]}) == pytest.approx(2)


def test_a_very_late_departure_lasts_as_long_as_any_in_the_last_period():
    problem = Routing([[0, 1], [1, 0]], periods=[0, 5], speed=[1, 200])
    assert problem.evaluate({"routes": [[1]], "departures": [1e15]}) == pytest.approx(0.01)


@pytest.mark.parametrize(("due", "cause"), [([0, 9], "closes before"), ([30, 2], "is due before")])
def test_a_window_across_midnight_is_explained(due, cause):
    problem = Routing([[0, 1], [1, 0]], ready=[7, 8], due=due).with_units(due="h")
    message = bnp.solve(problem).message
    assert cause in message and "26:00" in message
