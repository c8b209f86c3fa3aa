"""What the families' pictures share. Only `draw` methods import this, since it needs matplotlib."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike, NDArray

from bnp import Problem
from bnp.inputs import show_measure

INK, FAINT, ACCENT = "#222222", "#b8b8b8", "#1f6fb2"
MOST_LABELS = 60  # along an axis, or beside points

_PASTELS = np.array([*colormaps["Set3"](range(8)), *colormaps["Set3"](range(9, 12))])
_MOST_BOX_LABELS = 1000


class Box(NamedTuple):
    left: float
    bottom: float
    width: float
    height: float
    colour: int
    """Boxes with the same number get the same colour."""
    texts: Sequence[str]
    """The first of these that fits is shown."""


class Piece(NamedTuple):
    size: float
    colour: int
    name: str


class Bar(NamedTuple):
    label: str
    pieces: Sequence[Piece]
    limit: float
    gap: float = 0.0
    """Between neighbouring pieces."""
    start: float = 0.0
    """Of the first piece."""
    rest: float = 0.0
    """What is left after the last piece, if that is to be written there."""


def draw_boxes(ax: Axes, boxes: Sequence[Box]) -> None:
    corners = [
        [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
        for x, y, width, height, *_ in boxes
    ]
    colours = _PASTELS[[box.colour % len(_PASTELS) for box in boxes]]
    line = 0.6 if len(boxes) < 300 else 0.2 if len(boxes) < 3000 else 0
    ax.add_collection(PolyCollection(corners, facecolors=colours, edgecolors=INK, linewidths=line))
    for box in boxes if len(boxes) <= _MOST_BOX_LABELS else ():
        ax.add_artist(_BoxLabel(box))


def draw_bars(ax: Axes, bars: Sequence[Bar], measure: str, noun: str, unit: str = "") -> float:
    """Draw a row of pieces for each bar, over a grey track up to its limit. Return the height."""
    thickness = 0.76 if len(bars) <= MOST_LABELS else 1.0
    boxes, tracks, longest = [], [], 0.0
    for row, bar in enumerate(bars):
        left, bottom, top = bar.start, row - thickness / 2, row + thickness / 2
        for place, (size, colour, name) in enumerate(bar.pieces):
            colour = colour if len(bars) <= MOST_LABELS else place  # thin rows would be a blur
            name = f"#{name}" if name.isdigit() else name  # or it would read as a size
            shown = show_measure(size, unit).removesuffix(f" {unit}")
            texts = [f"{name}\n{shown}", f"{name} ({shown})", name] if name else [shown]
            boxes.append(Box(left, bottom, size, thickness, colour, texts))
            left += size + bar.gap
        if bar.rest and len(bars) <= MOST_LABELS:
            shown = show_measure(bar.rest, unit).removesuffix(f" {unit}")
            texts = [f"{shown} left", f"{shown}\nleft", shown]
            ax.add_artist(_BoxLabel(Box(left, bottom, bar.rest, thickness, 0, texts)))
        limit = bar.limit if math.isfinite(bar.limit) else 0.0
        tracks.append([(0, bottom), (limit, bottom), (limit, top), (0, top)])
        longest = max(longest, left, limit)
    ax.add_collection(PolyCollection(tracks, facecolors="#e6e6e6", linewidths=0))
    draw_boxes(ax, boxes)
    ax.set(xlim=(0, 1.01 * longest or 1))
    ax.set_xlabel(measure, parse_math=False)
    return label_rows(ax, [bar.label for bar in bars], noun)


def label_rows(ax: Axes, labels: Sequence[str], noun: str) -> float:
    """Name the rows from the top down, if there is room. Return a height that suits them."""
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    ax.spines[["top", "right", "left"]].set_visible(False)
    if len(labels) <= MOST_LABELS:
        ax.set_yticks(range(len(labels)), map(shortened, labels), fontsize=9, parse_math=False)
        ax.tick_params(axis="y", length=0)
    else:
        ax.set_ylabel(noun)
    return min(1.4 + 0.45 * max(len(labels), 1), 11)


def label_points(ax: Axes, points: ArrayLike, names: Sequence[str], **style: Any) -> None:
    style = {"fontsize": 8, "color": INK, "xytext": (5, 4), "parse_math": False, **style}
    for (x, y), name in zip(np.asarray(points), names, strict=True):
        ax.annotate(shortened(name), (x, y), textcoords="offset points", **style)


def frame_map(ax: Axes, problem: Problem, heights: np.ndarray, geographic: bool) -> None:
    # A degree of longitude shrinks with the cosine of the latitude.
    shrink = math.cos(math.radians(heights.mean())) if geographic and len(heights) else 1
    ax.set_aspect(1 / max(shrink, 0.1), adjustable="datalim")
    across, up = map(problem.heading_of, ("longitude", "latitude") if geographic else "xy")
    ax.set_xlabel(across, parse_math=False)
    ax.set_ylabel(up, parse_math=False)
    ax.margins(0.08)
    ax.spines[["top", "right"]].set_visible(False)


def draw_nodes(ax: Axes, names: Sequence[str], sizes: ArrayLike = 60) -> NDArray[np.float64]:
    """Draw nodes on a circle, and return their places."""
    angle = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / max(len(names), 1)
    points = np.column_stack([np.cos(angle), np.sin(angle)])
    scale = min(1, 40 / max(len(names), 1))
    ax.scatter(points[:, 0], points[:, 1], s=np.multiply(sizes, scale), color=INK, zorder=3)
    for (x, y), name in zip(points, names, strict=True) if len(names) <= MOST_LABELS else ():
        side = "center" if abs(x) < 0.15 else "left" if x > 0 else "right"
        label_points(
            ax, [(x, y)], [name], xytext=(10 * x, 12 * y), ha=side, va="center", fontsize=9
        )
    ax.set(xlim=(-1.5, 1.5), ylim=(-1.15, 1.15), aspect="equal")
    ax.set_axis_off()
    return points


def shortened(name: str) -> str:
    return name if len(name) <= 30 else name[:29] + "…"


class _BoxLabel(Text):
    """Chooses its text when it is drawn, since only then is the size of its box known."""

    def __init__(self, box: Box) -> None:
        middle = box.left + box.width / 2, box.bottom + box.height / 2
        super().__init__(*middle, color=INK, ha="center", va="center", fontsize=8, parse_math=False)
        self._box = box
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        room = Bbox.from_bounds(*self._box[:4]).transformed(self.get_transform())
        width, height = abs(room.width) - 2, abs(room.height) - 1
        if min(width, height) < renderer.points_to_pixels(5):
            return
        for text in self._box.texts:
            for size, angle in [(8, 0), (6.5, 0)] + [(8, 90), (6.5, 90)] * bool(height > width):
                self.set(text=text, fontsize=size, rotation=angle)
                needed = self.get_window_extent(renderer)
                if needed.width <= width and needed.height <= height:
                    return super().draw(renderer)
