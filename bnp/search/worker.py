"""A worker: a node solver with a run of its own, on another thread or in another process."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import cloudpickle

from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.search.frontier import Entry, Frontier
from bnp.search.node import NodeSolver

_NEWS = 0.1  # of the budget: after this much, a better solution is brought back at once


@dataclass(frozen=True, kw_only=True)
class Order:
    """Some nodes to work on, with what the search knows so far."""

    entries: list[Entry]
    seconds: float
    """The budget. It is checked between steps."""
    time_limit: float = math.inf
    """What is left of the solve's."""
    nodes: float
    """The most that may be solved."""
    solution: Solution | None
    upper: float
    lower: float


@dataclass(frozen=True, kw_only=True)
class Report:
    """What became of an order. The default says that nothing did."""

    left: list[Entry] | None = None
    """The nodes that replace the order's, given that `solution` is taken in."""
    solution: Solution | None = None
    """Only one that beats the order's."""
    upper: float = math.inf
    nodes: int = 0
    work: float = 0.0
    message: str = ""
    is_stuck: bool = False
    """Whether the same nodes came back, as one of them takes longer than the budget."""


def carry_out(
    order: Order, run: Run, solver: NodeSolver, is_recalled: Callable[[], bool]
) -> Report:
    """Work on an order, with a run whose limits are the order's."""
    if order.solution is not None and order.upper < run.upper:
        run.offer(order.solution)
    run.prove(order.lower)
    began, nodes, work = time.monotonic(), run.nodes, 0.0
    frontier = Frontier(run, solver, order.entries)
    with closing(frontier.steps()) as steps:
        for step in steps:
            work += step.work
            budget = order.seconds * (_NEWS if run.upper < order.upper else 1.0)
            if run.stopped or time.monotonic() - began >= budget or is_recalled():
                break
    left = frontier.entries()
    return Report(
        left=left,
        is_stuck=len(left) == len(order.entries) > 0 and _marks(left) == _marks(order.entries),
        solution=run.solution if run.upper < order.upper else None,
        upper=run.upper,
        nodes=run.nodes - nodes,
        work=work,
        message=run.message,
    )


def _marks(entries: list[Entry]) -> set[bytes | int]:
    """Tell nodes apart by their content, since a solver may build the same decisions anew."""
    try:
        return {cloudpickle.dumps(entry.node.decisions) for entry in entries}
    except Exception:  # on threads, decisions need not be data
        return {id(entry.node.decisions) for entry in entries}
