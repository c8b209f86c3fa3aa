"""Checks on what a user's rules, separators and heuristics return."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bnp.base import tolerances
from bnp.base.errors import InputError, InvalidSolution
from bnp.colgen.candidates import Split, map_splits
from bnp.colgen.checks.pricers import Audit
from bnp.colgen.column_solutions import flaw_of, is_hashable, is_index, used_columns
from bnp.colgen.columns import Columns, Floats
from bnp.colgen.decisions import (
    Apart,
    Close,
    Count,
    Decision,
    Forbid,
    Restriction,
    Row,
    Together,
    allowed_by,
    coefficients_of,
)
from bnp.colgen.decomposition import (
    BranchingRule,
    Heuristic,
    Reformulation,
    Relaxation,
    Separator,
    is_range,
    whole_columns,
)
from bnp.data.result import Solution
from bnp.data.run import Run


def guarded(run: Run, master: Reformulation) -> Reformulation:
    """Return the same decomposition, with a check around each of the user's functions."""
    for position, column in enumerate(master.columns):
        if flaw := flaw_of(master, column):
            raise InputError(f"columns[{position}]: {flaw}")
    for position, row in enumerate(master.side_rows):
        _require_fit(f"side_rows[{position}]", master, row)
    guards = _Guards(run, master)
    columns = [*master.columns, *(column for column, _ in guards.incumbent())]
    audit = Audit(run, master, columns)
    return replace(
        master,
        pricer=audit.price,
        heuristic_pricers=[
            audit.heuristic(pricer, f"heuristic_pricers[{k}]")
            for k, pricer in enumerate(master.heuristic_pricers)
        ],
        branching=[partial(guards.children, *each) for each in enumerate(master.branching)],
        separators=[
            partial(guards.cuts, f"separators[{k}]", f) for k, f in enumerate(master.separators)
        ],
        lazy_rows=[
            partial(guards.cuts, f"lazy_rows[{k}]", f) for k, f in enumerate(master.lazy_rows)
        ],
        heuristics=[partial(guards.solutions, *each) for each in enumerate(master.heuristics)],
        solution=guards.solution,
        columns=columns,
    )


