"""Two parts of Ceselli's (2005) algorithms beside what the families use, for `parts.py`.

Each variant changes the master of the method `branch-and-price`. The instances are generated.
"""

import time
from dataclasses import replace
from functools import partial
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np

import bnp
import branching
from problems import assignment, level_packing, open_end_packing

PANELS = {
    "assignment": [
        partial(assignment.generate, agents, tasks, kind=kind, levels=levels, seed=seed)
        for agents, tasks, kind, levels in [(8, 32, "D", 1), (10, 50, "E", 1), (6, 24, "D", 3)]
        for seed in range(5)
    ],
    "larger assignment": [
        partial(assignment.generate, agents, tasks, kind=kind, seed=seed)
        for agents, tasks, kind in [(10, 100, "C"), (10, 100, "E"), (20, 100, "E"), (10, 200, "C")]
        for seed in range(2)
    ],
    "level packing": [
        partial(level_packing.generate, 50, kind=kind, seed=seed)
        for kind in range(1, 11)
        for seed in range(2)
    ],
    "open-end packing": [
        partial(open_end_packing.generate, 100, kind=kind, seed=seed)
        for kind in range(1, 11)
        for seed in range(4)
    ],
}


def with_last_rule(rule, run, master):
    return replace(master, branching=[*master.branching[:-1], rule])


def with_subgradient_pricing(steps, run, master):
    """Section 4.5: each round takes subgradient steps from the LP's duals, and keeps the columns
    of those that raise the bound. The duals of the counts of bins stay as they are."""

    def price(duals, node):
        first = master.pricer(duals, node)
        if not duals.cost_weight or not first.columns:
            return first
        at, constant = replace(duals, blocks=np.zeros(node.block_count)), 0.0
        for count, dual in duals.counts.items():
            at.blocks[list(count.blocks)] += dual
            constant += dual * (count.lower if dual > 0 else count.upper)
        columns, best, share, stalled, work = list(first.columns), -np.inf, 2.0, 0, first.work
        for _ in range(steps):
            priced = master.pricer(at, node)
            work += priced.work
            bound = constant + at.rows.sum() + np.minimum(priced.bounds, 0).sum()
            if bound > best:
                best, columns = bound, columns + list(priced.columns[:1])
            elif (stalled := stalled + 1) % 10 == 0:
                share /= 2
            items = [item for column in priced.columns for item in column.rows]
            slope = 1 - np.bincount(items, minlength=node.row_count)
            if run.closes(best) or not slope.any():
                break
            at = replace(at, rows=at.rows + share * (run.upper - bound) / (slope @ slope) * slope)
        return replace(first, columns=columns, node_bound=best, work=work)

    return replace(master, pricer=price)


def compare(family, variants, limit):
    """A variant is a function that changes the master, and switches of the engine."""
    problems, engine, optima = [], bnp.branch_and_price, {}
    caller = "bnp" if "assignment" in family else "problems._leaders.methods"
    for generate in PANELS[family]:  # leaves out those that heuristics settle without a master
        with patch(f"{caller}.branch_and_price") as called:
            bnp.solve(generate(), method="branch-and-price")
        problems += [generate()] * called.called
    bnp.solve(problems[0], method="branch-and-price", time_limit=1)  # compiles or loads the kernels
    for name, (change, switches) in variants.items():

        def changed(run, master, change=change, switches=switches, **usual):
            engine(run, change(run, master) if change else master, **usual | switches)

        seconds, proved, nodes, rounds = [], 0, 0, 0
        for position, problem in enumerate(problems):
            start = time.process_time()

            def is_late(progress, start=start):
                return time.process_time() > start + limit

            with patch(f"{caller}.branch_and_price", changed):
                result = bnp.solve(problem, method="branch-and-price", callback=is_late)
            seconds.append(min(limit, time.process_time() - start))
            nodes += result.nodes
            rounds += sum(work.counts.get("rounds", 0) for work in result.work.values())
            if result.status == "optimal":
                proved += 1
                assert optima.setdefault(position, result.objective) == result.objective
        cells = f"{proved:2} of {len(problems):2}{geometric_mean(seconds):8.3f} s"
        print(f"{family:19}{name:24}{cells}{nodes:7} nodes{rounds:7} rounds", flush=True)


def rules(folder, limit):
    variants = {
        "balanced split": (partial(with_last_rule, branching.balanced_split), {}),
        "three-way": (partial(with_last_rule, branching.three_way), {}),
    }
    for family in ("larger assignment", "assignment"):
        compare(family, {"strong branching": (None, {}), **variants}, limit)
    for family in ("level packing", "open-end packing"):
        compare(family, variants, limit)


def subgradients(folder, limit):
    variants = {
        "smoothing alone": (None, {}),
        "5 steps a round": (partial(with_subgradient_pricing, 5), {}),
        "50 steps a round": (partial(with_subgradient_pricing, 50), {}),
        "the engine's ascent": (None, {"ascent": True}),
    }
    for family in ("level packing", "open-end packing"):
        compare(family, variants, limit)
