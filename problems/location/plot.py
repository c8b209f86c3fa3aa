"""A map of sites and customers or, without coordinates, the loads of the open sites."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from problems._shared.drawing import (
    FAINT,
    INK,
    MOST_LABELS,
    Bar,
    Piece,
    draw_bars,
    frame_map,
    label_points,
)
from problems.location import answers, plans
from problems.location.instance import Location
from problems.location.plans import Plan


def draw(problem: Location, plan: Plan, ax: Axes) -> float:
    if problem.site_points is None or problem.customer_points is None:
        return _draw_loads(problem, plan, ax)
    sites, customers = problem.site_points, problem.customer_points
    if problem.geographic:
        sites, customers = sites[:, ::-1], customers[:, ::-1]
    opened, site = plan.opened, _main_sites(plan)
    colours = np.zeros((len(sites), 4))
    colours[opened] = colormaps["tab10"](np.arange(len(opened)) % 10)
    closed = np.setdiff1d(np.arange(len(sites)), opened)
    scale = min(1, max(0.1, (60 / max(len(customers), 1)) ** 0.7))
    links = np.stack([customers[plan.customer], sites[plan.site]], axis=1)
    link_keys = _draw_links(problem, plan, links, colours[plan.site], ax)
    area = 12 + 50 * problem.demand / (problem.demand.max(initial=0) or 1)
    _mark(ax, customers, s=scale * area, c=colours[site], linewidths=0, zorder=3)
    _mark(ax, sites[opened], s=110 * scale**0.5, c=colours[opened], marker="s", ec=INK, zorder=4)
    keys = [_key("s", INK, "open site"), _key("o", INK, "customer, sized by demand")]
    if has_own_sites := not np.array_equal(sites, customers):
        _mark(ax, sites[closed], s=70 * scale, marker="s", fc="none", ec=FAINT, zorder=2)
        keys.insert(1, _key("s", "none", "closed site"))
    if problem.existing:
        kept = sites[list(problem.existing)]
        _mark(ax, kept, s=260 * scale**0.5, marker="s", fc="none", ec=INK, zorder=4)
        keys.append(Line2D([], [], ls="", marker="s", ms=10, mfc="none", mec=INK, label="existing"))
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
    frame_map(ax, problem, np.vstack([sites, customers])[:, 1], problem.geographic)
    ax.legend(
        handles=keys + link_keys,
        loc="upper left",
        bbox_to_anchor=(0, -0.08),
        ncols=3,
        frameon=False,
    )
    return 7.0


def _main_sites(plan: Plan) -> np.ndarray:
    """Return the site with the largest share of each customer."""
    order = np.lexsort((-plan.share, plan.customer))
    return plan.site[order[np.unique(plan.customer[order], return_index=True)[1]]]


def _draw_links(
    problem: Location, plan: Plan, links: np.ndarray, colours: np.ndarray, ax: Axes
) -> list[Line2D]:
    """Join each customer to its sites. Return what the legend must explain."""
    styles = ["-" if share >= 1 else "--" for share in plan.share] or "-"
    ax.add_collection(LineCollection(list(links), colors=colours, lw=0.9, ls=styles, alpha=0.55))
    keys = [Line2D([], [], ls="--", lw=0.9, color=INK, label="part of a demand")] * ("--" in styles)
    if len(links) and (problem.minimax or problem.max_distance is not None):
        away = problem._distance[plan.site, plan.customer]
        label = f"farthest: {answers.distance(problem, away.max())}"
        keys += ax.plot(*links[away.argmax()].T, color=INK, lw=2, label=label)
    return keys


def _mark(ax: Axes, points: np.ndarray, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **style)


def _key(marker: str, fill: str, label: str) -> Line2D:
    return Line2D(
        [], [], ls="", marker=marker, mfc=fill, mec=FAINT if fill == "none" else INK, label=label
    )


def _draw_loads(problem: Location, plan: Plan, ax: Axes) -> float:
    bars, loads = [], plans.loads(problem, plan)
    for row, site in enumerate(plan.opened):
        pieces = [
            Piece(loads[entry], row, problem.label("customer", plan.customer[entry]))
            for entry in np.flatnonzero(plan.site == site)
        ]
        bars.append(Bar(problem.label("site", site), pieces, problem.capacity[site]))
    measure = f"{problem.heading_of('demand')} at each open site; grey: spare capacity"
    return draw_bars(ax, bars, measure, "open site")
