import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from problems.level_packing import LevelPacking, generate
from problems.level_packing.ordering import least_levels
from tests.problems._leaders.brute_force import assert_solves, least_height

METHODS = ["auto", "branch-and-price", "compact"]


@st.composite
def instances(draw, strips=(0, 1, 10, 31, 10**12)):
    strip, size = draw(st.sampled_from(strips)), draw(st.integers(0, 8))
    widths = st.integers(0, strip) | st.integers(strip // 5, strip // 2)
    heights = draw(st.sampled_from([st.integers(0, 3), st.integers(1, 90), st.floats(0.5, 9)]))
    width, height = (draw(st.lists(s, min_size=size, max_size=size)) for s in (widths, heights))
    unit = draw(st.sampled_from([1, 10]))
    return LevelPacking(np.array(width) / unit, height, strip / unit)


@pytest.mark.parametrize("method", METHODS[:2])
@given(instances())
def test_optimum(method, problem):
    assert_solves(problem, method, least_height(problem))


@settings(max_examples=30)
@given(instances(strips=(0, 10, 31)))
def test_compact_model(problem):
    result = bnp.solve(problem, method="compact")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least_height(problem))


@given(
    st.integers(1, 24).flatmap(
        lambda w: st.tuples(st.just(w), st.lists(st.integers(0, w), max_size=7))
    )
)
def test_least_levels_lie_between_the_total_width_and_the_optimum(case):
    strip, width = case
    for count, least in enumerate(least_levels(np.array(width, dtype=int), strip), start=1):
        assert sum(width[:count]) / strip <= least
        assert least <= least_height(LevelPacking(width[:count], [1] * count, strip))


def test_a_start_of_tuples_that_is_optimal_but_above_the_first_bound():
    problem = generate(40, kind=8, seed=1)
    best = bnp.solve(problem)
    start = {"bins": [tuple(items) for items in best.solution["bins"]]}
    result = bnp.solve(problem, start=start)
    assert (result.objective, result.nodes > 0) == (best.objective, True)
    assert problem.report(start) == problem.report(best.solution)


def test_decimal_widths_are_exact():
    assert bnp.solve(LevelPacking([0.1, 0.2], [4, 3], 0.3)).objective == 4


@pytest.mark.parametrize("method", METHODS)
def test_an_item_wider_than_the_strip(method):
    result = bnp.solve(LevelPacking([3, 11], [1, 1], 10), method=method)
    assert result.status == "infeasible"
    assert result.message == "item 1 is wider than the strip: 11 of 10"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (([1, -1], [1, 1], 5), r"width\[1\]"),
        (([1, 1], [1], 5), "height: expected 2"),
        (([1], [-1], 5), r"height\[0\]"),
        (([1], [1], float("nan")), "strip_width"),
        (([1e15, 0.5], [1, 1], 5), "15 digits"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises(bnp.InputError, match=message):
        LevelPacking(*fields)


def test_checker_and_report():
    problem = LevelPacking([6, 5, 4], [2, 7, 3], 10)
    assert problem.evaluate({"bins": [[0, 2], [1]]}) == 10
    assert problem.report({"bins": [[0, 2]]}) == "1 × level 3 high: 4 by 3, 6 by 2; 0 left"
    for bins, message in ([[0, 1], [2]], "level 0 is too wide"), ([[0], [1]], "item 2"):
        with pytest.raises(bnp.InvalidSolution, match=message):
            problem.evaluate({"bins": bins})


def test_generated_instances_repeat_and_survive_json(tmp_path):
    generate(30, kind=7, seed=4).write(path := tmp_path / "strip.json")
    assert LevelPacking.read(path).to_dict() == generate(30, kind=7, seed=4).to_dict()
    assert np.median(generate(200, kind=7).width) > 66 > np.median(generate(200, kind=8).width)
    with pytest.raises(bnp.InputError, match="kind"):
        generate(5, kind=11)
