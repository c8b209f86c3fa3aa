"""The strip, with its levels from the bottom up."""

from matplotlib.axes import Axes

from bnp import Solution
from problems._shared.drawing import FAINT, Box, draw_boxes
from problems.level_packing.instance import LevelPacking


def draw(problem: LevelPacking, solution: Solution, ax: Axes) -> float:
    boxes, floors = [], [0.0]
    colours: dict[tuple[float, float], int] = {}
    for items in map(list, solution["bins"]):
        left = 0.0
        for item in items:
            name = problem.label("item", item)
            width, height = problem.width[item], problem.height[item]
            colour = colours.setdefault((width, height), len(colours))
            size = f"{width:.10g} × {height:.10g}"
            texts = [f"{name}\n{size}", name] if problem.names else [size]
            boxes.append(Box(left, floors[-1], width, height, colour, texts))
            left += width
        floors.append(floors[-1] + problem.height[items].max())
    ax.hlines(floors, 0, problem.strip_width, colors=FAINT, linewidths=0.5, zorder=0)
    draw_boxes(ax, boxes)
    width, height = problem.strip_width or 1, floors[-1] or 1
    ax.set(xlim=(0, width), ylim=(0, height))
    ax.set_xlabel(problem.heading_of("width"), parse_math=False)
    ax.set_ylabel(problem.heading_of("height"), parse_math=False)
    if 1 / 8 < height / width < 3:  # a longer strip would be a sliver if it were drawn to scale
        ax.set_aspect("equal", anchor="W")
    return min(1.5 + 8 * max(height / width, 1 / 4), 11)
