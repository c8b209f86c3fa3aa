"""`block_covers` on rows of any limits, against brute force."""

import itertools
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
import branching
from tests.engine.toy import Toy


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_it_proves_the_optimum_of_a_roster(seed):
    rng, shifts, nurses = np.random.default_rng(seed), 5, 4
    sets = np.array(list(itertools.product([0, 1], repeat=shifts)))
    lines = [sets[rng.choice(len(sets), 7, replace=False)] for _ in range(nurses)]
    cost = rng.integers(-3, 20, (nurses, 7))
    need = rng.integers(1, 3, shifts)
    rows = list(zip(need, need + rng.choice([0, 1, math.inf], shifts), strict=True))

    def column(nurse, k):
        return bnp.Column(cost=cost[nurse, k], rows=lines[nurse][k].nonzero()[0], block=nurse)

    def price(duals, node):
        pay, found = duals.rows + branching.Covering.prices(duals), []
        for nurse, own in enumerate(lines):
            reduced = cost[nurse] - own @ pay[nurse] - duals.blocks[nurse]
            reduced[own @ node.forbidden[nurse] > 0] = math.inf
            found += [column(nurse, reduced.argmin())] * bool(reduced.min() < 0)
        return bnp.Priced(found)

    blocks = [(rng.integers(2), 1) for _ in range(nurses)]
    master = bnp.Decomposition(
        rows=rows, blocks=blocks, pricer=price, branching=[branching.block_covers], cost_step=1
    )
    every = [column(nurse, k) for nurse in range(nurses) for k in range(7)]
    result, optimum = bnp.solve(master), Toy(rows, blocks, every).optimum()
    assert (result.status, result.objective) == (
        "infeasible" if optimum is None else "optimal",
        optimum,
    )
