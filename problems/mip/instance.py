"""A user's linear model as a problem, and what was found out about it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

import bnp
from bnp import inputs
from bnp.scip.linear import LinearModel
from problems.mip.arrays import members, with_visible_rows
from problems.mip.block_pricer import BlockPricer, checked_pricers, priced_blocks
from problems.mip.blocks import Structure
from problems.mip.document import from_document, to_document
from problems.mip.families import Family, recognise
from problems.mip.formats import parse_lp, parse_mps
from problems.mip.stated import MASTER, stated_blocks


class MIP(bnp.Problem):
    """A mixed-integer linear model. A solution holds the value of each variable by its name.

    Args:
        model: A pyscipopt `Model`, or a dictionary as in the JSON file. It is copied.
        decomposition: The constraints of each block, as objects, names or positions; or the path
            of a `.dec` file. All other constraints link the blocks. None has them detected.
        maximize: The sense of the objective, in place of the model's own.
        pricers: A `BlockPricer` for each block that a function of yours prices.
    """

    name: ClassVar[str] = "mip"
    formats: ClassVar = {"lp": parse_lp, "mps": parse_mps}
    options: ClassVar = (
        inputs.Option("decomposition", str, "a .dec file, in place of one with the model's stem"),
        inputs.Option("maximize", bool, "maximise the objective, whatever the file says"),
    )

    _pricers: tuple[BlockPricer, ...] = ()

    def __init__(
        self,
        model: Any,
        decomposition: Any = None,
        *,
        maximize: bool | None = None,
        pricers: Iterable[BlockPricer] = (),
    ) -> None:
        if isinstance(model, LinearModel):
            self._model = model
        elif isinstance(model, Mapping):
            self._model = from_document(model)
        else:
            self._model = LinearModel.of(model)
        if maximize is not None:
            self._model = self._model.with_sense(inputs.flag("maximize", maximize))
        self.maximize = self._model.sign < 0
        self._stated = None
        if decomposition is not None:
            self._stated = stated_blocks(self._model, decomposition, model)
        self._pricers = checked_pricers(self._model, pricers)
        if self._pricers:
            self._stated = priced_blocks(self._model, self._pricers, self._stated)

    @property
    def decomposition(self) -> list[list[str | int]] | None:
        """The constraints of each block, as given or as detected. None if there is no structure.

        A constraint is listed by its name, or by its position if another has that name too.
        """
        block = self._stated
        if block is None:
            if self._structure is None:
                return None
            block = self._structure.block_of_row[: len(self._model.constraints)]
        names, uses = self._model.constraints, Counter(self._model.constraints)
        blocks = (rows.tolist() for rows in members(block, block.max(initial=MASTER) + 1))
        return [[names[k] if uses[names[k]] == 1 else k for k in rows] for rows in blocks if rows]

    @property
    def cost_step(self) -> float:
        return self._model.cost_step

    def evaluate(self, solution: bnp.Solution) -> float:
        values = self._model.values(solution)
        objective = self._scaled.objective(values)
        structure = self._structure if self._has_unstated_rules else None
        if structure and (variable := structure.rejected_variable(values)) is not None:
            name = self._model.variables[variable]
            raise bnp.InvalidSolution(f"the pricer of the block of {name!r} rejects its values")
        return objective

    def methods(self) -> Mapping[str, bnp.Method]:
        from problems.mip.solver import solve

        return {
            name: partial(solve, method=name) for name in ("auto", "branch-and-price", "compact")
        }

    def compact_model(self) -> bnp.CompactModel:
        from problems.mip.compact import compact_model

        if self._has_unstated_rules:
            raise bnp.InputError("method: the compact model lacks the pricers' unstated rules")
        return compact_model(self._scaled)

    def describe(self) -> str:
        """Return the size of the model, and the structure that was given or found."""
        rows, variables = self._model.matrix.shape
        size = f"{_some(variables, 'variable')}, {_some(rows, 'constraint')}"
        return f"{self.name}: {size}{', maximised' * self.maximize}; {self._finding}"

    def present(self, solution: bnp.Solution) -> bnp.Solution:
        model = self._model
        shown: bnp.Solution = dict.fromkeys(model.variables, 0)
        for name, value in solution.items():
            shown[name] = int(value) if model.integer[model.positions[name]] else float(value)
        return shown

    def report(self, solution: bnp.Solution) -> str:
        lines = [f"{name} = {value:.15g}" for name, value in solution.items() if value]
        return "\n".join(lines or ["Every variable is 0."])

    def tabulate(self, solution: bnp.Solution) -> Iterator[dict[str, Any]]:
        for name, value in self.present(solution).items():
            yield {"variable": name, "value": value}

    def to_dict(self) -> dict[str, Any]:
        if self._has_unstated_rules:
            raise bnp.InputError("a file cannot hold the unstated rules of the model's pricers")
        stated = {} if self._stated is None else {"decomposition": self.decomposition}
        return {"problem": self.name, "version": 1, "model": to_document(self._model), **stated}

    def _identifying_fields(self) -> Mapping[str, Any]:
        return {**self.to_dict(), "pricers": [pricer.variables for pricer in self._pricers]}

    def _definition(self) -> Mapping[str, Any]:
        blocks = [(each.variables, each.function, each.data) for each in self._pricers]
        return {"model": to_document(self._model), "blocks": self.decomposition, "pricers": blocks}

    def __getstate__(self) -> dict[str, Any]:
        left_out = ("_family", "_structure") if self._pricers else ("_family",)
        return {key: value for key, value in vars(self).items() if key not in left_out}

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    @property
    def _has_unstated_rules(self) -> bool:
        return any(pricer.unstated_rules for pricer in self._pricers)

    @cached_property
    def _scaled(self) -> LinearModel:
        return with_visible_rows(self._model)

    @cached_property
    def _family(self) -> Family | None:
        return None if self._pricers else recognise(self._model)

    @cached_property
    def _structure(self) -> Structure | None:
        if self._stated is not None:
            return Structure(self._scaled, self._stated, self._pricers)
        from problems.mip.detection import detect

        return detect(self._scaled)

    @cached_property
    def _finding(self) -> str:
        if self._family:
            return f"recognised as {self._family.problem.describe()}"
        if (structure := self._structure) is None:
            return "no block structure found, so auto solves the compact model"
        total = structure.block_count
        kinds = Counter[str]()
        for block in sorted(structure.blocks, key=lambda block: block.oracle is None):
            kind = getattr(block.oracle, "kind", "as knapsacks") if block.oracle else "by SCIP"
            kinds[kind] += len(block.copies)
        facts = [_some(total, "block") + (" detected" if self._stated is None else " given")]
        facts += [f"merged into {len(structure.blocks)}"] * (len(structure.blocks) < total)
        facts += [f"{count} priced {kind}" for kind, count in kinds.items()]
        links = structure.linking_rows < len(self._model.constraints)
        facts += [_some(int(links.sum()), "linking row")]
        shared = len(set(structure.origin[len(self._model.cost) :].tolist()))
        facts += [_some(shared, "linking variable")] * (shared > 0)
        alone = len(structure.master_only) - shared
        facts += [_some(alone, "master-only variable")] * (alone > 0)
        return ", ".join(facts)


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
