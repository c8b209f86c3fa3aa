"""Hands a compiled search that can only start at the root to `bnp.branch_and_price`."""

from collections.abc import Iterator
from dataclasses import replace

from bnp import Ascent, Decomposition, Duals, Node, Run, Step


def with_root_search(
    decomposition: Decomposition, name: str, root_duals: Duals, steps: Iterator[Step]
) -> Decomposition:
    """Make the search a closer, and start SCIP's master from the duals of the search's first LP."""

    def ascent(run: Run, node: Node, duals: Duals | None) -> Ascent:
        return Ascent(duals=duals or root_duals, bound=run.lower)

    def close(run: Run, node: Node, duals: Duals, bound: float) -> Iterator[Step]:
        return iter(()) if node.decisions else steps

    return replace(decomposition, ascent=ascent, closers={name: close})
