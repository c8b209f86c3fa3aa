"""Pictures of a solution and of a solve. matplotlib is imported only when one is drawn."""

from types import ModuleType
from typing import TYPE_CHECKING

from bnp.base.errors import InputError
from bnp.data.problem import Problem
from bnp.data.result import Result, Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH, _HEIGHT = 9.0, 5.0  # inches


def plot(problem: Problem, solution: Result | Solution, *, ax: "Axes | None" = None) -> "Axes":
    """Check a solution and draw it, on the given axes or on a new figure. Return the axes."""
    found = solution.solution if isinstance(solution, Result) else solution
    if found is None:
        raise InputError("solution: the result holds none")
    objective = f"objective {problem.evaluate(found):.10g}"
    title = f"{problem.describe()}\n{problem.headline(found) or objective}"
    if isinstance(solution, Result):
        title += f", {_verdict(solution)}"
    axes = _new_axes() if ax is None else ax
    height = problem.draw(found, axes)
    axes.set_title(title, loc="left", fontsize="medium", parse_math=False)
    if ax is None and height and (figure := axes.get_figure(root=True)):
        figure.set_size_inches(_WIDTH, height)
    return axes


def plot_bounds(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the objective and the bound over time, on the given axes or on a new figure."""
    axes = _new_axes() if ax is None else ax
    for field, label in (("objective", "best solution"), ("bound", "bound")):
        steps = [
            (p.seconds, value) for p in result.history if (value := getattr(p, field)) is not None
        ]
        if steps:
            changes = [k for k, step in enumerate(steps) if k == 0 or step[1] != steps[k - 1][1]]
            axes.step(*zip(*steps, strict=True), ".-", where="post", markevery=changes, label=label)
    _leave_out_first_guesses(axes, result)
    axes.set(xlabel="seconds", ylabel="objective", xlim=(0, None))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_title(f"Bounds over time: {_verdict(result)}", loc="left", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    if axes.lines:
        axes.legend(frameon=False)
    return axes


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot
    except ImportError:
        raise InputError("pictures need matplotlib: pip install matplotlib") from None
    return matplotlib.pyplot


def _new_axes() -> "Axes":
    axes: Axes = pyplot().subplots(figsize=(_WIDTH, _HEIGHT), layout="constrained")[1]
    return axes


def _leave_out_first_guesses(axes: "Axes", result: Result) -> None:
    """Scale to the values after the first twentieth of the time: earlier ones flatten them."""
    early = sum(step.seconds < result.seconds / 20 for step in result.history)
    steps = result.history[max(0, early - 1) :]
    values = [value for p in steps for value in (p.objective, p.bound) if value is not None]
    if values and (spread := max(values) - min(values)):
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, min(values) - spread / 2), min(high, max(values) + spread / 2))


def _verdict(result: Result) -> str:
    if result.status == "feasible" and result.bound is not None:
        return f"bound {result.bound:.10g}, gap {result.gap:.2%}"
    return result.status
