"""Random rectangles, in the ten classes of the two-dimensional packing literature."""

import numpy as np

from bnp import InputError
from bnp.inputs import whole
from problems._leaders.formats import Rectangles

# Berkey and Wang (1987): the strip's width, and the longest side of an item.
_UNIFORM = {1: (10, 10), 2: (30, 10), 3: (40, 35), 4: (100, 35), 5: (100, 100), 6: (300, 100)}
# Martello and Vigo (1998): the ranges of width and height of wide, tall, large and small items.
_SHAPES = np.array([[66, 100, 1, 50], [1, 50, 66, 100], [50, 100, 50, 100], [1, 50, 1, 50]])


def random_rectangles(items: int, kind: int, seed: int) -> Rectangles:
    items, kind = whole("items", items), whole("kind", kind, least=1)
    rng = np.random.default_rng(whole("seed", seed))
    if kind in _UNIFORM:
        strip_width, longest = _UNIFORM[kind]
        ranges = np.tile([1, longest, 1, longest], (items, 1))
    elif kind <= 10:
        chances = np.where(np.arange(len(_SHAPES)) == kind - 7, 0.7, 0.1)
        strip_width, ranges = 100, rng.choice(_SHAPES, items, p=chances)
    else:
        raise InputError(f"kind: must be from 1 to 10, found {kind}")
    width, height = rng.integers(ranges[:, ::2], ranges[:, 1::2], endpoint=True).T.astype(float)
    return Rectangles(width, height, strip_width)
