import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import ExprCons, Model, quicksum
from scipy.optimize import Bounds, LinearConstraint, milp

import bnp
from bnp.benders import BendersProblem, solve_benders, solve_benders_heuristic
from bnp.benders.search import Search
from bnp.benders.subproblem import Cuts
from problems.mip import MIP


def random_model(seed, master_kinds, other_kinds):
    """Return a model with rows of every kind, its master, and HiGHS's optimum or None."""
    rng = np.random.default_rng(seed)
    kinds = [*rng.choice(master_kinds, rng.integers(6)), *rng.choice(other_kinds, rng.integers(6))]
    in_master = [kind.isupper() for kind in kinds or "B"]
    kinds = [kind.upper() for kind in kinds or "B"]
    size = len(kinds)
    lower = np.array([0 if kind == "B" else rng.integers(-2, 1) for kind in kinds])
    upper = np.array([1 if kind == "B" else rng.integers(1, 6) for kind in kinds])
    cost = rng.integers(-9, 10, size) * rng.choice([1, 1, 0.37, 1000])
    matrix = rng.integers(-4, 5, (rng.integers(7), size))
    matrix *= rng.random(matrix.shape) < rng.choice([0.3, 0.6])
    inside = matrix @ rng.integers(lower, upper + 1) + rng.choice([0, 0, 0, 0, 0, 3], len(matrix))
    least = inside - rng.choice([0, 2, math.inf], len(matrix))
    most = inside + np.where(np.isinf(least), 1, rng.choice([0, 1, math.inf], len(matrix)))
    sign, offset = rng.choice([1, -1]), rng.choice([0, 7.5])

    model = Model()
    x = [model.addVar(f"x{k}", kinds[k], lower[k], upper[k]) for k in range(size)]
    for row, low, high in zip(matrix.tolist(), least, most, strict=True):
        total = quicksum(a * v for a, v in zip(row, x, strict=True))
        model.addCons(ExprCons(total, *(None if math.isinf(s) else s for s in (low, high))))
    objective = quicksum(c * v for c, v in zip(cost.tolist(), x, strict=True)) + float(offset)
    model.setObjective(objective, "minimize" if sign > 0 else "maximize")
    rival = milp(
        sign * cost,
        integrality=[kind != "C" for kind in kinds],
        bounds=Bounds(lower, upper),
        constraints=LinearConstraint(matrix, least, most) if len(matrix) else None,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    optimum = sign * rival.fun + offset if rival.success else None
    return model, list(itertools.compress(x, in_master)), optimum


def check_exact(result, optimum):
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=1e-5, abs=1e-4)


# Capitals are the master's kinds of variable, and small letters the subproblem's.
SPLITS = [(["B"], ["c"]), (["B", "I", "C"], ["c"]), (["B"], ["c", "i", "b"])]


