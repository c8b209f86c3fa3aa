"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable

from bnp import Column, Columns
from problems.paths.decisions import ArcSum, Memory, Path, SubsetRow, pack
from problems.routing.generator import generate


def warm_up(solve: Callable[..., None]) -> None:
    solve(generate(12), node_limit=1)
    solve(generate(8, window=150, rush_hours=True), node_limit=1)
    # A small solve may need none of these cuts.
    paths = Columns(3, [Column(cost=0, rows=[0], payload=Path((0, 1, 0), (0, 1), (0,)))])
    for cut in ArcSum([0]), Memory(pack([0])), SubsetRow((0, 1, 2), pack([0, 1, 2])):
        cut.coefficients(paths)
