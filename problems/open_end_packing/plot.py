"""A bar for each bin, with its items in order. The last may cross the capacity."""

from matplotlib.axes import Axes

from bnp import Solution
from problems._shared.drawing import INK, Bar, Piece, draw_bars
from problems.open_end_packing.instance import OpenEndPacking


def draw(problem: OpenEndPacking, solution: Solution, ax: Axes) -> float:
    bars = []
    for row, items in enumerate(solution["bins"]):
        in_order = sorted(items, key=problem._rank.__getitem__)
        pieces = [Piece(problem.weight[k], k, problem.label("item", k)) for k in in_order]
        bars.append(Bar(f"bin {row}", pieces, problem.capacity))
    ax.axvline(problem.capacity, color=INK, linestyle="--", linewidth=1)
    return draw_bars(ax, bars, "weight (dashed: the capacity)", "bin")