@settings(max_examples=settings().max_examples * 3 // 4)
@given(st.integers(0, 10**6), st.sampled_from(SPLITS))
def test_the_exact_method_agrees_with_another_solver(seed, split):
    model, master, optimum = random_model(seed, *split)
    check_exact(bnp.solve(BendersProblem(model, master)), optimum)


@settings(max_examples=settings().max_examples // 4)
@given(st.integers(0, 10**6), st.sampled_from([*SPLITS, (["I"], ["c", "i"])]))
def test_the_heuristic_claims_only_what_holds(seed, split):
    model, master, optimum = random_model(seed, *split)
    problem = BendersProblem(model, master)
    result = bnp.solve(problem, method="benders-heuristic")
    if optimum is None:
        assert result.solution is None
    else:
        assert result.status != "infeasible"
        assert (-1 if problem.maximize else 1) * (optimum - result.bound) >= -1e-4


def depots(scenarios=3, vtype="C"):
    """Two depots of capacity 4 and one of 9. Each scenario is a block of the subproblem."""
    model = Model()
    opened = [model.addVar(f"open{d}", "B", obj=cost) for d, cost in enumerate([5, 6, 20])]
    for scenario in range(scenarios):
        sent = [model.addVar(f"sent{scenario}_{d}", vtype, obj=c) for d, c in enumerate([1, 2, 1])]
        model.addCons(quicksum(sent) >= 5 + scenario)
        for amount, capacity, is_open in zip(sent, [4, 4, 9], opened, strict=True):
            model.addCons(amount <= capacity * is_open)
    return model, opened


def run_on(model, master, method, **options):
    run = bnp.Run(BendersProblem(model, master))
    compact = bnp.CompactModel(model, lambda value: {v.name: value(v) for v in model.getVars()})
    method(run, compact, master, **options)
    return run


@pytest.mark.parametrize("extra_cuts", [True, False])
def test_independent_blocks(extra_cuts):
    run = run_on(*depots(), solve_benders, extra_cuts=extra_cuts)
    assert run.lower == run.upper == pytest.approx(11 + 6 + 8 + 10)


def test_a_completion_that_finds_nothing_proves_nothing():
    model, opened = depots(vtype="I")
    model.addCons(2 * model.addVar("trucks", "I", obj=2) >= 1)  # no LP solution is whole
    asked = []
    run = run_on(model, opened[::-1], solve_benders_heuristic, complete=asked.append)
    assert run.solution is None
    assert run.lower == 36
    assert [0, 1, 1] in [values.tolist() for values in asked]


def test_a_free_variable_and_a_start_do_not_hide_the_optimum():
    model = Model()
    y, x = model.addVar("y", "B", obj=5), model.addVar("x", lb=None, obj=1)
    model.addCons(x >= -10 - 7 * y)
    check_exact(bnp.solve(BendersProblem(model, [y]), start={"x": -10, "y": 0}), -12)


@pytest.mark.parametrize("method", ["benders", "benders-heuristic"])
def test_a_start_that_is_one_step_too_dear(method):
    model = Model()
    y, x = model.addVar("y", "B", obj=3), model.addVar("x", "I", obj=1)
    model.addCons(x >= 4 - 4 * y)
    check_exact(bnp.solve(BendersProblem(model, [y]), method=method, start={"x": 4, "y": 0}), 3)


def test_a_block_s_floor_allows_for_what_the_master_may_open():
    model = Model()
    y, x = model.addVar("y", "B", obj=3), model.addVar("x", obj=-1)
    model.addCons(x <= 5 * y)
    check_exact(bnp.solve(BendersProblem(model, [y])), -2)


@pytest.mark.parametrize(("constant", "slope"), [(1e9, -1e9), (5e-3, -5e-9)])
def test_a_cut_that_is_flattened_or_rounded_gets_no_stronger(constant, slope):
    model = Model()
    y, x = model.addVar("y", "I", ub=10**6), model.addVar("x", obj=1)
    model.addCons(x + y >= 0)
    search = Search(bnp.Run(BendersProblem(model, [y])), bnp.CompactModel(model, dict), [y])
    cut = Cuts(True, np.array([constant]), np.array([[slope]]))
    assert search.master.add(cut, np.zeros(1))
    for point in np.array([[0.0], [1.0], [1e6]]):
        assert search.master.estimate(point) <= max(0, cut.at(point)[0]) + 1e-12
    search.master.free()


def test_no_time_gives_no_claim():
    result = bnp.solve(BendersProblem(*depots()), time_limit=0)
    assert (result.status, result.bound) == ("unknown", None)


def test_bad_models_are_named():
    model, opened = depots()
    with pytest.raises(bnp.InputError, match=r"master\[1\]: expected a variable of the model"):
        BendersProblem(model, [opened[0], depots()[1][0]])
    with pytest.raises(bnp.InputError, match="listed twice"):
        BendersProblem(model, opened * 2)
    with pytest.raises(bnp.InputError, match="loose needs finite bounds"):
        BendersProblem(model, [model.addVar("loose", obj=-1)])
    with pytest.raises(bnp.InputError, match="unbounded"):
        bnp.solve(BendersProblem(model, opened))
    model.addCons(opened[0] * opened[1] <= 0, "product")
    with pytest.raises(bnp.InputError, match="product is nonlinear"):
        BendersProblem(model, opened)
    model, opened = depots(vtype="I")
    with pytest.raises(bnp.InputError, match="must be binary"):
        bnp.solve(BendersProblem(model, [model.addVar("count", "I", ub=3)]))


def test_the_checker():
    problem = BendersProblem(*depots(1))
    good = {"open0": 0, "open1": 0, "open2": 1, "sent0_0": 0, "sent0_1": 0, "sent0_2": 5}
    assert problem.evaluate(good) == 25
    for change in ({"open2": 0.9}, {"open2": 2}, {"sent0_2": 4}, {"open0": None}):
        with pytest.raises(bnp.InvalidSolution):
            problem.evaluate(good | change)


def test_a_model_with_subproblems_of_scips_own_benders_is_refused():
    master, subproblem = bnp.new_model(), bnp.new_model()
    opened = master.addVar("opened", "B", obj=1)
    subproblem.addCons(subproblem.addVar("rest", obj=5) + subproblem.addVar("opened") >= 1)
    master.hideOutput()
    master.initBendersDefault(subproblem)
    for make in (MIP, lambda model: BendersProblem(model, [opened])):
        with pytest.raises(bnp.InputError, match="subproblems of its Benders decomposition"):
            make(master)
    master.optimize()  # pyscipopt cannot free such a model before it is solved
    assert master.getObjVal() == pytest.approx(1)
