import pytest

import bnp
from bnp.cli import execute
from problems.mip import MIP
from tests.problems.mip.files.plain import INF, read

GUROBI = """\\ Model plan
\\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  y[0,a-b] + 3 north-south - 1e-10 2nd
   + 7 Constant
Subject To
 c[k=1]: y[0,a-b] + north-south <= 3
 empty: <= 4
Lazy Constraints 2
 R2: north-south - 2nd = -2
Bounds
 y[0,a-b] = 0
 -infinity <= 2nd <= -4
 Constant = 1
Binaries
 y[0,a-b]
Generals
 2nd
End
"""
JUMP = """minimize
obj: 3 + 1 x - 2 bin
subject to
both: -1 <= 1 x + 2 bin <= 3
Bounds
x free
bin free
General
x
Binary
bin
End
"""


def model_with(objective="x + y", rows="", rest=""):
    return f"Minimize\n {objective}\nSubject To\n{rows}\n{rest}\nEnd\n"


def test_a_file_in_gurobis_manner(tmp_path):
    model, notes = read(tmp_path, GUROBI)
    assert (model.maximize, notes) == (True, [])
    assert model.variables == {
        "y[0,a-b]": (1, 0, 0, True),
        "north-south": (3, 0, INF, False),
        "2nd": (-1e-10, -INF, -4, True),
        "Constant": (7, 1, 1, False),
    }
    assert model.rows == {
        "c[k=1]": (-INF, {"y[0,a-b]": 1, "north-south": 1}, 3),
        "empty": (-INF, {}, 4),
        "R2": (-2, {"north-south": 1, "2nd": -1}, -2),
    }


def test_a_file_in_jumps_manner(tmp_path):
    variables = {"x": (1, -INF, INF, True), "bin": (-2, 0, 1, True)}
    rows = {"both": (-1, {"x": 1, "bin": 2}, 3)}
    assert read(tmp_path, JUMP) == ((False, 3, variables, rows), [])


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("c:2x-3y=<5", (-INF, {"x": 2, "y": -3}, 5)),
        ("c : - - x + 2.5e1 * y + x => -.5", (-0.5, {"x": 2, "y": 25}, INF)),
        ("c:\n+1 x\n-1 y\n= 2", (2, {"x": 1, "y": -1}, 2)),
        ("c: x + 3 < 5", (-INF, {"x": 1}, 2)),
        ("c: 4 >= x + y", (-INF, {"x": 1, "y": 1}, 4)),
        ("c: -inf <= x <= 1e30", (-INF, {"x": 1}, INF)),
        ("c: 0 >= -1\n - x <= 3", (-1, {}, INF)),
        ("c: end - st + 2\n bounds >= 1", (1, {"end": 1, "st": -1, "bounds": 2}, INF)),
        ("c: z(1, 2) + z[a:b] + z:1 == 0", (0, {"z(1, 2)": 1, "z[a:b]": 1, "z:1": 1}, 0)),
        ("c: x <= 3 d: y <= 4 \\ two on a line", (-INF, {"x": 1}, 3)),
    ],
)
def test_ways_to_write_a_constraint(tmp_path, text, row):
    model, notes = read(tmp_path, model_with(rows=text))
    assert (model.rows["c"], notes) == (row, [])


@pytest.mark.parametrize("name", ["st", "bin", "end", "max"])
def test_an_objective_that_is_one_keyword(tmp_path, name):
    assert read(tmp_path, model_with(name))[0].variables == {name: (1, 0, INF, False)}


