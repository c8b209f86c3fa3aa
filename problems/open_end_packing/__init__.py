"""Ordered open-end bin packing."""

from problems.open_end_packing.generator import generate
from problems.open_end_packing.instance import OpenEndPacking

__all__ = ["OpenEndPacking", "generate"]
