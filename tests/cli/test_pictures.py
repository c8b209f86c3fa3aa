import inspect
import io

import pytest
from matplotlib.figure import Figure

import bnp
from problems.assignment import Assignment
from problems.bin_packing import BinPacking
from problems.level_packing import LevelPacking
from problems.location import Location
from tests.inputs.samples import family


@pytest.fixture
def ax():
    return Figure(figsize=(4, 3), dpi=30).subplots()


def boxes(ax):
    """Return the left, bottom, width and height of each box."""
    return [tuple(path.get_extents().bounds) for path in ax.collections[-1].get_paths()]


def test_equal_bins_share_a_bar(ax):
    rolls = BinPacking([6, 2], 10, [3, 4])
    assert bnp.plot(rolls, {"bins": [[0, 1, 1], [0], [1, 0, 1]]}, ax=ax) is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == ["2 ×", "1 ×"]
    assert [(left, width) for left, _, width, _ in boxes(ax)] == [(0, 6), (6, 2), (8, 2), (0, 6)]


def test_a_strip_is_drawn_as_its_table_says(ax):
    strip, solution = LevelPacking([6, 5, 4], [2, 7, 3], 10), {"bins": [[0, 2], [1]]}
    bnp.plot(strip, solution, ax=ax)
    rows = [(row["x"], row["y"], row["width"], row["height"]) for row in strip.tabulate(solution)]
    assert boxes(ax) == rows == [(0, 0, 6, 2), (6, 0, 4, 3), (0, 3, 5, 7)]


def test_a_map_has_longitude_across(ax):
    plan = Location([[1]], site_points=[[50, 8]], customer_points=[[51, 9]], geographic=True)
    bnp.plot(plan, {"open": [0], "assignment": [0]}, ax=ax)
    assert ax.collections[0].get_segments()[0].tolist() == [[9, 51], [8, 50]]


def test_names_are_not_read_as_mathematics(ax):
    problem = Assignment([[1]], [[1]], 2).with_names(agent=[r"$\no$"], task=["$x^$"])
    bnp.plot(problem, {"assignment": [0]}, ax=ax).figure.savefig(io.BytesIO())
    assert ax.get_yticklabels()[0].get_text() == r"$\no$"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("bin-packing", ([], 0)),
        ("level-packing", ([], [], 0)),
        ("open-end-packing", ([], 1)),
        ("knapsack", ([], [], 0)),
        ("gap", ([[]], [[]], [None])),
        ("facility-location", ([[]],)),
        ("network-design", (0, [], [], [], [], [], [])),
        ("overlay", ([], [], [])),
        ("project-scheduling", ([], [], [], [], [])),
        ("routing", ([[0]],)),
    ],
)
def test_an_empty_instance_has_a_picture(ax, name, fields):
    keywords = zip(inspect.signature(family(name)).parameters, fields, strict=False)
    problem = family(name)(**dict(keywords))
    bnp.plot(problem, bnp.solve(problem), ax=ax).figure.savefig(io.BytesIO())
    assert ax.get_title("left").endswith(", optimal")


def test_an_invalid_solution_is_not_drawn(ax):
    with pytest.raises(bnp.InvalidSolution, match="too full"):
        bnp.plot(BinPacking([6, 6], 10), {"bins": [[0, 1]]}, ax=ax)


def test_the_bounds_meet(ax):
    bnp.plot_bounds(bnp.solve(Assignment([[1, 2], [3, 1]], [[1, 1], [1, 1]], 1)), ax=ax)
    ends = {line.get_label(): line.get_ydata()[-1] for line in ax.lines}
    assert ends == {"best solution": 2, "bound": 2}
