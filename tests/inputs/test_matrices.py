"""Matrices as people make them, and tables of places whose roles are left unsaid."""

import re

import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnp
from problems.location import Location
from tests.inputs.samples import as_csv

NAMES = st.sampled_from(
    ["ABCDE", "12345", ["Ulm", "Hof", "Depot", "ID", "X"], ["WA", "NO", "ID", "OR", "MT"]]
)
CORNERS = st.sampled_from(
    ["", None, "Site", "Customer", "From/To", "km", "Distance", "City", "Ort"]
)


@given(st.data(), st.integers(3, 5), NAMES, CORNERS, st.sampled_from(",;\t"))
def test_distances_in_any_style(heard, data, size, names, corner, delimiter):
    names = list(names[:size])
    above = data.draw(st.lists(st.integers(11, 19), min_size=size**2, max_size=size**2))
    cost = [
        [above[min(i, j) * size + max(i, j)] * (i != j) for j in range(size)] for i in range(size)
    ]
    diagonal, blank = (
        data.draw(st.sampled_from(x)) for x in (["0", "", "-", "x", "NaN"], ["", "-", "NaN"])
    )
    half = data.draw(st.sampled_from([None, True, False]))
    rows = [
        [
            name,
            *(
                diagonal if i == j else blank if (i < j) is half else cost[i][j]
                for j in range(size)
            ),
        ]
        for i, name in enumerate(names)
    ]
    header = names if corner is None else [corner, *names]
    try:
        found, told = heard("facility-location", as_csv([header, *rows], delimiter=delimiter))
    except bnp.InputError:
        assert corner is None and names[0] == "1"  # nothing but numbers
    else:
        assert (found["cost"], found["names"]) == (cost, {"site": names, "customer": names})
        assert ("triangle" in told, "diagonal" in told) == (half is not None, diagonal != "0")


SQUARE, WIDE = [[0, 4, 7], [4, 0, 9], [7, 9, 0]], [[1, 5, 7], [6, 2, 3]]


@pytest.mark.parametrize(
    ("text", "cost", "note"),
    [
        ("A,B,C\n0,4,7\n4,0,9\n7,9,0", SQUARE, "^$"),
        ("0.00e+00 4 7\n4 0.0 9\n7 9 0", SQUARE, "numbered from 1$"),
        ("A,B,C\nA\nB,4\nC,7,9", SQUARE, "triangle"),
        ("A,B,C\nA,,-,-\nB,4,,-\nC,7,9", SQUARE, "triangle"),
        ("0,4,7\n4,0,9\n7,9,0", SQUARE, "has no headings"),
        ("Town,Bonn,Ulm\nUlm,4\nHof,7,9", SQUARE, "triangle"),
        ("Town,Ulm,Hof\nBonn,4,7\nUlm,,9", SQUARE, "triangle"),
        (",C,A,B\nA,7,0,4\nB,9,,0\nC,0,,", [[7, 0, 4], [9, 4, 0], [0, 7, 9]], "triangle"),
        ("Site,A,B,C\nA,0,4,7\nB,0,0,9\nC,0,0,0", [[0, 4, 7], [0, 0, 9], [0, 0, 0]], "all 0"),
        ("Site,Ulm,Hof,Koeln\nUlm,-\nHof,4,-\nKöln,7,9,-", SQUARE, "triangle"),
        ("A,B,C,Town\n0,4,7,A\n4,0,9,B\n7,9,0,C", SQUARE, "^$"),
        (
            "Site,U,H,B\nUlm,0\nHof,4,0\nBonn,7,9,0",
            [[0, None, None], [4, 0, None], [7, 9, 0]],
            "forbids",
        ),
        ("Site,A,B\nA,0,4\nB,,0", [[0, 4], [None, 0]], "not read as symmetric"),
        ("Site,1,2\n1,-,4\n2,5,6", [[None, 4], [5, 6]], "^$"),
        ("Site,u,v\nP,NaN,4\nQ,5,#N/A", [[None, 4], [5, None]], "^$"),
        (",u,v,w\nP,1,5,7\nQ,6,2,3", WIDE, "rows are read as sites"),
        ("Customer\\Site,P,Q\nu,1,6\nv,5,2\nw,7,3", WIDE, "^$"),
        (",P,Q,Demand\nu,1,6,1\nv,5,2,1\nw,7,3,1", WIDE, "^$"),
        ("Depot,Rent\nP,1\nQ,2\n\nKosten,P,Q\nu,1,6\nv,5,2\nw,7,3", WIDE, "^$"),
        (",Customers\nSite,u,v,w\nP,1,5,7\nQ,6,2,3", WIDE, "^$"),
        ("Site,UT,ID,NV\nP,1,5,7\nQ,6,2,3", WIDE, "'ID' is read as a name"),
        ("Site,ID,u,v,w\nP,101,1,5,7\nQ,205,6,2,3", WIDE, "no use is made of 'ID'"),
        ("Site,u,v,w,Total\nP,1,5,7,13\nQ,6,2,3,11\nTotal,7,7,10,24", WIDE, "^$"),
        ("Site,u,v,w,Gesamt\nP,1,5,7,13\nQ,6,2,3,11", WIDE, "'Gesamt' is left out"),
        ("Site,u,v,w,Notes\nP,1,5,7,\nQ,6,2,3,", WIDE, "'Notes' is left out"),
        ("Site,u,v,Zbroj\nP,1,5,6\nQ,6,2,8", [[1, 5, 6], [6, 2, 8]], '--ignore "Zbroj"'),
        ("Site,Inhabitants\nP,900\nQ,40", [[900], [40]], "read as a matrix"),
        (",Depot A,Depot B\nu,1,6\nv,5,2\nw,7,3", WIDE, "^$"),
        (",P,Q\nShop 1,1,6\nShop 2,5,2\nShop 3,7,3", WIDE, "^$"),
        (",,A,B,C\nFrom,A,0,4,7\n,B,4,0,9\n,C,7,9,0", SQUARE, r"no use .* \(From\)"),
        ("Site,u,v\nP,2 km,900 m", [[2000, 900]], "^$"),
    ],
)
def test_matrices(heard, text, cost, note):
    found, told = heard("facility-location", text)
    assert found["cost"] == cost and re.search(note, told), told


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Site,X,Y,Z\nP,0,1,5\nQ,1,0,2", "numbers under 'Z' would go unused"),
        ("Site,u,u\nP,1,2", "the customer 'u' is listed twice"),
        ("Site,u,v\nP,1,two\nQ,3,4", "line 2: expected a number for 'v' of P, found 'two'"),
        ("Site,u,v\nP,1,2\nCapacity,3,4", "numbers under 'Capacity' would go unused"),
    ],
)
def test_faults_in_matrices(heard, text, fault):
    with pytest.raises(bnp.InputError, match=fault):
        heard("facility-location", text)


