"""Measure the knapsack solvers, on one thread. The default run takes at most about three minutes.

    python benchmarks/knapsacks.py [small] [large] [scip] [ortools] [--every N]

small    every class of the penalized knapsack (Ceselli, 2005, section 2.4) at 1,000 items
large    the same at 10,000 items
scip     a sample of `small` beside SCIP on the compact model
ortools  the 0-1 kernel beside OR-Tools' knapsack solvers, if `ortools` is installed
"""

import argparse
import itertools
import statistics
import time
from importlib.util import find_spec

import bnp
import pricers
from problems.knapsack import generate, generate_penalized

CORRELATIONS = ["uncorrelated", "weak", "strong", "inverse", "almost-strong", "subset-sum"]
CLASSES = [
    {"small_weights": small, "tightness": tightness, "penalties": penalties, "profits": profits}
    for small, tightness, penalties, profits in itertools.product(
        [True, False],
        [0.5, 0.1, 0.01],
        [*CORRELATIONS, "constant-perimeter", "constant-area"],
        [*CORRELATIONS, "area"],
    )
]
SCIP_STRIDE = 25  # shares no factor with 7 or 8, so the sample meets all profits and penalties
TIME_LIMIT = 10
ORTOOLS_LIMIT = 1
ORTOOLS_SOLVERS = {
    "branch and bound": "KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER",
    "CP-SAT": "KNAPSACK_MULTIDIMENSION_CP_SAT_SOLVER",
}


def penalized(items, every):
    for seed, kind in list(enumerate(CLASSES))[::every]:
        label = " ".join(str(value) for value in kind.values())
        yield label, generate_penalized(items, max_weight=items, seed=seed, **kind)


def measure_classes(items, every):
    results = {
        label: bnp.solve(problem, time_limit=TIME_LIMIT)
        for label, problem in penalized(items, every)
    }
    seconds = [result.seconds for result in results.values()]
    unsolved = [label for label, result in results.items() if result.status != "optimal"]
    print(
        f"{items} items: {len(results) - len(unsolved)} of {len(results)} solved in "
        f"{TIME_LIMIT} s each; median {statistics.median(seconds):.4f} s, most {max(seconds):.3f} s"
    )
    for label in unsolved:
        print(f"  unsolved: {label}, gap {results[label].gap:.1e}")


def measure_scip(every):
    ratios, stopped = [], 0
    for label, problem in penalized(1000, SCIP_STRIDE * every):
        ours = bnp.solve(problem, time_limit=TIME_LIMIT)
        scip = bnp.solve(problem, method="compact", time_limit=TIME_LIMIT)
        if ours.status != "optimal" or (scip.objective or 0) > ours.objective:
            raise SystemExit(f"{label}: {ours.status} at {ours.objective}, SCIP {scip.objective}")
        ratios.append(scip.seconds / ours.seconds)
        stopped += scip.reason == "time limit"
        print(f"  {label:50} {ours.seconds:8.4f} s, SCIP {scip.seconds:6.2f} s {scip.status}")
    print(
        f"SCIP takes {statistics.geometric_mean(ratios):.0f} times as long (geometric mean of "
        f"{len(ratios)}; {stopped} stopped at {TIME_LIMIT} s count as {TIME_LIMIT} s)"
    )


def measure_ortools(every):
    if find_spec("ortools") is None:
        print("OR-Tools is not installed")
        return
    print(f"0-1 knapsack, milliseconds; * is not proved within {ORTOOLS_LIMIT} s")
    print(f"  {'':22}{'bnp':>10}" + "".join(f"{name:>18}" for name in ORTOOLS_SOLVERS))
    for items, profits in list(itertools.product([1000, 10_000], CORRELATIONS))[::every]:
        problem = generate(items, profits=profits)
        knapsack = problem.profit.astype(int), problem.weight.astype(int), int(problem.capacity)
        pricers.knapsack(*knapsack)  # loads the kernels
        start = time.perf_counter()
        value = pricers.knapsack(*knapsack).value
        row = f"  {profits:15}{items:7}{1000 * (time.perf_counter() - start):10.2f}"
        for kind in ORTOOLS_SOLVERS.values():
            found, seconds, proved = solve_by_ortools(kind, *knapsack)
            if found > value:
                raise SystemExit(f"{profits} {items}: {value}, but OR-Tools has {found}")
            row += f"{1000 * seconds:17.2f}{' ' if proved and found == value else '*'}"
        print(row, flush=True)


def solve_by_ortools(kind, profit, weight, capacity):
    from ortools.algorithms.python.knapsack_solver import KnapsackSolver, SolverType

    solver = KnapsackSolver(getattr(SolverType, kind), "knapsack")
    solver.set_time_limit(ORTOOLS_LIMIT)
    lists = profit.tolist(), [weight.tolist()], [capacity]
    start = time.perf_counter()
    solver.init(*lists)
    return solver.solve(), time.perf_counter() - start, solver.is_solution_optimal()


def main():
    parts = {
        "small": lambda every: measure_classes(1000, every),
        "large": lambda every: measure_classes(10_000, every),
        "scip": measure_scip,
        "ortools": measure_ortools,
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them by default")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth instance")
    args = parser.parse_args()
    if set(args.parts) - set(parts) or args.every < 1:
        parser.error(f"the parts are {', '.join(parts)}, and N is at least 1")
    for name in args.parts or parts:
        parts[name](args.every)


if __name__ == "__main__":
    main()
