"""Pisinger's layout: `items capacity`, then `profit weight` for each item."""

import re
from typing import Any

from bnp.inputs import Source

_BINARY = re.compile(r"[01](?:[.,]0+)?(?:[eE]\+?0+)?")  # numpy saves 1 as 1.000e+00


def read_pisinger(source: Source) -> list[dict[str, Any]]:
    numbers = source.numbers()
    count = numbers.whole("the number of items")
    capacity = numbers.take(1, "the capacity", least=0)[0]
    profit, weight = numbers.take(2 * count, "the profits and weights").reshape(count, 2).T
    # Published files end with a solution. Only a line of its own tells that from surplus items.
    last = source.lines()[-1][1]
    if numbers.left == count == len(last) and all(map(_BINARY.fullmatch, last)):
        numbers.take(count, "the solution")
    numbers.end()
    return [{"profit": profit, "weight": weight, "capacity": capacity}]
