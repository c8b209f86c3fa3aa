import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnp
from bnp.inputs import exact_sum, fits, scale_exactly
from bnp.inputs.decimals import meant
from bnp.inputs.units import (
    convert,
    in_one_unit,
    is_measure,
    read_measure,
    show_measure,
    split_heading,
)


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        *[(text, 23.5, "") for text in ("23 1/2", "23½", "23 ½", "23-1/2", "23,5", "23 1\u20442")],
        *[(text, 23.5, "in") for text in ('23.5"', "23½″", "23 1/2 in.", "23.5''", "23.5 Inches")],
        *[(text, 23, "in") for text in ("1' 11\"", "1'11", "1\u2019-11”", "1 ft 11 in", "1ft11in")],
        ("1'-11 1/2\"", 23.5, "in"),
        ("2' ½\"", 24.5, "in"),
        ("8ft", 8, "ft"),
        ("8'", 8, "ft"),
        ("2.1 m", 2.1, "m"),
        ("2,1m", 2.1, "m"),
        ("1 200 mm", 1200, "mm"),
        ("1'200", 1200, ""),
        ("1h 30m", 90, "min"),
        ("2 lbs 4 oz", 36, "oz"),
        ("3 m³", 3, "m³"),
        ("-5 kg", -5, "kg"),
        (".5", 0.5, ""),
        ("3/4", 0.75, ""),
    ],
)
def test_measures(text, value, unit):
    assert read_measure(text) == (value, unit)
    assert is_measure(text)


@pytest.mark.parametrize(
    "text",
    ["", "mm", "2x4", "231/2", "1/0", "3 4", "5-7 mm", "1 m 2 kg", "3 in 2 ft", "1/2/2024", "5 m-"],
)
def test_texts_that_are_no_measures(text):
    with pytest.raises(ValueError, match="found"):
        read_measure(text)
    assert not is_measure(text)


@given(st.text("0123456789 ./,-'\"½mftine", max_size=12))
def test_any_text_is_a_measure_or_a_value_error(text):
    try:
        assert math.isfinite(read_measure(text).value)
    except ValueError as error:
        assert "found" in str(error)


@pytest.mark.parametrize(
    ("heading", "rest", "unit"),
    [
        ("Length (mm)", "Length", "mm"),
        ("Stock length [feet]", "Stock length", "ft"),
        ("Length\uff08in\uff09", "Length", "in"),
        ("length_in", "length", "in"),
        ("Length in inches", "Length", "in"),
        ("Weight, kg", "Weight", "kg"),
        ('Length (")', "Length", "in"),
        *[(text, text, "") for text in ("H", "Hours", "Cost per km", "Cost/kg", "Price ($/m)")],
    ],
)
def test_headings(heading, rest, unit):
    assert split_heading(heading) == (rest, unit)


def test_conversions_are_exact():
    assert convert(8, "ft", "in") == 96
    assert convert(1.45, "m", "mm") == 1450
    assert meant(convert(3, "mm", "in")) == Fraction(15, 127)
    assert fits([convert(20, "min", "h")] * 3, 1)
    assert convert(7, "", "mm") == convert(7, "mm", "") == 7
    for unit, to in [("kg", "mm"), ("days", "h")]:
        with pytest.raises(bnp.InputError, match=f"{unit} and {to} cannot be compared"):
            convert(1, unit, to)


def test_fields_in_one_unit():
    fields = {"weight": ["2.1 m", "900 mm"], "capacity": "6 m", "kerf": None, "trim": 0}
    assert in_one_unit(fields) == (fields | {"weight": [2100, 900], "capacity": 6000}, "mm")
    assert in_one_unit({"weight": [2], "capacity": "1 ft"}, "in")[0]["capacity"] == 12
    assert in_one_unit({"weight": [2], "capacity": "9 ft"}) == (
        {"weight": [2], "capacity": 9},
        "ft",
    )
    with pytest.raises(bnp.InputError, match="weight: has no unit, and could be in ft or in"):
        in_one_unit({"weight": [2], "capacity": "8 ft", "kerf": '1/8"'})
    with pytest.raises(bnp.InputError, match="capacity: the units kg and m cannot"):
        in_one_unit({"weight": ["2 m"], "capacity": "8 kg"})


@given(st.integers(0, 10**5), st.sampled_from([1, 8, 12, 64, 100]), st.sampled_from(["in", "ft"]))
def test_what_is_shown_reads_back(numerator, denominator, unit):
    value = numerator / denominator
    assert convert(*read_measure(show_measure(value, unit)), unit) == pytest.approx(value, 1e-5)


def test_shown_measures():
    shown = [(2100, "mm"), (23.5, "in"), (0.125, "in"), (23 / 12, "ft"), (1 / 3, "h"), (2.5, "")]
    assert [show_measure(*each) for each in shown] == [
        *("2100 mm", "23 1/2 in", "1/8 in", "1 ft 11 in", "0.333333 h", "2.5")
    ]


@given(st.integers(0, 10**6), st.integers(1, 3600), st.integers(0, 10**7), st.integers(0, 999))
def test_floats_stand_for_what_was_meant(numerator, denominator, length, kerf):
    assert meant(numerator / denominator) == Fraction(numerator, denominator)
    assert meant(length / 1000 + kerf / 10**4) == Fraction(10 * length + kerf, 10**4)


def test_sums_and_quotients_are_scaled_exactly():
    sizes, room = scale_exactly("weight", [20 / 60, 50 / 60, 0.166666666666667], [1, 0.7 + 0.1])
    assert (sizes.tolist(), room.tolist()) == ([2, 5, 1], [6, 4])
    assert scale_exactly("weight", [2.2 + 0.003], 4.406)[1] == 2
    assert not fits([0.333333333333334] * 3, 1)


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=6), st.sampled_from([-1e-13, 0, 1e-9]))
def test_too_much_never_fits(sizes, margin):
    sizes = np.array([*sizes, math.pi])
    capacity = math.fsum(sizes) * (1 + margin)
    whole, room = scale_exactly("weight", sizes, capacity)
    assert whole.sum() > room or exact_sum(sizes) <= exact_sum(capacity)
    assert whole.sum() <= room or margin <= 0
    with pytest.raises(bnp.InputError, match="15 digits"):
        scale_exactly("weight", [*sizes, math.e / 1000], capacity, may_round=False)
