"""Files, decompositions, the checker, and bad input."""

import gzip
import json
import pickle

import pytest
from hypothesis import given, settings

import bnp
from bnp.cli import execute
from problems.mip import MIP
from tests.problems.mip import models

LP = """\\ two blocks
Maximize
 gain: 3 a + 2 b + 4 c + 1.5 d + 10
Subject To
 left: 2 a + 3 b <= 7
 right: 5 c + 2 d <= 9
 link: a + c <= 3
Generals
 a b c
End
"""
DEC = "\\ a comment\nPRESOLVED\n0\nNBLOCKS\n2\nBLOCK 1\nleft\nBLOCK 2\nright\nMASTERCONSS\nlink\n"
MPS = """NAME small
ROWS
 N cost
 G need
COLUMNS
 x cost 2 need 4
RHS
 rhs need 6
ENDATA
"""


def written(folder, name, text):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_files_are_read_as_people_save_them(tmp_path, encode):
    written(tmp_path, "two.dec", encode(DEC))
    problem = MIP.read(written(tmp_path, "two.lp.gz", encode(LP)))
    assert (
        "2 blocks given, 1 priced as knapsacks, 1 priced by decision diagrams" in problem.describe()
    )
    assert bnp.solve(problem).solution == {"a": 3, "b": 0, "c": 0, "d": 4.5}
    assert bnp.solve(MIP.read(written(tmp_path, "one", encode(MPS)))).objective == 3


def test_the_command_takes_another_decomposition(tmp_path, capsys):
    written(tmp_path, "two.dec", "damaged")
    files = str(written(tmp_path, "two.lp", LP)), str(written(tmp_path, "other.dec", DEC))
    assert execute(["solve", "mip", files[0], "--decomposition", files[1], "--json"]) == 0
    said = capsys.readouterr()
    assert json.loads(said.out)["objective"] == 25.75
    assert "2 blocks given" in said.err


@pytest.mark.parametrize(
    ("dec", "message"),
    [
        (DEC.replace("right", "rihgt"), "line 9: the model has no constraint 'rihgt'"),
        (DEC.replace("link", "lnik"), "line 11: the model has no constraint 'lnik'"),
        (DEC + "left", "'left' is listed in two places"),
        (DEC + "MASTERVARS\ne", "no variable 'e'"),
        (DEC.replace("2\nBLOCK 1", "3\nBLOCK 1"), "line 4: NBLOCKS is 3, but 2"),
        ("BLOCK left", "expected a number after BLOCK"),
        ("left", "expected NBLOCKS"),
    ],
)
def test_a_bad_dec_file_names_the_culprit(tmp_path, dec, message):
    (model := models.new_model()).readProblem(str(written(tmp_path, "two.lp", LP)))
    with pytest.raises(bnp.InputError, match=message):
        MIP(model, written(tmp_path, "bad.dec", dec))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LP[:-15], "ends before End"),
        (LP.replace("<= 9", "<= <"), "line 6"),
        (LP.replace("a + c", "a + [ c * d ]"), "line 7: the model must be linear"),
        (MPS.replace("need 4", "nede 4"), "line 6.*nede"),
        (LP.replace("<= 9", "<= nan"), "line 6: expected a number"),
        (MPS.replace("cost 2", "cost nan"), "line 6: expected a number"),
        (MPS.replace("N cost", "1e999 cost"), "line 3"),
        ("1 2 3", "none of the layouts"),
        ('{"model": {"variables": [{"name": "x", "lb": 1}]}}', "unknown field 'lb'"),
        ('{"model": {"variables": [{"name": "x", "cost": "1"}]}}', r"variables\[0\].cost"),
        (
            '{"model": {"variables": [], "constraints": [{"name": "c", "terms": {"y": 1}}]}}',
            "no variable 'y'",
        ),
    ],
)
def test_a_bad_file_names_the_culprit(tmp_path, capfd, model, message):
    with pytest.raises(bnp.InputError, match=message):
        MIP.read(written(tmp_path, "bad.txt", model))
    assert capfd.readouterr() == ("", "")


def two_blocks():
    model = models.new_model()
    x = [model.addVar(name, "I", obj=-1) for name in "abcd"]
    rows = [model.addCons(2 * x[k] + 3 * x[k + 1] <= 7, "room") for k in (0, 2)]
    return model, x, rows


