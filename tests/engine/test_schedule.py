import pytest

import bnp
from bnp.search.schedule import Schedule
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

    schedule = Schedule(bnp.Run(Knapsack([1], [1], 1)), tree_delay=1e-3)
    schedule.add("plain", task("plain", 0.5), proves=False, delay=0)
    schedule.add("eager", task("eager", 1.5), proves=False, delay=0)
    schedule.pause(0.0, -1)
    assert turns["eager"] == pytest.approx(3 * turns["plain"], rel=0.05)
    assert turns["plain"] > 100 and not closed
    schedule.close()
    assert closed == ["plain", "eager"]


def test_a_share_is_positive():
    with pytest.raises(bnp.InputError, match="share: expected a positive number, found 0"):
        bnp.Step(work=1, share=0)
