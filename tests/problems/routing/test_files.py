"""Solomon's layout, VRPLIB and tables: each is read whole, or else refused."""

import numpy as np
import pytest

import bnp
from problems.routing import Routing
from tests.inputs.samples import read_with_notes, sample

SOLOMON = """TINY

VEHICLE
NUMBER     CAPACITY
  2         50

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0          0          0          0       230          0
    1      1          5         10         12        67          9
    2      0.3        0.4       30         25        70          8
"""
VRP = """NAME : tiny
COMMENT : (ends with EOF, value: 9)
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 50
NODE_COORD_SECTION
1 0 0
2 1.5 2
3 1 5
DEMAND_SECTION
1 0
2 10
3 30
DEPOT_SECTION
1
-1
EOF
"""
STOPS = "Stop,Demand\nA,4\nDepot,\nB,5\n\n"


@pytest.fixture
def read(tmp_path):
    def read(text, name="instance", **options):
        (path := tmp_path / name).write_text(text)
        return read_with_notes("routing", path, **options)

    return read


def test_solomons_distances_are_rounded_down_to_a_tenth(read):
    found, notes = read(SOLOMON, vehicles=1)
    assert found["distance"] == [[0, 5, 0.5], [5, 0, 4.6], [0.5, 4.6, 0]]
    assert (found["vehicles"], found["capacity"], found["demand"]) == (1, 50, [0, 10, 30])
    times = [found[field] for field in ("ready", "due", "service")]
    assert times == [[0, 12, 25], [230, 67, 70], [0, 9, 8]] and not notes


@pytest.mark.parametrize(
    ("kind", "row"), [("EUC_2D", [0, 3, 5]), ("FLOOR_2D", [0, 2, 5]), ("CEIL_2D", [0, 3, 6])]
)
def test_vrplib_rounds_as_it_says(read, kind, row):
    found, notes = read(VRP.replace("EUC_2D", kind))
    assert (found["distance"][0], found["demand"], notes) == (row, [0, 10, 30], "")
    assert "vehicles" not in found


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("FULL_MATRIX", "9999 4 5 4\n9999 6 5 6 9999"),
        ("LOWER_ROW", "4\n5 6"),
        ("UPPER_ROW", "4 5\n6"),
        ("LOWER_DIAG_ROW", "0 4 0 5 6 0"),
        ("UPPER_DIAG_ROW", "0 4 5 0 6 0"),
    ],
)
def test_explicit_distances_follow_a_depot_that_is_not_first(read, layout, values):
    text = VRP.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}")
    text = text.replace("DEMAND_SECTION\n1 0\n2 10", "DEMAND_SECTION\n2 0\n1 10")
    text = text.replace("DEPOT_SECTION\n1", f"EDGE_WEIGHT_SECTION\n{values}\nDEPOT_SECTION\n2")
    found, _ = read(text)
    assert found["distance"] == [[0, 4, 6], [4, 0, 5], [6, 5, 0]]
    assert (found["demand"], found["points"][0]) == ([0, 10, 30], [1.5, 2])
    assert found["names"] == {"stop": ["node 2", "node 1", "node 3"]}


