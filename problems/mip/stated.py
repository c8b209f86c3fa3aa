"""A decomposition that the user states: in Python, or in GCG's `.dec` format."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from pyscipopt import Constraint, Model

from bnp import InputError
from bnp.inputs import Source
from bnp.scip.linear import LinearModel
from pricers.jit import Ints
from problems.mip.files.dec import MASTER, read_dec


def stated_blocks(model: LinearModel, decomposition: Any, origin: Any) -> Ints:
    """Return the block of each constraint, or MASTER. `origin` is the model as it was given."""
    labels = _Labels(model, origin)
    if isinstance(decomposition, str | os.PathLike):
        labels.block = read_dec(Source(decomposition), model)
    else:
        _take_lists(decomposition, labels)
    return np.unique(np.append(labels.block, MASTER), return_inverse=True)[1][:-1] - 1


class _Labels:
    """Gathers the block of each constraint, under the user's own numbers for the blocks."""

    def __init__(self, model: LinearModel, origin: Any) -> None:
        self.block = np.full(len(model.constraints), MASTER)
        self._names = model.constraints
        self._listed: set[int] = set()
        self._rows: dict[Any, list[int]] = {}
        for row, name in enumerate(model.constraints):
            self._rows.setdefault(name, []).append(row)
        if isinstance(origin, Model):
            self._rows |= {each: [row] for row, each in enumerate(origin.getConss(False))}

    def put(self, constraint: Any, block: int) -> None:
        if isinstance(constraint, Integral) and not isinstance(constraint, bool):
            rows = [int(constraint)] if 0 <= int(constraint) < len(self.block) else []
        elif isinstance(constraint, str | Constraint):
            rows = self._rows.get(constraint, [])
        else:
            raise InputError(f"expected a constraint or its name, found {constraint!r:.40}")
        if not rows:
            name = getattr(constraint, "name", constraint)
            raise InputError(f"the model has no constraint {name!r:.80}")
        if len(rows) > 1:
            raise InputError(f"{len(rows)} constraints are called {constraint!r}")
        if (row := rows[0]) in self._listed and self.block[row] != block:
            raise InputError(f"the constraint {self._names[row]!r} is listed in two places")
        self._listed.add(row)
        self.block[row] = block


def _take_lists(blocks: Any, labels: _Labels) -> None:
    if not isinstance(blocks, Iterable):
        raise InputError("decomposition: expected a list of blocks, or the path of a .dec file")
    for number, block in enumerate(blocks.values() if isinstance(blocks, Mapping) else blocks):
        try:
            if isinstance(block, str) or not isinstance(block, Iterable):
                raise InputError(f"expected a list of constraints, found {block!r:.40}")
            for constraint in block.flat if isinstance(block, np.ndarray) else block:
                labels.put(constraint, number)
        except InputError as error:
            raise InputError(f"decomposition[{number}]: {error}") from None