def test_a_matrix_whose_corner_is_a_number_too(heard):
    text = "0,1,2,3\n1,0,4,7\n2,4,0,9\n3,7,9,0"
    with pytest.raises(bnp.InputError, match="--header 1"):
        heard("facility-location", text)
    assert heard("facility-location", text, header=1)[0]["cost"] == SQUARE


def test_an_assignment_whose_matrix_does_not_say_what_it_holds(heard):
    found, told = heard("gap", ",Job 1,Job 2\nAnn,4,5\nBob,6,7", capacity=1)
    assert found["names"]["agent"] == ["Ann", "Bob"] and "read as costs, and minimised" in told


def test_margins_are_brought_to_one_unit(heard):
    found, told = heard("facility-location", "Site,u,v,Capacity (t)\nP,1,2,3\nDemand (kg),500,250")
    assert (found["capacity"], found["demand"], told) == ([3], [0.5, 0.25], "")


@pytest.mark.parametrize("labels", [None, list("ABC")])
def test_a_data_frame_of_distances(labels):
    frame = pandas.DataFrame(SQUARE, index=labels, columns=labels)
    assert Location.from_tables(frame).cost.tolist() == SQUARE


def test_an_assignment_as_two_matrices(heard):
    profit = "Profits\nTask,Saw,Mill\nBore,4,\nBend,6,7\n"
    time = "Machine,Bend,Bore,Available (h)\nMill,30,-,1\nSaw,20,10,2\n"
    found, told = heard("gap", profit, ("Time (min).csv", time))
    assert (found["cost"], found["maximize"], told) == ([[4, 6], [None, 7]], True, "")
    assert found["weight"] == [[1 / 6, 1 / 3], [None, 0.5]] and found["capacity"] == [2, 1]


@pytest.mark.parametrize(
    ("titles", "sites", "note"),
    [
        (["possible-depots", "CustomerList"], ["P"], "^$"),
        (["demand_2031", "facilities"], ["u"], "^$"),
        (["sites", "towns"], ["P"], "each place is read as a customer"),
        (["north", "south"], ["P", "u"], "both a site and a customer"),
        (["north_sites", "south_sites"], ["P", "u"], "both a site and a customer"),
    ],
)
def test_two_files_of_places(heard, titles, sites, note):
    texts = "Name,X,Y\nP,0,0\n", "Name,X,Y\nu,3,4\n"
    files = [(f"{title}.csv", text) for title, text in zip(titles, texts, strict=True)]
    found, told = heard("p-median", *files, medians=1)
    assert found["names"]["site"] == sites and re.search(note, told)
