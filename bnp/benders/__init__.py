"""Benders decomposition of a pyscipopt model, exact or as a metaheuristic."""

from bnp.benders.methods import solve_benders, solve_benders_heuristic
from bnp.benders.problem import BendersProblem

__all__ = ["BendersProblem", "solve_benders", "solve_benders_heuristic"]
