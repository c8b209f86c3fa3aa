"""Compiled kernels on plain arrays. The names below are public; the modules are not."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pricers.functions import (
        Selection,
        knapsack,
        multiple_choice_knapsack,
        open_end_knapsack,
        penalized_knapsack,
    )

__all__ = [
    "Selection",
    "knapsack",
    "multiple_choice_knapsack",
    "open_end_knapsack",
    "penalized_knapsack",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a family loads only the kernels it needs."""
    if name not in __all__:
        raise AttributeError(f"module 'pricers' has no attribute {name!r}")
    from pricers import functions

    return getattr(functions, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
