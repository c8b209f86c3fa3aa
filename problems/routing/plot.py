"""A map of the routes. Without coordinates, the stops stand on a circle in the order of visits."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from bnp import Solution
from problems._shared.drawing import INK, MOST_LABELS, draw_nodes, frame_map, label_points
from problems.routing.instance import Routing


def draw(problem: Routing, solution: Solution, ax: Axes) -> float:
    routes = problem._routes(solution)
    names = [problem.label("stop", stop) for stop in range(problem.stops)]
    if problem.points is None:
        order = [0, *(stop for route in routes for stop in route)]
        points = draw_nodes(ax, [names[stop] for stop in order], sizes=0)[np.argsort(order)]
    else:
        points = problem.points[:, ::-1] if problem.geographic else problem.points
        frame_map(ax, problem, points[:, 1], problem.geographic)
        if problem.stops <= MOST_LABELS:
            label_points(ax, points, names, fontsize=7)
    scale = min(1, max(0.1, (60 / problem.stops) ** 0.7))
    area = scale * (12 + 50 * problem.demand / (problem.demand.max() or 1))
    for number, route in enumerate(routes):
        colour, way = colormaps["tab10"](number % 10), points[[0, *route, 0]]
        ax.plot(*way.T, color=colour, lw=1.2)
        ax.scatter(
            points[route, 0], points[route, 1], s=area[route], color=colour, linewidths=0, zorder=3
        )
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 0, "mutation_scale": 18}
        ax.annotate("", way[:2].mean(axis=0), way[0], arrowprops=arrow)
    ax.scatter(points[0, 0], points[0, 1], s=110, marker="s", color=INK, zorder=4)
    return 7.0
