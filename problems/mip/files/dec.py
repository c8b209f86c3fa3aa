"""GCG's `.dec` format: which constraints make up each block."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from bnp.inputs import Source
from bnp.scip.linear import LinearModel
from pricers.jit import Ints
from problems.mip.arrays import entries, spans

MASTER = -1
"""In place of a block's number."""

_SETTINGS = ("PRESOLVED", "NBLOCKS", "CONSDEFAULTMASTER", "INCOMPLETE")
_OF_BLOCK = ("BLOCK", "BLOCKCONS", "BLOCKCONSS", "BLOCKVAR", "BLOCKVARS")
_OF_MASTER = (
    *("MASTERCONS", "MASTERCONSS", "MASTERVAR", "MASTERVARS"),
    *("STATICVAR", "STATICVARS", "LINKINGVAR", "LINKINGVARS"),
)
_KEYWORDS = {*_SETTINGS, *_OF_BLOCK, *_OF_MASTER}


def read_dec(source: Source, model: LinearModel) -> Ints:
    """Return the block of each constraint under the file's own numbers, or MASTER.

    Any division of the constraints is valid, and where each variable belongs follows from it.
    """
    return _Reader(source, model).read()


class _Reader:
    def __init__(self, source: Source, model: LinearModel) -> None:
        self._source, self._model = source, model
        self._rows = {name: row for row, name in enumerate(model.constraints)}
        self._uses = Counter(model.constraints)
        self._settings: dict[str, int] = {}
        self._blocks: set[int] = set()
        self._count_line = 1
        self._block_of_row: dict[int, int] = {}
        self._block_of_column: dict[int, int] = {}
        self._linking_variables: list[int] = []
        self._unknown: list[tuple[int, str]] = []

    def read(self) -> Ints:
        for line, section, block, name in self._names():
            if "VAR" in section:
                if (
                    column := self._find(line, "variable", name, self._model.positions)
                ) is not None:
                    self._block_of_column[column] = block
                    self._linking_variables += [column] * section.startswith("LINKING")
            elif (row := self._find(line, "constraint", name, self._rows)) is not None:
                if (uses := self._uses[self._model.constraints[row]]) > 1:
                    raise self._source.error(line, f"{uses} constraints are called {name!r:.80}")
                if self._block_of_row.setdefault(row, block) != block:
                    message = f"the constraint {name!r:.80} is listed in two places"
                    raise self._source.error(line, message)
        self._check_unknown_names()
        self._check_count()
        labels = np.full(len(self._model.constraints), MASTER)
        labels[list(self._block_of_row)] = list(self._block_of_row.values())
        return self._completed(labels) if self._is_incomplete else labels

    @property
    def _is_incomplete(self) -> bool:
        return bool(
            self._settings.get("INCOMPLETE") or self._settings.get("CONSDEFAULTMASTER") == 0
        )

    def _names(self) -> Iterator[tuple[int, str, int, str]]:
        """Yield each name with its line, its section and its block."""
        lines = enumerate(self._source.text.split("\n"), 1)
        words = ((line, word) for line, text in lines for word in text.partition("\\")[0].split())
        section, block = "", MASTER
        for line, word in words:
            is_known = word in (self._model.positions if "VAR" in section else self._rows)
            if word.upper() not in _KEYWORDS or (section and is_known and word not in _KEYWORDS):
                if not section:
                    message = f"expected NBLOCKS, BLOCK or MASTERCONSS, found {word!r:.40}"
                    raise self._source.error(line, message)
                yield line, section, block, word
            elif (section := word.upper()) in _OF_MASTER:
                block = MASTER
            elif not (digits := next(words, (line, ""))[1]).isdecimal() or len(digits) > 9:
                raise self._source.error(line, f"expected a number after {word}")
            elif section in _OF_BLOCK:
                self._blocks.add(block := int(digits))
            else:
                self._count_line = line if section == "NBLOCKS" else self._count_line
                self._settings[section], section = int(digits), ""

    def _find(self, line: int, kind: str, name: str, positions: dict[str, int]) -> int | None:
        """SCIP's presolving puts t_ before a name."""
        if (position := positions.get(name, positions.get(name.removeprefix("t_")))) is None:
            self._unknown.append((line, f"the model has no {kind} {name!r:.80}"))
        return position

    def _check_unknown_names(self) -> None:
        """Presolving makes constraints and variables of its own. Without it, a name is wrong."""
        if not self._unknown:
            return
        line, message = self._unknown[0]
        if not self._settings.get("PRESOLVED"):
            raise self._source.error(line, message)
        if not self._block_of_row:
            advice = "write the file for the original model, not the presolved one"
            raise self._source.error(line, f"{message}; {advice}")
        count = len(self._unknown)
        self._source.note(line, f"{message}; names that presolving made are left out: {count}")

    def _check_count(self) -> None:
        declared, listed = self._settings.get("NBLOCKS"), len(self._blocks)
        if declared is None and not listed and not (self._is_incomplete and self._block_of_row):
            raise self._source.error(1, "the file lists no blocks; expected NBLOCKS and the blocks")
        if declared is not None and (
            listed > declared or (listed < declared and not self._is_incomplete)
        ):
            message = f"NBLOCKS is {declared}, but {listed} are listed"
            raise self._source.error(self._count_line, message)

    def _completed(self, labels: Ints) -> Ints:
        """A constraint that is not listed joins a block that has all but its linking variables."""
        row, column, _ = entries(self._model.matrix)
        inside = labels[row] != MASTER
        first, last = spans(column[inside], labels[row[inside]], len(self._model.variables))
        home = np.where(first == last, first, MASTER)
        is_linking = first < last
        is_linking[self._linking_variables] = True
        home[list(self._block_of_column)] = list(self._block_of_column.values())
        is_own = ~is_linking[column]
        first, last = spans(row[is_own], home[column[is_own]], len(labels))
        joins = first == last
        joins[list(self._block_of_row)] = False
        return np.where(joins, first, labels).astype(np.int64)
