"""Routing when speeds vary: how many of Solomon's instances are proved, at 25 and 50 customers.

    python benchmarks/rush_hours.py [--instances FOLDER] [--every N] [--time-limit SECONDS]

The speeds are those of `bnp generate routing --rush-hours`, and the fleet has no limit, as in Dabia
et al. (2011). Run nothing else meanwhile.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
from panels import SOLOMON, Solomon

import bnp
from problems.routing.generator import with_rush_hours


def solve(case, folder, limit):
    name, problem = case.load(folder)
    problem = with_rush_hours(replace(problem, vehicles=None), np.random.default_rng(0))
    result = bnp.solve(problem, time_limit=limit)
    gap = "no gap" if result.gap is None else f"{result.gap:.2%}"
    cells = (
        result.status,
        f"{result.objective or 0:.2f}",
        gap,
        result.nodes,
        f"{result.seconds:.2f}",
    )
    print(f"{name:<28}" + "".join(f"{cell:>11}" for cell in cells), flush=True)
    return result


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--instances", type=Path, help="public instances; without them, generated ones are used")
    add("--customers", type=int, nargs="+", default=[25, 50])
    add("--time-limit", type=float, default=60)
    add("--every", type=int, default=1, help="take every n-th instance")
    args = parser.parse_args()
    for customers in args.customers:
        print(" " * 28 + "".join(f"{x:>11}" for x in ("", "duration", "gap", "nodes", "seconds")))
        cases = [Solomon(name, customers) for name in SOLOMON.split()[:: args.every]]
        results = [solve(case, args.instances, args.time_limit) for case in cases]
        proved = sum(result.status == "optimal" for result in results)
        seconds = median(result.seconds for result in results)
        print(f"{customers} customers: {proved} of {len(cases)} proved, median {seconds:.2f} s\n")


if __name__ == "__main__":
    main()
