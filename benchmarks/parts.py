"""bnp beside itself, on assignment and location.

    python benchmarks/parts.py TABLE [--instances FOLDER] [--time-limit SECONDS]

ablation  with one part left out at a time
threads   two threads beside one
models    as a plain pyscipopt model beside the built-in family
rules     Ceselli's three-way rule beside the others, in CPU time, and for packing too
steps     his subgradient pricing for packing, in CPU time

A time-out counts as the limit. Run nothing else meanwhile.
"""

import argparse
import time
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from panels import LONG_SEARCHES, PANELS
from thesis_parts import rules, subgradients

import bnp
import branching
from problems._allocation.decomposition import decompose
from problems.assignment import solver as assignment
from problems.location import Location
from problems.location import solver as location
from problems.mip import MIP

TREE = {"closers": False}
PLAIN_RULES = [branching.block_usage, branching.balanced_split]

# The fields of the decomposition to replace, and the engine's switches.
VARIANTS = {
    "auto": ({}, {}),
    "  no compiled search": ({"closers": {}}, {}),
    "  no enumeration": ({"enumerator": None}, {}),
    "  no neighbourhoods": ({"improvers": {}}, {}),
    "branch-and-price": ({}, TREE),
    "  no ascent": ({"ascent": None}, TREE),
    "  no smoothing or box": ({}, TREE | {"smoothing": False}),
    "  no fixing": ({"fixer": None}, TREE),
    "  no pool": ({}, TREE | {"pool": False}),
    "  no strong branching": ({"branching": PLAIN_RULES}, TREE),
}


class Variant(bnp.Problem):
    name, cost_step = "variant", 1  # the panels' costs are whole

    def __init__(self, problem, fields, switches):
        self.problem, self.fields, self.switches = problem, fields, switches

    def evaluate(self, solution):
        return self.problem.evaluate(solution)

    def methods(self):
        return {"auto": self.solve}

    def solve(self, run):
        run.problem = self.problem
        family = location if isinstance(self.problem, Location) else assignment
        decomposition = decompose(
            run, family.allocation_of(run), self.switches.get("closers", True)
        )
        bnp.branch_and_price(run, replace(decomposition, **self.fields), **self.switches)


def ablation(folder, limit):
    problems = [case.load(folder)[1] for case in PANELS["assignment"][1::3]]
    problems += [case.load(folder)[1] for case in PANELS["location"][::3]]
    for name, (fields, switches) in VARIANTS.items():
        results = [bnp.solve(Variant(p, fields, switches), time_limit=limit) for p in problems]
        solved = sum(result.status == "optimal" for result in results)
        mean = geometric_mean(min(result.seconds, limit) for result in results)
        print(f"{name:24}{solved:3} of {len(results)}{mean:8.3f} s", flush=True)


def threads(folder, limit):
    ratios = []
    for case in LONG_SEARCHES:
        name, problem = case.load(folder)
        one, two = (bnp.solve(problem, threads=count, time_limit=limit) for count in (1, 2))
        if one.seconds > 5:
            ratios.append(one.seconds / two.seconds)
        cells = [f"{r.status} in {r.seconds:.1f} s, {r.nodes} nodes" for r in (one, two)]
        print(f"{name:40} one: {cells[0]}; two: {cells[1]}", flush=True)
    if ratios:
        print(
            f"two threads over one, on {len(ratios)} over 5 s: {geometric_mean(ratios):.2f} times"
        )


def models(folder, limit):
    def seconds(build):
        start = time.perf_counter()
        result = bnp.solve(build(), time_limit=limit)
        return result.seconds, time.perf_counter() - start

    ratios = []
    for case in PANELS["assignment"][1::3] + PANELS["location"][8:13]:
        name, problem = case.load(folder)
        model = problem.compact_model().model
        runs = [(*seconds(partial(copy, problem)), *seconds(partial(MIP, model))) for _ in range(3)]
        own, own_whole, plain, plain_whole = map(median, zip(*runs, strict=True))
        ratios.append((plain / own, plain_whole / own_whole))
        print(f"{name:34}{own:7.3f} s{plain:7.3f} s, with copying the model{plain_whole:7.3f} s")
    for label, each in zip(("solve", "with copying"), zip(*ratios, strict=True), strict=True):
        print(f"{label}: {geometric_mean(each):.2f} times, at worst {max(each):.2f}")


TABLES = {
    "ablation": ablation,
    "threads": threads,
    "models": models,
    "rules": rules,
    "steps": subgradients,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=list(TABLES))
    parser.add_argument("--instances", type=Path, help="without it, generated ones are used")
    parser.add_argument("--time-limit", type=float, default=30)
    args = parser.parse_args()
    TABLES[args.table](args.instances, args.time_limit)
