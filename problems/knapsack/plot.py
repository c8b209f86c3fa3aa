"""The items by weight and profit, with those taken marked."""

import numpy as np
from matplotlib.axes import Axes

from bnp.inputs import exact_sum
from problems._shared.drawing import ACCENT, FAINT, MOST_LABELS, label_points
from problems.knapsack.instance import _Items


def draw(problem: _Items, items: list[int], ax: Axes) -> None:
    points = np.column_stack([problem.weight, problem.profit])
    is_taken = np.isin(np.arange(len(points)), items)
    size = np.clip(6000 / max(len(points), 1), 2, 45)
    loads = [
        f"{each.name} {problem.measure_of(each.name, exact_sum(each.weight[is_taken]))}"
        for each in problem._all_resources
    ]
    taken = f"taken: {len(items)}, of {' and '.join(loads)}"
    for chosen, colour, label in ((~is_taken, FAINT, "left out"), (is_taken, ACCENT, taken)):
        x, y = points[chosen].T
        ax.scatter(x, y, s=size, color=colour, label=label, linewidths=0)
    if len(points) <= MOST_LABELS:
        label_points(ax, points, [problem.label("item", item) for item in range(len(points))])
    ax.set_xlabel(problem.heading_of("weight"), parse_math=False)
    ax.set_ylabel(problem.heading_of("profit"), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(
        markerscale=(45 / size) ** 0.5,
        loc="upper left",
        bbox_to_anchor=(0, -0.1),
        ncols=2,
        frameon=False,
    )
