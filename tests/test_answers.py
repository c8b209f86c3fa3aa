"""An answer in the user's words and units, on the screen and in a spreadsheet."""

import json

import openpyxl
import pytest

import bnp
from bnp.outputs.log import summary
from problems.level_packing import LevelPacking
from problems.network_design import NetworkDesign
from problems.project_scheduling import ProjectScheduling
from tests.inputs.samples import SAMPLES, rows_of, sample

PANELS = LevelPacking([6, 5], [2, 7], 10).with_names(item=["=Door", "Lid"])


def test_quiet_hides_the_parts():
    result = bnp.solve(PANELS)
    assert "solutions" in summary(PANELS, result)
    assert "solutions" not in summary(PANELS, result, parts=False)


def test_headings_and_units():
    panels = PANELS.with_headings(item="Panel", width="Breite [inches]").with_units(height="mm")
    assert [panels.unit_of(field) for field in ("width", "height", "item")] == ["in", "mm", ""]
    assert panels.heading_of("x", like="width") == "x (in)"
    assert panels.measure_of("width", 23.5) == "23 1/2 in"
    assert panels.to_dict() == PANELS.to_dict() | {"units": {"height": "mm"}}
    for units in {"width": "mm"}, {"depth": "furlong"}:
        with pytest.raises(bnp.InputError, match=r"units\."):
            panels.with_units(**units)


def test_spreadsheets_have_the_users_headings(tmp_path):
    panels = PANELS.with_headings(item="Panel", width="Breite (cm)").with_units(height="cm")
    result = bnp.solve(panels)
    result.write(tmp_path / "a.csv", panels)
    result.write(tmp_path / "a.xlsx", panels)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    header, *rows = book["Plan"].values
    assert list(header) == rows_of(tmp_path / "a.csv")[0]
    assert header[1:4] == ("Panel", "Breite (cm)", "height (cm)")
    assert sorted(row[1:4] for row in rows) == [("=Door", 6, 2), ("Lid", 5, 7)]
    assert {cell.data_type for cell in book["Plan"]["B"]} == {"s"}
    assert dict(zip(*book["Result"].values, strict=True))["objective"] == 9
    with pytest.raises(bnp.InputError, match="saved as JSON"):
        bnp.Result.read(tmp_path / "a.xlsx")


def test_an_option_is_converted_to_the_files_unit(tmp_path):
    PANELS.with_units(width="in").write(path := tmp_path / "panels.json")
    assert LevelPacking.read(path, strip_width="1' 2\"").strip_width == 14
    with pytest.raises(bnp.InputError, match="strip_width: the units kg and in cannot"):
        LevelPacking.read(path, strip_width="3 kg")
    PANELS.write(path)
    with pytest.warns(bnp.InputWarning, match="names no unit, so it is taken to be in ft"):
        assert LevelPacking.read(path, strip_width="8ft").measure_of("width", 8) == "8 ft"
    path.write_text(json.dumps(PANELS.to_dict() | {"width": ["6 cm", "0.5 m"]}))
    assert LevelPacking.read(path, strip_width="1 m").width.tolist() == [6, 50]


@pytest.mark.parametrize("name", SAMPLES)
def test_every_family_has_a_headline_and_a_workbook(name, tmp_path):
    problem = sample(name)
    result = bnp.solve(problem)
    assert "Answer" in (words := summary(problem, result)) and "Objective" not in words
    result.write(tmp_path / "a.xlsx", problem)
    assert all(sheet.max_row > 1 for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx"))


@pytest.mark.parametrize(
    ("arcs", "ending"),
    [
        ([(0, 1), (1, 2)], "14 t must leave node 0, whose arcs carry 10 t"),
        ([(0, 1), (2, 1)], "no path leads from node 0 to node 2"),
    ],
)
def test_a_network_says_what_is_short(arcs, ending):
    costs = {"unit_cost": [1, 1], "fixed_cost": [1, 1], "capacity": [10, None]}
    network = NetworkDesign(nodes=3, arcs=arcs, commodities=[(0, 2)], demand=[14], **costs)
    assert bnp.solve(network.with_units(demand="t")).message.endswith(ending)


@pytest.mark.parametrize(
    ("is_renewable", "message"),
    [
        (False, "the jobs need at least 18 of resource crane, which has 10"),
        (True, "job 1 needs at least 11 of resource crane, which has 10"),
    ],
)
def test_a_project_says_what_is_short(is_renewable, message):
    jobs = {"duration": [[1], [2, 1]], "demand": [[[7]], [[11], [12]]], "successors": [[], []]}
    project = ProjectScheduling(capacity=[10], renewable=[is_renewable], **jobs)
    assert bnp.solve(project.with_names(resource=["crane"])).message == message
