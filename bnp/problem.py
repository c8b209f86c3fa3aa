"""The base class of every problem."""

import dataclasses
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from bnp.errors import InputError
from bnp.inputs.instances import INSTANCE_VERSION, Option, Parser, read_fields
from bnp.inputs.values import plain
from bnp.mip import CompactModel
from bnp.result import Solution
from bnp.run import Run
from bnp.writing import write_atomically

Method = Callable[[Run], None]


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

    maximize: bool = False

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

    def report(self, solution: Solution) -> str:
        """Return a solution in words."""
        return "\n".join(f"{key}: {value}" for key, value in solution.items())

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        instance: int | None = None,
        format: str | None = None,
        **options: Any,
    ) -> Self:
        """Read an instance from JSON or from one of the family's `formats`.

        Args:
            path: The file.
            instance: Which instance of a file that holds several, counting from 1.
            format: The layout, where the content does not settle it.
            options: The family's `options`, which replace what the file says.
        """
        fields = read_fields(cls, path, instance, format, options)
        try:
            return cls(**fields)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def to_dict(self) -> dict[str, Any]:
        """Return the instance as it is written in JSON."""
        assert dataclasses.is_dataclass(self)
        names = [field.name for field in dataclasses.fields(self) if field.init]
        given = {name: plain(value) for name in names if (value := getattr(self, name)) is not None}
        return {"problem": self.name, "version": INSTANCE_VERSION, **given}

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the instance as JSON."""
        write_atomically(path, json.dumps(self.to_dict(), allow_nan=False) + "\n")

    def _set(self, **fields: Any) -> None:
        """Store validated fields on a frozen instance, from its `__post_init__`."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)
