"""A linear model while it is being read, and the rules that LP and MPS files share."""

import math
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from bnp import InputError
from bnp.inputs import Source
from bnp.scip.linear import LinearModel

INFINITY = 1e20  # and beyond, as in SCIP and CPLEX
_NEARLY_WHOLE = 1e-6  # a solver may write the bound 1 of an integer variable as 0.9999999

Terms = dict[int, float]
"""Coefficients by column."""


@dataclass
class Row:
    name: str
    terms: Terms = field(default_factory=dict)
    least: float = -math.inf
    most: float = math.inf


class Draft:
    """`lower` and `upper` hold only the bounds that the file states, by column."""

    def __init__(self, source: Source) -> None:
        self.columns: dict[str, int] = {}
        self.rows: list[Row] = []
        self.objective: Terms = {}
        self.constant = 0.0
        self.maximize = False
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integer: set[int] = set()
        self.binary: set[int] = set()
        self._source = source
        self._doubts: dict[str, list[tuple[int, str]]] = {}

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def mentioned_column(self, line: int, name: str) -> int:
        """Return the column of a variable that is given a bound or a type. It may be misspelt."""
        if name not in self.columns:
            self.doubt(line, "{} is in no constraint, nor in the objective", name)
        return self.column(name)

    def bound(self, line: int, name: str, least: float | None, most: float | None) -> None:
        column = self.mentioned_column(line, name)
        self.check_limits(line, least, most)
        for stated, value in ((self.lower, least), (self.upper, most)):
            if value is not None:
                if (before := stated.get(column, value)) != value and math.isfinite(before):
                    self.doubt(line, "a bound of {} replaces an earlier one", name)
                stated[column] = value

    def check_limits(self, line: int, least: float | None, most: float | None) -> None:
        if least == math.inf or most == -math.inf:
            raise self._source.error(line, "no value can reach an infinite limit")

    def doubt(self, line: int, message: str, name: str) -> None:
        """Note a doubt about a name, which goes in place of {}. Those of a kind make one note."""
        self._doubts.setdefault(message, []).append((line, name))

    def finish(self) -> LinearModel:
        try:
            model = self._model()
        except InputError as error:
            reason = str(error).removeprefix("model: ")
            raise InputError(f"{self._source.path}: {reason}") from None
        for message, ((line, name), *others) in self._doubts.items():
            more = f" ({len(others)} more like it)" if others else ""
            self._source.note(line, message.format(f"{name!r:.80}") + more)
        return model

    def _model(self) -> LinearModel:
        count, sign = len(self.columns), -1 if self.maximize else 1
        cost, lower, upper = np.zeros(count), np.zeros(count), np.full(count, math.inf)
        for array, stated in ((cost, self.objective), (lower, self.lower), (upper, self.upper)):
            array[list(stated)] = list(stated.values())
        binary, integer = list(self.binary), np.zeros(count, dtype=bool)
        lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
        integer[[*self.integer, *binary]] = True
        return LinearModel(
            cost=sign * cost,
            lower=np.where(integer, np.ceil(lower - _NEARLY_WHOLE) + 0.0, lower),
            upper=np.where(integer, np.floor(upper + _NEARLY_WHOLE), upper),
            integer=integer,
            matrix=self._matrix(),
            least=np.array([row.least for row in self.rows], dtype=float),
            most=np.array([row.most for row in self.rows], dtype=float),
            variables=tuple(self.columns),
            constraints=tuple(row.name for row in self.rows),
            sign=sign,
            offset=sign * self.constant,
        )

    def _matrix(self) -> csr_array:
        terms = [row.terms for row in self.rows]
        values = np.fromiter(chain.from_iterable(map(dict.values, terms)), np.float64)
        columns = np.fromiter(chain.from_iterable(terms), np.int32)
        ends = np.cumsum([0, *map(len, terms)], dtype=np.int32)
        matrix = csr_array((values, columns, ends), (len(terms), len(self.columns)))
        matrix.sort_indices()
        matrix.eliminate_zeros()
        return matrix


def as_limit(value: float) -> float:
    return value if abs(value) < INFINITY else math.copysign(math.inf, value)