def test_a_whole_model_on_one_line(tmp_path):
    model, _ = read(tmp_path, "max 2x st x <= 3.5 int x end")
    assert model == (True, 0, {"x": (2, 0, INF, True)}, {"line_1": (-INF, {"x": 1}, 3.5)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model_with(rows="c: x <= 1,000"), "line 4: expected a number after <=, found '1,000'"),
        (model_with(rows="c: x <= 1 000\n - y <= 2"), "line 4: expected one number.*'000'"),
        (model_with(rows="c: x <= 5 y\n - y <= 2"), "line 4: expected one number.*'y'"),
        (model_with(rows="c: x + y\nd: x <= 2"), "line 5: expected a sign or a sense"),
        (model_with(rows="c: 2,5 x <= 2"), "line 4.*',5'"),
        (model_with(rows="c: 2 (x + y) <= 2"), r"line 4.*'\(x'"),
        (model_with(rows="c: x−y <= 2"), "line 4.*'−y'"),
        (model_with(rows="c: 1 <= x >= 0"), "line 4: the two senses"),
        (model_with(rows="c: x >= inf"), "line 4: no value can reach"),
        (model_with(rows="c: 1e25 x >= 1"), "line 4: 1e25 is too large"),
        (model_with(rows="c: x = 1 -> y <= 0"), "line 4: .*linear.*indicator"),
        (model_with(rows="c: x * y <= 1"), "line 4: .*linear.*product"),
        (model_with("x + [ y ^ 2 ] / 2"), "line 2: .*linear.*product"),
        (model_with("x y"), "line 2: expected a sign, or Subject To, found 'y'"),
        (model_with(rest="SOS\n s: S1 :: x:1 y:2"), "line 6: .*SOS.*linear"),
        (model_with(rest="Semi-continuous\n x"), "line 6: .*linear"),
        (model_with(rest="General Constraints\n m: x = MAX ( y , 3 )"), "line 6: .*linear"),
        (model_with(rest="Bounds\n 2 x <= 4"), "line 6: expected a bound"),
        (model_with().replace("Minimize", "Minimize multi-objectives"), "one objective"),
        (model_with().replace("Minimize", "Minmize"), "line 1: expected Minimize or Maximize"),
    ],
)
def test_what_is_not_understood_is_refused_by_its_line(tmp_path, text, message):
    with pytest.raises(bnp.InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model_with(rest="Generals\n x yy zz"), "line 6: 'yy' is in no constraint.*(1 more"),
        (model_with(rest="Bounds\n x <= -2"), "line 6: 'x' has an upper bound below 0"),
        (model_with(rest="Bounds\n x <= 2\n x <= 3"), "line 7: a bound of 'x' replaces"),
        (model_with(rows="c: x/2 <= 1"), "line 4: 'x/2' is read as one name"),
        (model_with(rows="c: x,y <= 1"), "line 4: 'x,y' is read as one name"),
        (model_with(rows="c: x + y >= 1\n d: X <= 1"), "line 5: 'X' occurs once"),
        (model_with("2e1", "c: e1 >= 1"), "line 2: '2e1' is read as a number"),
        (model_with() + "x <= 3", "line 6: 'x' and all else after End"),
        ("Plan for May\n" + model_with(), "line 1: 'Plan' and all else before"),
    ],
)
def test_what_may_be_a_slip_gets_a_note(tmp_path, text, message):
    (note,) = read(tmp_path, text)[1]
    assert all(part in note for part in message.split(".*"))


def test_an_error_in_a_file_called_lp_speaks_of_no_other_layout(tmp_path):
    with pytest.raises(bnp.InputError, match=r"^\S+, line 2: [^\n]* found 'y'$"):
        read(tmp_path, model_with("x y"), "plan.lp")
    with pytest.raises(bnp.InputError, match="lp_solve"):
        read(tmp_path, "max: 3x;\nc: x <= 4;\n", "plan.lp")


def test_the_sense_can_be_given(tmp_path, capsys):
    (path := tmp_path / "plan.lp").write_text(model_with("2 x + 1", "x <= 4"))
    assert execute(["solve", "mip", str(path), "--maximize", "--json", "--quiet"]) == 0
    assert '"objective": 9' in capsys.readouterr().out
    assert bnp.solve(MIP.read(path)).objective == 1
    path.write_text(model_with("2 x + 1", "x <= 4").replace("Min", "Max"))
    assert [bnp.solve(MIP.read(path, maximize=is_up)).objective for is_up in (True, False)] == [
        9,
        1,
    ]


@pytest.mark.parametrize("method", ["auto", "compact"])
@pytest.mark.parametrize(
    ("rows", "best"),
    [
        ("1e-10 x <= 1e-9", 10),
        ("y + 1e-10 x <= 1\n x <= 1e12", 1e10),
        ("x - 1e-10 y <= 0\n y <= 1e12", 100),
    ],
)
def test_tiny_coefficients_count(tmp_path, method, rows, best):
    (path := tmp_path / "tiny.lp").write_text(model_with("- x", rows))
    result = bnp.solve(MIP.read(path), method=method)
    assert result.bound is None or result.bound <= -best * (1 - 1e-6)
    assert result.status != "optimal" or result.objective == pytest.approx(-best)
