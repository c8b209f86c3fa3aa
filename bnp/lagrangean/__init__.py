"""The Lagrangean metaheuristic: a subproblem, a multiplier update and a repair."""

from bnp.lagrangean.driver import DualBound, solve_lagrangean
from bnp.lagrangean.protocols import Relaxed, Update

__all__ = ["DualBound", "Relaxed", "Update", "solve_lagrangean"]
