"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable
from dataclasses import replace

from bnp import Node, Run
from problems._allocation.decomposition import decompose
from problems.location.generator import generate, generate_p_median
from problems.location.solver import allocation_of


def warm_up(solve: Callable[..., None]) -> None:
    solve(generate_p_median(30, 10))
    solve(replace(generate(20, 4), split=True))
    _enumerate(Run(generate_p_median(12, 4)))


def _enumerate(run: Run) -> None:
    """A small solve ends before enumeration has had a turn."""
    allocation = allocation_of(run)
    assert allocation is not None
    master = decompose(run, allocation)
    assert master.ascent and master.enumerator
    root = Node((), block_count=allocation.block_count, row_count=allocation.item_count)
    master.enumerator(master.ascent(run, root, None).duals, root, allocation.ceiling, 100)
