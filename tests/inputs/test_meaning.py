"""A table that may mean something else keeps its reading, with a note. A clean one has none."""

import re

import numpy as np
import pytest

import bnp
from bnp.inputs import plain_name

GRID = ",Shop 1,Shop 2\nP,1,2\nQ,5,4\n"
PAIRS = "Task,Agent,{},Capacity\nBore,Saw,1,1\nBore,Mill,2,1\n"
ITEMS = "Item,Weight,{},Capacity\nTent,1,3,4\nPot,2,5,\n"
ARCS = "From,To,{}\nP,Q,4\n{}\nFrom,To,Demand\nP,Q,12\n"
MORE, LESS, SILENT = "more is better, .* minimised", "less is better, .* maximised", "^$"
ONE = {"medians": 1}


@pytest.mark.parametrize(
    ("name", "options"), [("facility-location", {}), ("p-median", ONE)], ids=["sites", "medians"]
)
@pytest.mark.parametrize(
    ("file", "top", "note"),
    [
        *(("a", x, MORE) for x in ("Profit", "Revenue (€)", "Scores", "Benefit", "Value", "Sales")),
        *(("a", f"{x}\nSite", MORE) for x in ("Net margin", "Cost savings", "Profit after costs")),
        ("a", "Revenue by shop\n\nSite", MORE),
        ("a", "Higher is better\nCost", MORE),
        *((x, "Site", MORE) for x in ("netProfit", "ratings_2031")),
        *(("profit", x, SILENT) for x in ("Cost", "km", "Distances\nSite")),
        *(("a", f"{x}\nSite", SILENT) for x in ("Lost revenue", "Cost of sales", "Sales offices")),
        ("a", "Minimise the cost\nSite", SILENT),
        ("Margate", "Site", SILENT),
    ],
)
def test_gains_in_a_matrix_that_is_minimised(heard, name, options, file, top, note):
    found, told = heard(name, (f"{file}.csv", top + GRID), **options)
    assert found["cost"] == [[1, 2], [5, 4]] and re.search(note, told), told


@pytest.mark.parametrize(
    ("name", "file", "text", "options", "note"),
    [
        ("facility-location", "a", "Profit,Shop 1,Shop 2\nP,-1,-2\nQ,-5,0", {}, SILENT),
        ("facility-location", "a", "Site,Customer,Score\nP,u,4", {"Score": "cost"}, MORE),
        ("facility-location", "profit", "Site,Customer,Cost,Rent\nP,u,4,9", {}, SILENT),
        ("gap", "a", PAIRS.format("Score"), {"Score": "cost"}, MORE + ".* call them profit"),
        ("gap", "a", PAIRS.format("Score"), {"Score": "profit"}, SILENT),
        ("gap", "costs", PAIRS.format("Value"), {}, LESS + ".* call them cost"),
        ("gap", "revenue", PAIRS.format("Price"), {}, MORE),
        ("gap", "costs", PAIRS.format("Profit"), {}, SILENT),
        ("gap", "a", "Lost profit\nTask,Saw 1,Saw 2\nBore,1,2\nCapacity,1,1", {}, LESS),
        ("gap", "a", "Cost saved\nTask,Saw 1,Saw 2\nBore,1,2\nCapacity,1,1", {}, MORE),
        ("knapsack", "a", ITEMS.format("Risk"), {"Risk": "profit"}, LESS),
        ("knapsack", "a", ITEMS.format("Profit") + "\nMinimise this", {}, LESS),
        ("knapsack", "cost_benefit", ITEMS.format("Value"), {}, SILENT),
        ("knapsack", "costs", "Cost,Value,Capacity\n1,3,4", {"Cost": "weight"}, SILENT),
        ("bin-packing", "a", "Size,Qty\n2,1\n\nStock,Size,Price (gain)\nBar,6,3", {}, MORE),
        ("network-design", "a", ARCS.format("Margin", ""), {"Margin": "unit cost"}, MORE),
    ],
)
def test_the_sense_of_a_column(heard, name, file, text, options, note):
    told = heard(name, (f"{file}.csv", text), columns=options)[1]
    assert re.search(note, told), told


def test_the_option_to_maximise_settles_the_sense(heard):
    found, told = heard("gap", PAIRS.format("Score"), columns={"Score": "cost"}, maximize=True)
    assert found["maximize"] and not told


@pytest.mark.parametrize(
    ("headings", "points", "longitude"),
    [
        ("X,Y", [(13.40, 52.52), (11.58, 48.14)], "X"),
        ("X,Y", [(40.71, -74.01), (34.05, -118.24), (25.76, -80.19)], "Y"),
        ("X,Y", [(3.38, 6.52), (3.35, 6.60)], "X"),
        ("X (deg),Y (deg)", [(0, 0), (3, 4)], "X (deg)"),
        ("X,Y", [("0°", "0°"), ("3°", "4°")], "X"),
        ("X (km),Y (km)", [(13.40, 52.52), (11.58, 48.14)], None),
        ("X,Y", [(13, 52), (11.5, 48)], None),
        ("X,Y", [(0.31, 0.72), (0.35, 0.77)], None),
        ("X,Y", [(2.31, 41.72), (48.35, 6.77), (20.1, 30.2)], None),
        ("X,Y", [(413.4, 52.52), (411.58, 48.14)], None),
    ],
)
def test_degrees_under_x_and_y(heard, headings, points, longitude):
    text = f"{headings}\n" + "".join(f"{x},{y}\n" for x, y in points)
    found, told = heard("p-median", text, **ONE)
    assert not found["geographic"]
    assert f'"{longitude}=longitude"' in told if longitude else not told


