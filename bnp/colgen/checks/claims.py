"""The checking mode for the parts that prune on their own word: it notes that, and prunes nothing.

The tree then finds the optimum without them. If one of them would have lost it, or any other
solution on the way, that solution shows it.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.checks.rules import keeps
from bnp.colgen.decisions import Decision, Node, Row
from bnp.colgen.decomposition import (
    Ascent,
    Closer,
    Duals,
    Priced,
    Reformulation,
    Relaxation,
    Separator,
    to_round,
)
from bnp.colgen.translation import users_decision
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.search.schedule import Step, end_task

_MOST = 5_000  # claims on inner nodes; older ones are forgotten


class _Claim(NamedTuple):
    """Every solution of a node within the cutoff costs at least `bound`, and meets `decisions`."""

    author: str
    node: Sequence[Decision]
    cutoff: float
    bound: float = -math.inf
    decisions: Sequence[Decision] = ()


class Claims:
    """Works in the engine's terms, where costs are minimised."""

    def __init__(self, run: Run, master: Reformulation) -> None:
        self._run, self._master = run, master
        self._on_root: list[_Claim] = []
        self._on_nodes: deque[_Claim] = deque(maxlen=_MOST)
        self._best: tuple[float, Relaxation | None] = math.inf, None

    def doubted(self) -> Reformulation:
        """Return the decomposition to solve. Each closer must go through `closer` too."""
        master = self._master
        return replace(
            master,
            pricer=self._price,
            ascent=master.ascent and self._ascend,
            fixer=master.fixer and self._fix,
            separators=[partial(self._separate, *each) for each in enumerate(master.separators)],
            solution=self._solution,
        )

    def closer(self, author: str, close: Closer) -> Closer:
        def steps(run: Run, node: Node, duals: Duals, bound: float) -> Iterator[Step]:
            # A closer may need a finite bound, and the ascent's has been kept from the tree.
            if run.closes(bound := self._root_bound() if bound == -math.inf else bound):
                return
            with self._noting_proofs(author, node):
                own = close(run, node, duals, bound)
            try:
                while bound < math.inf:
                    with self._noting_proofs(author, node):
                        if (step := next(own, None)) is None:
                            return
                    if step.bound > bound:
                        self._note(author, node, bound := step.bound)
                    yield replace(step, bound=-math.inf)
            finally:
                end_task(own)

        return steps

    def settle(self) -> None:
        """At the end, believe what no solution has disproved, if the tree could not decide."""
        self._confront(self._run.upper, None, self._on_root)
        if not self._run.stopped:
            self._run.prove(self._root_bound())

    def _root_bound(self) -> float:
        return max((claim.bound for claim in self._on_root), default=-math.inf)

    def _note(self, author: str, node: Node, bound: float) -> None:
        if bound > -math.inf and node.remaining is None:
            self._keep(_Claim(author, node.decisions, self._run.cutoff, bound))

    def _keep(self, claim: _Claim) -> None:
        (self._on_nodes if claim.node else self._on_root).append(claim)

    @contextmanager
    def _noting_proofs(self, author: str, node: Node) -> Iterator[None]:
        """A part that holds the run can also state its bound there, for the whole problem."""
        vars(self._run)["prove"] = partial(self._note, author, replace(node, decisions=()))
        try:
            yield
        finally:
            vars(self._run).pop("prove", None)

    def _price(self, duals: Duals, node: Node) -> Priced:
        priced = self._master.pricer(duals, node)
        if priced.node_bound == -math.inf:
            return priced
        self._note("pricer: node_bound", node, priced.node_bound)
        return replace(priced, node_bound=-math.inf)

    def _ascend(self, run: Run, node: Node, duals: Duals | None) -> Ascent:
        assert self._master.ascent is not None
        with self._noting_proofs("ascent", node):
            found = self._master.ascent(run, node, duals)
        self._note("ascent", node, found.bound)
        return replace(found, bound=-math.inf)

    def _fix(self, duals: Duals, node: Node, cutoff: float) -> Sequence[Decision]:
        assert self._master.fixer is not None
        if fixed := tuple(self._master.fixer(duals, node, cutoff)):
            self._keep(_Claim("fixer", node.decisions, cutoff, decisions=fixed))
        return ()

    def _separate(self, index: int, find: Separator, relaxation: Relaxation) -> Sequence[Row]:
        """Cuts are added all the same, as the pricer's handling of them needs checking too."""
        if cuts := find(relaxation):
            node, cutoff = relaxation.node.decisions, math.inf
            self._keep(claim := _Claim(f"separators[{index}]", node, cutoff, decisions=cuts))
            self._confront(*self._best, [claim])
        return cuts

    def _solution(self, relaxation: Relaxation) -> Solution | None:
        if (solution := self._master.solution(relaxation)) is None:
            return None
        problem = self._run.problem
        cost = problem.evaluate(solution) * (-1 if problem.maximize else 1)
        own = float(relaxation.columns.cost @ relaxation.values)
        is_same = not to_round(relaxation).any() and abs(own - cost) <= _margin(cost)
        self._confront(cost, relaxation if is_same else None, [*self._on_root, *self._on_nodes])
        if is_same and cost < self._best[0]:
            self._best = cost, relaxation
        return solution

    def _confront(self, cost: float, used: Relaxation | None, claims: Sequence[_Claim]) -> None:
        """Raise InputError if a solution disproves a claim. Its columns need not be known."""
        sign = -1 if self._run.problem.maximize else 1
        for author, node, cutoff, bound, decisions in claims if cost < math.inf else ():
            if cost > cutoff or (node and not (used and keeps(node, used.columns, used.values))):
                continue
            where = f"the node {list(map(users_decision, node))!r:.300}" if node else "the root"
            found = f"yet it has a solution with the objective {sign * cost:.9g}"
            if cost < bound - _margin(cost):
                has = f"the bound {sign * bound:.9g}" if bound < math.inf else "no better solution"
                raise InputError(f"{author}: it claimed that {where} has {has}, {found}")
            for decision in decisions:
                if used and not keeps([decision], used.columns, used.values):
                    raise InputError(
                        f"{author}: it imposed {users_decision(decision)!r:.300} on {where}, "
                        f"{found} that breaks this"
                    )


def _margin(cost: float) -> float:
    return tolerances.PRICER * abs(cost) + tolerances.OPTIMALITY
