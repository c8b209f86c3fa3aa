"""What the problems on networks share: pairs of nodes, and the amounts sent between them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bnp import InputError, InvalidSolution, Solution
from bnp.inputs import array, solution_field
from pricers.jit import Floats, Ints

# Amounts come from LPs, and a third has no exact float. A limit holds to within this fraction.
FLOW_TOLERANCE = 1e-7


def node_pairs(name: str, pairs: Any, nodes: int, kind: str = "node") -> Ints:
    """Return a field that lists pairs of nodes, as a read-only array."""
    ends = array(name, pairs, (None, 2), whole=True).astype(np.int64)
    for pair, end in np.argwhere((ends < 0) | (ends >= nodes))[:1]:
        raise InputError(
            f"{name}[{pair}]: unknown {kind} {ends[pair, end]}; there are {nodes}, counted from 0"
        )
    ends.flags.writeable = False
    return ends


def amounts(solution: Solution, name: str, shape: Sequence[int]) -> Floats:
    """Return a solution's table of numbers that are not negative, or raise InvalidSolution."""
    try:
        return array(name, solution_field(solution, name), shape, least=0)
    except InputError as error:
        raise InvalidSolution(str(error)) from None
