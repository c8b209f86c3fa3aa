import threading

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import bnp
from problems import network_design
from problems.assignment import generate
from problems.network_design import compact


class StopsAt(bnp.Run):
    """A run that stops once it has been asked so often."""

    looks = 30

    @property
    def stopped(self):
        self.looks -= 1
        return self.looks < 0


@pytest.mark.parametrize("method", ["compact", "benders"])
def test_a_stop_ends_the_building_of_a_model(monkeypatch, method):
    built, run = [], StopsAt(network_design.generate(8, 30, 10))
    monkeypatch.setattr(compact, "CompactModel", lambda *parts: built.append(parts))
    run.problem.methods()[method](run)
    assert (built, run.solution, run.lower) == ([], None, -np.inf)


def test_only_the_block_on_its_own_thread_is_left():
    run, mine, other = StopsAt(generate(2, 4)), bnp.new_model(), bnp.new_model()
    with bnp.until_stopped(run):
        thread = threading.Thread(target=lambda: [other.addVar() for _ in range(50)])
        thread.start()
        thread.join()
        for _ in range(50):
            mine.addVar()
    mine.addVar()
    assert (mine.getNVars(), other.getNVars()) == (31, 50)


def test_a_stop_ends_a_single_long_lp():
    rng, model = np.random.default_rng(0), bnp.new_model()
    x = [model.addVar(obj=-rng.random()) for _ in range(6000)]
    for _ in range(3000):
        terms = zip(rng.random(20).tolist(), rng.choice(len(x), 20), strict=True)
        model.addCons(quicksum(value * x[k] for value, k in terms) <= 1)
    model.addCons(quicksum(x) <= 1e4)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)

    class StopsInTheLp(bnp.Run):
        stopped = property(lambda self: model.getStageName() == "SOLVING")

    assert bnp.optimize_model(StopsInTheLp(generate(2, 4)), model) == "userinterrupt"
    assert model.getDualbound() < -3000  # the sum of the costs; the LP was not finished