def test_vrplib_with_time_windows(read):
    windows = "TIME_WINDOW_SECTION\n1 0 99\n2 5 9\n3 6 70\nDEPOT_SECTION"
    text = VRP.replace("CVRP", "VRPTW\nSERVICE_TIME : 7\nVEHICLES : 2")
    found, _ = read(text.replace("DEPOT_SECTION", windows))
    times = [found[field] for field in ("ready", "due", "service", "vehicles")]
    assert times == [[0, 5, 6], [99, 9, 70], [0, 7, 7], 2]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (VRP, "EUC_2D", "GEO", "line 5: EDGE_WEIGHT_TYPE 'GEO' is not supported"),
        (VRP, "CVRP", "PDPTW", "TYPE 'PDPTW' is not supported"),
        (VRP, "CVRP", "VRPTW", "has no TIME_WINDOW_SECTION"),
        (VRP, "CAPACITY", "DISTANCE : 9\nCAPACITY", "line 6: DISTANCE is not supported"),
        (VRP, "DEPOT_S", "BACKHAUL_SECTION\n1 0\nDEPOT_S", "BACKHAUL_SECTION is not supported"),
        (VRP, "DEPOT_S", "EDGE_WEIGHT_SECTION\n1 2 3\nDEPOT_S", "contradicts EDGE_WEIGHT_TYPE"),
        (VRP, "1\n-1", "1\n2\n-1", "several depots"),
        (VRP, "3 30\n", "", "DEMAND_SECTION lists 2 nodes, but DIMENSION is 3"),
        (VRP, "3 30", "2 30", "line 14: node 2 is listed twice"),
        (VRP, "3 30", "4 30", "there is no node 4"),
        (VRP, "3 30", "3 3O", "line 14: expected a number"),
        (VRP, "3 1 5", "3 1 5 2", "line 10: a line of NODE_COORD_SECTION has 3 values"),
        (VRP, "CAPACITY : 50\n", "", "has no CAPACITY"),
        (VRP, "CAPACITY : 50", "CAPACITY : 50\nCAPACITY : 60", "given twice"),
        (VRP, "0\nDEPOT_SECTION\n1\n-1\nEOF", "", "has no EOF"),
        (VRP, "-1\nEOF", "-1\nEOF\n4 5", "goes on after EOF"),
        (VRP, "1 0\n2 10", "1 3\n2 10", "stop 0 is the depot"),
        (SOLOMON, "70          8", "70", "line 12: expected number, x, y"),
        (SOLOMON, "    2      0.3", "    1      0.3", "stop 1 is listed twice"),
        (SOLOMON, "READY TIME  DUE DATE", "DUE DATE READY TIME", "expected the headings"),
        (SOLOMON, "2         50", "2 50 7", "more values than"),
    ],
    ids=lambda value: value[:12],
)
def test_a_file_is_never_half_read(read, text, old, new, message):
    with pytest.raises(bnp.InputError, match=message):
        read(text.replace(old, new))


def test_public_files_agree_with_the_vrplib_package(public_instances):
    vrplib = pytest.importorskip("vrplib")
    for path in sorted(public_instances.glob("routing/augerat/*.vrp"))[::5]:
        ours, theirs = Routing.read(path), vrplib.read_instance(path)
        assert (ours.distance == np.round(theirs["edge_weight"])).all()
        assert (ours.demand == theirs["demand"]).all() and ours.capacity == theirs["capacity"]


@pytest.mark.parametrize(
    ("text", "distance", "note"),
    [
        (
            "From/To,A,Depot,B\nA,0,1,2\nDepot,3,0,4\nB,x,6,0\n",
            [[0, 3, 4], [1, 0, 2], [6, None, 0]],
            "",
        ),
        ("From,To,Distance\nA,Depot,1\nB,A,2\n", [[0, 1, None], [1, 0, 2], [None, 2, 0]], "both"),
        (
            "From,To,Distance\nA,Depot,1\nDepot,A,2\nA,B,7\n",
            [[0, 2, None], [1, 0, 7], [None, None, 0]],
            "",
        ),
    ],
)
def test_the_depot_comes_first(read, text, distance, note):
    found, notes = read(STOPS + text, "plan.csv", capacity=9)
    assert (found["names"]["stop"], found["demand"]) == (["Depot", "A", "B"], [0, 4, 5])
    assert found["distance"] == distance
    assert note in notes and bool(note) == bool(notes)


def test_travel_times_beside_distances(read):
    stops = "Stop,Type,Due (h),Vehicles\nUlm,,2,\nHof,depot,9,3\n\n"
    pairs = "From,To,Distance (km),Travel time (min)\nHof,Ulm,290,90\nUlm,Hof,280,180\n"
    found, notes = read(stops + pairs, "plan.csv")
    assert (found["travel_time"], found["due"]) == ([[0, 1.5], [3, 0]], [9, 2])
    assert (found["vehicles"], found["units"]["distance"], notes) == (3, "km", "")


DAY = "Stop,X,Y,Due\nDepot,0,0,17:00\nA,3,4,9:00\n\n"
MINUTES = "min,Depot,A\nDepot,0,30\nA,30,0\n"


def test_coordinates_give_the_distances_beside_travel_times(read):
    found, notes = read(DAY + MINUTES, "plan.csv")
    assert (found["distance"], found["travel_time"]) == ([[0, 5], [5, 0]], [[0, 0.5], [0.5, 0]])
    assert "straight lines between the coordinates are minimised" in notes
    found, notes = read(DAY + MINUTES, "plan.csv", ignore=["X", "Y"])
    assert (found["distance"], notes) == ([[0, 0.5], [0.5, 0]], "")


