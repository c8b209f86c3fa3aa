"""Branch-and-price for packing, assignment and location problems, and for your own."""

from bnp.errors import InputError, InvalidSolution
from bnp.mip import CompactModel, solve_compact
from bnp.problem import Method, Problem
from bnp.result import Progress, Result, Solution, Work
from bnp.run import Run
from bnp.solving import solve

__all__ = [
    "CompactModel",
    "InputError",
    "InvalidSolution",
    "Method",
    "Problem",
    "Progress",
    "Result",
    "Run",
    "Solution",
    "Work",
    "solve",
    "solve_compact",
]
