"""Models that have blocks, beside general solvers: the time to a proof, or else the gap left.

    python benchmarks/models.py [FILE ...] [--peers highs scip cp-sat gcg-alone]

Without files it takes the generated models below, which are none of the built-in families. Every
solver finds the structure for itself. CP-SAT makes continuous variables whole, so its proofs of
such models are of a restriction. Every solve has a process of its own. Run nothing else meanwhile.
"""

import argparse
import math
import sys
from functools import partial
from pathlib import Path

import numpy as np
from compare import measure
from peers import PEERS
from pyscipopt import Model, quicksum

from problems import assignment
from problems.mip import MIP


def _dot(coefficients, variables):
    return quicksum(float(a) * x for a, x in zip(coefficients, variables, strict=True))


def budgeted_assignment(agents, tasks, kind="C", seed=0):
    """Knapsack blocks, and a limit on the total weight that links them."""
    data, model = assignment.generate(agents, tasks, kind=kind, seed=seed), Model()
    cost, weight = (np.reshape(a, (agents, tasks)).astype(float) for a in (data.cost, data.weight))
    does = model.addMatrixVar(cost.shape, vtype="B", obj=cost)
    blocks = [
        [model.addCons(_dot(weight[agent], does[agent]) <= float(data.capacity[agent]))]
        for agent in range(agents)
    ]
    model.addMatrixCons(does.sum(axis=0) == 1)
    model.addCons(_dot(weight.flat, does.flat) <= 0.995 * float(sum(data.capacity)))
    return MIP(model, blocks)


def two_resource_assignment(agents, tasks, seed=0):
    """Different blocks of two rows each."""
    rng, model = np.random.default_rng(seed), Model()
    weights = rng.integers(5, 26, (agents, 2, tasks))
    cost = 60.0 - weights.sum(axis=1) + rng.integers(0, 20, (agents, tasks))
    does = model.addMatrixVar(cost.shape, vtype="B", obj=cost)
    blocks = [
        [model.addCons(_dot(row, does[agent]) <= int(0.9 * row.sum() / agents)) for row in rows]
        for agent, rows in enumerate(weights)
    ]
    model.addMatrixCons(does.sum(axis=0) == 1)
    return MIP(model, blocks)


def lot_sizing(products, periods, seed=0):
    """Blocks with continuous variables, which share a machine's time in each period."""
    rng, model = np.random.default_rng(seed), Model()
    demand = rng.integers(0, 125, (products, periods)) * (rng.random((products, periods)) < 0.8)
    demand[:, :2] //= 3
    make = model.addMatrixVar(demand.shape)
    setup_cost = np.repeat(rng.integers(200, 1000, (products, 1)), periods, axis=1) * 1.0
    set_up, blocks = model.addMatrixVar(demand.shape, vtype="B", obj=setup_cost), []
    for k, wanted in enumerate(demand.tolist()):
        rows, stock, holding = [], 0, float(rng.integers(1, 6))
        for t in range(periods):
            before, stock = stock, model.addVar(obj=holding, ub=sum(wanted[t + 1 :]))
            rows.append(model.addCons(before + make[k, t] == wanted[t] + stock))
            rows.append(model.addCons(make[k, t] <= sum(wanted[t:]) * set_up[k, t]))
        blocks.append(rows)
    setup_time = rng.integers(10, 50, products)
    hours = int(demand.sum() / periods + 0.6 * setup_time.sum())
    for t in range(periods):
        model.addCons(quicksum(make[:, t]) + _dot(setup_time, set_up[:, t]) <= hours)
    return MIP(model, blocks)


