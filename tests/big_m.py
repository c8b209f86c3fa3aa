"""Small models whose rows mix continuous variables with huge coefficients, and their optima."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from bnp.scip.linear import LinearModel

SWITCHES = 3  # binary variables of a block, which come before its two continuous ones


def penalty(rng, big):
    """The largest penalty of the chosen items is paid."""
    sizes = big * rng.integers(0, 3, SWITCHES) + rng.integers(0, 9, SWITCHES)
    rows = [[*np.eye(SWITCHES)[k] * sizes[k], -1, 0, 0] for k in range(SWITCHES)]
    profits = rng.integers(0, 2) * sizes + rng.integers(0, 9, SWITCHES)
    return [*-profits, 1, 0], [math.inf, 1], rows


def fixed_charge(rng, big):
    """A small demand is met by sources that must be switched on."""
    rows = [[-big, 0, 0, 1, 0, 0], [0, -big, -rng.integers(0, 9), 0, 1, 0]]
    rows += [[0, 0, -rng.integers(0, 5), -1, -rng.integers(1, 4), -rng.integers(1, 20)]]
    return rng.integers(1, 30, 5), [rng.choice([30, big, math.inf])] * 2, rows


def either_or(rng, big):
    """Two jobs do not overlap, and one may have to wait."""
    first, second, wait = rng.integers(1, 20, 3)
    rows = [[big, 0, 0, 1, -1, big - first], [-big, 0, 0, -1, 1, -second]]
    rows += [[0, -big, 0, -1, 0, -wait], [0, 0, big, 0, -1, big - wait]]
    cost = [rng.integers(-9, 9), rng.integers(30), -rng.integers(30), *rng.integers(1, 5, 2)]
    return cost, [rng.choice([60, big, math.inf])] * 2, rows


def anything(rng, big):
    rows = rng.integers(-5, 6, (3, 6)).astype(float)
    rows[:, :SWITCHES] += big * rng.integers(-1, 2, (3, SWITCHES))
    rows[:, -1] += big * rng.integers(0, 2, 3)
    return rng.integers(-9, 10, 5), rng.choice([10, big], 2), rows


def steep(rng, big):
    """The huge coefficient is a continuous variable's."""
    rows = rng.integers(-5, 6, (3, 6)).astype(float)
    rows[:, SWITCHES] *= big
    return rng.integers(-9, 10, 5), [1, 10], rows


KINDS = [penalty, fixed_charge, either_or, anything, steep]


def draw(kind, big, seed):
    """Return a model of two blocks and a linking row, its blocks' rows, and its exact optimum."""
    rng = np.random.default_rng(seed)
    blocks = [[np.array(part, dtype=float) for part in kind(rng, big)] for _ in range(2)]
    weights, room = rng.integers(1, 6, (2, SWITCHES)), int(rng.integers(4, 16))
    link = np.hstack([weights, np.zeros((2, 2))]).reshape(1, -1)
    matrix = csr_array(vstack([block_diag([rows[:, :-1] for *_, rows in blocks]), csr_array(link)]))
    matrix.eliminate_zeros()
    count = matrix.shape[0]
    model = LinearModel(
        cost=np.concatenate([cost for cost, *_ in blocks]),
        lower=np.zeros(link.size),
        upper=np.concatenate([[1] * SWITCHES + [*upper] for _, upper, _ in blocks]),
        integer=link[0] > 0,
        matrix=matrix,
        least=np.full(count, -math.inf),
        most=np.concatenate([*(rows[:, -1] for *_, rows in blocks), [room]]),
        variables=tuple(f"x{k}" for k in range(link.size)),
        constraints=tuple(f"row{k}" for k in range(count)),
        sign=1,
        offset=0.0,
    )
    choices = list(itertools.product([0, 1], repeat=SWITCHES))
    first, second = (
        [(weight @ choice, _least_cost(*block, choice)) for choice in choices]
        for weight, block in zip(weights, blocks, strict=True)
    )
    optimum = min(a + b for (u, a), (v, b) in itertools.product(first, second) if u + v <= room)
    return model, np.arange(count - 1).reshape(2, -1).tolist(), optimum


def _least_cost(cost, upper, rows, choice):
    """Try every corner of the polygon that the two continuous variables are left with."""
    cost, rows = [int(c) for c in cost], [[int(a) for a in row] for row in rows]
    lines = [(*row[-3:-1], row[-1] - sum(itertools.compress(row, choice))) for row in rows]
    lines += [(-1, 0, 0), (0, -1, 0)]
    lines += [(1 - k, k, int(most)) for k, most in enumerate(upper) if most < math.inf]
    least = math.inf
    for (a, b, p), (c, d, q) in itertools.combinations(lines, 2):
        if det := a * d - b * c:
            x, y = Fraction(p * d - b * q, det), Fraction(a * q - p * c, det)
            if all(u * x + v * y <= side for u, v, side in lines):
                least = min(least, cost[-2] * x + cost[-1] * y)
    return least + sum(itertools.compress(cost, choice))