def test_the_cure_for_degrees(heard):
    columns = {"X": "longitude", "Y": "latitude"}
    found, told = heard("p-median", "X,Y\n13.40,52.52\n11.58,48.14", columns=columns, **ONE)
    assert found["cost"][0][1] == pytest.approx(504, abs=1) and not told


@pytest.mark.parametrize("side", [1, 10, 50, 100])
def test_random_points_are_not_taken_for_degrees(heard, side):
    for points in np.random.default_rng(side).uniform(0, side, (10, 12, 2)):
        assert not heard("p-median", "X,Y\n" + "".join(f"{x},{y}\n" for x, y in points), **ONE)[1]


@pytest.mark.parametrize(
    ("name", "text", "field", "values", "is_told"),
    [
        ("knapsack", "Item,Weight,Value\nPot,2,5\nTent,1,3\nPot,2,5", "profit", [5, 3, 5], True),
        ("knapsack", "Item,Weight,Value\nPot,2,5\n*pot*,2.0,5", "profit", [5, 5], True),
        ("knapsack", "Item,Weight,Value\nPot,2,5\nPot,2,6", "profit", [5, 6], False),
        ("knapsack", "Item,Weight,Value\nPot,2 g,5\nPot,2 kg,5", "weight", [2, 2000], False),
        ("knapsack", "Weight,Value\n2,5\n2,5", "profit", [5, 5], False),
        ("bin-packing", "Part,Length,Qty\nLeg,7,2\nLeg,7,2\nLeg,7,2", "demand", [2, 2, 2], True),
        ("bin-packing", "Part,Length\nLeg,7\nLeg,7\nLeg,7\nTop,8", "weight", [7, 7, 7, 8], False),
        ("bin-packing", "No.,Part,Length\n1,Leg,7\n2,Leg,7", "weight", [7, 7], False),
        ("bin-packing", "Part,Length,Wood\nLeg,7,oak\nLeg,7,ash", "weight", [7, 7], False),
        ("bin-packing", "Wood,Section,Length\noak,a,7\noak,a,7", "weight", [7, 7], False),
        ("bin-packing", "Part,Length\n,7\n,7\nTop,8", "weight", [7, 7, 8], False),
        ("network-design", ARCS.format("Unit cost", "P,Q,4\n"), "unit_cost", [4, 4], True),
        ("network-design", ARCS.format("Unit cost", "P,Q,5\n"), "unit_cost", [4, 5], False),
        ("network-design", ARCS.format("Unit cost", "") + "P,Q,12", "demand", [12, 12], True),
    ],
)
def test_a_row_typed_twice(heard, name, text, field, values, is_told):
    found, told = heard(name, text, **({} if name == "network-design" else {"capacity": 9000}))
    assert found[field] == values
    assert re.search("repeats line [0-9], and both are kept" if is_told else SILENT, told), told


@pytest.mark.parametrize(
    "marked",
    [
        *("**Axle**", "_axle_", "`Axle`", "<b>Axle</b>", "[Axle](parts.html)", "'Axle'", "(Axle)"),
        *("Axle*", "Axle?", "- Axle", "Ax le", "Ax\u200ble", "Axle ✅"),
        *("Axle&nbsp;", "\x1b[32mAxle\x1b[0m"),
    ],
)
@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("gap", "Task,Agent,Cost\nAxle,Saw,1\nAxle,Mill,2\n{0},Saw,3\n{0},Mill,4", {"capacity": 2}),
        ("gap", "Task,Agent,Cost\nAxle,Saw,1\nAxle,Mill,2\n{0},Saw,7", {"capacity": 2}),
        ("p-median", "Site,Customer,Cost\nAxle,u,1\n{},u,2", ONE),
        ("p-median", "Cost,Shop 1,Shop 2\nAxle,1,2\n{},3,4", ONE),
    ],
)
def test_a_name_with_markup(heard, name, text, options, marked):
    told = heard(name, text.format(marked), **options)[1]
    assert told.count("is nearly 'Axle'; both are kept") == 1 and "\n" not in told


def test_a_material_with_markup(heard):
    found, told = heard("bin-packing", "Length,Material\n1,Oak\n2,**Oak**", capacity=9)
    assert found["material"] == ["Oak", "**Oak**"] and "line 3: the material '**Oak**'" in told
    with pytest.raises(bnp.InputError, match=r"line 3: .* has an invisible character"):
        heard("bin-packing", "Length,Material\n1,Oak\n2,O\u200bak", capacity=9)


def test_marks_that_set_names_apart():
    names = ["A", "A+", "A-", "A'", "C", "C#", "C++", "15", "1.5", "1-5", "-15", ".15", '15"']
    names += ["15'", "15%", "?", "!", "कि", "का"]
    assert len(set(map(plain_name, names))) == len(names)
