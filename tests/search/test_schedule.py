import pytest

import bnp
from bnp.search.schedule import Task, take_turns
from problems.knapsack import Knapsack


def test_tasks_get_turns_by_their_shares_and_are_closed_at_the_end():
    turns, closed = {"plain": 0, "eager": 0}, []

    def task(name, share):
        try:
            while True:
                turns[name] += 1
                yield bnp.Step(work=1e-6, share=share)
        finally:
            closed.append(name)

    proof = iter([bnp.Step(work=1e-3), bnp.Step(work=0.0)])
    tasks = [Task("plain", task("plain", 0.5)), Task("eager", task("eager", 1.5))]
    take_turns(bnp.Run(Knapsack([1], [1], 1)), [*tasks, Task("proof", proof, 0.2)])
    assert turns["eager"] == pytest.approx(3 * turns["plain"], rel=0.05)
    assert turns["plain"] == pytest.approx(500, abs=2)
    assert closed == ["plain", "eager"]


def test_a_task_that_waits_sits_out_that_much_of_the_leaders_work():
    order = []

    def task(name, step):
        for _ in range(4):
            order.append(name)
            yield step

    proof, idle = task("p", bnp.Step(work=1.0)), task("w", bnp.Step(work=0.0, wait=2.5))
    take_turns(bnp.Run(Knapsack([1], [1], 1)), [Task("proof", proof, 0.2), Task("idle", idle)])
    assert "".join(order) == "pwppwp"


def test_a_share_is_positive():
    with pytest.raises(bnp.InputError, match="share: expected a positive number, found 0"):
        bnp.Step(work=1, share=0)
