"""The engine's own ascent, search and probing, against brute force on small assignments."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
import branching
from bnp.colgen import ascent
from bnp.colgen.checks import pricers
from bnp.colgen.context import Context
from bnp.colgen.layout import Layout
from bnp.colgen.pool import Pool
from bnp.colgen.probing import assignment_losses
from problems import assignment

AGENTS, TASKS = 3, 7
SUBSETS = np.array(list(itertools.product([0, 1], repeat=TASKS)))
PLANS = np.array(list(itertools.product(range(AGENTS), repeat=TASKS)))


@pytest.fixture(autouse=True, scope="module")
def _even_when_small():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ascent, "_FEWEST_ROWS", 0)
        patch.setattr(pricers, "_THOROUGH_ROUNDS", 3)
        yield


@dataclass(frozen=True)
class Case:
    """A used agent pays a fee, and may have to be used."""

    cost: np.ndarray
    weight: np.ndarray
    capacity: int
    fee: int
    least_uses: int

    def master(self, sign=1, is_capped=False, **changes):
        totals = SUBSETS @ self.cost.T + self.fee
        unfit = (self.capacity < SUBSETS @ self.weight.T) | ~SUBSETS.any(axis=1, keepdims=True)

        def price(duals, node):
            reduced = totals - sign * ((SUBSETS @ duals.rows)[:, None] + duals.blocks)
            reduced[unfit | (SUBSETS @ node.forbidden.T > 0)] = math.inf
            least = reduced.min(axis=0)
            columns = [
                bnp.Column(cost=sign * totals[k, agent], rows=SUBSETS[k].nonzero()[0], block=agent)
                for agent, k in enumerate(reduced.argmin(axis=0).tolist())
                if least[agent] < (0 if is_capped else math.inf)
            ]
            return bnp.Priced(columns, bounds=sign * (np.minimum(least, 0) if is_capped else least))

        parts = {"branching": [branching.balanced_split], "maximize": sign < 0} | changes
        blocks = [(self.least_uses, 1)] * AGENTS
        return bnp.Decomposition(rows=[(1, 1)] * TASKS, blocks=blocks, pricer=price, **parts)

    def costs(self):
        """Return the cost of each of `PLANS`."""
        does = PLANS[:, None, :] == np.arange(AGENTS)[:, None]
        used = does.any(axis=2).sum(axis=1)
        fits = ((does * self.weight).sum(axis=2) <= self.capacity).all(axis=1)
        total = (does * self.cost).sum(axis=(1, 2)) + self.fee * used
        return np.where(fits & (used >= AGENTS * self.least_uses), total, math.inf)


def case_of(seed):
    rng = np.random.default_rng(seed)
    weight = rng.integers(0, 10, (AGENTS, TASKS))
    cost = rng.integers(-2, 4, weight.shape) - weight + rng.choice([0, 12])
    capacity = int(weight.mean() * rng.uniform(1.2, 2.4))
    return Case(cost / rng.choice([1, 7]), weight, capacity, rng.choice([0, 5]), rng.integers(2))


CASES = st.integers(0, 10**6).map(case_of)


@settings(max_examples=20)
@given(CASES, st.sampled_from([1, -1]), st.booleans(), st.booleans())
def test_the_search_and_the_tree_find_the_optimum(case, sign, is_capped, has_search):
    rule = branching.three_way if has_search else lambda lp: branching.balanced_split(lp)
    step = 0 if (case.cost % 1).any() else 1
    result = bnp.solve(case.master(sign, is_capped, branching=[rule], cost_step=step))
    optimum = case.costs().min()
    assert result.status == ("optimal" if optimum < math.inf else "infeasible"), result.message
    assert optimum == math.inf or result.objective == pytest.approx(sign * optimum)
    assert result.work["ascent"].counts["rounds"]
    assert has_search or "search" not in result.work


@settings(max_examples=40)
@given(CASES, st.integers(0, 10**6))
def test_no_loss_overstates_what_an_assignment_costs(case, seed):
    rng, master = np.random.default_rng(seed), case.master()
    climber = ascent.Climber(Context(bnp.Run(master), master, Pool(TASKS), True))
    forbidden = rng.random((AGENTS, TASKS)) < 0.3
    layout = Layout(master, ()).forbidding(forbidden)
    point = climber.evaluate(layout, np.append(rng.uniform(-8, 14, TASKS), np.zeros(AGENTS)))
    costs = np.where(forbidden[PLANS, range(TASKS)].any(axis=1), math.inf, case.costs())
    assert point.bound <= costs.min()
    if point.bound < math.inf:
        losses = assignment_losses(climber, layout, point, rng.uniform(1, 50), math.inf)
        assert (point.bound + losses[PLANS, range(TASKS)].max(axis=1) <= costs).all()


def test_a_slip_after_many_rounds_is_still_named():
    master, calls = case_of(1).master(), itertools.count()

    def price(duals, node):
        wrong = bnp.Priced([bnp.Column(cost=1, rows=[-1])], bounds=0)
        return wrong if node.decisions and next(calls) else master.pricer(duals, node)

    with pytest.raises(bnp.InputError, match="its rows"):
        bnp.solve(replace(master, pricer=price))


def test_the_tutorials_program_goes_on_from_a_checkpoint(tmp_path):
    from benchmarks.tutorial_program import program

    problem, path = assignment.generate(4, 24, kind="D", seed=1), tmp_path / "search"
    first = bnp.solve(program(problem), node_limit=3, checkpoint=path)
    second = bnp.solve(program(problem), checkpoint=path)
    assert first.reason == "node limit"
    assert (second.status, second.objective) == ("optimal", bnp.solve(problem).objective)
    assert second.work["ascent"].counts["rounds"] < first.work["ascent"].counts["rounds"] / 10
