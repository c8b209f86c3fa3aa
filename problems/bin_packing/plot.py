"""A bar for each way of cutting, with the number of bars that are cut that way."""

from matplotlib.axes import Axes

from bnp import Solution
from problems._shared.drawing import Bar, Piece, draw_bars
from problems.bin_packing.answer import bar_words, cuts_of, left_of
from problems.bin_packing.instance import BinPacking

_MOST_COPIES = 100  # of one item in a bin; more are drawn as one block


def draw(problem: BinPacking, solution: Solution, ax: Axes) -> float:
    kerf, bars = problem.kerf or 0.0, []
    for cut in cuts_of(problem, solution):
        pieces = []
        for item, copies in cut.pieces:
            name = problem.label("item", item) if "item" in problem.names else ""
            size = problem.weight[item]
            if copies > _MOST_COPIES:
                block = f"{copies} × {name or problem.measure_of('weight', size)}"
                pieces.append(Piece((size + kerf) * copies - kerf, item, block))
            else:
                pieces += [Piece(size, item, name)] * copies
        is_varied = problem.stock is not None or problem.material is not None
        label = f"{cut.bars} ×" + f" {bar_words(problem, cut)}" * is_varied
        length, left = problem._stock[cut.stock].length, float(left_of(problem, cut))
        bars.append(Bar(label, pieces, length, kerf, problem.trim or 0.0, left))
    measure = problem.heading_of("weight")
    return draw_bars(ax, bars, f"{measure}; grey is unused", "pattern", problem.unit_of("weight"))
