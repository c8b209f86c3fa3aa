"""Pictures as files."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bnp.base.errors import InputError
from bnp.cli.arguments import check_writable
from bnp.data.problem import Problem
from bnp.data.writing import write_atomically
from bnp.outputs.plotting import pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")


def check_drawable(family: type[Problem]) -> None:
    if family.draw is Problem.draw:
        raise InputError(f"--plot: {family.name} has no picture of a solution")


def check_picture(flag: str, path: str, inputs: Sequence[str]) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{flag}: {path} must end in one of {', '.join(_SUFFIXES)}")
    check_writable(flag, path, inputs)
    pyplot().switch_backend("agg")  # which needs no display


def save_picture(path: str, axes: "Axes") -> None:
    figure, content = axes.get_figure(root=True), io.BytesIO()
    assert figure is not None
    figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=120, bbox_inches="tight")
    pyplot().close(figure)
    write_atomically(path, content.getvalue())
