"""Run bnp beside its peers, one after another and on one thread, and check that they agree.

    python benchmarks/compare.py [assignment] [location] [packing] [routing] [--instances FOLDER]

Every solve has a process of its own. A time-out counts as the limit. Run nothing else meanwhile.
"""

import argparse
import json
import math
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

from panels import GROWING, PANELS
from peers import PEERS, report

import bnp
from problems.assignment import generate

HERE = Path(__file__).parent
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


def solve_pickled(path, method, limit):
    """The other end of `measure`, for bnp."""
    result = bnp.solve(pickle.loads(Path(path).read_bytes()), method=method, time_limit=limit)
    report(result.status == "optimal", result.objective, result.seconds, result.bound)


def measure(problem, solver, limit, pythons):
    with tempfile.TemporaryDirectory() as folder:
        if solver in PEERS:
            problem.compact_model().model.writeProblem(path := f"{folder}/model.mps", verbose=False)
            command = [pythons.get(solver, sys.executable), "peers.py", solver, path, str(limit)]
        else:
            Path(path := f"{folder}/problem.pickle").write_bytes(pickle.dumps(problem))
            code = f"import compare; compare.solve_pickled({path!r}, {solver!r}, {limit})"
            command = [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=HERE, env=os.environ | ONE_THREAD, capture_output=True)
    lines = [line for line in done.stdout.decode().splitlines() if line.startswith("{")]
    if not lines and done.returncode < 0 and solver in PEERS:
        return None
    if not lines:
        sys.exit(f"{solver} gave no answer:\n{done.stderr.decode()[-1000:]}")
    outcome = json.loads(lines[-1])
    return outcome | {"seconds": min(outcome["seconds"], limit) if outcome["solved"] else limit}


def check_agreement(name, outcomes):
    """All panels minimise, so nobody may beat a proven optimum.

    CP-SAT's grid may cut off the optimum. Its time counts all the same.
    """
    found = [o["objective"] for o in outcomes.values() if o["objective"] is not None]
    for solver, outcome in outcomes.items():
        if outcome["solved"] and outcome["objective"] > min(found) + 1e-4:
            (print if solver == "cp-sat" else sys.exit)(
                f"{name}: {solver} calls {outcome['objective']} optimal, but {min(found)} exists"
            )


def run_panel(family, args):
    print(f"\n{family:<34}" + "".join(f"{solver:>17}" for solver in [*args.methods, *args.peers]))
    rows = []
    for case in PANELS[family][:: args.every]:
        name, problem = case.load(args.instances)
        row, limit = {}, args.time_limit
        for solver in [*args.methods, *args.peers]:
            row[solver] = measure(problem, solver, limit, dict(args.python))
            if args.race and solver in PEERS and row[solver]:
                limit = row[solver]["seconds"]
        if crashed := [solver for solver in row if row[solver] is None]:
            print(f"{name:<34}left out: {', '.join(crashed)} crashed")
            continue
        check_agreement(name, row)
        cells = [("" if o["solved"] else ">") + f"{o['seconds']:.3f}" for o in row.values()]
        print(f"{name:<34}" + "".join(f"{cell:>17}" for cell in cells), flush=True)
        rows.append(row)
    for label, fold, key in (("solved", sum, "solved"), ("peak MB", max, "megabytes")):
        print(f"{label:<34}" + "".join(f"{fold(r[s][key] for r in rows):>17.0f}" for s in rows[0]))
    for method in args.methods if args.peers else ():
        for count in range(1, len(args.peers) + 1):
            peers = args.peers[:count]
            ratios = [min(r[p]["seconds"] for p in peers) / r[method]["seconds"] for r in rows]
            print(
                f"{method} over the best of {', '.join(peers)}: {geometric_mean(ratios):.1f} times "
                f"(from {min(ratios):.2f} to {max(ratios):.0f})"
            )
    return rows


def measure_growth(family, limit):
    for size in (100, 300, 1000):
        outcome = measure(GROWING[family](size), "auto", limit, {})
        state = "solved" if outcome["solved"] else "open"
        seconds, megabytes = outcome["seconds"], outcome["megabytes"]
        print(f"{family}, {size} items: {state}, {seconds:.2f} s, {megabytes:.0f} MB")


def measure_start_up():
    with tempfile.TemporaryDirectory() as folder:
        generate(5, 30).write(path := f"{folder}/small.json")
        for label in ["first run, compiling", *["a later run"] * 3]:
            start, cache = time.perf_counter(), {"NUMBA_CACHE_DIR": folder}
            command = [sys.executable, "-m", "bnp", "solve", "gap", path]
            subprocess.run(command, env=os.environ | cache, capture_output=True, check=True)
            print(f"whole process, {label}: {time.perf_counter() - start:.2f} s")


def draw_profile(rows, args):
    """A performance profile (Dolan and Moré, 2002)."""
    from matplotlib.figure import Figure

    groups = {f"bnp ({method})": [method] for method in args.methods}
    groups |= {"best peer": args.peers} if args.race else {peer: [peer] for peer in args.peers}
    axes = Figure(figsize=(6, 3.5), layout="constrained").subplots()
    for label, solvers in groups.items():
        ratios = sorted(
            min((r[s]["seconds"] for s in solvers if r[s]["solved"]), default=math.inf)
            / min(outcome["seconds"] for outcome in r.values())
            for r in rows
        )
        ratios = [ratio for ratio in ratios if ratio < math.inf]
        shares = [count / len(rows) for count in range(len(ratios) + 1)]
        axes.step([1, *ratios, 1e4], [*shares, shares[-1]], where="post", label=label)
    axes.set(xscale="log", xlim=(1, 1e4), ylim=(0, 1.02), ylabel="share of instances solved")
    axes.set_xlabel("within this many times the fastest solver's time")
    axes.legend(loc="lower right")
    axes.figure.savefig(args.profile, dpi=110)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("families", nargs="*", default=list(GROWING), help=", ".join(PANELS))
    add("--instances", type=Path, help="public instances; without them, generated ones are used")
    add("--time-limit", type=float, default=30)
    add("--every", type=int, default=1, help="take every n-th instance of a panel")
    add("--methods", nargs="+", default=["auto"], help="of bnp")
    add("--peers", nargs="*", default=["highs", "scip"], choices=list(PEERS))
    add("--python", nargs=2, action="append", default=[], metavar=("PEER", "INTERPRETER"))
    add(
        "--race", action="store_true", help="stop each peer at the best time of the peers before it"
    )
    add("--profile", type=Path, help="draw a performance profile to this file")
    add("--growth", action="store_true", help="also measure start-up, and growth with size")
    args = parser.parse_args()
    rows = [row for family in args.families for row in run_panel(family, args)]
    if args.profile:
        draw_profile(rows, args)
    if args.growth:
        measure_start_up()
        for family in filter(GROWING.__contains__, args.families):
            measure_growth(family, args.time_limit)


if __name__ == "__main__":
    main()
