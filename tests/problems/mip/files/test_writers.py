"""Random models, written by other tools, are read back equal."""

import highspy
import pulp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import ExprCons, quicksum

import bnp
from tests.problems.mip.files.plain import INF, Plain, read_file

KEYWORDS = ["end", "bin", "st", "free", "gen", "max", "bounds", "Bin", "int", "RHS", "ROWS", "e1"]
NAMES = ["x", "y", "flow_(1,2)", "a#1", "x.y", "a_very_long_name_" * 5]
FOR_SOME = {
    "pulp": [*KEYWORDS, "größe", "x:1", "2nd", "x_('a',_3)"],
    "highs": [*KEYWORDS[:3], "e1"],
    "scip": [*KEYWORDS, "größe", "y[0]", "y[a-b,3]", "a-b", "2nd"],
}
NUMBERS = st.sampled_from([1, -1, 2, -3, 0.5, -2.25, 1e-7, 12345.678, -1e9])
BOUNDS = st.sampled_from(
    [(0, INF), (0, 1), (-INF, INF), (-INF, -2), (-INF, 5), (-4, INF), (-4, -1), (3, 3), (2, 70)]
)


@st.composite
def models(draw, names, has_ranges):
    names = draw(st.lists(st.sampled_from(names), min_size=1, max_size=8, unique=True))
    variables = {x: (draw(NUMBERS | st.just(0)), *draw(BOUNDS), draw(st.booleans())) for x in names}
    rows = {}
    for number in range(draw(st.integers(1, 4))):
        used = draw(st.lists(st.sampled_from(names), min_size=1, unique=True)) if number else names
        side = draw(st.sampled_from([0, 1, -7, 2.5, 1e9]))
        sides = [(side, INF), (-INF, side), (side, side), *[(side, side + 4)] * has_ranges]
        least, most = draw(st.sampled_from(sides))
        rows[f"row_{number}"] = least, {name: draw(NUMBERS) for name in used}, most
    return Plain(draw(st.booleans()), draw(NUMBERS | st.just(0)), variables, rows)


def finite(value):
    return None if abs(value) == INF else value


def write_pulp(model, path):
    problem = pulp.LpProblem("random", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    x = {
        name: problem.add_variable(
            name, finite(lower), finite(upper), "Integer" if integer else "Continuous"
        )
        for name, (_, lower, upper, integer) in model.variables.items()
    }
    costs = [(x[name], variable[0]) for name, variable in model.variables.items()]
    problem.setObjective(pulp.LpAffineExpression(costs))
    for name, (least, terms, most) in model.rows.items():
        total = pulp.lpSum(value * x[variable] for variable, value in terms.items())
        row = total == most if least == most else total <= most if most < INF else total >= least
        problem.addConstraint(row, name)
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))


def write_highs(model, path):
    highs, names = highspy.Highs(), list(model.variables)
    highs.silent()
    for name, (cost, lower, upper, integer) in model.variables.items():
        highs.addVariable(lower, upper, cost, highspy.HighsVarType(integer), name)
    for number, (name, (least, terms, most)) in enumerate(model.rows.items()):
        highs.addRow(least, most, len(terms), list(map(names.index, terms)), list(terms.values()))
        highs.passRowName(number, name)
    highs.changeObjectiveOffset(model.constant)
    highs.changeObjectiveSense(highspy.ObjSense(-1 if model.maximize else 1))
    highs.writeModel(str(path))


def write_scip(model, path):
    scip = bnp.new_model()
    scip.hideOutput()
    x = {
        name: scip.addVar(name, "I" if integer else "C", finite(lower), finite(upper), cost)
        for name, (cost, lower, upper, integer) in model.variables.items()
    }
    for name, (least, terms, most) in model.rows.items():
        total = quicksum(value * x[variable] for variable, value in terms.items())
        scip.addCons(ExprCons(total, finite(least), finite(most)), name)
    scip.addObjoffset(model.constant)
    (scip.setMaximize if model.maximize else scip.setMinimize)()
    scip.writeProblem(str(path), verbose=False)
    scip.free()


WRITERS = {"pulp": write_pulp, "highs": write_highs, "scip": write_scip}


def inequalities(model):
    """An LP file has a range as two rows, under names of the writer's choice."""
    return sorted(
        (sorted(terms.items()), sense, side)
        for least, terms, most in model.rows.values()
        for sense, side in ((">=", least), ("<=", most))
        if abs(side) < INF
    )


@pytest.mark.parametrize("ending", [".lp", ".mps"])
@pytest.mark.parametrize("writer", WRITERS)
@given(data=st.data())
@settings(max_examples=settings().max_examples * 3 // 10)
def test_a_random_model_is_read_back_equal(tmp_path_factory, writer, ending, data):
    model = data.draw(models(NAMES + FOR_SOME[writer], has_ranges=writer != "pulp"))
    WRITERS[writer](model, path := tmp_path_factory.mktemp("written") / f"model{ending}")
    found, notes = read_file(path)
    assert (found.maximize, found.variables) == (model.maximize, model.variables)
    assert inequalities(found) == inequalities(model)
    assert found.constant == (0 if writer == "pulp" else model.constant)  # PuLP writes none
    assert ending == ".lp" or (found.rows, notes) == (model.rows, [])
