"""Two-dimensional level strip packing."""

from problems.level_packing.generator import generate
from problems.level_packing.instance import LevelPacking

__all__ = ["LevelPacking", "generate"]
