"""The figures of the Lagrangean and Benders methods.

    python benchmarks/decomposition_methods.py INSTANCES [TABLE ...] [--every N]

INSTANCES is the folder of public instances, with their known values in reference.csv.
"""

import argparse
import csv
import math
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from statistics import mean

from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

import bnp
from problems import overlay
from problems.assignment import Assignment
from problems.location import Location
from problems.network_design import NetworkDesign
from problems.network_design.compact import build
from problems.network_design.solver import by_benders
from problems.project_scheduling import ProjectScheduling

FAMILIES = {kind.name: kind for kind in (Assignment, Location, NetworkDesign, ProjectScheduling)}
SMALL_NETWORKS = ("r01", "r02", "r03", "r04")


@dataclass(frozen=True)
class Sample:
    folder: Path
    every: int
    network_seconds: float

    def cases(self, name: str, prefixes: tuple[str, ...] = ("",)) -> Iterator[tuple]:
        """Yield the name, the problem and the known value of a set's feasible instances."""
        with (self.folder / "reference.csv").open(newline="") as table:
            rows = [row for row in csv.DictReader(table) if row["set"] == name]
        rows = [row for row in rows if Path(row["file"]).name.startswith(prefixes)]
        flags = argparse.ArgumentParser(argument_default=argparse.SUPPRESS)
        flags.add_argument("--instance", type=int)
        flags.add_argument("--format")
        flags.add_argument("--maximize", action="store_true")
        for row in [row for row in rows if row["value"] != "infeasible"][:: self.every]:
            path, options = self.folder / row["file"], flags.parse_args(shlex.split(row["options"]))
            problem = FAMILIES[row["problem"]].read(path, **vars(options))
            yield f"{path.name} {getattr(options, 'instance', '')}", problem, float(row["value"])


def gaps(name: str, method: str, seconds: float, sample: Sample) -> None:
    """How far the solutions and the bounds are from the optima."""
    solutions, bounds = [], []
    for label, problem, optimum in sample.cases(name):
        result = bnp.solve(problem, method=method, time_limit=seconds)
        for found, value in ((solutions, result.objective), (bounds, result.bound)):
            found.append(math.inf if value is None else abs(value / optimum - 1))
        print(f"{label:16} {result.status:9} {solutions[-1]:8.3%} {result.seconds:6.2f} s")
    print(f"solutions: mean {mean(solutions):.3%}, worst {max(solutions):.3%}")
    print(f"bounds: mean {mean(bounds):.3%}")


def covers(variant: str, seconds: float, sample: Sample) -> None:
    """The share that covers close of the gap left by the plain bound. Both are rounded."""
    shares, found = [], []
    for label, problem, optimum in sample.cases("gap-orlib"):
        model = problem.compact_model().model
        model.relax()  # relaxing the capacities alone gives the LP's bound
        model.hideOutput()
        model.optimize()
        plain = math.floor(model.getObjVal() + 1e-6)  # the set is maximised
        result = bnp.solve(problem, method=f"covers-{variant}", time_limit=seconds)
        found.append(result.solution is not None)
        if plain > optimum:
            shares.append((plain - result.bound) / (plain - optimum))
        values = f"plain {plain}, bound {result.bound}, optimum {optimum:g}"
        print(f"{label:16} {values}, solution {result.objective} {result.seconds:6.2f} s")
    print(f"gap closed: mean {mean(shares):.1%}; solutions for {sum(found)} of {len(found)}")


class _WithoutExtraCuts(NetworkDesign):
    def methods(self) -> dict[str, bnp.Method]:
        return {"benders": partial(by_benders, extra_cuts=False)}


def iterations(sample: Sample) -> None:
    """Integer iterations without and with extra cuts, where both prove the optimum."""
    pairs = []
    for label, problem, _ in sample.cases("network-design", SMALL_NETWORKS):
        given = {field.name: getattr(problem, field.name) for field in fields(problem)}
        results = [
            bnp.solve(variant, method="benders", time_limit=sample.network_seconds)
            for variant in (_WithoutExtraCuts(**given), problem)
        ]
        counts = [result.work["integer phase"].counts.get("iterations", 0) for result in results]
        print(f"{label:16} without: {counts[0]:3}, {_outcome(results[0])};", end=" ")
        print(f"with: {counts[1]:3}, {_outcome(results[1])}")
        if all(result.status == "optimal" for result in results):
            pairs.append(counts)
    without, with_them = map(mean, zip(*pairs, strict=True)) if pairs else (math.nan, math.nan)
    print(f"mean of {len(pairs)} instances: {without:.1f} without, {with_them:.1f} with")


