"""The base class of every problem."""

import copy
import dataclasses
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

from bnp.base.errors import InputError
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.data.writing import write_atomically
from bnp.inputs.files import FilePath
from bnp.inputs.reader import INSTANCE_VERSION, Option, Reader
from bnp.inputs.recognition import Parser
from bnp.inputs.table_finder import TableLayout
from bnp.inputs.units import show_measure, split_heading, unit_named
from bnp.inputs.values import plain, texts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pyscipopt import Model

Method = Callable[[Run], None]


@dataclasses.dataclass(frozen=True)
class CompactModel:
    """A problem as a pyscipopt model, with the problem's own objective and sense."""

    model: "Model"
    decode: Callable[[Callable[[Any], float]], Solution]
    """Builds a solution, given a function from a variable to its value."""


class Problem(ABC):
    """An instance that `solve` accepts.

    A family is a frozen dataclass that validates its fields on construction. Those fields are
    the keys of its JSON file. An entry point in the group `bnp.problems` puts it on the
    command line.
    """

    name: ClassVar[str]
    """The name in JSON files and on the command line."""
    formats: ClassVar[Mapping[str, Parser]] = {}
    """The file layouts other than JSON, by name."""
    options: ClassVar[tuple[Option, ...]] = ()
    """Options of `read` and of the command line that replace a field of the file."""
    tables: ClassVar[TableLayout | None] = None
    """How the family is read from spreadsheets and data frames."""

    maximize: bool = False
    _names: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    _units: Mapping[str, str] = MappingProxyType({})
    _headings: Mapping[str, str] = MappingProxyType({})

    @abstractmethod
    def evaluate(self, solution: Solution) -> float:
        """Return the objective of a solution. Raise InvalidSolution if it breaks a constraint."""

    @abstractmethod
    def methods(self) -> Mapping[str, Method]:
        """Return the ways to solve this problem by name. One is called "auto"."""

    @property
    def cost_step(self) -> float:
        """A number that divides the objective of every solution, or 0 if none is known."""
        return 0.0

    def compact_model(self) -> CompactModel:
        """Return the problem as an ordinary MIP."""
        raise InputError(f"{self.name} has no compact model")

    def describe(self) -> str:
        """Return the kind and size of the instance in one line."""
        return self.name

    def present(self, solution: Solution) -> Solution:
        """Return the final solution for the result, adding any parts that are slow to write."""
        return solution

    def headline(self, solution: Solution) -> str:
        """Return what a solution comes to, as "18 bars, 4.5% waste". "" leaves the objective."""
        return ""

    def report(self, solution: Solution) -> str:
        """Return a solution in words."""
        return "\n".join(f"{key}: {value}" for key, value in solution.items())

    def tabulate(self, solution: Solution) -> Iterable[dict[str, Any]]:
        """Return a solution as rows with the same keys, for a CSV file or a data frame."""
        for field, value in solution.items():
            if isinstance(value, Mapping):
                entries = list(value.items())
            else:
                entries = list(enumerate(value)) if isinstance(value, list) else [("", value)]
            yield from ({"field": field, "entry": key, "value": each} for key, each in entries)

    def worksheets(self, solution: Solution) -> Mapping[str, Iterable[dict[str, Any]]]:
        """Return the rows of each sheet of an answer in xlsx, by its title."""
        return {"Plan": self.tabulate(solution)}

    def draw(self, solution: Solution, ax: "Axes") -> float | None:
        """Draw a solution for `bnp.plot`. Return the height in inches that suits it, if any."""
        raise InputError(f"{self.name} has no picture of a solution")

    @classmethod
    def generator(cls) -> Callable[..., "Problem"]:
        """Return the function behind `bnp generate`. Its annotated parameters become flags."""
        raise InputError(f"{cls.name} has no generator")

    def name_counts(self) -> Mapping[str, int]:
        """Return how many there are of each kind of thing that can be named, as {"item": 30}."""
        return {}

    @property
    def names(self) -> Mapping[str, tuple[str, ...]]:
        """The user's names, by kind of thing."""
        return MappingProxyType(self._names)

    def with_names(self, /, **names: Sequence[str]) -> Self:
        """Return the same instance with names, as in `with_names(item=["shelf", "door"])`."""
        counts, named = self.name_counts(), copy.copy(self)
        for kind in names.keys() - counts.keys():
            raise InputError(f"names: {self.name} has {', '.join(counts) or 'none'}, not {kind!r}")
        checked = {kind: texts(f"names.{kind}", names[kind], counts[kind]) for kind in names}
        named._set(_names={**self._names, **checked})
        return named

    def label(self, kind: str, index: Any) -> str:
        """Return the user's name for a thing, or else its number."""
        return self._names[kind][index] if kind in self._names else str(index)

    def with_units(self, /, **units: str) -> Self:
        """Return the same numbers with units, by field, as in `with_units(weight="mm")`."""
        measured, symbols = copy.copy(self), {}
        for field, unit in units.items():
            if not (symbol := unit_named(unit) if isinstance(unit, str) else ""):
                raise InputError(f"units.{field}: expected a unit such as mm, found {unit!r:.40}")
            if self.unit_of(field) not in ("", symbol):
                raise InputError(f"units.{field}: is {self.unit_of(field)} already, not {symbol}")
            symbols[field] = symbol
        measured._set(_units={**self._units, **symbols})
        return measured

    def with_headings(self, /, **headings: str) -> Self:
        """Return the same instance with a table's words, as `with_headings(weight="Size (mm)")`."""
        headed = copy.copy(self)
        checked = texts("headings", list(headings.values()), len(headings))
        headed._set(_headings={**self._headings, **dict(zip(headings, checked, strict=True))})
        return headed

    def unit_of(self, field: str) -> str:
        """Return the symbol of a field's unit, or "" if the user named none."""
        return self._units.get(field) or split_heading(self._headings.get(field, ""))[1]

    def heading_of(self, field: str, *, like: str | None = None) -> str:
        """Return the user's heading for a column of the answer or an axis, such as "Length (mm)".

        Failing that it is the field's own name, with its unit or with that of the field `like`.
        """
        heading, unit = self._headings.get(field) or field, self.unit_of(like or field)
        return f"{heading} ({unit})" if unit and not split_heading(heading)[1] else heading

    def measure_of(self, field: str, value: float | Fraction) -> str:
        """Return a value in the unit of a field, as its user would write it: "23 1/2 in"."""
        return show_measure(value, self.unit_of(field))

    @classmethod
    def read(
        cls, path: FilePath | Sequence[FilePath], *, instance: int | None = None, **options: Any
    ) -> Self:
        """Read an instance from JSON, from tables in CSV or xlsx, or from one of the `formats`.

        Args:
            path: The file, or several files whose tables make up one instance.
            instance: Which instance of a file that holds several, counting from 1.
            options: The family's `options`, which replace what the file says, and the following.
                They are needed only where the content does not settle the matter.
            format: The layout.
            encoding: The code page, such as "cp1250".
            decimal: The decimal mark, "point" or "comma".
            header: The row of a table's header, counting from 1.
            sheet: The sheet or sheets of a workbook to read.
            columns: The field under each of a table's headings, as {"Stück": "quantity"}.
            ignore: The headings of columns to leave out.
            log: A stream, such as sys.stderr, on which to show what was read.

        Wherever the file may mean something else, it gives a `bnp.InputWarning`.
        """
        return Reader(cls, options).read(path, instance)

    @classmethod
    def from_tables(cls, *tables: Any, **options: Any) -> Self:
        """Build an instance from data frames, dictionaries of columns or lists of dictionaries.

        The columns and the options are those of `read`.
        """
        return Reader(cls, options).from_frames(tables)

    def to_dict(self) -> dict[str, Any]:
        """Return the instance as it is written in JSON."""
        assert dataclasses.is_dataclass(self)
        fields = [field.name for field in dataclasses.fields(self) if field.init]
        given = {key: plain(value) for key in fields if (value := getattr(self, key)) is not None}
        named = {"names": plain(self._names)} if self._names else {}
        named |= {"units": dict(self._units)} if self._units else {}
        return {"problem": self.name, "version": INSTANCE_VERSION, **given, **named}

    def write(self, path: FilePath) -> None:
        """Write the instance as JSON."""
        write_atomically(path, json.dumps(self.to_dict(), allow_nan=False) + "\n")

    @classmethod
    def _in_units(cls, fields: dict[str, Any], units: Mapping[str, str]) -> dict[str, Any]:
        """Return a file's fields, with any measures that no option covers in its `units`."""
        return fields

    def _identifying_fields(self) -> Mapping[str, Any]:
        """Return, as JSON data, all on which the meaning of a search's nodes depends."""
        return self.to_dict()

    def _definition(self) -> Mapping[str, Any]:
        """Return what makes this instance the one that it is, if it cannot be written to a file."""
        return {"problem": self}

    def _set(self, **fields: Any) -> None:
        """Store validated fields on a frozen instance, from its `__post_init__`."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)
