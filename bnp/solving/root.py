"""`solve_root`: the LP relaxation of a decomposition, with no branching."""

import math
from dataclasses import dataclass, field, replace
from typing import TextIO

from bnp.base.errors import InputError
from bnp.colgen.columns import Column
from bnp.colgen.context import Context
from bnp.colgen.decomposition import Duals
from bnp.colgen.mirror import opposite, users_duals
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
    context, turned = contexts[0], opposite if decomposition.maximize else list
    root = replace(root, generated=turned(context.pool.everything()))
    if (lp := context.root_lp) is None:
        return root
    columns = list(zip(turned(lp.relaxation.columns), lp.relaxation.values.tolist(), strict=True))
    objective = math.fsum(column.cost * value for column, value in columns)
    duals = users_duals(lp.duals) if decomposition.maximize else lp.duals
    root = replace(root, status="feasible", objective=objective, duals=duals, columns=columns)
    if context.run.lower >= lp.value - lp.tolerance:
        return replace(root, status="optimal", bound=objective, message="")
    return root