def test_bad_arguments_name_the_culprit():
    model, x, rows = two_blocks()
    for decomposition, message in [
        ([["room"]], "2 constraints are called 'room'"),
        ([[rows[0]], ["hall"]], r"decomposition\[1\]: the model has no constraint 'hall'"),
        ([two_blocks()[2]], "no constraint"),
        ([[2]], "no constraint 2"),
        (rows, "expected a list of constraints"),
        ([x], "expected a constraint"),
        (3, "expected a list of blocks"),
    ]:
        with pytest.raises(bnp.InputError, match=message):
            MIP(model, decomposition)
    with pytest.raises(bnp.InputError, match="expected a pyscipopt Model"):
        MIP([1])
    model.addCons(x[0] * x[1] <= 3, "area")
    with pytest.raises(bnp.InputError, match="constraint area is nonlinear"):
        MIP(model)


@pytest.mark.parametrize("method", ["auto", "branch-and-price", "compact"])
def test_an_unbounded_model_is_told_from_an_infeasible_one(method):
    model, x, rows = two_blocks()
    model.addCons(model.addVar("loan", obj=-1) >= x[0])
    with pytest.raises(bnp.InputError, match=r"unbounded.*'loan'"):
        bnp.solve(MIP(model, [[row] for row in rows]), method=method)
    model.addCons(2 * x[0] + 2 * x[2] == 3)
    assert bnp.solve(MIP(model, [[row] for row in rows]), method=method).status == "infeasible"


def test_without_structure_auto_says_so_and_solves_the_compact_model():
    model, x, _ = two_blocks()
    for k in range(4):
        model.addCons(models.dot([1 + k, 2, 3, 5 - k], x) <= 11)
    problem = MIP(model)
    assert "no block structure found" in problem.describe()
    assert problem.decomposition is None
    models.assert_agrees(model, result := bnp.solve(problem))
    assert "compact model" in result.work
    with pytest.raises(bnp.InputError, match="no block structure"):
        bnp.solve(problem, method="branch-and-price")


@pytest.mark.parametrize("decomposition", [None, []])
def test_empty_and_contradictory_models(decomposition):
    result = bnp.solve(MIP({"variables": [], "constant": 4}, decomposition))
    assert (result.status, result.objective, result.solution) == ("optimal", 4, {})
    half = {"name": "half", "lower": 0.2, "upper": 0.8, "integer": True}
    result = bnp.solve(MIP({"variables": [half]}, decomposition))
    assert result.status == "infeasible"
    assert "half" in result.message


def test_the_model_is_left_unchanged_and_may_have_been_solved():
    model, x, rows = two_blocks()
    model.addConsKnapsack([model.addVar("e", "B", obj=-2), model.addVar("f", "B")], [2, 3], 4)
    before = MIP(model).to_dict()
    assert bnp.solve(MIP(model, [[row] for row in rows])).objective == -8
    assert model.getStageName() == "PROBLEM"
    model.optimize()
    assert MIP(model).to_dict() == before
    assert MIP(model, {"first": rows[:1]}).decomposition == [[0]]
    assert model.getVal(x[0]) + model.getVal(x[1]) == 3


@given(seed=models.SEEDS)
@settings(max_examples=10)
def test_json_and_pickles_keep_the_problem(tmp_path_factory, seed):
    problem = MIP(*models.block_angular(seed))
    problem.write(path := tmp_path_factory.mktemp("json") / "model.json")
    for again in (MIP.read(path), pickle.loads(pickle.dumps(problem))):
        assert (again.to_dict(), again.describe()) == (problem.to_dict(), problem.describe())


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ({"a": 4}, "constraint room is broken"),
        ({"a": 0.5}, "a: must be a whole number"),
        ({"a": -1}, "a: -1 is outside its bounds"),
        ({"a": None}, "a: expected a number"),
        ({"z": 1}, "no variable 'z'"),
    ],
)
def test_the_checker_names_what_is_broken(solution, message):
    with pytest.raises(bnp.InvalidSolution, match=message):
        MIP(two_blocks()[0]).evaluate(solution)


@pytest.mark.parametrize(
    ("name", "family", "value"),
    [("TEST0055.lp", "bin-packing", 11), ("gap8_4.txt.lp", "gap", 1117)],
)
def test_public_models(public_instances, name, family, value):
    problem = MIP.read(public_instances / "mip" / name)
    assert f"recognised as {family}" in problem.describe()
    assert bnp.solve(problem).objective == value
