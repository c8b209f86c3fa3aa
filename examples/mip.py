"""Decompose a pyscipopt model: cut orders from three kinds of bar, at most three pieces a bar."""

from pyscipopt import Model, quicksum

import bnp
from problems.mip import MIP

length = {"rail": 47, "post": 38, "brace": 29, "slat": 21, "peg": 13}
ordered = {"rail": 7, "post": 9, "brace": 6, "slat": 8, "peg": 5}
stock = [("long", 130, 14)] * 5 + [("medium", 100, 10)] * 8 + [("short", 80, 9)] * 6

model = Model()
cuts, blocks = [], []
for number, (kind, room, price) in enumerate(stock):
    use = model.addVar(f"use_{kind}_{number}", "B", obj=price)
    cut = {part: model.addVar(f"{part}_from_{kind}_{number}", "I") for part in length}
    fits = model.addCons(quicksum(length[part] * cut[part] for part in cut) <= room * use)
    knives = model.addCons(quicksum(cut.values()) <= 3)
    cuts.append(cut)
    blocks.append([fits, knives])
for part, pieces in ordered.items():
    bought = model.addVar(f"buy_{part}", "I", ub=2, obj=6)
    model.addCons(quicksum(cut[part] for cut in cuts) + bought >= pieces)

problem = MIP(model, blocks)  # MIP(model) finds the same blocks
print(problem.describe())

result = bnp.solve(problem, method="branch-and-price", time_limit=60)
print(f"{result.status}: the order costs {result.objective}")
print(problem.report(result.solution))
