"""The Lagrangean metaheuristic: a subproblem, a multiplier update and a repair."""

from bnp.lagrangean.driver import Dual, solve_lagrangean
from bnp.lagrangean.protocols import Relaxed, Update

__all__ = ["Dual", "Relaxed", "Update", "solve_lagrangean"]
