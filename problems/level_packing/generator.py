"""Random instances of level packing."""

from problems._leaders.generator import random_rectangles
from problems.level_packing.instance import LevelPacking


def generate(items: int, *, kind: int = 5, seed: int = 0) -> LevelPacking:
    """Return a random instance.

    Args:
        items: How many.
        kind: The class: 1 to 6 of Berkey and Wang (1987), or 7 to 10 of Martello and Vigo (1998).
        seed: The same arguments and seed give the same instance.
    """
    return LevelPacking(*random_rectangles(items, kind, seed))
