"""The items by weight and profit, with those taken marked."""

import numpy as np
from matplotlib.axes import Axes

from problems._shared.drawing import ACCENT, FAINT, MOST_LABELS, label_points
from problems.knapsack.instance import _Items


def draw(problem: _Items, items: list[int], ax: Axes) -> None:
    points = np.column_stack([problem.weight, problem.profit])
    is_taken = np.isin(np.arange(len(points)), items)
    size = np.clip(6000 / max(len(points), 1), 2, 45)
    taken = f"taken: {len(items)}, of weight {problem.weight[is_taken].sum():.10g}"
    for chosen, colour, label in ((~is_taken, FAINT, "left out"), (is_taken, ACCENT, taken)):
        x, y = points[chosen].T
        ax.scatter(x, y, s=size, color=colour, label=label, linewidths=0)
    if len(points) <= MOST_LABELS:
        label_points(ax, points, [problem.label("item", item) for item in range(len(points))])
    ax.set(xlabel="weight", ylabel="profit")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(
        markerscale=(45 / size) ** 0.5,
        loc="upper left",
        bbox_to_anchor=(0, -0.1),
        ncols=2,
        frameon=False,
    )
