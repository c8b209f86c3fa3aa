"""Random instances of open-end packing."""

from problems._leaders.generator import random_rectangles
from problems.open_end_packing.instance import OpenEndPacking


def generate(items: int, *, kind: int = 5, seed: int = 0) -> OpenEndPacking:
    """Return level packing's rectangles of a kind from 1 to 10, with each height as a time."""
    width, height, strip_width = random_rectangles(items, kind, seed)
    return OpenEndPacking(weight=width, capacity=strip_width, time=height)
