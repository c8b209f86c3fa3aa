"""The root of examples/steiner_tree.py, with Leitner et al.'s alternative duals and without.

    python -m benchmarks.steiner_trees [--nodes 21 31 41] [--seconds 20]

The graphs are complete, every node is a terminal, and delays are from 1 to 100. The root ends when
more columns could not raise its bound, once rounded. Times are CPU time, with building the master.
"""

import argparse
import time

import bnp
from examples.steiner_tree import SteinerTree, generate


def root(nodes, kind, limit, alternative, seconds):
    start = time.process_time()
    problem = SteinerTree(*generate(nodes, kind), range(1, nodes), limit, alternative)

    def is_late(progress):
        return time.process_time() > start + seconds

    result = bnp.solve(problem, node_limit=1, callback=is_late)
    state = "open" if result.reason == "callback" else "done"
    rounds = result.work["pricing"].counts["rounds"]
    spent = time.process_time() - start
    return f"{state} {spent:5.1f} s {rounds:4} rounds, bound {result.bound!s:>4}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nodes", type=int, nargs="+", default=[21, 31, 41])
    parser.add_argument("--kinds", default="rc", help="random, centre or edge, as r, c or e")
    parser.add_argument("--limit", type=int, default=100, help="on the delay")
    parser.add_argument("--seconds", type=float, default=20)
    args = parser.parse_args()
    root(6, "r", 100, True, 600)  # compiles or loads the kernels
    print(f"{'':12}{'with the alternative duals':42}without")
    for nodes in args.nodes:
        for kind in args.kinds:
            cells = [root(nodes, kind, args.limit, each, args.seconds) for each in (True, False)]
            print(f"{nodes} nodes, {kind} {cells[0]:42}{cells[1]}", flush=True)
