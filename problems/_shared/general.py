"""The general path, for a variant that no kernel covers: its compact model, solved as a `MIP`."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress

from bnp import CompactModel, InvalidSolution, Run, Solution, until_stopped
from problems._shared.inner_run import InnerRun
from problems.mip import MIP


def solve_as_mip(run: Run, method: str, block_of: Callable[[str], int | None]) -> None:
    """`block_of` gives the block of a constraint by its name, or None if it links the blocks."""
    with ExitStack() as models:
        with until_stopped(run):
            models.callback((compact := run.problem.compact_model()).model.free)
            blocks: dict[int, list[str]] = {}
            for row in compact.model.getConss():
                if (block := block_of(row.name)) is not None:
                    blocks.setdefault(block, []).append(row.name)
            mip = MIP(compact.model, list(blocks.values()) or None)
        if run.stopped:
            return
        inner = _ModelRun(run, mip, compact)
        mip.methods()[method if blocks else "compact"](inner)
        run.message = inner.message


class _ModelRun(InnerRun):
    """Passes the model's solutions and bounds on to the problem that it stands for."""

    def __init__(self, outer: Run, mip: MIP, compact: CompactModel) -> None:
        super().__init__(outer, mip, is_whole=True)
        self._decode = compact.decode

    def offer(self, solution: Solution) -> bool:
        if is_better := super().offer(solution):
            with suppress(InvalidSolution):  # a model's checker has a tolerance
                self._outer.offer(self._decode(lambda variable: solution.get(variable.name, 0)))
            self._pass_on_bound()
        return is_better

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self._pass_on_bound()

    def _pass_on_bound(self) -> None:
        is_same = math.isclose(self.upper, self._outer.upper, rel_tol=1e-12)
        self._outer.prove(math.inf if self.lower == self.upper and is_same else self.lower)
