"""Cutting stock with a pricer of your own (Gilmore and Gomory, 1961)."""

import math

import numpy as np

import bnp
from pricers import knapsack

roll = 610
width = np.array([97, 124, 143, 167, 176, 191, 209, 228, 251, 274])
demand = np.array([31, 17, 24, 9, 28, 13, 19, 26, 11, 15])
pieces = np.repeat(np.arange(len(width)), np.minimum(demand, roll // width))


def price(duals, node):
    """Fill one roll with the pieces whose duals are worth most."""
    best = knapsack(duals.rows[pieces], width[pieces], roll)
    rows, copies = np.unique(pieces[best.items], return_counts=True)
    return bnp.Priced([bnp.Column(cost=1, rows=rows, coefficients=copies)])


# With no branching rule, the proof is a dive that meets the rounded LP bound. One nearly always
# does; otherwise the status is "feasible". docs/extending.md adds the rule that settles those.
master = bnp.Decomposition(rows=[(d, math.inf) for d in demand], pricer=price, cost_step=1)
result = bnp.solve(master, time_limit=10)
print(f"{result.status}: {result.objective} rolls")
for pattern, times in result.solution["columns"]:
    print(f"{times:3} ×", " + ".join(f"{n:g} of {width[row]}" for row, n in pattern.entries()))
