import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import bnp
from problems.knapsack import Knapsack, MultipleChoiceKnapsack
from tests.problems.cases import SEEDS, assert_optimal


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS)
def test_several_resources_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    size, count = rng.integers(8), rng.integers(1, 4)
    profit = rng.integers(-5, 20, size) / rng.choice([1, 7])
    weight, capacity = rng.integers(0, 9, (count, size)), rng.integers(5, 20, count)
    resources = [
        {"name": f"r{k}", "weight": weight[k] / 10, "capacity": capacity[k] / 10}
        for k in range(1, count)
    ]
    if has_no_weights := rng.random() < 0.3:
        weight[0], capacity[0] = 1, rng.integers(4)
    first = profit, None if has_no_weights else weight[0], capacity[0]
    takes = np.array(list(itertools.product([0, 1], repeat=size))).reshape(2**size, size)
    fits = (takes @ weight.T <= capacity).all(axis=1)
    if rng.integers(2):
        problem = Knapsack(*first, resources=resources)
    else:
        group = rng.integers(0, 3, size)
        problem = MultipleChoiceKnapsack(*first, group, resources=resources)
        fits &= (takes @ (group[:, None] == np.unique(group)) == 1).all(axis=1)
    assert_optimal(bnp.solve(problem), max(takes[fits] @ profit, default=None))


def test_the_checker_and_the_report_name_the_resource():
    volume = {"name": "volume", "weight": [2, 2], "capacity": 3}
    problem = Knapsack([1, 2], [1, 1], 5, resources=[volume]).with_units(volume="l")
    assert "volume 2 l for a capacity of 3 l" in problem.report(bnp.solve(problem).solution)
    with pytest.raises(bnp.InvalidSolution, match="need 4 of volume, more than the capacity of 3"):
        problem.evaluate({"items": [0, 1]})


def test_groups_that_cannot_fit_say_what_is_short():
    problem = MultipleChoiceKnapsack([1, 1, 1], [6, 9, 8], 10, [0, 0, 1]).with_units(weight="kg")
    assert bnp.solve(problem).message.endswith("a weight of 14 kg, and the capacity is 10 kg")


def test_an_instance_without_resources_keeps_its_form():
    assert "resources" not in Knapsack([1], [1], 1).to_dict()
