"""A bar for each bin, with its items in order. The last may cross the capacity."""

from matplotlib.axes import Axes

from bnp import Solution
from problems._shared.drawing import INK, Bar, Piece, draw_bars
from problems.open_end_packing.instance import OpenEndPacking


def draw(problem: OpenEndPacking, solution: Solution, ax: Axes) -> float:
    bars = []
    for row, items in enumerate(solution["bins"]):
        in_order = sorted(items, key=problem._rank.__getitem__)
        names = [problem.label("item", k) if problem.names else "" for k in in_order]
        pieces = [
            Piece(problem.weight[k], k, name) for k, name in zip(in_order, names, strict=True)
        ]
        bars.append(Bar(f"bin {row + 1}", pieces, problem.capacity))
    ax.axvline(problem.capacity, color=INK, linestyle="--", linewidth=1)
    measure = f"{problem.heading_of('weight')}; dashed is the capacity"
    return draw_bars(ax, bars, measure, "bin", problem.unit_of("weight"))
