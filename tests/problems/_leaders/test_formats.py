import pytest

import bnp
from problems.level_packing import LevelPacking
from problems.open_end_packing import OpenEndPacking

TWO_BP = """ 1 PROBLEM CLASS
 2 N. OF ITEMS
 1 1 RELATIVE AND ABSOLUTE N. OF INSTANCE
 7 10 HBIN,WBIN
 5 4 H(I),W(I),I=1,...,N
 3 6

"""
STRIP = "3\n10\n1 4 5\n2 6 3\n3 6 3\n"
INS_2D = "2\n10 -1\n1 4 5 1 1 0\n2 6 3 2 2 0\n"


@pytest.fixture
def read(tmp_path):
    def read(text, family=LevelPacking, **options):
        (path := tmp_path / "instance.txt").write_text(text)
        return family.read(path, **options)

    return read


@pytest.mark.parametrize(("text", "items"), [(TWO_BP, 2), (STRIP, 3), (INS_2D, 3)])
def test_each_layout_is_recognised(read, text, items):
    levels, bins = read(text), read(text, OpenEndPacking)
    assert levels.width.tolist() == bins.weight.tolist() == [4, 6, 6][:items]
    assert levels.height.tolist() == bins.time.tolist() == [5, 3, 3][:items]
    assert levels.strip_width == bins.capacity == 10


def test_instances_and_options(read):
    text = TWO_BP + TWO_BP.replace("7 10", "7 12")
    assert read(text, instance=2).strip_width == 12
    assert read(STRIP, strip_width=8.5).strip_width == 8.5
    assert read(STRIP, OpenEndPacking, capacity=7).capacity == 7
    with pytest.raises(bnp.InputError, match="holds 2 instances"):
        read(text)


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        (STRIP.replace("2 6 3", "2 6"), "strip", "line 4: expected the number, width and height"),
        (STRIP.replace("2 6 3", "2 -6 3"), "strip", "line 4: .* must be at least 0"),
        (STRIP + "4 1 1", "strip", "line 6: 3 more values"),
        ("99999999999" + STRIP[1:], "strip", "line 5: the file ends"),
        ("2.5" + STRIP[1:], "strip", "line 1: the number of items must be a whole number"),
        (TWO_BP.replace("3 6", "3 six"), "2bp", "line 6: expected the height and width"),
        (INS_2D.replace("3 2 2", "3 1e12 2"), "ins2D", "line 4: demands must be whole"),
        ("1\n2\n", None, "fits none of the layouts"),
    ],
)
def test_faults_are_placed(read, text, format, message):
    with pytest.raises(bnp.InputError, match=message):
        read(text, format=format)


def test_published_files(public_instances):
    folder = public_instances / "rectangles"
    assert bnp.solve(LevelPacking.read(folder / "Class_05.2bp", instance=1)).objective == 656
    assert bnp.solve(OpenEndPacking.read(folder / "classic" / "GCUT04.TXT")).objective == 15
    assert bnp.solve(LevelPacking.read(folder / "c1-p1.ins2D")).objective == 25