@dataclass(frozen=True)
class _Guards:
    run: Run
    master: Reformulation

    def incumbent(self) -> list[tuple[Any, float]]:
        """Return the columns of the best solution, if solutions consist of columns."""
        if self.run.solution is None or self.run.problem is not self.master:
            return []
        return used_columns(self.master, self.run.solution)

    def solution(self, relaxation: Relaxation) -> Solution | None:
        """A decomposition's own solutions are columns, which is all that can be checked."""
        solution = self.master.solution(relaxation)
        if solution is None or self.run.problem is not self.master:
            return solution
        if not isinstance(solution, dict):
            raise InputError(f"solution: expected a dictionary or None, found {solution!r:.80}")
        plain = whole_columns(relaxation)
        if "columns" not in solution and plain is None:
            raise InputError(
                "solution: it built a solution from fractional columns, which a Decomposition "
                "cannot check. Return None unless relaxation.is_whole, list the blocks in `mixed`, "
                "or write a bnp.Problem with an `evaluate` of its own"
            )
        solution = {**(plain or {}), **solution}
        if not (flaw := self._flaw(solution)):
            return solution
        # An LP meets its rows only within tolerances, so a whole one may be no solution.
        if plain is None or self._flaw(plain):
            return None
        raise InputError(
            f'solution: its "columns" are no solution, though the LP\'s are: {flaw}. '
            "Keep anything else under another key"
        )

    def _flaw(self, solution: Solution) -> str:
        try:
            Reformulation.evaluate(self.master, solution)
        except InvalidSolution as error:
            return str(error)
        return ""

    def solutions(self, index: int, find: Heuristic, relaxation: Relaxation) -> Iterator[Solution]:
        found: Any = find(relaxation)
        for solution in [found] if isinstance(found, dict) else found or ():
            try:
                self.run.problem.evaluate(solution)
            except InvalidSolution as error:
                raise InvalidSolution(f"heuristics[{index}]: {error}") from None
            yield solution

    def cuts(self, name: str, separate: Separator, relaxation: Relaxation) -> Sequence[Row]:
        cuts = _decisions(name, self.master, separate(relaxation) or (), Row)
        return [cut for cut in cuts if not keeps([cut], relaxation.columns, relaxation.values)]

    def children(self, index: int, rule: BranchingRule, relaxation: Relaxation) -> Split:
        check = partial(self._split, f"branching[{index}]", relaxation)
        return map_splits(check, rule(relaxation) or ())

    def _split(self, name: str, relaxation: Relaxation, answer: Any) -> Split:
        if not isinstance(answer, Iterable):
            answer = [answer]
        children = [_decisions(name, self.master, child, Decision) for child in answer]
        if len(children) == 1:
            raise InputError(
                f"{name}: one child would lose the solutions outside it. Return the decisions of "
                "each child in a list of its own, as in [[left], [right]]"
            )
        for child in children:
            is_new = any(decision not in relaxation.node.decisions for decision in child)
            if not is_new or keeps(child, relaxation.columns, relaxation.values, slack=0.0):
                raise InputError(
                    f"{name}: the child {child!r:.300} keeps the LP solution, so branching would "
                    "never end. Return [] when the rule cannot branch"
                )
        decisions = [decision for child in children for decision in child]
        self._require_single_use(name, decisions, relaxation.columns)
        if self.master.check and children:
            self._require_incumbent_kept(name, children, relaxation)
        return children

    def _require_single_use(self, name: str, decisions: list[Decision], columns: Columns) -> None:
        """A solution that has an item in two columns may be in none of the usual children."""
        items: list[int] = []
        for decision in decisions:
            if type(decision) is Together or type(decision) is Apart:
                items += [decision.first, decision.second]
            elif type(decision) is Forbid:
                items += decision.items.ravel().tolist()
            else:
                return
        _, row, coefficient = columns.entries
        for item in set(items):
            upper, least = self.master.rows[item][1], coefficient[row == item].min(initial=np.inf)
            if upper >= 2 * least or least < 0:
                raise InputError(
                    f"{name}: Together, Apart and Forbid suit items that are in at most one "
                    f"column, but row {item} has the upper limit {upper:g} and a coefficient of "
                    f"{least:g}. Give it the limits (1, 1), or use another rule"
                )

    def _require_incumbent_kept(
        self, name: str, children: list[list[Decision]], relaxation: Relaxation
    ) -> None:
        node, used = relaxation.node, [pair for pair in self.incumbent() if pair[1]]
        columns = Columns(node.row_count, [column for column, _ in used])
        values = np.array([times for _, times in used], dtype=float)
        is_inside = used and keeps(node.decisions, columns, values)
        if is_inside and not any(keeps(child, columns, values) for child in children):
            raise InputError(
                f"{name}: the best solution so far meets the node's decisions, but those of none "
                f"of its children {children!r:.300}"
            )


def _decisions(name: str, master: Reformulation, given: Any, kind: Any) -> list[Any]:
    decisions = list(given) if isinstance(given, Iterable) else None
    if decisions is None or not all(isinstance(decision, kind) for decision in decisions):
        wanted = "a list of bnp.Row" if kind is Row else "a list of decisions for each child"
        raise InputError(f"{name}: expected {wanted}, found {given!r:.200}")
    for decision in decisions:
        _require_fit(name, master, decision)
    return decisions


def _require_fit(name: str, master: Reformulation, decision: Decision) -> None:
    """Refuse a decision that names what the master lacks, or that cannot be one of its rows."""
    blocks = decision.blocks if isinstance(decision, Close | Count | Forbid) else ()
    rows = [decision.first, decision.second] if isinstance(decision, Together | Apart) else []
    named = ("blocks", blocks), ("rows", decision.items if isinstance(decision, Forbid) else rows)
    for kind, indices in named:
        count = len(getattr(master, kind))
        if not all(is_index(index, count) for index in np.ravel(indices).tolist()):
            raise InputError(f"{name}: {kind} go from 0 to {count - 1}, found {decision!r:.200}")
    if isinstance(decision, Row) and not is_hashable(decision):
        raise InputError(f"{name}: {decision!r:.200} must be hashable: use tuples for its fields")
    if isinstance(decision, Row) and not is_range((decision.lower, decision.upper)):
        raise InputError(
            f"{name}: the limits of {decision!r:.200} must be numbers, with -math.inf or "
            "math.inf for none"
        )


def keeps(
    decisions: Iterable[Decision],
    columns: Columns,
    values: Floats,
    slack: float = tolerances.INTEGRALITY,
) -> bool:
    """Whether the columns, at these values, meet all the decisions."""
    return all(
        allowed_by(decision, columns).all()
        if isinstance(decision, Restriction)
        else decision.lower - slack
        <= values @ coefficients_of(decision, columns)
        <= decision.upper + slack
        for decision in decisions
    )
