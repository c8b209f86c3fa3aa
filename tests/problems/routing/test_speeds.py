"""Varying speeds, against a simulation that tries every departure at which a duration can bend."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings

import bnp
from pricers.routes.timed import TimedLabelling
from problems.paths import ArcSum, AvoidArcs
from problems.paths.decisions import Memory, SubsetRow, pack
from problems.routing import Routing, generate
from problems.routing.reach import shortage
from problems.routing.timed_pricer import TimedPricer
from tests.problems.cases import SEEDS
from tests.problems.routing import brute


def instance(seed, customers):
    problem, rng = brute.instance(seed, customers), np.random.default_rng(seed)
    longest = problem.distance[problem.distance < math.inf].max() or 1
    periods = np.unique([0, *rng.integers(0, 8, rng.integers(5))]) * longest / 2
    speed = rng.choice([0.5, 1, 1.5, 3], (rng.integers(1, 3), len(periods)))
    road = rng.integers(len(speed), size=problem.distance.shape)
    return replace(problem, periods=periods, speed=speed, road=road)


def drive(problem, tail, head, clock, sign):
    """Go through the periods one by one, forward in time or backward."""
    left = (problem.distance if problem.travel_time is None else problem.travel_time)[tail, head]
    edges = [-math.inf, *problem.periods[1:].tolist(), math.inf]
    speeds = problem.speed[problem.road[tail, head]].tolist()
    for (begin, end), speed in list(zip(itertools.pairwise(edges), speeds, strict=True))[::sign]:
        room = end - clock if sign > 0 else clock - begin
        if room * speed >= left:
            return clock + sign * left / speed
        if room > 0:
            clock, left = clock + sign * room, left - room * speed


def duration(problem, route):
    """A duration bends only where a vehicle meets the edge of a window or of a period."""
    arcs = list(itertools.pairwise([0, *route, 0]))
    untimed = Routing(problem.distance, problem.demand, problem.capacity)
    if brute.route_length(untimed, route) == math.inf:
        return math.inf

    def leaving_at(departure):
        clock = departure
        for tail, head in arcs:
            start = max(problem.ready[head], drive(problem, tail, head, clock, 1))
            if start > problem.due[head] + 1e-10:
                return math.inf
            clock = start + problem.service[head]
        return start - departure

    first = problem.ready[0] + problem.service[0]
    if leaving_at(first) == math.inf:
        return math.inf
    departures = list(problem.periods)
    for count, (_, stop) in enumerate(arcs, 1):
        starts = [problem.ready[stop], problem.due[stop], *problem.periods]
        for clock in filter(math.isfinite, [*starts, *problem.periods - problem.service[stop]]):
            for tail, head in arcs[:count][::-1]:
                clock = drive(problem, tail, head, clock, -1) - problem.service[tail] * (tail > 0)
            departures.append(clock)
    return min(leaving_at(max(first, each)) for each in set(departures))


@given(SEEDS)
@settings(max_examples=30)
def test_the_solver_finds_the_optimum(seed):
    problem = instance(seed, customers=5)
    result, optimum = bnp.solve(problem), brute.optimum(problem, duration)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum, abs=1e-7)


@given(SEEDS)
@settings(max_examples=30)
def test_the_pricer_finds_the_cheapest_route(seed):
    problem, rng = instance(seed, customers=5), np.random.default_rng(seed)
    if problem.stops < 4 or shortage(problem):
        return
    pricer, rows = TimedPricer(bnp.Run(problem)), problem.stops - 1
    durations = brute.all_routes(problem, duration)
    columns = bnp.Columns(rows, pricer.columns(list(durations)))
    assert columns.cost == pytest.approx(list(durations.values()), abs=1e-7)
    some_arcs = partial(rng.choice, problem.stops**2, 3)
    for is_elementary in (True, False) * 4:
        extra = {ArcSum(some_arcs(), lower=1): rng.integers(-3, 4)}
        for _ in range(rng.choice([0, 3, 70])):
            items = tuple(rng.choice(rows, 3, replace=False).tolist())
            extra[SubsetRow(items, pack([*items, rng.integers(rows)]), upper=1)] = -rng.random()
        scale = max(durations.values(), default=1) * 0.7
        duals = bnp.Duals(
            rows=rng.integers(-1, 4, rows) / 3 * scale,
            blocks=rng.integers(-1, 2, 1) * scale,
            extra=extra,
            cost_weight=rng.choice([1.0, 1.0, 0.0]),
        )
        remembered = (rng.random((rows, rows)) < 0.7) | pricer._first_memory.all(axis=0)
        memory = Memory(pack(np.flatnonzero(remembered | is_elementary)), upper=0)
        node = bnp.Node((AvoidArcs(some_arcs()), memory), block_count=1, row_count=rows)
        least = duals.reduced_costs(columns)[node.allows(columns)].min(initial=0)
        pricer.labelling._middle *= rng.uniform(0.5, 1.5)
        pricer._patience = 0
        priced = pricer(duals, node)
        found = bnp.Columns(rows, priced.columns)
        assert node.allows(found).all() and not memory.coefficients(found).any()
        assert priced.bounds[0] == pytest.approx(
            duals.reduced_costs(found).min(initial=0), abs=1e-7
        )
        assert least - 1e-7 <= priced.bounds[0] or not is_elementary
        assert priced.bounds[0] <= least + 1e-7
        pricer._patience = 1
        assert pricer(duals, node).bounds[0] <= least + 1e-7
        question = pricer._question(duals, node)
        useful = pricer.labelling.useful_arcs(question, math.inf)
        within = node.allows(columns) & (duals.reduced_costs(columns) < -1e-7)
        needed = {arc for k in np.flatnonzero(within) for arc in columns[k].payload.arcs}
        assert useful.ravel()[list(needed)].all()


@pytest.mark.parametrize("seed", range(4))
def test_fixing_and_cuts_keep_the_optimum(seed, monkeypatch):
    problem = generate(16, capacity=70, window=90, rush_hours=True, seed=seed)
    result = bnp.solve(problem)
    monkeypatch.setattr(TimedLabelling, "useful_arcs", lambda *arguments: None)
    monkeypatch.setattr("problems.routing.timed_solver.Tightening", lambda *given: lambda lp: [])
    monkeypatch.setattr("problems.routing.timed_solver.first_solution", lambda *arguments: [])
    monkeypatch.setattr("pricers.routes.timed._MOST_WAITING", 3000)  # so that it is crowded
    plain = bnp.solve(problem)
    assert result.status == plain.status == "optimal"
    assert result.objective == pytest.approx(plain.objective)


RUSH = Routing([[0, 10], [10, 0]], periods=[0, 5, 30], speed=[1, 0.5, 2], due=[42, None])


def test_a_vehicle_waits_for_the_rush_hour_to_end():
    assert RUSH.evaluate({"routes": [[1]], "departures": [0]}) == 31.25
    result = bnp.solve(RUSH)
    assert (result.objective, result.solution["departures"]) == (10, [30])


@pytest.mark.parametrize(("customers", "capacity"), [(12, 60), (66, 30)])
def test_one_steady_speed_and_no_windows_is_the_least_distance(customers, capacity):
    problem = generate(customers, capacity=capacity)
    halved = bnp.solve(replace(problem, periods=[0], speed=[2]))
    assert halved.objective == pytest.approx(bnp.solve(problem).objective / 2)


def test_a_customer_behind_a_jam_is_named():
    assert "customer 1: it cannot be reached" in bnp.solve(replace(RUSH, due=[42, 14])).message
    assert "back at the depot too late" in bnp.solve(replace(RUSH, due=[31, 15])).message


def test_without_room_for_labels_nothing_false_is_claimed(monkeypatch):
    problem = generate(12, window=200, rush_hours=True)
    optimum = bnp.solve(problem).objective
    monkeypatch.setattr("pricers.routes.timed._MOST_LABELS", 50)
    result = bnp.solve(problem, node_limit=3)
    assert result.status == "feasible" and (result.bound or 0) <= optimum <= result.objective + 1e-7


@pytest.mark.parametrize(
    ("departures", "fault"),
    [([33], "at the depot at 43"), ([1], "before the depot's time of 2"), ([], "expected 1")],
)
def test_the_checker_reads_the_departures(departures, fault):
    with pytest.raises(bnp.InvalidSolution, match=fault):
        replace(RUSH, ready=[2, 0]).evaluate({"routes": [[1]], "departures": departures})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"periods": None}, "periods: varying speeds need it"),
        ({"periods": [1, 5, 30]}, "rising from 0"),
        ({"periods": [0, 5, 5]}, "rising from 0"),
        ({"speed": [1, 0, 1]}, "speed: each must be more than"),
        ({"speed": [1, 1]}, "expected 3 entries"),
        ({"speed": np.ones((2, 3))}, "each arc needs one"),
        ({"road": [[0, 1], [0, 0]]}, r"road\[0\]\[1\]: there are 1 roads"),
    ],
)
def test_bad_speeds_are_refused(fields, message):
    with pytest.raises(bnp.InputError, match=message):
        replace(RUSH, **fields)
