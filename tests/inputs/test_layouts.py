"""Benchmark layouts that have been through a spreadsheet or a web page."""

import re

import pytest

from tests.inputs.test_round_trips import as_text, layouts

LAYOUTS = layouts([1300, 24, 12], [15, 2600, 19], [17, 28, 3300])
FORMS = {
    "fenced": lambda text: f"```text\n{text}```\n",
    "grouped": lambda text: re.sub(r"(?<=\d)(?=\d{3}\b)", "\u00a0", text),
    "parted by no-break spaces": lambda text: text.replace(" ", "\u00a0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_instance_without_a_note(heard, form):
    for name, format, lines, fields in LAYOUTS:
        found, told = heard(name, ("instance", FORMS[form](as_text(lines))), format=format)
        assert ({key: found[key] for key in fields}, told) == (fields, ""), format


@pytest.mark.parametrize(
    ("text", "options", "weight", "note"),
    [
        ("2\n6000\n1.200\n900", {}, [1.2, 900], "line 3: '1.200' is read with a decimal point"),
        ("2\n6000\n1.200\n900", {"decimal": "comma"}, [1200, 900], "^$"),
        ("2\n6000\n1.200\n900", {"decimal": "point"}, [1.2, 900], "^$"),
        ("2\n6000\n1.200\n9.5", {}, [1.2, 9.5], "^$"),
        ("2\n50\n13,15\n24,2", {}, [13.15, 24.2], "line 3: '13,15' is read with a decimal comma"),
        ("2\n50\n13,15\n24,2", {"decimal": "comma"}, [13.15, 24.2], "^$"),
        ("2\n50\n13,15\n24", {}, [13.15, 24], "^$"),
        ("2\n6\u202f000\n2\u202f100\n1\u202f450", {}, [2100, 1450], "^$"),
    ],
)
def test_marks_in_doubt(heard, text, options, weight, note):
    found, told = heard("bin-packing", ("instance", text), **options)
    assert found["weight"] == weight and re.search(note, told), told


def test_pairs_with_commas_below_lone_counts(heard):
    found, told = heard("level-packing", ("instance", "1\n2\n1,1\n9,50\n15,13\n7,31"))
    assert (found["width"], found["height"]) == ([13, 31], [15, 7]) and "parting values" in told


@pytest.mark.parametrize("solution", ["1.0 0.0", "1.000e+00 0.000e+00"])
def test_a_solution_saved_as_floats(heard, solution):
    found, told = heard("knapsack", ("instance", f"2 9\n5 4\n6 8\n{solution}"))
    assert (found["profit"], told) == ([5, 6], "")
