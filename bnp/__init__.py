"""Branch-and-price for packing, assignment and location problems, and for your own.

A `Problem` comes from arrays, or from a file through `inputs`. `solve` hands one of its methods a
`Run`, which checks every solution, keeps the bound, and ends as a `Result`. The usual method is
`branch_and_price`, on a `Decomposition`.
"""

from bnp import _startup  # noqa: F401  # before the slow imports
from bnp.base.errors import InputError, InputWarning, InvalidSolution
from bnp.batch.jobs import Outcome
from bnp.batch.running import solve_many
from bnp.colgen.candidates import Candidates
from bnp.colgen.columns import Column, Columns, Variable
from bnp.colgen.cuts import violated_triples
from bnp.colgen.decisions import (
    Apart,
    Close,
    Count,
    Decision,
    Forbid,
    Node,
    Restriction,
    Row,
    Together,
)
from bnp.colgen.decomposition import Ascent, Duals, Priced, Relaxation
from bnp.colgen.view import MasterView
from bnp.data.problem import CompactModel, Method, Problem
from bnp.data.result import Progress, Result, Solution, Work
from bnp.data.run import Run
from bnp.outputs.plotting import plot, plot_bounds
from bnp.scip.compact import solve_compact
from bnp.scip.models import new_model, until_stopped
from bnp.scip.optimizing import optimize_model
from bnp.search.cutoffs import RisingCutoff
from bnp.search.schedule import Step
from bnp.solving.method import Decomposition, branch_and_price
from bnp.solving.root import Root, solve_root
from bnp.solving.solve import solve

__all__ = [
    "Apart",
    "Ascent",
    "Candidates",
    "Close",
    "Column",
    "Columns",
    "CompactModel",
    "Count",
    "Decision",
    "Decomposition",
    "Duals",
    "Forbid",
    "InputError",
    "InputWarning",
    "InvalidSolution",
    "MasterView",
    "Method",
    "Node",
    "Outcome",
    "Priced",
    "Problem",
    "Progress",
    "Relaxation",
    "Restriction",
    "Result",
    "RisingCutoff",
    "Root",
    "Row",
    "Run",
    "Solution",
    "Step",
    "Together",
    "Variable",
    "Work",
    "branch_and_price",
    "new_model",
    "optimize_model",
    "plot",
    "plot_bounds",
    "solve",
    "solve_compact",
    "solve_many",
    "solve_root",
    "until_stopped",
    "violated_triples",
]
