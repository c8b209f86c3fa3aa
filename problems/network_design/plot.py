"""The nodes on a circle, with the open arcs as thick as their flow."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from bnp import Solution
from problems._shared.drawing import ACCENT, FAINT, draw_nodes
from problems.network_design.instance import NetworkDesign

_FULL = "#d1495b"


def draw(problem: NetworkDesign, solution: Solution, ax: Axes) -> float:
    nodes, ends = np.unique(problem.arcs, return_inverse=True)
    arcs = draw_nodes(ax, [problem.label("node", node) for node in nodes])[ends.reshape(-1, 2)]
    closed = np.setdiff1d(np.arange(len(arcs)), solution["open"])
    ax.add_collection(LineCollection(list(arcs[closed]), colors=FAINT, linewidths=0.4, alpha=0.6))
    load = np.array([sum(flows) for flows in solution["flow"]], dtype=float)
    for arc in solution["open"]:
        is_full = load[arc] >= 0.999 * problem.capacity[arc]
        arrow = FancyArrowPatch(
            *map(tuple, arcs[arc]),
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.1",  # which parts an arc from its reverse
            mutation_scale=12,
            shrinkB=6,
            linewidth=0.6 + 3.4 * load[arc] / (load.max() or 1),
            color=_FULL if is_full else ACCENT,
        )
        ax.add_patch(arrow)
    keys = {"open, as thick as its flow": ACCENT, "open and full": _FULL, "closed": FAINT}
    handles = [Line2D([], [], color=colour, label=label) for label, colour in keys.items()]
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    return 7.5
