"""Solving many instances, on local processes or on any other executor."""

from bnp.batch.jobs import Outcome
from bnp.batch.running import solve_many

__all__ = ["Outcome", "solve_many"]
