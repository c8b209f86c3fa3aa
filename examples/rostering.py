"""A roster from a model and a function. The rules for a nurse's week are in the function alone."""

import math

import numpy as np
from pyscipopt import Model, quicksum

import bnp
from problems.mip import MIP, BlockPricer

SHIFTS, OFF = "ELN", -1  # early, late and night
LONGEST_RUN = 3  # of working days
contracts, days = [4, 4, 5, 5, 5, 3], 7  # the shifts that each nurse works
rng = np.random.default_rng(0)
dislike = rng.integers(0, 10, size=(len(contracts), days, len(SHIFTS)))
needed = np.tile([2, 1, 1], (days, 1))

model = Model()
works = model.addMatrixVar(dislike.shape, "works", vtype="B", obj=dislike)
for day, shift in np.ndindex(needed.shape):
    missing = model.addVar(f"missing_{day}_{shift}", obj=50)
    model.addCons(quicksum(works[:, day, shift]) + missing >= needed[day, shift])


def best_week(contract, cost, lower, upper, point):
    """One shift a day at most, none earlier than the day before, and no run too long."""
    cost, lower, upper, point = (each.reshape(days, -1) for each in (cost, lower, upper, point))
    weeks = {(0, 0, OFF): (0.0, ())}  # by shifts worked, the current run, and the last shift
    for day in range(days):
        forced = np.flatnonzero(lower[day]).tolist()
        if len(forced) > 1:
            return math.inf
        choices, longer = forced or [OFF, *np.flatnonzero(upper[day]).tolist()], {}
        for (worked, run, last), (value, week) in weeks.items():
            for shift in choices:
                if shift == OFF:
                    state, total = (worked, 0, OFF), value
                elif shift >= last and run < LONGEST_RUN and worked < contract:
                    state, total = (worked + 1, run + 1, shift), value + cost[day, shift]
                else:
                    continue
                if state not in longer or total < longer[state][0]:
                    longer[state] = total, (*week, shift)
        weeks = longer
    full = (found for (worked, _, _), found in weeks.items() if worked == contract)
    value, week = min(full, default=(math.inf, ()))
    for day, shift in enumerate(week):
        if shift != OFF:
            point[day, shift] = 1
    return value


pricers = [
    BlockPricer(works[nurse], best_week, data=contract, unstated_rules=True)
    for nurse, contract in enumerate(contracts)
]
result = bnp.solve(MIP(model, pricers=pricers), time_limit=60)
print(f"{result.status}: the roster costs {result.objective}")
for nurse in works:
    taken = [[result.solution[variable.name] for variable in day] for day in nurse]
    print(" ".join(SHIFTS[day.index(1)] if any(day) else "." for day in taken))
