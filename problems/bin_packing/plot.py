"""A bar for each way of filling a bin, with the number of bins filled that way."""

from matplotlib.axes import Axes

from bnp import Solution
from problems._shared.drawing import Bar, Piece, draw_bars
from problems.bin_packing.instance import BinPacking

_MOST_COPIES = 100  # of one item in a bin; more are drawn as one block


def draw(problem: BinPacking, solution: Solution, ax: Axes) -> float:
    patterns = problem._patterns(solution)
    repeats = any(bins > 1 for _, bins in patterns)
    bars = []
    for row, (content, bins) in enumerate(patterns):
        pieces = []
        for item, copies in sorted(content.items(), key=lambda entry: -problem.weight[entry[0]]):
            name, size = problem.label("item", item), problem.weight[item]
            if copies > _MOST_COPIES:
                pieces.append(Piece(size * copies, item, f"{name} × {copies}"))
            else:
                pieces += [Piece(size, item, name)] * copies
        bars.append(Bar(f"{bins} ×" if repeats else f"bin {row}", pieces, problem.capacity))
    return draw_bars(ax, bars, "size (grey: unused)", "pattern" if repeats else "bin")
