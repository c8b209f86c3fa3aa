"""The nodes on a circle in order of uptime, with the links as thick as their rates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from bnp import Solution
from problems._shared.drawing import ACCENT, draw_nodes
from problems.overlay.instance import Overlay


def draw(problem: Overlay, solution: Solution, ax: Axes) -> float:
    order = np.argsort(-problem.uptime, kind="stable")
    sizes = 15 + 150 * problem.bandwidth[order] / (problem.bandwidth.max(initial=0) or 1)
    points = draw_nodes(ax, [problem.label("node", node) for node in order], sizes)
    rate = np.asarray(solution["rate"], dtype=float)
    used = np.flatnonzero(rate)
    fade = min(1, (80 / max(len(used), 1)) ** 0.4)
    widths = fade * (0.4 + 3 * rate[used] / (rate.max(initial=0) or 1))
    links = list(points[np.argsort(order)[problem.links[used]]])
    ax.add_collection(LineCollection(links, colors=ACCENT, linewidths=widths, alpha=0.7 * fade))
    key = "Uptime falls clockwise from the top. Nodes are sized by bandwidth, and links by rate."
    ax.text(0.5, -0.02, key, transform=ax.transAxes, ha="center", va="top", fontsize=9)
    return 7.5
