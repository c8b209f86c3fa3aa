"""Feasible models with wild coefficients, on which SCIP gives up or finds no solution."""

import numpy as np
import pytest

import bnp
from problems.mip import MIP


def wild_model(seed):
    """Return a model, and the solution that its rows were made to hold."""
    rng = np.random.default_rng(seed)
    size, count, digits = rng.integers(4, 16), rng.integers(3, 12), rng.choice([3, 5, 6, 9])

    def number():
        return float(
            rng.choice([-1, 1]) * 10 ** rng.uniform(0, digits) * 10.0 ** -rng.choice([0, 2])
        )

    variables = [
        {
            "name": f"x{k}",
            "cost": number(),
            "upper": 1 if k < size // 3 else float(10 ** rng.integers(0, 10)),
            "integer": bool(k < size // 2),
        }
        for k in range(size)
    ]
    solution, rows = {x["name"]: int(rng.integers(0, x["upper"] + 1)) for x in variables}, []
    for row in range(count):
        terms = {f"x{k}": number() for k in rng.choice(size, rng.integers(2, 5), replace=False)}
        side = sum(value * solution[name] for name, value in terms.items())
        lower = side if rng.random() < 0.5 else None
        rows.append({"name": f"c{row}", "terms": terms, "lower": lower, "upper": side})
    return MIP({"variables": variables, "constraints": rows}), solution


@pytest.mark.parametrize("seed", [4, 6, 7, 19, 101, 56, 72, 74, 116, 375])
def test_it_neither_raises_nor_claims_too_much(seed):
    problem, solution = wild_model(seed)
    known, result = problem.evaluate(solution), bnp.solve(problem, method="compact")
    assert result.status != "infeasible"
    assert result.bound is None or result.bound <= known + 1e-6 * abs(known)
    assert result.solution is not None or seed == 375
