"""The methods: a built-in family if the model is one, then decomposition, then SCIP alone."""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

import bnp
from bnp.scip.linear import LinearModel
from problems.mip.blocks import Structure
from problems.mip.compact import (
    find_solution,
    improve_beside_tree,
    search_compact,
    solve_without_blocks,
)
from problems.mip.delegation import NO_SOLUTION, solve_as_family
from problems.mip.instance import MIP
from problems.mip.master import Master
from problems.mip.pricing import Pricing
from problems.mip.rays import endless_blocks, endless_variable, without_rays
from problems.mip.rules import Rules
from problems.mip.search import BlockSearch, leading_search


def solve(run: bnp.Run, method: str) -> None:
    problem = run.problem
    assert isinstance(problem, MIP)
    try:
        _solve(run, problem, method)
    except RuntimeError as error:
        if not problem._pricers or "disproves the bound" not in str(error):
            raise
        raise bnp.InputError(
            "pricers: a solution beats the bound that their answers gave. A function has missed a "
            "cheaper point, or `losses` has overstated a loss: check=True shows which"
        ) from error


def _solve(run: bnp.Run, problem: MIP, method: str) -> None:
    model, family, structure = problem._scaled, None, None
    if reason := _contradiction(model):
        run.infeasible(reason)
        return
    if method != "compact":
        with run.part("detection"):
            family = problem._family
            structure = None if family else problem._structure
    if family:
        solve_as_family(run, model, family, method)
        return
    has_rules = problem._has_unstated_rules
    if (variable := endless_variable(run, model, [model.cost])) is not None:
        _settle_endless_model(run, model, variable)
        return
    if structure and (endless := endless_blocks(run, structure)):
        if run.solution is None and not has_rules:
            find_solution(run, model)
        structure = without_rays(run, structure, endless)
    if run.stopped:
        return
    if structure and any(b.linear.is_steep and not b.oracle for b in structure.blocks):
        bnp.solve_compact(run)  # SCIP's bounds on such a block do not hold
    elif structure:
        is_auto = method == "auto"
        with leading_search(run, structure) if is_auto else nullcontext() as search:
            _decompose(run, structure, search, with_compact=is_auto and not has_rules)
        if run.lower == math.inf:
            run.infeasible(NO_SOLUTION)
    elif method == "branch-and-price":
        raise bnp.InputError(
            "method: no block structure was found; give a decomposition, or use auto or compact"
        )
    elif method == "auto":
        solve_without_blocks(run, model)
    else:
        bnp.solve_compact(run)


def _decompose(
    run: bnp.Run, structure: Structure, search: BlockSearch | None, with_compact: bool
) -> None:
    if run.stopped:
        return
    master = Master(structure, run)
    pricing, rules = Pricing(run, master), Rules(master)
    compact = search_compact(run, structure)
    if with_compact:
        with run.part("compact model"):
            next(compact, None)
    start = [] if run.solution is None else master.columns_of(run.solution)
    improvers = {
        "compact model": lambda run: compact,
        "sub-MIPs": lambda run: improve_beside_tree(run, structure),
    }
    decomposition = bnp.Decomposition(
        rows=master.rows,
        blocks=master.blocks,
        pricer=pricing,
        branching=[rules.on_variables, rules.on_regions],
        solution=master.solution,
        columns=[*master.lone_columns, *start],
        heuristics=[master.solutions],
        improvers=improvers if with_compact else {},
    )
    try:
        if search:
            decomposition = search.joined(decomposition)
        bnp.branch_and_price(
            run,
            decomposition,
            closers=with_compact or search is not None,
            ascent=all(block.oracle for block in structure.blocks),  # SCIP's rounds are too dear
        )
    finally:
        pricing.free()
        compact.close()
    if with_compact and not run.stopped:  # the tree has left a node that it could not close
        bnp.solve_compact(run)


def _contradiction(model: LinearModel) -> str | None:
    for variable in np.flatnonzero(model.lower > model.upper):
        return f"the bounds of the variable {model.variables[variable]} leave it no value"
    is_empty = np.diff(model.matrix.indptr) == 0
    is_broken = is_empty & model.broken_rows(np.zeros(len(model.cost)))
    for row in np.flatnonzero((model.least > model.most) | is_broken):
        return f"the constraint {model.constraints[row]} can never hold"
    return None


def _settle_endless_model(run: bnp.Run, model: LinearModel, variable: int) -> None:
    """The objective improves along a ray, so the model is unbounded if it has any solution."""
    status = "unknown"
    with bnp.until_stopped(run):
        scip, _ = replace(model, cost=0 * model.cost).to_model()
        status = bnp.optimize_model(run, scip)
        scip.free()
    if status == "infeasible":
        run.infeasible(NO_SOLUTION)
    elif status == "optimal":
        raise bnp.InputError(
            f"model: it is unbounded, as nothing limits the variable {model.variables[variable]!r}"
        )
    else:
        run.message = "the model is unbounded or infeasible"
