"""OR-Library's files (Beasley, 1990)."""

import math
from typing import Any

from bnp import InputError
from bnp.inputs import Numbers, Source


def parse_orlib(source: Source) -> list[dict[str, Any]]:
    """Read agents, tasks, costs, weights and capacities, once or after a count of instances."""
    lines = source.lines()
    has_count = len(lines[0][1]) == 1
    try:
        return _parse(source.numbers(lines), has_count)
    except InputError as error:
        # Line ends usually tell whether there is a count, but the total of values decides.
        try:
            return _parse(source.numbers(lines), not has_count)
        except InputError:
            raise error from None


def _parse(numbers: Numbers, has_count: bool) -> list[dict[str, Any]]:
    instances = []
    for _ in range(numbers.whole("the number of instances", least=1) if has_count else 1):
        shape = [numbers.whole(f"the number of {what}", least=1) for what in ("agents", "tasks")]
        cost = numbers.take(math.prod(shape), "the costs").reshape(shape)
        weight = numbers.take(math.prod(shape), "the weights", least=0).reshape(shape)
        capacity = numbers.take(shape[0], "the capacities", least=0)
        instances.append({"cost": cost, "weight": weight, "capacity": capacity})
    numbers.end()
    return instances
