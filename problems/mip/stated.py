"""A decomposition that the user states: in Python, or in GCG's `.dec` format."""

import os
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from pyscipopt import Constraint, Model

from bnp import InputError
from bnp.inputs import Source
from bnp.scip.linear import LinearModel
from pricers.jit import Ints
from problems.mip.arrays import entries, spans

MASTER = -1

_WITH_NUMBER = ("PRESOLVED", "NBLOCKS", "CONSDEFAULTMASTER", "BLOCK", "BLOCKCONSS", "BLOCKVARS")
_OF_VARIABLES = ("BLOCKVARS", "MASTERVARS", "MASTERVAR", "LINKINGVARS", "LINKINGVAR")
_KEYWORDS = {*_WITH_NUMBER, *_OF_VARIABLES, "MASTERCONSS", "MASTERCONS"}


def stated_blocks(model: LinearModel, decomposition: Any, origin: Any) -> Ints:
    """Return the block of each constraint, or MASTER. `origin` is the model as it was given."""
    labels = _Labels(model, origin)
    if isinstance(decomposition, str | os.PathLike):
        place = str(decomposition)
        _read_dec(Source(decomposition), model, labels)
    else:
        place = "decomposition"
        _take_lists(decomposition, labels)
    _refuse_shared_variables(place, model, labels.block)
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


def _words(source: Source) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(source.text.split("\n"), 1):
        yield from ((line, word) for word in text.partition("\\")[0].split())


def _read_dec(source: Source, model: LinearModel, labels: _Labels) -> None:
    """Where variables belong follows from the constraints, so their sections are only checked."""
    words, constraints = _words(source), set(model.constraints)
    section, number, declared, seen, advice = "", 0, None, set(), ""
    for line, word in words:
        is_name = word in constraints and word not in _KEYWORDS and section
        if word.upper() in _KEYWORDS and not is_name:
            if (section := word.upper()) in _WITH_NUMBER:
                if not (digits := next(words, (line, ""))[1]).isdecimal() or len(digits) > 9:
                    raise source.error(line, f"expected a number after {word}")
                number = int(digits)
            if section == "NBLOCKS":
                declared = line, number
            elif section == "PRESOLVED" and number:
                advice = "; write the file for the original model, not the presolved one"
            elif section in ("BLOCK", "BLOCKCONSS"):
                seen.add(number)
        elif section in _OF_VARIABLES:
            if word not in model.positions:
                raise source.error(line, f"the model has no variable {word!r:.80}{advice}")
        elif section.startswith(("BLOCK", "MASTER")):
            try:
                labels.put(word, number if section.startswith("BLOCK") else MASTER)
            except InputError as error:
                raise source.error(line, f"{error}{advice}") from None
        else:
            raise source.error(line, f"expected NBLOCKS, BLOCK or MASTERCONSS, found {word!r:.40}")
    if declared is None and not seen:
        raise source.error(1, "the file lists no blocks; expected NBLOCKS and the blocks")
    if declared is not None and declared[1] != len(seen):
        raise source.error(declared[0], f"NBLOCKS is {declared[1]}, but {len(seen)} are listed")


def _refuse_shared_variables(place: str, model: LinearModel, block: Ints) -> None:
    row, column, _ = entries(model.matrix)
    row, column = row[block[row] != MASTER], column[block[row] != MASTER]
    first, last = spans(column, block[row], len(model.variables))
    for variable in np.flatnonzero(first < last):
        rows = row[column == variable]
        one, other = rows[block[rows].argmin()], rows[block[rows].argmax()]
        raise InputError(
            f"{place}: the variable {model.variables[variable]!r} is in block {block[one]}, by the "
            f"constraint {model.constraints[one]!r}, and in block {block[other]}, by "
            f"{model.constraints[other]!r}; join the blocks, or leave a constraint to the master"
        )
