"""Multi-mode resource-constrained project scheduling."""

from problems.project_scheduling.generator import generate
from problems.project_scheduling.instance import ProjectScheduling

__all__ = ["ProjectScheduling", "generate"]
