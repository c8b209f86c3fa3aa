"""Generalized and multilevel assignment."""

from problems.assignment.generator import generate
from problems.assignment.instance import Assignment

__all__ = ["Assignment", "generate"]
