import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from problems.open_end_packing import OpenEndPacking, generate
from problems.open_end_packing.ordering import least_bins
from tests.problems._leaders.brute_force import assert_solves, fewest_bins


@st.composite
def instances(draw, capacities=(1, 2, 10, 31, 10**12)):
    capacity, size = draw(st.sampled_from(capacities)), draw(st.integers(0, 8))
    weights = st.integers(0, 2 * capacity) | st.integers(capacity // 4, capacity)
    weight = draw(st.lists(weights, min_size=size, max_size=size))
    time = draw(st.none() | st.lists(st.integers(-2, 2), min_size=size, max_size=size))
    return OpenEndPacking(np.array(weight) / draw(st.sampled_from([1, 10])), capacity, time)


@pytest.mark.parametrize("method", ["auto", "branch-and-price"])
@given(instances())
def test_optimum(method, problem):
    assert_solves(problem, method, fewest_bins(problem))


@settings(max_examples=30)
@given(instances(capacities=(1, 10, 31)))
def test_compact_model(problem):
    assert_solves(problem, "compact", fewest_bins(problem))


@given(st.integers(0, 9), st.lists(st.integers(0, 11), max_size=7))
def test_least_bins_bound_every_prefix(room, weight):
    least, _ = least_bins(np.array(weight, dtype=int), room)
    for count, bins in enumerate(least, start=1):
        assert 1 <= bins <= fewest_bins(OpenEndPacking(weight[:count][::-1], room + 1))


def test_the_heaviest_item_so_far_leads_in_the_bound():
    least, leaders = least_bins(np.array([2, 8, 3, 5, 4]), 9)
    assert (least.tolist(), leaders) == ([1, 1, 2, 2, 2], [0, 1])


def test_an_item_heavier_than_the_bin_goes_last():
    result = bnp.solve(OpenEndPacking([4, 500, 5, 70], 10))
    assert result.objective == 2
    assert sorted(items[-1] for items in result.solution["bins"]) == [1, 3]


def test_checker_orders_by_time_and_then_by_position():
    together = {"bins": [[1, 0]]}
    assert OpenEndPacking([9, 10], 10, time=[3, 3]).evaluate(together) == 1
    assert OpenEndPacking([9, 10], 10).report(together) == "1 × bin: 9, 10; 9 over"
    with pytest.raises(bnp.InvalidSolution, match="bin 0 is too full"):
        OpenEndPacking([9, 10], 10, time=[3, 2]).evaluate(together)


@pytest.mark.parametrize(
    ("fields", "message"),
    [(([-1], 5), r"weight\[0\]"), (([1], 0.5), "capacity"), (([1], 5, [1, 2]), "time")],
)
def test_bad_fields(fields, message):
    with pytest.raises(bnp.InputError, match=message):
        OpenEndPacking(*fields)


def test_generated_instances_repeat_and_survive_json(tmp_path):
    generate(30, kind=3, seed=4).write(path := tmp_path / "bins.json")
    assert OpenEndPacking.read(path).to_dict() == generate(30, kind=3, seed=4).to_dict()
