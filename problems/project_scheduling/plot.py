"""A Gantt chart, with the jobs in order of their starts and coloured by mode."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bnp import Solution
from problems._shared.drawing import INK, Box, draw_boxes, label_rows
from problems.project_scheduling.instance import ProjectScheduling


def draw(problem: ProjectScheduling, solution: Solution, ax: Axes) -> float:
    start, mode = solution["start"], solution["mode"]
    duration = [int(modes[chosen]) for modes, chosen in zip(problem.duration, mode, strict=True)]
    order = sorted(range(len(start)), key=lambda job: (start[job], duration[job]))
    boxes = []
    for row, job in enumerate(order):
        texts = [f"mode {mode[job]}", str(mode[job])] if len(problem.duration[job]) > 1 else []
        boxes.append(Box(start[job], row - 0.38, duration[job], 0.76, mode[job], texts))
        if not duration[job]:
            ax.plot(start[job], row, "D", color=INK, markersize=4, clip_on=False)
    draw_boxes(ax, boxes)
    ax.set(xlim=(0, 1.01 * max((box.left + box.width for box in boxes), default=0) or 1))
    ax.set(xlabel=problem.heading_of("time", like="duration"), axisbelow=True)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(axis="x", color="#e6e6e6")
    label_rows(ax, [problem.label("job", job) for job in order], "job")
    return min(1.6 + 0.26 * len(order), 11)
