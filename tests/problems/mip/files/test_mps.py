import pytest

import bnp
from tests.problems.mip.files.plain import INF, read

FIXED = """NAME          with blanks
ROWS
 N  the cost
 G  row 1
COLUMNS
    my x      the cost           2.0   row 1              4.0
RHS
              row 1              6.0
BOUNDS
 UP bound 1   my x               9.0
ENDATA
"""


def model_with(rest="", head="NAME t", rows="", columns=""):
    parts = head, "ROWS\n N cost\n L a\n G b\n E c", rows, "COLUMNS\n x cost 1 a 2\n x b 3 c 4"
    return "\n".join(filter(None, [*parts, columns, rest, "ENDATA"]))


@pytest.mark.parametrize(
    ("head", "maximize"),
    [
        ("NAME t", False),
        ("*SENSE:Maximize\nNAME t", True),
        ("*SENSE:Minimize\nNAME t", False),
        ("OBJSENSE\n MAX\nNAME t", True),
        ("NAME two words\nOBJSENSE MAXIMIZE", True),
        ("NAME\nOBJSENSE\nMAX", True),
        ("*SENSE:Maximize\nOBJSENSE\n MIN", False),
    ],
)
def test_the_sense(tmp_path, head, maximize):
    assert read(tmp_path, model_with(head=head))[0].maximize == maximize


@pytest.mark.parametrize(
    ("rest", "limits", "note"),
    [
        ("", [(-INF, 0), (0, INF), (0, 0)], None),
        ("RHS\n r a 1.0D+02 b -1e30 $ why\nRHS c 5", [(-INF, 100), (-INF, INF), (5, 5)], "joined"),
        ("RHS\n a 1 b 2\n c 3", [(-INF, 1), (2, INF), (3, 3)], None),
        ("RHS\n r a 1\n s a 2 b 2", [(-INF, 1), (0, INF), (0, 0)], "first RHS counts, not 's'"),
        ("RHS\n r a 1\n r a 2", [(-INF, 2), (0, INF), (0, 0)], "line 12: a limit of 'a'"),
        ("RANGES\n r a -2 b -3\n r c 4", [(-2, 0), (0, 3), (0, 4)], None),
        ("RANGES\n r c -4 a 0\nRHS\n r c 1", [(0, 0), (0, INF), (-3, 1)], None),
    ],
)
def test_sides_and_ranges(tmp_path, rest, limits, note):
    model, notes = read(tmp_path, model_with(rest))
    assert [(least, most) for least, _, most in model.rows.values()] == limits
    assert [note in each for each in notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("bounds", "variable", "note"),
    [
        (" UP b x 4", (0, 4, False), None),
        (" UP x 4\n MI x", (-INF, 4, False), None),
        (" UP b x -4", (-INF, -4, False), "below 0"),
        (" UP b x -4\n LO b x 0", (0, -4, False), None),
        (" FX b x 0\n BV b x 1", (0, 0, True), None),
        (" LI b x 2\n UI b x 10E20", (2, INF, True), None),
        (" UI b x 2.9999999999", (0, 3, True), None),
        (" FR b x", (-INF, INF, False), None),
        (" UP b x 4\n UP other x 5", (0, 4, False), "not 'other'"),
        (" UP b xx 4", (0, INF, False), "'xx' is in no constraint"),
    ],
)
def test_bounds(tmp_path, bounds, variable, note):
    model, notes = read(tmp_path, model_with(f"BOUNDS\n{bounds}"))
    assert model.variables["x"][1:] == variable
    assert [note in each for each in notes] == [True] * bool(note)


def test_an_integer_variable_without_bounds_is_binary_and_noted(tmp_path):
    columns = " m 'MARKER' 'INTORG'\n y a 1\n z a 1\n m 'MARKER' 'INTEND'"
    model, (note,) = read(tmp_path, model_with("BOUNDS\n LO b z 0", columns=columns))
    assert [x[1:] for x in model.variables.values()] == [
        (0, INF, False),
        (0, 1, True),
        (0, INF, True),
    ]
    assert "line 11: 'y' is integer" in note


def test_the_objective_may_be_named_and_lazy_rows_count(tmp_path):
    rows, columns = " N gain\nLAZYCONS\n L late", " x gain 5 late 6"
    text = model_with("RHS\n r gain -7", "OBJNAME\n gain", rows, columns)
    model, (note,) = read(tmp_path, text)
    assert (model.constant, model.variables["x"][0]) == (7, 5)
    assert model.rows["late"] == (-INF, {"x": 6}, 0)
    assert "'cost' is left out" in note


def test_fixed_columns_allow_blanks_in_names(tmp_path):
    variables, rows = {"my_x": (2, 0, 9, False)}, {"row_1": (6, {"my_x": 4}, INF)}
    assert read(tmp_path, FIXED) == ((False, 0, variables, rows), [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model_with("RHS\n r a 1,000"), "line 11: expected a number, found '1,000'"),
        (model_with("RHS\n r a 1_0"), "line 11: expected a number"),
        (model_with("RHS\n r a 1 b"), "line 11"),
        (model_with("RHS\n r d 1"), "line 11: there is no row 'd'"),
        (model_with("BOUNDS\n UP b x"), "line 11: expected a number"),
        (model_with("BOUNDS\n XX b x 1"), "line 11: expected a kind of bound"),
        (model_with("BOUNDS\n SC b x 1"), "line 11: .*semi-continuous"),
        (model_with("QCMATRIX a\n x x 1"), "line 11: .*linear.*QCMATRIX"),
        (model_with("BONDS\n UP b x 1"), "line 10: expected a section"),
        (model_with(rows=" L a"), "line 7: a second row is called 'a'"),
        (model_with(rows=" N second 1 1 0 0"), "line 7: .*one objective"),
        (model_with(columns=" y a 1e20"), "line 10: .*too large"),
        (model_with(head="OBJSENSE UP"), "line 1: expected MIN or MAX"),
        (model_with()[:-7], "ends before ENDATA"),
    ],
)
def test_what_is_not_understood_is_refused_by_its_line(tmp_path, text, message):
    with pytest.raises(bnp.InputError, match=message):
        read(tmp_path, text)
