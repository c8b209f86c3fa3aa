"""The assignment program of the first release's tutorial, beside HiGHS on the compact model.

    python -m benchmarks.tutorial_program [--instances FOLDER] [--seed N] [--seconds 20]

Both run on one thread. A solve that ends without a proof counts as the time limit.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import bnp
import branching
from pricers import knapsack
from problems import assignment

NAMES = ["c05100", "c10100", "c20100", "c10200", "c20200", "e10100", "e20100", "d05100"]


def program(problem):
    """Return the tutorial's decomposition, word for word, of an `Assignment` with one level."""
    capacity = np.array(problem.capacity, dtype=np.int64)
    agents = len(capacity)
    cost = np.array(problem.cost, dtype=np.int64).reshape(agents, -1)
    weight = np.array(problem.weight, dtype=np.int64).reshape(agents, -1)
    tasks = cost.shape[1]

    def price(duals, node):
        columns, least = [], []
        for agent in range(agents):
            profit = np.where(node.forbidden[agent], -1, duals.rows - cost[agent])
            best = knapsack(profit, weight[agent], capacity[agent])
            columns.append(
                bnp.Column(cost=cost[agent, best.items].sum(), rows=best.items, block=agent)
            )
            least.append(-best.value - duals.blocks[agent])
        return bnp.Priced(columns, bounds=least)

    return bnp.Decomposition(
        rows=[(1, 1)] * tasks,
        blocks=[(0, 1)] * agents,
        pricer=price,
        branching=[branching.balanced_split],
        cost_step=1,
    )


def load(name, folder, seed=0):
    """Return the public instance if there is a folder, or else one of the same kind and size."""
    if folder is not None:
        return assignment.Assignment.read(folder / "gap" / name)
    return assignment.generate(int(name[1:3]), int(name[3:]), kind=name[0].upper(), seed=seed)


def by_highs(problem, seconds):
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "model.mps")
        problem.compact_model().model.writeProblem(path, verbose=False)
        command = [
            sys.executable,
            Path(__file__).with_name("peers.py"),
            "highs",
            path,
            str(seconds),
        ]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def new_parser(description):
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--instances", type=Path, help="has the public files, under gap/")
    parser.add_argument("--seed", type=int, default=0, help="of the generated instances")
    parser.add_argument("--seconds", type=float, default=20.0)
    return parser


def main():
    options = new_parser(__doc__).parse_args()
    limit, times = options.seconds, []

    def cell(is_proved, objective, seconds):
        times.append(min(seconds, limit) if is_proved else limit)
        found = "no solution" if objective is None else f"{objective:.0f}"
        return f"{times[-1]:.2f}" if is_proved else f"open ({found})"

    print("| Instance | The tutorial's program | HiGHS |\n|---|---|---|")
    for name in options.names:
        problem = load(name, options.instances, options.seed)
        ours, peer = bnp.solve(program(problem), time_limit=limit), by_highs(problem, limit)
        if ours.status == "optimal" and peer["solved"]:
            assert ours.objective == round(peer["objective"]), name
        cells = [
            name if options.instances else f"like {name}",
            cell(ours.status == "optimal", ours.objective, ours.seconds),
            cell(peer["solved"], peer["objective"], peer["seconds"]),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
    ours, peer = geometric_mean(times[::2]), geometric_mean(times[1::2])
    print(f"| Geometric mean | {ours:.2f} ({peer / ours:.1f}×) | {peer:.2f} |")


if __name__ == "__main__":
    main()