def vector_packing(items, seed=0):
    """Identical bins with two capacities: one merged block."""
    rng, model = np.random.default_rng(seed), Model()
    sizes, blocks = rng.integers(15, 60, (2, items)), []
    holds = model.addMatrixVar((items * 3 // 5, items), vtype="B")
    for held in holds:
        used = model.addVar(vtype="B", obj=1)
        blocks.append([model.addCons(_dot(row, held) <= 100 * used) for row in sizes])
    model.addMatrixCons(holds.sum(axis=0) == 1)
    return MIP(model, blocks)


def mixed_stock(lengths, seed=0):
    """Cutting stock from three kinds of bar: merged knapsack blocks, with general integers."""
    rng, model = np.random.default_rng(seed), Model()
    length, ordered = rng.integers(150, 600, lengths), rng.integers(1, 5, lengths)
    bars = [(1000, 10), (1300, 14), (800, 9)] * int(length @ ordered / 2200)
    cuts, blocks = model.addMatrixVar((len(bars), lengths), vtype="I", ub=4), []
    for cut, (room, price) in zip(cuts, bars, strict=True):
        used = model.addVar(vtype="B", obj=price)
        blocks.append([model.addCons(_dot(length, cut) <= room * used)])
    model.addMatrixCons(cuts.sum(axis=0) >= ordered)
    return MIP(model, blocks)


def colouring(vertices, density, seed=0):
    """Identical colours, each a stable set."""
    rng, model = np.random.default_rng(seed), Model()
    edges = np.argwhere(np.triu(rng.random((vertices, vertices)) < density, 1)).tolist()
    has, blocks = model.addMatrixVar((int(vertices * density / 2) + 3, vertices), vtype="B"), []
    for colour in has:
        used = model.addVar(vtype="B", obj=1)
        blocks.append([model.addCons(colour[a] + colour[b] <= used) for a, b in edges])
    model.addMatrixCons(has.sum(axis=0) == 1)
    return MIP(model, blocks)


GENERATED = {
    "budgeted assignment": lambda: budgeted_assignment(8, 60, kind="D"),
    "two-resource assignment": lambda: two_resource_assignment(6, 50),
    "lot sizing": lambda: lot_sizing(20, 20),
    "vector packing": lambda: vector_packing(90),
    "mixed stock": lambda: mixed_stock(30),
    "colouring": lambda: colouring(40, 0.5),
}
ALLOWED = 1.1  # times the better gap of HiGHS and SCIP


def gap(outcome):
    """Return the distance from the solution to the bound, over the solution's value."""
    if outcome is None or outcome["objective"] is None or outcome["bound"] is None:
        return 0.0 if outcome and outcome["solved"] else math.inf
    distance = abs(outcome["objective"] - outcome["bound"]) * (not outcome["solved"])
    return distance / max(abs(outcome["objective"]), 1e-9)


def cell(outcome):
    if outcome is None:
        return "crashed"
    if outcome["solved"]:
        return f"{outcome['seconds']:.1f} s"
    return f"{gap(outcome):.2%}" if gap(outcome) < 100 else "no gap"


def check_bound(name, problem, row):
    """No peer's solution may beat bnp's bound."""
    sign, bound = -1 if problem.maximize else 1, row["auto"]["bound"]
    for solver, outcome in row.items():
        value = outcome and outcome["objective"]
        if None not in (bound, value) and sign * (bound - value) > 1e-5 * max(1.0, abs(value)):
            sys.exit(f"{name}: bnp proves the bound {bound}, but {solver} finds {value}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("files", nargs="*", type=Path, help="LP or MPS files")
    add("--time-limit", type=float, default=15)
    add("--peers", nargs="*", default=["highs", "scip"], choices=list(PEERS))
    add("--python", nargs=2, action="append", default=[], metavar=("PEER", "INTERPRETER"))
    args = parser.parse_args()
    solvers, rows = ["auto", *args.peers], []
    cases = {f"{p.parent.name}/{p.stem}": partial(MIP.read, p) for p in args.files} or GENERATED

    def show(label, cells):
        print(f"{label:<32}" + "".join(f"{each:>12}" for each in cells), flush=True)

    show("", ["bnp", *args.peers])
    for name, load in cases.items():
        problem = MIP(load().to_dict()["model"])
        rows.append(
            row := {s: measure(problem, s, args.time_limit, dict(args.python)) for s in solvers}
        )
        check_bound(name, problem, row)
        show(name, map(cell, row.values()))
    show("proved", [sum(bool(r[s] and r[s]["solved"]) for r in rows) for s in solvers])
    peaks = [max((r[s]["megabytes"] for r in rows if r[s]), default=math.nan) for s in solvers]
    show("peak MB", [f"{peak:.0f}" for peak in peaks])
    if {"highs", "scip"} <= set(solvers):
        close = sum(gap(r["auto"]) <= ALLOWED * min(gap(r["highs"]), gap(r["scip"])) for r in rows)
        print(
            f"gap at most a tenth wider than the better of HiGHS and SCIP: {close} of {len(rows)}"
        )


if __name__ == "__main__":
    main()
