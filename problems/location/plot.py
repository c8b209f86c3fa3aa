"""A map of sites and customers or, without coordinates, the loads of the open sites."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from bnp import Solution
from problems._shared.drawing import FAINT, INK, MOST_LABELS, Bar, Piece, draw_bars, label_points
from problems.location.instance import Ints, Location


def draw(problem: Location, solution: Solution, ax: Axes) -> float:
    opened, site = problem._choices(solution)
    if problem.site_points is None or problem.customer_points is None:
        return _draw_loads(problem, opened, site, ax)
    sites, customers = problem.site_points, problem.customer_points
    if problem.geographic:
        sites, customers = sites[:, ::-1], customers[:, ::-1]
    colours = np.zeros((len(sites), 4))
    colours[opened] = colormaps["tab10"](np.arange(len(opened)) % 10)
    closed = np.setdiff1d(np.arange(len(sites)), opened)
    scale = min(1, max(0.1, (60 / max(len(customers), 1)) ** 0.7))
    links = list(np.stack([customers, sites[site]], axis=1))
    ax.add_collection(LineCollection(links, colors=colours[site], linewidths=0.9, alpha=0.55))
    area = 12 + 50 * problem.demand / (problem.demand.max(initial=0) or 1)
    _mark(ax, customers, s=scale * area, c=colours[site], linewidths=0, zorder=3)
    _mark(ax, sites[opened], s=110 * scale**0.5, c=colours[opened], marker="s", ec=INK, zorder=4)
    keys = [_key("s", INK, "open site"), _key("o", INK, "customer, sized by demand")]
    if has_own_sites := not np.array_equal(sites, customers):
        _mark(ax, sites[closed], s=70 * scale, marker="s", fc="none", ec=FAINT, zorder=2)
        keys.insert(1, _key("s", "none", "closed site"))
    if len(opened) <= MOST_LABELS / 2:
        names = [problem.label("site", each) for each in opened]
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        style = {"fontsize": 9, "weight": "bold", "xytext": (8, 6), "bbox": backing, "zorder": 5}
        label_points(ax, sites[opened], names, **style)
    if problem.names and len(customers) <= MOST_LABELS:
        apart = np.flatnonzero((customers != sites[site]).any(axis=1))
        label_points(
            ax, customers[apart], [problem.label("customer", k) for k in apart], fontsize=7
        )
    if problem.names and has_own_sites and len(closed) <= MOST_LABELS / 2:
        label_points(ax, sites[closed], [problem.label("site", k) for k in closed], color="#808080")
    _frame(ax, problem.geographic, np.vstack([sites, customers])[:, 1])
    ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, -0.08), ncols=3, frameon=False)
    return 7.0


def _mark(ax: Axes, points: np.ndarray, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **style)


def _key(marker: str, fill: str, label: str) -> Line2D:
    return Line2D(
        [], [], ls="", marker=marker, mfc=fill, mec=FAINT if fill == "none" else INK, label=label
    )


def _frame(ax: Axes, geographic: bool, heights: np.ndarray) -> None:
    # A degree of longitude shrinks with the cosine of the latitude.
    shrink = math.cos(math.radians(heights.mean())) if geographic and len(heights) else 1
    ax.set_aspect(1 / max(shrink, 0.1), adjustable="datalim")
    ax.set(xlabel="longitude" if geographic else "x", ylabel="latitude" if geographic else "y")
    ax.margins(0.08)
    ax.spines[["top", "right"]].set_visible(False)


def _draw_loads(problem: Location, opened: Ints, site: Ints, ax: Axes) -> float:
    bars = []
    for row, owner in enumerate(opened):
        served = np.flatnonzero(site == owner)
        pieces = [Piece(problem.demand[k], row, problem.label("customer", k)) for k in served]
        bars.append(Bar(problem.label("site", owner), pieces, problem.capacity[owner]))
    return draw_bars(ax, bars, "load of each open site (grey: spare capacity)", "open site")
