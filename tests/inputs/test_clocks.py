"""Times such as 2:15 are read where their unit is plain. Elsewhere the error says what to write."""

from datetime import time, timedelta

import pandas
import pytest

import bnp
from bnp.inputs import fits
from problems.bin_packing import BinPacking
from tests.inputs.samples import read_with_notes, save_workbook

COSTS = "cost.csv", "Machine,a,b\nSaw,4,6\nMill,5,4"


@pytest.mark.parametrize(
    ("text", "capacity", "weight", "limit"),
    [
        *(
            (f"Part,Length {unit}\na,2:15\nb,0:45\nTotal,3:00", 8, [2.25, 0.75], 8)
            for unit in ("(h)", "(h:mm)", "hh:mm", "in hours", "(mm:ss)")
        ),
        ("Part,Length\n,h:mm\na,2:15", "8:30", [2.25], 8.5),
        ("Length (h)\n26:15\n3\n45 min", "1800min", [26.25, 3, 0.75], 30),
        ("Length (m:ss)\n3:45", "1h", [3.75], 60),
        ("Length (min)\n1:30:30", 480, [90.5], 480),
        ("Length\n2:15 h\n0:45:00", "8h", [2.25, 0.75], 8),
    ],
)
def test_plain_times(heard, text, capacity, weight, limit):
    found, told = heard("bin-packing", text, capacity=capacity)
    assert (found["weight"], found["capacity"], told) == (weight, limit, "")


def test_times_add_up_exactly(heard):
    found, _ = heard("bin-packing", "Length (h)\n2:20\n2:20\n2:20\n0:01\n0:00:01", capacity="7:01")
    assert fits(found["weight"][:4], found["capacity"])
    assert not fits(found["weight"], found["capacity"])


@pytest.mark.parametrize(
    ("text", "capacity", "fault"),
    [
        ("Length\n2:15", "8h", r"line 2: .* write 2h 15min or 2min 15s, or add \(h:mm\)"),
        ("Length (min)\n2:15", 480, "write 2h 15min or 2min 15s"),
        ("Part,Length\na,2:15\nb,1:00\nTotal,3:15", 8, "line 2: .* write 2h 15min"),
        ("Length\n2", "8:30", "capacity: .* write 8h 30min"),
        ("Length (h)\n2:75", 8, "found '2:75'"),
        ("Length (h)\n2:15 kg", 8, "found '2:15 kg'"),
        ("Length (mm)\n2:15:00", 8, "the units h and mm"),
    ],
)
def test_times_in_doubt(heard, text, capacity, fault):
    with pytest.raises(bnp.InputError, match=fault):
        heard("bin-packing", text, capacity=capacity)


def test_a_bare_limit_beside_times_with_no_unit(heard):
    found, told = heard("bin-packing", "Length\n1:30:00", capacity=480)
    assert found["weight"] == [1.5] and "read in hours, and so is a limit" in told


@pytest.mark.parametrize(
    ("name", "files", "fields"),
    [
        (
            "gap",
            ["Task,Agent,Cost,Hours,Capacity\na,Saw,1,2:15,7:30"],
            {"weight": [[2.25]], "capacity": [7.5]},
        ),
        (
            "gap",
            [COSTS, ("hours.csv", "Machine,a,b,Capacity\nSaw,3:15,4:00,4:30\nMill,2:00,3,6")],
            {"weight": [[3.25, 4], [2, 3]], "capacity": [4.5, 6]},
        ),
        (
            "gap",
            [COSTS, "Time (mm:ss),a,b,Capacity\nSaw,3:15,4:00,4:30\nMill,2:00,3:30,60"],
            {"weight": [[3.25, 4], [2, 3.5]], "capacity": [4.5, 60]},
        ),
        ("gap", ["Task,08:00,09:00\nAnn,1,2\nCapacity,1,1"], {"cost": [[1], [2]]}),
        (
            "facility-location",
            ["h:mm,A,B\nA,0:00,1:30\nB,1:30,0:00"],
            {"cost": [[0, 1.5], [1.5, 0]]},
        ),
        ("knapsack", ["Value,Hours,Max hours\n3,2:15,8:00"], {"weight": [2.25], "capacity": 8}),
        ("project-scheduling", ["Job,Hours\na,2:15\nb,1"], {"duration": [[135], [60]]}),
        ("project-scheduling", ["Job,Hours\na,2:00\nb,1"], {"duration": [[2], [1]]}),
        ("open-end-packing", ["Weight,Time,Capacity\n3,09:00,5\n4,8:30,"], {"time": [9, 8.5]}),
    ],
)
def test_times_in_each_family(heard, name, files, fields):
    found, _ = heard(name, *files)
    assert {field: found[field] for field in fields} == fields


def test_times_of_workbooks_and_frames(tmp_path):
    long = timedelta(hours=26, minutes=15)
    path = save_workbook(tmp_path / "a.xlsx", Jobs=[["Length"], [time(1, 30)], [long]])
    found, told = read_with_notes("bin-packing", path, capacity="30h")
    assert (found["weight"], told) == ([1.5, 26.25], "")
    problem = BinPacking.from_tables(pandas.DataFrame({"length": [long]}), capacity="30h")
    assert problem.to_dict()["weight"] == [26.25]
