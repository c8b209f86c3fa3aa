"""The layouts of published rectangle packing instances."""

from collections.abc import Callable
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.inputs import Numbers, Source

_MOST_ITEMS = 10**6  # that the demands of a file may add up to


class Rectangles(NamedTuple):
    width: NDArray[np.float64]
    height: NDArray[np.float64]
    strip_width: float


def rectangle_formats(*fields: str) -> dict[str, Callable[[Source], list[dict[str, Any]]]]:
    """Return the parsers, given what a family calls the widths, the heights and the strip."""

    def parse(read: Callable[[Source], list[Rectangles]], source: Source) -> list[dict[str, Any]]:
        return [dict(zip(fields, rectangles, strict=True)) for rectangles in read(source)]

    layouts = {"2bp": _read_2bp, "strip": _read_strip, "ins2D": _read_ins2d}
    return {name: partial(parse, read) for name, read in layouts.items()}


def _read_2bp(source: Source) -> list[Rectangles]:
    """Each instance: class; count; two serial numbers; `H W`; then `h w` for each item."""
    lines = [
        (number, [first, *takewhile(lambda word: not word[0].isalpha(), rest)])
        for number, (first, *rest) in source.lines()
    ]
    numbers = _Lines(source, lines)
    instances: list[Rectangles] = []
    while not instances or numbers.left:
        numbers.row(1, "the class")
        count = numbers.count()
        numbers.row(2, "the numbers of the instance")
        _, strip_width = numbers.row(2, "the height and width of the bin")
        height, width = numbers.table(count, 2, "the height and width of an item").T
        instances.append(Rectangles(width, height, strip_width))
    return instances


def _read_strip(source: Source) -> list[Rectangles]:
    """Count; the strip's width; then `id w h` for each item."""
    numbers = _Lines(source, source.lines())
    count = numbers.count()
    (strip_width,) = numbers.row(1, "the width of the strip")
    _, width, height = numbers.table(count, 3, "the number, width and height of an item").T
    numbers.end()
    return [Rectangles(width, height, strip_width)]


def _read_ins2d(source: Source) -> list[Rectangles]:
    """Count; `W H`; then `id w h demand copies profit` for each kind of item."""
    numbers = _Lines(source, source.lines())
    count = numbers.count()
    strip_width, _ = numbers.row(2, "the width and height of the bin", least=-np.inf)
    sizes: list[tuple[float, float]] = []
    for _ in range(count):
        what = "the number, width, height, demand, copies and profit of an item"
        _, width, height, demand, _, _ = numbers.row(6, what)
        if not demand.is_integer() or len(sizes) + demand > _MOST_ITEMS:
            raise numbers.error(f"demands must be whole, and add up to at most {_MOST_ITEMS}")
        sizes += [(width, height)] * int(demand)
    numbers.end()
    width, height = np.array(sizes).reshape(-1, 2).T
    return [Rectangles(width, height, strip_width)]


class _Lines(Numbers):
    """Reads whole lines, since only their lengths tell the layouts apart."""

    def __init__(self, source: Source, lines: list[tuple[int, list[str]]]) -> None:
        super().__init__(source, lines)
        self._lengths = (len(words) for _, words in lines)

    def row(self, length: int, what: str, least: float = 0) -> NDArray[np.float64]:
        values = self.take(next(self._lengths, length), what, least=least)
        if len(values) != length:
            raise self.error(f"expected {what}, but the line has {len(values)} values")
        return values

    def count(self) -> int:
        (count,) = self.row(1, "the number of items")
        if not count.is_integer():
            raise self.error(f"the number of items must be a whole number, found {count}")
        return int(count)

    def table(self, rows: int, length: int, what: str) -> NDArray[np.float64]:
        return np.array([self.row(length, what) for _ in range(rows)]).reshape(rows, length)
