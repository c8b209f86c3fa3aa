import _thread
import io
import math
import threading

import pytest

import bnp


class Scripted(bnp.Problem):
    """A problem whose solutions state their own objective, and whose method is given."""

    name = "scripted"

    def __init__(self, method, step=0.0, maximize=False):
        self.method, self.step, self.maximize = method, step, maximize

    @property
    def cost_step(self):
        return self.step

    def evaluate(self, solution):
        if "value" not in solution:
            raise bnp.InvalidSolution("it has no value")
        return solution["value"]

    def methods(self):
        return {"auto": self.method}


def narrowing(run):
    for step in range(10):
        if not run.stopped:
            run.offer({"value": 110 - step})
        if not run.stopped:
            run.prove(92 + step)
            run.count(nodes=1)


def test_a_finished_solve():
    result = bnp.solve(Scripted(narrowing))
    assert (result.status, result.reason, result.gap) == ("optimal", "proved", 0)
    assert (result.objective, result.bound, result.solution) == (101, 101, {"value": 101})
    assert [point.objective for point in result.history][:3] == [110, 110, 109]


def test_gap_and_node_limits():
    by_gap = bnp.solve(Scripted(narrowing), gap=0.1)
    assert (by_gap.status, by_gap.reason) == ("feasible", "gap limit")
    assert (by_gap.objective, by_gap.bound) == (106, 96)
    by_nodes = bnp.solve(Scripted(narrowing), node_limit=2)
    assert (by_nodes.reason, by_nodes.objective, by_nodes.bound) == ("node limit", 109, 93)


def test_a_callback_runs_on_the_callers_thread_and_can_stop_the_solve():
    threads = set()

    def callback(progress):
        threads.add(threading.current_thread())
        return progress.objective == 107

    result = bnp.solve(Scripted(narrowing), callback=callback)
    assert (result.reason, result.objective) == ("callback", 107)
    assert threads == {threading.current_thread()}


def test_an_exception_in_a_callback_reaches_the_caller_as_itself():
    error = KeyError("mine")

    def callback(_):
        raise error

    with pytest.raises(KeyError) as raised:
        bnp.solve(Scripted(narrowing), callback=callback)
    assert raised.value is error


@pytest.mark.parametrize("reason", ["time limit", "interrupted"])
def test_a_method_that_does_not_listen_cannot_hold_back_the_result(reason):
    released = threading.Event()

    def deaf(run):
        run.offer({"value": 5})
        run.prove(3)
        if reason == "interrupted":
            _thread.interrupt_main()
        released.wait()

    try:
        result = bnp.solve(Scripted(deaf), time_limit=0.3 if reason == "time limit" else None)
    finally:
        released.set()
    assert (result.status, result.reason) == ("feasible", reason)
    assert (result.objective, result.bound) == (5, 3)


def test_a_start_is_checked_and_kept():
    idle = Scripted(lambda run: None)
    result = bnp.solve(idle, start={"value": 7})
    assert (result.status, result.objective, result.bound) == ("feasible", 7, None)
    assert bnp.solve(idle).status == "unknown"
    with pytest.raises(bnp.InputError, match="start: it has no value"):
        bnp.solve(idle, start={})


@pytest.mark.parametrize(
    ("step", "bound", "expected", "status"),
    [
        (0, 9.5, 9.5, "feasible"),
        (1, 9.001, 10, "optimal"),
        (1, 9 + 1e-9, 9, "feasible"),
        (1, 8.2, 9, "feasible"),
        (5, 5.1, 10, "optimal"),
        (0, 10 - 1e-7, 10 - 1e-7, "feasible"),
        (0, math.inf, 10, "optimal"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_bounds_are_rounded_only_to_costs_that_can_occur(step, bound, expected, status, sign):
    def method(run):
        run.offer({"value": sign * 10})
        run.prove(bound)

    result = bnp.solve(Scripted(method, step, maximize=sign < 0))
    assert (result.status, result.bound) == (status, sign * expected)


def test_a_solution_below_a_bound_is_a_loud_failure():
    def liar(run):
        run.prove(10)
        run.offer({"value": 9})

    with pytest.raises(RuntimeError, match="disproves"):
        bnp.solve(Scripted(liar))


def test_infeasibility_ends_the_run_with_its_reason():
    seen = []
    result = bnp.solve(Scripted(lambda run: (run.infeasible("no room"), seen.append(run.stopped))))
    assert (result.status, result.message, result.bound) == ("infeasible", "no room", None)
    assert seen == [True]


@pytest.mark.parametrize(
    "option",
    [
        {"time_limit": -1},
        {"gap": math.nan},
        {"threads": 0},
        {"seed": 1.5},
        {"method": "magic"},
        {"log": True},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(bnp.InputError, match=next(iter(option))):
        bnp.solve(Scripted(narrowing), **option)


def test_the_log_marks_new_solutions():
    bnp.solve(Scripted(narrowing), log=(stream := io.StringIO()))
    rows = [line.split() for line in stream.getvalue().splitlines()]
    assert (rows[2][0], rows[2][2]) == ("*", "110")
    assert "0.000%" in rows[-1]
