import csv
import itertools
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnp
from pricers.choice import groups as group_knapsack
from problems.knapsack import (
    Knapsack,
    MultipleChoiceKnapsack,
    OpenEndKnapsack,
    PenalizedKnapsack,
    generate,
    generate_multiple_choice,
    generate_open_end,
    generate_penalized,
)
from problems.open_end_packing import OpenEndPacking

GENERATORS = [
    generate,
    generate_penalized,
    generate_open_end,
    lambda items, **options: generate_multiple_choice(items // 4, 4, **options),
]


@st.composite
def problems(draw):
    count = draw(st.integers(0, 6))

    def numbers(least, most, unit):
        values = draw(st.lists(st.integers(least, most), min_size=count, max_size=count))
        return [value / unit for value in values]

    unit = draw(st.sampled_from([1, 10]))
    shared = numbers(-3, 12, unit), numbers(0, 9, 10), draw(st.integers(0, 40)) / 20
    open_end = *shared[:2], shared[2] + 1
    return draw(
        st.sampled_from(
            [
                Knapsack(*shared),
                PenalizedKnapsack(*shared, numbers(0, 12, unit)),
                OpenEndKnapsack(*open_end),
                OpenEndKnapsack(*open_end, last_profit=numbers(-3, 12, 2)),
                MultipleChoiceKnapsack(*shared, numbers(0, 2, 1), optional=draw(st.booleans())),
            ]
        )
    )


@given(problems())
def test_both_methods_agree_with_brute_force(problem):
    values, count = [], len(problem.profit)
    for flags in itertools.product([0, 1], repeat=count):
        with suppress(bnp.InvalidSolution):
            values.append(problem.evaluate({"items": np.flatnonzero(flags)}))
    for method in ("auto", "compact"):
        result = bnp.solve(problem, method=method)
        assert result.status == ("optimal" if values else "infeasible")
        assert result.objective == pytest.approx(max(values, default=None))


@pytest.mark.parametrize("generator", GENERATORS)
def test_a_generated_instance_repeats_survives_json_and_agrees_with_scip(generator, tmp_path):
    problem = generator(40, profits="weak", seed=1)
    problem.write(tmp_path / "problem.json")
    again = type(problem).read(tmp_path / "problem.json")
    assert again.to_dict() == generator(40, profits="weak", seed=1).to_dict()
    assert again.to_dict() != generator(40, profits="weak", seed=2).to_dict()
    assert bnp.solve(again).objective == bnp.solve(problem, method="compact").objective


@pytest.mark.parametrize("generator", GENERATORS)
def test_a_solve_without_time_has_a_solution_and_a_valid_bound(generator):
    problem = generator(40, profits="weak", max_weight=10**9)
    cut = bnp.solve(problem, time_limit=0)
    assert (cut.status, cut.reason) == ("feasible", "time limit")
    assert cut.objective <= bnp.solve(problem).objective <= cut.bound


def test_a_solve_without_memory_has_a_solution_and_a_valid_bound(monkeypatch):
    problem = generate_multiple_choice(7, 4, profits="strong", max_weight=10**9)
    optimum = bnp.solve(problem).objective
    monkeypatch.setattr(group_knapsack, "MOST_STATES", 16)
    cut = bnp.solve(problem)
    assert (cut.status, cut.reason) == ("feasible", "exhausted")
    assert "memory" in cut.message
    assert cut.objective <= optimum <= cut.bound


@pytest.mark.parametrize("profit", [1e15, 1e14 + 2, -1e15])
def test_a_vast_profit_does_not_swamp_what_an_item_earns_in_last_place(profit):
    result = bnp.solve(OpenEndKnapsack([profit, profit], [5, 5], 2, last_profit=[0.004, 0.003]))
    assert (result.status, result.objective) == ("optimal", 0.004)


def test_the_compact_model_bounds_the_optimum_under_vast_penalties():
    profit, penalty = [511377429834883, 939453098244850, 468539312964860], 1e15 - 2
    weight, capacity = [27325760492562, 88768850053420, 89630691637733], 116956452130294
    problem = PenalizedKnapsack(profit, weight, capacity, [penalty + 0.25, penalty, penalty])
    assert bnp.solve(problem, method="compact").bound >= 450830528079734.75


@pytest.mark.parametrize("family", ["penalized", "open-end", "multiple-choice"])
def test_profits_that_cancel_beyond_the_resolution_leave_a_valid_bound(family):
    profit, weight = [1e12 + 0.25, 1e12 + 0.5, 1e12 + 1], [10**9 + 1, 10**9 + 2, 10**9 + 4]
    loss, capacity = 2e12, 2 * 10**9 + 6
    problem = {
        "penalized": PenalizedKnapsack(profit, weight, capacity, [loss] * 3),
        "open-end": OpenEndKnapsack(
            [*profit, 0], [*weight, 0], capacity + 1, last_profit=[-1e13] * 3 + [-loss]
        ),
        "multiple-choice": MultipleChoiceKnapsack(
            [*profit, -loss, 0, 0, 0], [*weight, 0, 0, 0, 0], capacity, [0, 1, 2, 3, 0, 1, 2]
        ),
    }[family]
    result = bnp.solve(problem)
    assert result.objective <= 1.5 <= result.bound
    assert (result.status, "cancel" in result.message) == ("feasible", True)


def test_penalized_classes_follow_their_formulas():
    problem = generate_penalized(
        50, profits="area", penalties="constant-perimeter", tightness=0.1, small_weights=False
    )
    assert problem.weight.min() >= 500
    assert (problem.penalty + problem.weight == 1001).all()
    assert (problem.profit == problem.penalty * problem.weight).all()
    assert problem.capacity == problem.weight.sum() // 10
    with pytest.raises(bnp.InputError, match="penalties: expected one of"):
        generate_penalized(5, penalties="area")


def test_decimals_are_exact():
    assert bnp.solve(Knapsack([1, 1], [0.1, 0.2], 0.3)).objective == 2


@pytest.mark.parametrize(("capacity", "fits"), [(1, False), (1.29, False), (1.3, True), (9, True)])
def test_an_open_end_keeps_one_unit_free_in_a_knapsack_as_in_a_bin(capacity, fits):
    weight = [0.1, 0.2, 9]
    assert (bnp.solve(OpenEndKnapsack([1, 1, 1], weight, capacity)).objective == 3) == fits
    assert (bnp.solve(OpenEndPacking(weight, capacity)).objective == 1) == fits


def test_groups_that_cannot_fit_are_a_result():
    result = bnp.solve(MultipleChoiceKnapsack([1, 1, 1], [2, 3, 2.5], 4, [0, 0, 1]))
    assert result.status == "infeasible"
    assert "lightest" in result.message


@pytest.mark.parametrize(
    ("problem", "items", "message"),
    [
        (Knapsack([1, 1], [1, 2], 2), [0, 1], "weigh 3"),
        (Knapsack([1, 1], [1, 2], 2), [0, 0], "item 0 is taken twice"),
        (Knapsack([1, 1], [1, 2], 2), [2], "an index from 0 to 1"),
        (OpenEndKnapsack([1, 1], [2, 1], 2), [1, 0], "before item 1 weigh 2"),
        (MultipleChoiceKnapsack([1, 1], [1, 1], 2, [4, 4]), [0, 1], "group 4 has several"),
        (MultipleChoiceKnapsack([1, 1], [1, 1], 2, [4, 5]), [0], "group 5 has no item"),
    ],
)
def test_the_checker_says_what_is_wrong(problem, items, message):
    with pytest.raises(bnp.InvalidSolution, match=message):
        problem.evaluate({"items": items})


@pytest.mark.parametrize(
    ("family", "fields", "message"),
    [
        (Knapsack, ([1], [-1], 1), r"weight\[0\]"),
        (Knapsack, ([1], [1], -1), "capacity"),
        (Knapsack, ([1, 1], [1e-9, 1e9], 1), "weight: .* 15 digits"),
        (PenalizedKnapsack, ([1], [1], 1, [1, 2]), "penalty"),
        (OpenEndKnapsack, ([1], [1], 0.5), "capacity"),
        (partial(OpenEndKnapsack, last_profit=[None]), ([1], [1], 1), "last_profit"),
        (MultipleChoiceKnapsack, ([1], [1], 1, [0.5]), "group"),
    ],
)
def test_bad_fields_are_named(family, fields, message):
    with pytest.raises(bnp.InputError, match=message):
        family(*fields)


@pytest.mark.parametrize("ending", ["", "0 1 1\r\n"])
def test_pisinger_files(ending, tmp_path):
    (path := tmp_path / "items").write_text("3 7\r\n8 5\r\n6 3\r\n5.5 4\r\n" + ending)
    assert bnp.solve(Knapsack.read(path)).objective == 11.5
    assert bnp.solve(Knapsack.read(path, capacity=8)).objective == 14


@pytest.mark.parametrize(("text", "line"), [("2 7\n8 5\n6 3\n5 4", 4), ("3 7\n8 5\n6 3", 3)])
def test_a_wrong_count_of_items_is_refused(text, line, tmp_path):
    (path := tmp_path / "items").write_text(text)
    with pytest.raises(bnp.InputError, match=f"line {line}"):
        Knapsack.read(path)


def test_published_optima(public_instances):
    with open(public_instances / "reference.csv") as file:
        rows = [row for row in csv.reader(file) if row[0] == "knapsack"]
    found = [bnp.solve(Knapsack.read(public_instances / row[2])).objective for row in rows]
    assert rows
    assert found == [int(row[4]) for row in rows]