def rivals(sample: Sample) -> None:
    """Our Benders beside SCIP's own, and beside SCIP on the compact model."""
    seconds = sample.network_seconds
    for label, problem, _ in sample.cases("network-design"):
        ours, compact = (
            bnp.solve(problem, method=method, time_limit=seconds)
            for method in ("benders", "compact")
        )
        theirs = _scips_benders(problem, seconds)
        print(f"{label:12} ours {_outcome(ours)}; SCIP's {theirs}; compact {_outcome(compact)}")


def _scips_benders(problem: NetworkDesign, seconds: float) -> str:
    """SCIP links the master and the subproblem by the names of their variables."""
    compact, opened = build(problem)
    master, subproblem = Model(), compact.model
    for variable in opened:
        master.addVar(variable.name, "B", obj=variable.getObj())
        subproblem.chgVarType(variable, "C")
    names = {variable.name for variable in opened}
    flows = [variable for variable in subproblem.getVars() if variable.name not in names]
    subproblem.setObjective(quicksum(variable.getObj() * variable for variable in flows))
    master.hideOutput()
    master.setPresolve(SCIP_PARAMSETTING.OFF)
    master.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
    master.setParams({"benders/copybenders": False, "limits/time": seconds})
    master.initBendersDefault(subproblem)
    master.optimize()
    value = f"{master.getPrimalbound():.10g}" if master.getNSols() else "None"
    return f"{master.getStatus()} {value} in {master.getSolvingTime():.2f} s"


def _outcome(result: bnp.Result) -> str:
    value = "None" if result.objective is None else f"{result.objective:.10g}"
    return f"{result.status} {value} in {result.seconds:.2f} s"


def overlays(sample: Sample) -> None:
    """1,000 nodes in 5 s, then the rounds to a gap of 0.5% once ten leave and ten join."""
    for seed in range(0, 5, sample.every):
        problem = overlay.generate(1000, seed=seed)
        result = bnp.solve(problem, method="lagrangean", time_limit=5)
        warm = problem.resume(result.solution).leave(range(0, 1000, 100))
        for k in range(10):
            contacts = range(k, 990, 50)
            warm = warm.join(bandwidth=500, uptime=0.1 * (k + 1), neighbours=contacts, min_rate=16)
        rounds = [
            bnp.solve(network, method="lagrangean", gap=0.005).work["lagrangean"].counts
            for network in (warm, replace(warm, start_price=None, start_rate=None))
        ]
        print(f"seed {seed}: gap {result.gap:.3%} in {result.seconds:.2f} s;", end=" ")
        print(f"{rounds[0]['subproblems']} rounds warm, {rounds[1]['subproblems']} cold")


TABLES: dict[str, Callable[[Sample], None]] = {
    "holmberg-lagrangean": partial(gaps, "holmberg", "lagrangean", 2),
    "holmberg-benders": partial(gaps, "holmberg", "benders", 10),
    "gap-lagrangean": partial(gaps, "gap-medium", "lagrangean", 5),
    "covers-feasible": partial(covers, "feasible", 60),
    "covers-accumulating": partial(covers, "accumulating", 10),
    "covers-restarting": partial(covers, "restarting", 10),
    "network-iterations": iterations,
    "network-rivals": rivals,
    "psplib-j10": partial(gaps, "psplib-j10", "benders", 10),
    "psplib-j20": partial(gaps, "psplib-j20", "benders", 10),
    "overlay": overlays,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", type=Path)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; all by default")
    parser.add_argument("--every", type=int, default=1, help="take every n-th instance")
    parser.add_argument("--network-seconds", type=float, default=60, help="for each network")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(TABLES):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    for table in args.tables or TABLES:
        print(f"\n== {table}")
        TABLES[table](Sample(args.instances, args.every, args.network_seconds))


if __name__ == "__main__":
    main()
