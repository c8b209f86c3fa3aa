"""`solve_root`: the LP relaxation of a decomposition, with no branching."""

import math
from dataclasses import dataclass, field, replace
from typing import TextIO

from bnp.base.errors import InputError
from bnp.colgen.columns import Column
from bnp.colgen.context import Context
from bnp.colgen.decomposition import Duals
from bnp.data.problem import Method
from bnp.data.result import Status
from bnp.solving.method import Decomposition, price_root
from bnp.solving.solve import solve

_LP_FIELDS = (
    "rows",
    "blocks",
    "pricer",
    "heuristic_pricers",
    "side_rows",
    "lazy_rows",
    "variables",
    "columns",
    "maximize",
    "check",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Root:
    """The outcome of `solve_root`. Values are in the decomposition's own sense."""

    status: Status
    """That of the LP. "feasible" means that the pricer gave up, "unknown" that time ran out."""
    objective: float | None
    bound: float | None
    """Neither the LP nor any solution is better than this."""
    duals: Duals | None = field(repr=False)
    columns: list[tuple[Column, float]] = field(repr=False)
    """The columns in use, each with its value."""
    generated: list[Column] = field(repr=False)
    """The pool of columns, which makes a warm start as `Decomposition.columns`."""
    message: str
    variables: list[float] = field(default_factory=list, repr=False)
    """The value of each of the decomposition's `variables`."""


def solve_root(
    decomposition: Decomposition, *, time_limit: float | None = None, log: TextIO | None = None
) -> Root:
    """Solve the master's LP by column generation, without rounding, cuts or heuristics.

    Args:
        decomposition: The master and its pricer.
        time_limit: Seconds of wall time, not counting the compiling of kernels.
        log: A stream, such as `sys.stderr`, for the live progress table.
    """
    if not isinstance(decomposition, Decomposition):
        kind = type(decomposition).__name__
        raise InputError(f"decomposition: expected a bnp.Decomposition, got {kind}")
    contexts: list[Context] = []  # filled at the start, as a time limit may not wait for the end

    class _Relaxed(Decomposition):
        def methods(self) -> dict[str, Method]:
            return {"root": lambda run: price_root(run, self, contexts.append)}

    parts = {name: getattr(decomposition, name) for name in _LP_FIELDS}
    result = solve(_Relaxed(**parts), method="root", time_limit=time_limit, log=log)
    root = Root(
        status=result.status,
        objective=None,
        bound=result.bound,
        duals=None,
        columns=[],
        generated=[],
        message=result.message,
    )
    if not contexts:
        return root
    context = contexts[0]
    generated = context.pool.everything()
    for translation in context.translations:
        generated = translation.users_columns(generated)
    root = replace(root, generated=generated)
    if (lp := context.root_lp) is None:
        return root
    relaxation, duals = lp.relaxation, lp.duals
    objective = math.fsum(column.cost * value for column, value in relaxation)
    objective = -objective if decomposition.maximize else objective
    for translation in context.translations:
        relaxation, duals = translation.users_relaxation(relaxation), translation.users_duals(duals)
    root = replace(root, status="feasible", objective=objective, duals=duals)
    root = replace(root, columns=list(relaxation), variables=relaxation.variables.tolist())
    if context.run.lower >= lp.value - lp.tolerance:
        return replace(root, status="optimal", bound=objective, message="")
    return root
