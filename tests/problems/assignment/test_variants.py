"""Optional tasks, no weights and several resources, alone and in any mix."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings

import bnp
from problems.assignment import Assignment, generate
from tests.problems.cases import SEEDS, assert_optimal

FEWER = settings(max_examples=settings().max_examples // 4)


def mixed(seed, agents=3, tasks=4):
    rng = np.random.default_rng(seed)
    agents, tasks = rng.integers(1, agents + 1), rng.integers(tasks // 2, tasks + 1)
    shape = (agents, tasks, 2) if rng.random() < 0.3 else (agents, tasks)
    scale, (least, most) = rng.choice([1, 1 / 7]), [(0, 3), (-20, 20), (1, 60)][rng.integers(3)]

    def resource(name):
        weight = rng.integers(0, 9, shape) / 2 if rng.random() < 0.8 else None
        share = (1 if weight is None else weight.mean()) * tasks / agents
        capacity = (share * rng.uniform(0.8, 2, agents)).round(1)
        return {"name": name, "weight": weight, "capacity": capacity}

    first, optional = resource(""), [False, True, rng.random(tasks) < 0.5][rng.integers(3)]
    has_penalty = optional is not False and rng.integers(2)
    return Assignment(
        np.where(rng.random(shape) < 0.1, math.inf, scale * rng.integers(least, most, shape)),
        first["weight"],
        first["capacity"],
        maximize=bool(rng.integers(2)),
        optional=optional,
        penalty=scale * rng.integers(least, most, tasks) if has_penalty else None,
        resources=[resource(name) for name in "ab"[: rng.choice([0, 0, 1, 2])]],
    )


def brute_force(problem):
    cost, sign = np.atleast_3d(problem.cost), -1 if problem.maximize else 1
    agents, tasks, levels = cost.shape
    choice = np.array(list(itertools.product(range(-1, agents * levels), repeat=tasks)))
    agent, level = np.divmod(choice, levels)
    chosen = agent, np.arange(tasks), level
    penalty = np.where(problem.optional, 0 if problem.penalty is None else problem.penalty, np.inf)
    totals = np.where(choice < 0, penalty, sign * cost[chosen]).sum(axis=1)
    fits = np.isfinite(totals)
    for each in (problem, *problem.resources):
        for owner, capacity in enumerate(each.capacity):
            load = (np.atleast_3d(each.weight)[chosen] * (agent == owner)).sum(axis=1)
            fits &= load <= capacity
    return sign * totals[fits].min() if fits.any() else None


@pytest.mark.filterwarnings("ignore:invalid value")
@given(SEEDS)
def test_any_mix_agrees_with_brute_force(seed):
    problem = mixed(seed)
    optimum = brute_force(problem)
    for method in ("auto", "branch-and-price", "compact"):
        assert_optimal(bnp.solve(problem, method=method), optimum)


@FEWER
@given(SEEDS)
def test_larger_mixes_agree_with_the_compact_model(seed):
    problem = mixed(seed, agents=4, tasks=14)
    assert_optimal(bnp.solve(problem), bnp.solve(problem, method="compact").objective)


@FEWER
@given(SEEDS)
def test_any_mix_is_saved_whole_and_has_an_answer(tmp_path_factory, seed):
    problem, path = mixed(seed), tmp_path_factory.getbasetemp() / "assignment.json"
    problem.write(path)
    assert Assignment.read(path).to_dict() == problem.to_dict()
    if (result := bnp.solve(problem)).solution:
        worth = "profit" if problem.maximize else "cost"
        total = sum(row[worth] for row in problem.tabulate(result.solution))
        assert total == pytest.approx(result.objective)
        assert bnp.solve(problem, start=result.solution).objective == pytest.approx(total)


@pytest.mark.parametrize("method", Assignment([[1]], capacity=1).methods())
def test_several_knapsacks(method):
    problem = Assignment([[5, 4, 3]] * 2, [[6] * 3] * 2, [10, 7], maximize=True, optional=True)
    result = bnp.solve(problem, method=method)
    assert (result.objective, result.solution["assignment"][2]) == (9, None)
    assert problem.headline(result.solution) == "2 of 3 tasks assigned, total profit 9"
    assert problem.report(result.solution).endswith("Left out: 2")


@given(SEEDS)
def test_agents_that_differ_only_in_capacity_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    agents, tasks = rng.integers(1, 4), rng.integers(1, 7)
    profit, weight = rng.integers(-2, 12, tasks) / rng.choice([1, 7]), rng.integers(0, 9, tasks)
    problem = Assignment(
        [profit] * agents,
        [weight] * agents,
        rng.choice([*range(12), math.inf], agents),
        maximize=bool(rng.integers(2)),
        optional=True,
        penalty=rng.integers(9, size=tasks) * rng.integers(2),
    )
    assert_optimal(bnp.solve(problem), brute_force(problem))


def test_many_items_in_few_knapsacks_need_no_search():
    rng = np.random.default_rng(0)
    (profit, weight), capacity = rng.integers(10, 100, (2, 100)), rng.integers(200, 400, 6)
    problem = Assignment([profit] * 6, [weight] * 6, capacity, maximize=True, optional=True)
    assert bnp.solve(problem, node_limit=1).status == "optimal"


def test_without_weights_a_capacity_counts_tasks():
    assert bnp.solve(Assignment([[4, 3], [9, 5]], capacity=1)).solution["assignment"] == [0, 1]


def test_without_agents_every_optional_task_is_left_out():
    assert_optimal(bnp.solve(Assignment(np.zeros((0, 2)), None, 1, optional=True, penalty=3)), 6)


def test_an_instance_without_the_new_fields_keeps_its_form():
    fields = {"problem", "version", "cost", "weight", "capacity", "maximize"}
    assert set(generate(2, 3).to_dict()) == fields


VOLUME = {"name": "volume", "weight": [[3, 3, 3]] * 2, "capacity": [5, 4]}


@pytest.mark.parametrize(
    ("weight", "capacity", "resources", "reason"),
    [
        ([[4, 5, 5]] * 2, 5, [], "the tasks need at least 14 h, and the agents have 10 h"),
        ([[1, 9, 1], [1, 7, 1]], 5, [], "task 1 fits no agent: at best it needs 7 h of 5 h from"),
        ([[1, None, 1]] * 2, 5, [], "no agent may take task 1"),
        ([[4, 4, 4]] * 2, [7, 6], [], "the closest needs 8 h of 7 h from agent 0"),
        ([[1, 1, 1]] * 2, 9, [VOLUME], "the closest needs 6 of 5 in volume from agent 0"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "compact"])
def test_an_infeasible_plan_says_what_is_short(weight, capacity, resources, reason, method):
    problem = Assignment([[1] * 3] * 2, weight, capacity, resources=resources)
    result = bnp.solve(problem.with_units(weight="h"), method=method)
    assert result.status == "infeasible"
    assert reason in result.message


@pytest.mark.parametrize(
    ("assignment", "fault"),
    [
        ([None, 0, 1], "task 0 has no agent, but needs one"),
        ([0, 0, None], "agent 0 has a volume of 6, over its capacity 5"),
        ([0, 2, None], r"assignment\[1\]: expected an index"),
        ([0, None], "expected 3 entries, found 2"),
    ],
)
def test_the_checker_names_the_fault(assignment, fault):
    problem = Assignment([[1] * 3] * 2, None, 9, optional=[False, True, True], resources=[VOLUME])
    with pytest.raises(bnp.InvalidSolution, match=fault):
        problem.evaluate({"assignment": assignment})


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"penalty": 2}, "add --optional"),
        ({"optional": [True]}, "optional: expected 3 entries"),
        ({"optional": [1, 0, 0]}, r"optional\[0\]: expected true or false"),
        ({"resources": [VOLUME, VOLUME]}, "'volume' is in use already"),
        ({"resources": [VOLUME | {"capacity": [1]}]}, r"resources\[0\].capacity: expected 2"),
        ({"resources": [{"name": "volume"}]}, "expected the fields"),
    ],
)
def test_bad_fields_are_named(fields, fault):
    with pytest.raises(bnp.InputError, match=fault):
        Assignment([[1] * 3] * 2, None, 9, **fields)
