"""Lot sizing, whose solutions mix columns, so that only a dive by the rule can find one."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import bnp
from bnp.colgen.rule_diving import rule_dives
from bnp.solving import method

PRODUCTS, PERIODS = 3, 4
SET_UP_COST, SET_UP_TIME, CAPACITY = 12, 2, 19
PATTERNS = np.array([(1, *rest) for rest in itertools.product([0, 1], repeat=PERIODS - 1)])


@dataclass(frozen=True)
class SetUp(bnp.Restriction):
    product: int
    period: int
    is_on: bool

    def allows(self, columns):
        return [c.block != self.product or c.payload[0][self.period] == self.is_on for c in columns]


def plans(product, demand):
    """Yield the corner plans: each period is supplied from one of the set-ups up to it."""
    for pattern in PATTERNS:
        for sources in itertools.product(*(pattern[: t + 1].nonzero()[0] for t in range(PERIODS))):
            made = np.bincount(sources, demand, PERIODS)
            yield bnp.Column(
                cost=SET_UP_COST * pattern.sum() + (made - demand).cumsum().sum(),
                rows=range(PERIODS),
                coefficients=made + SET_UP_TIME * pattern,
                block=product,
                payload=(tuple(pattern.tolist()), tuple(made.tolist())),
            )


def rule(lp):
    on = np.zeros((PRODUCTS, PERIODS))
    for column, value in lp:
        on[column.block] += value * np.array(column.payload[0])
    product, period = divmod(int(np.minimum(on, 1 - on).argmax()), PERIODS)
    is_fractional = 1e-6 < on[product, period] < 1 - 1e-6
    return [[SetUp(product, period, is_on)] for is_on in (True, False) if is_fractional]


def master(demand):
    every = bnp.Columns(PERIODS, [c for k, own in enumerate(demand) for c in plans(k, own)])

    def price(duals, node):
        reduced = np.where(node.allows(every), duals.reduced_costs(every), math.inf)
        return bnp.Priced([every[k] for k in np.argsort(reduced)[:5] if reduced[k] < 0])

    rows, blocks = [(-math.inf, CAPACITY)] * PERIODS, [(1, 1)] * PRODUCTS
    return bnp.Decomposition(
        rows=rows, blocks=blocks, pricer=price, branching=[rule], mixed=range(PRODUCTS)
    )


def optimum(demand):
    size = demand.size
    so_far = np.kron(np.eye(PRODUCTS), np.tril(np.ones((PERIODS, PERIODS))))
    load, due = np.tile(np.eye(PERIODS), PRODUCTS), demand.cumsum(axis=1).ravel()
    rows = [
        LinearConstraint(np.hstack([so_far, 0 * so_far]), lb=due),
        LinearConstraint(np.hstack([load, SET_UP_TIME * load]), ub=CAPACITY),
        LinearConstraint(np.hstack([np.eye(size), -CAPACITY * np.eye(size)]), ub=0),
    ]
    costs, is_set_up = np.append(so_far.sum(axis=0), [SET_UP_COST] * size), np.repeat([0, 1], size)
    bounds = Bounds(0, np.where(is_set_up, 1, math.inf))
    found = milp(costs, integrality=is_set_up, bounds=bounds, constraints=rows)
    return found.fun - due.sum()


@pytest.mark.parametrize("seed", range(3))
def test_the_dives_alone_come_close_and_the_tree_proves(seed, monkeypatch):
    demand = np.random.default_rng(seed).integers(3, [5, 7, 7, 7], (PRODUCTS, PERIODS))
    problem, best, contexts = master(demand), optimum(demand), []
    result = bnp.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))

    monkeypatch.setattr(method, "rule_dives", lambda context: iter(contexts.append(context) or ()))
    bnp.solve(problem, node_limit=1)
    contexts[0].run = run = bnp.Run(problem)
    for _ in itertools.islice(rule_dives(contexts[0]), 150):
        pass
    assert best - 1e-6 <= run.upper <= 1.1 * best