@pytest.mark.parametrize(
    ("text", "speed", "note"),
    [
        ("Stop,X,Y,Due,Service\nDepot,0,0,17:00,\nA,3,4,9:00,5\n", 40, "service times name no"),
        ("Stop,X,Y,Due,Service\nDepot,0,0,17:00,0\nA,3,4,9:00,0\n", 40, ""),
        ("Stop,X,Y,Due\nDepot,0,0,480\nA,3,4,60\n", 40, "taken to be in hours"),
        ("Stop,X (km),Y (km)\nDepot,0,0\nA,3,4\n", 40, ""),
        (DAY.replace("X,Y", "X (m),Y (m)"), 40, "40 m an hour, like the distances; for 40 km/h"),
        (DAY.replace("X,Y", "X (m),Y (m)"), 40_000, ""),
        (DAY + "From,To,Distance,Time\nDepot,A,5,30\nA,Depot,5,30\n", None, "travel times name no"),
        (DAY + "From,To,Distance,Minutes\nDepot,A,5,30\nA,Depot,5,\n", None, "from 'A' to 'Depot'"),
    ],
)
def test_times_that_may_mean_something_else_get_a_note(read, text, speed, note):
    _, notes = read(text, "plan.csv", **({"average_speed": speed} if speed else {}))
    assert note in notes and bool(note) == bool(notes)


def test_the_fleet_may_have_a_table_of_its_own(read):
    text = "Stop,X,Y,Load (kg)\nDepot,0,0,\nA,3,4,70\n\nVehicles,Capacity (t)\n2,0.5\n"
    found, notes = read(text, "plan.csv")
    assert (found["vehicles"], found["capacity"], notes) == (2, 500, "")


def test_a_matrix_alone_is_a_tour_from_the_named_depot(read):
    found, _ = read(",A,B,C\nA,0\nB,1,0\nC,2,3,0\n", "plan.csv", depot="C")
    assert (found["names"]["stop"], found["distance"][0]) == (["C", "A", "B"], [0, 2, 3])


def test_latitudes_give_kilometres(read):
    found, _ = read("Name,Lat,Lon\nDepot,0,0\nA,1,0\n", "plan.csv", average_speed=50)
    assert found["distance"][0][1] == pytest.approx(111.195, abs=1e-3)
    assert found["travel_time"][0][1] == pytest.approx(2.2239, abs=1e-4) and found["geographic"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Stop,X,Y,Demand\nA,0,0,3\nB,1,1,0\n", "'A' is taken for the depot, but has a demand"),
        ("Stop,X,Y\nDepot 1,0,0\nDepot 2,1,1\n", "there can be only one"),
        ("Stop,X,Y,Demand\nDepot,0,0,\nA,1,1,2\nB,1,2,\n", "line 4: the stop 'B' has no demand"),
        ("Stop,X,Y,Type\nA,0,0,depot\nB,1,1,pickup\n", "line 3: expected depot or customer"),
        ("Stop,X,Y,Capacity\nDepot,0,0,5\nB,1,1,6\n", "only one kind of vehicle"),
        ("Stop,Lat,Lon,Due\nDepot,0,0,17:00\nB,1,1,9:30\n", "give --average-speed"),
        ("Stop,Lat,Lon\nDepot,0,0\nB,100,1\n", "line 3: a latitude"),
        (
            "Stop,X,Y\nDepot,0,0\n\nName,Capacity\nVan,5\nTruck,9\n",
            "line 6: there is only one kind",
        ),
        (STOPS + "From,To,Distance\nA,Depott,1\n", "is it 'Depot'?"),
        (STOPS, "has no x"),
    ],
)
def test_a_table_that_leaves_a_doubt_is_refused(read, text, message):
    with pytest.raises(bnp.InputError, match=message):
        read(text, "plan.csv")


def test_the_answer_is_in_the_users_words():
    day = sample("routing")
    assert (day.due[1], day.service[1], day.travel_time[0, 1]) == (8.5, 1 / 6, 13 / 40)
    alone = {"routes": [[stop] for stop in range(1, day.stops)]}
    assert day.report(alone).splitlines()[0] == (
        "route 0: Depot -> Bakery -> Depot "
        "(distance 26 km, load 180 kg of 1200 kg, from 7:00 to 7:49)"
    )
    rows = list(day.tabulate(alone))
    assert sum(row["distance (km)"] for row in rows) == pytest.approx(day.evaluate(alone))
    assert (rows[2]["to"], rows[2]["Load (kg)"], rows[2]["start (h)"]) == ("Canteen", 420, 9)
