"""Solves large generated location and assignment instances, each in a process of its own."""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor

import bnp
from problems import assignment, location

INSTANCES = {
    "p-median, 3,000 places, 600 medians": lambda: location.generate_p_median(3000, 600),
    "p-median, 3,000 places, 20 medians": lambda: location.generate_p_median(3000, 20),
    "p-median, 20,000 places, 2,000 medians": lambda: location.generate_p_median(20_000, 2000),
    "Facility location, 3,000 places": lambda: location.generate(3000, 300),
    "Assignment, type D, 100 × 10,000": lambda: assignment.generate(100, 10_000, kind="D"),
    "Assignment, type C, 100 × 10,000": lambda: assignment.generate(100, 10_000, kind="C"),
}


def row(name, time_limit):
    result = bnp.solve(INSTANCES[name](), time_limit=time_limit)
    first = next((f"{p.seconds:.1f}" for p in result.history if p.objective is not None), "none")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    gap = "" if result.gap is None else f"{result.gap:.2%}"
    return f"| {name} | {first} | {gap} | {megabytes} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=25.0)
    args = parser.parse_args()
    print("| Instance | First solution, s | Gap | Memory, MB |\n|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for name in INSTANCES:
            print(pool.submit(row, name, args.time_limit).result(), flush=True)


if __name__ == "__main__":
    main()
