"""Compiled kernels on plain arrays. The names below are public; the modules are not."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pricers.functions import (
        Selection,
        knapsack,
        multiple_choice_knapsack,
        open_end_knapsack,
        penalized_knapsack,
    )
    from pricers.paths.functions import Resource, ShortestPath, shortest_paths

__all__ = [
    "Resource",
    "Selection",
    "ShortestPath",
    "knapsack",
    "multiple_choice_knapsack",
    "open_end_knapsack",
    "penalized_knapsack",
    "shortest_paths",
]
_OF_PATHS = "Resource", "ShortestPath", "shortest_paths"


def __getattr__(name: str) -> Any:
    """Import on first use, so that a family loads only the kernels it needs."""
    if name not in __all__:
        raise AttributeError(f"module 'pricers' has no attribute {name!r}")
    module = "pricers.paths.functions" if name in _OF_PATHS else "pricers.functions"
    return getattr(importlib.import_module(module), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
