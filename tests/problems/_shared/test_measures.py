"""Every family takes sizes as texts, in Python as in JSON."""

import json

import pytest

import bnp
from problems.assignment import Assignment
from problems.knapsack import Knapsack, MultipleChoiceKnapsack
from problems.location import Location

VOLUME = {"name": "volume", "weight": ["400 l", "0.7 m³", "300 l"], "capacity": "1 m³"}
CASES = [
    (Knapsack, {"profit": [1, 2], "weight": ["2 kg", "500 g"], "capacity": "2.4 kg"}, 2),
    (Knapsack, {"profit": [5, 9, 7], "capacity": 2}, 16),
    (Knapsack, {"profit": [8, 9, 1], "capacity": 3, "resources": [VOLUME]}, 10),
    (MultipleChoiceKnapsack, {"profit": [5, 9, 7], "capacity": 2, "group": [0, 0, 1]}, 16),
    (
        Assignment,
        {"cost": [[1, 1], [3, 4]], "weight": [["1h", "31min"]] * 2, "capacity": ["1.5 h", None]},
        4,
    ),
    (Location, {"cost": [[1, 1], [3, 4]], "demand": ["1 t", "600 kg"], "capacity": "1.5 t"}, 4),
    (Location, {"cost": [[1], [3]], "distance": [["2 km"], ["900 m"]], "max_distance": "1 mi"}, 3),
]


@pytest.mark.parametrize(("family", "fields", "objective"), CASES)
def test_python_and_json_agree(family, fields, objective, tmp_path):
    problem, path = family(**fields), tmp_path / "instance.json"
    assert bnp.solve(problem, method="compact").objective == objective
    for document in ({"problem": family.name} | fields, problem.to_dict()):
        path.write_text(json.dumps(document))
        assert family.read(path).to_dict() == problem.to_dict()


def test_units_that_cannot_be_compared():
    with pytest.raises(bnp.InputError, match="capacity: the units h and kg cannot be compared"):
        Assignment([[1]], [["2 kg"]], "8 h")


def test_a_knapsack_names_a_missing_field():
    with pytest.raises(bnp.InputError, match="'capacity' is missing"):
        Knapsack([1])
    with pytest.raises(bnp.InputError, match="'group' is missing"):
        MultipleChoiceKnapsack([1], capacity=1)


def test_a_matrix_gives_the_answer_its_word(tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "hours.csv"]
    paths[0].write_text("Cost\nTask,Ann,Bob\nMon,1,2\n")
    paths[1].write_text("Task,Ann,Bob\nMon,4,5\n")
    problem = Assignment.read(paths, capacity="8h")
    assert problem.heading_of("weight") == "hours (h)"
    sheet = problem.worksheets({"assignment": [0]})["Agents"]
    assert next(iter(sheet))["capacity (h)"] == 8
