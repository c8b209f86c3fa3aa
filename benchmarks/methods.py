"""`auto` beside each problem's other methods.

    python benchmarks/methods.py [FAMILY ...] [--instances FOLDER] [--time-limit SECONDS]

The slowdown is auto's time to a proof over that of the quickest other method. A rival is stopped
at auto's time, so 1.00 means that none was quicker. Run nothing else meanwhile.
"""

import argparse
import threading
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path

import models
import numpy as np
from panels import Case, Generated

import bnp
from bnp.solving.solve import WORKER_NAME
from problems import (
    assignment,
    bin_packing,
    level_packing,
    location,
    network_design,
    open_end_packing,
    overlay,
    project_scheduling,
)

LONG = 1.0  # seconds; a quicker `auto` is shown, but does not count towards the worst


def _network(name, *sizes):
    stand_in = partial(_tight_network, *sizes)
    return Case(network_design.NetworkDesign, f"network-design/{name}.dow", stand_in)


def _tight_network(nodes, arcs, commodities, seed=0):
    network = network_design.generate(nodes, arcs, commodities, seed=seed)
    capacity, fixed_cost = np.ceil(0.6 * network.capacity), 10 * network.fixed_cost
    return replace(network, capacity=capacity, fixed_cost=fixed_cost)


def _project(name, jobs, seed):
    stand_in = partial(project_scheduling.generate, jobs, seed=seed)
    return Case(project_scheduling.ProjectScheduling, f"project-scheduling/j20/{name}.mm", stand_in)


def _short_jobs(jobs, seed=0):
    project = project_scheduling.generate(jobs, seed=seed)
    duration = [(modes - 1) * 3 // 10 + 1 for modes in project.duration]
    return replace(project, duration=duration, successors=[[]] * jobs)


def _overlay(nodes, contacts, least=1):
    network = overlay.generate(nodes, contacts=contacts)
    return replace(network, min_rate=np.minimum(least * network.min_rate, network.max_rate))


PANEL = {
    "assignment": [
        Generated(assignment.generate, 10, 100, kind="D", seed=7),
        Generated(assignment.generate, 30, 90, kind="E", seed=2),
        Generated(assignment.generate, 4, 10_000),
    ],
    "location": [
        Generated(location.generate_p_median, 100, 25, seed=31),
        Generated(location.generate_p_median, 200, 20, seed=1),
        Generated(location.generate, 200, 40, seed=1),
    ],
    "packing": [
        Generated(bin_packing.generate, 600, capacity=10**6, seed=1),
        Generated(bin_packing.generate, 800, capacity=10**4, mean_demand=10),
        Generated(level_packing.generate, 800, kind=5),
        Generated(open_end_packing.generate, 1200, kind=9, seed=4),
    ],
    "mip": [
        Generated(models.budgeted_assignment, 10, 80),
        Generated(models.budgeted_assignment, 4, 25, kind="D"),
        Generated(models.budgeted_assignment, 8, 60, kind="E"),
        Generated(models.two_resource_assignment, 4, 24, seed=2),
        Generated(models.lot_sizing, 8, 12),
        Generated(models.vector_packing, 70),
        Generated(models.mixed_stock, 20),
        Generated(models.colouring, 36, 0.5),
        Generated(models.colouring, 40, 0.2, seed=2),
    ],
    "network-design": [
        _network("r05.5", 10, 50, 25),
        _network("r06.4", 10, 42, 50),
        Generated(network_design.generate, 40, 100, 200),
    ],
    "project-scheduling": [
        _project("j2021_1", 16, 2),
        _project("j2054_1", 14, 0),
        Generated(_short_jobs, 16),
    ],
    "overlay": [
        Generated(_overlay, 60, 10),
        Generated(_overlay, 40, 10, least=4),
        Generated(_overlay, 5000, 5, least=0),
    ],
}


def race(problem, limit):
    """Return auto's result, and the method and result of a quicker proof if there is one."""
    auto, winner = _solve(problem, "auto", limit), None
    to_beat = min(auto.seconds, limit)
    for method in sorted(problem.methods().keys() - {"auto"}):
        try:
            rival = _solve(problem, method, to_beat)
        except bnp.InputError:  # the method refuses this instance
            continue
        if rival.reason == "proved" and rival.seconds < to_beat:
            winner, to_beat = (method, rival), rival.seconds
            if auto.reason == "proved" and not _agree(auto, rival):
                raise SystemExit(f"auto gives {auto.objective}, and {method} {rival.objective}")
    return auto, winner


def _solve(problem, method, limit):
    # A copy each time, since a problem keeps what it has found out about itself.
    result = bnp.solve(copy(problem), method=method, time_limit=limit)
    # A method that was stopped while it built a model would slow the next solve.
    for thread in threading.enumerate():
        if thread.name == WORKER_NAME:
            thread.join()
    return result


def _agree(one, other):
    return one.status == other.status and np.isclose(one.objective or 0, other.objective or 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", help=f"of {', '.join(PANEL)}; all by default")
    parser.add_argument("--instances", type=Path, help="without it, generated ones are used")
    parser.add_argument("--time-limit", type=float, default=20)
    args = parser.parse_args()
    if unknown := set(args.families) - set(PANEL):
        parser.error(f"no such family: {', '.join(sorted(unknown))}")
    worst = 1.0, "none"
    for family in args.families or PANEL:
        print(f"== {family}")
        for case in PANEL[family]:
            name, problem = case.load(args.instances)
            auto, winner = race(problem, args.time_limit)
            slowdown = auto.seconds / winner[1].seconds if winner else 1.0
            rival = f"{winner[0]} in {winner[1].seconds:.2f} s" if winner else ""
            outcome = f"{auto.status:9}{auto.seconds:6.2f} s"
            print(f"{name:56}{outcome}{slowdown:6.2f}  {rival}", flush=True)
            if auto.seconds > LONG and winner:
                worst = max(worst, (slowdown, name))
    print(f"worst slowdown of a solve over {LONG:g} s: {worst[0]:.2f} ({worst[1]})")


if __name__ == "__main__":
    main()
