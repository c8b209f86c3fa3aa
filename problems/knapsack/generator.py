"""Random knapsacks, with the correlations of Ceselli (2005), section 2.4."""

from collections.abc import Callable, Mapping

import numpy as np

from bnp import InputError
from bnp.inputs import check_size, flag, number, whole
from problems.knapsack.instance import (
    Floats,
    Knapsack,
    MultipleChoiceKnapsack,
    OpenEndKnapsack,
    PenalizedKnapsack,
)


def generate(
    items: int,
    *,
    profits: str = "uncorrelated",
    max_weight: int = 1000,
    tightness: float = 0.5,
    small_weights: bool = True,
    seed: int = 0,
) -> Knapsack:
    """Return a random 0-1 knapsack.

    Args:
        items: How many.
        profits: How they follow the weights: "uncorrelated", "weak", "strong", "inverse",
            "almost-strong" or "subset-sum".
        max_weight: The largest weight that may be drawn.
        tightness: The capacity, as a share of the total weight.
        small_weights: If false, no weight is below half of `max_weight`.
        seed: The same arguments and seed give the same instance.
    """
    draw = _Draw(items, max_weight, tightness, small_weights, seed)
    return Knapsack(draw.values("profits", profits), draw.weight, draw.capacity)


def generate_penalized(
    items: int,
    *,
    profits: str = "uncorrelated",
    penalties: str = "uncorrelated",
    max_weight: int = 1000,
    tightness: float = 0.5,
    small_weights: bool = True,
    seed: int = 0,
) -> PenalizedKnapsack:
    """Return a random penalized knapsack. The arguments are as for a 0-1 knapsack.

    An item can be read as a rectangle whose height is its penalty. So `penalties` may also be
    "constant-perimeter" or "constant-area", and `profits` may also be "area".
    """
    draw = _Draw(items, max_weight, tightness, small_weights, seed)
    weight = draw.weight
    shapes = {"constant-perimeter": max_weight - weight + 1, "constant-area": max_weight // weight}
    penalty = draw.values("penalties", penalties, shapes)
    profit = draw.values("profits", profits, {"area": penalty * weight})
    return PenalizedKnapsack(profit, weight, draw.capacity, penalty)


def generate_open_end(
    items: int,
    *,
    profits: str = "uncorrelated",
    max_weight: int = 1000,
    tightness: float = 0.5,
    seed: int = 0,
) -> OpenEndKnapsack:
    """Return a random ordered open-end knapsack. The arguments are as for a 0-1 knapsack."""
    base = generate(items, profits=profits, max_weight=max_weight, tightness=tightness, seed=seed)
    return OpenEndKnapsack(base.profit, base.weight, max(base.capacity, 1))


def generate_multiple_choice(
    groups: int,
    choices: int,
    *,
    profits: str = "uncorrelated",
    max_weight: int = 1000,
    tightness: float = 0.5,
    seed: int = 0,
) -> MultipleChoiceKnapsack:
    """Return a random multiple-choice knapsack with `choices` items in each group.

    `tightness` places the capacity between the lightest solution (0) and the heaviest (1).
    The other arguments are as for a 0-1 knapsack.
    """
    groups, choices = whole("groups", groups), whole("choices", choices, least=1)
    draw = _Draw(groups * choices, max_weight, tightness, True, seed)
    by_group = draw.weight.reshape(groups, choices)
    capacity = by_group.min(axis=1).sum() + int(tightness * np.ptp(by_group, axis=1).sum())
    group = np.repeat(np.arange(groups), choices)
    return MultipleChoiceKnapsack(draw.values("profits", profits), draw.weight, capacity, group)


class _Draw:
    """Random weights, and values that follow them."""

    def __init__(
        self, items: int, max_weight: int, tightness: float, small_weights: bool, seed: int
    ) -> None:
        self._rng = np.random.default_rng(whole("seed", seed))
        self._items, self._max_weight = (
            whole("items", items),
            whole("max_weight", max_weight, least=1),
        )
        check_size("items", self._items)
        least = 1 if flag("small_weights", small_weights) else (self._max_weight + 1) // 2
        self.weight = self._between(least, self._max_weight)
        self.capacity = int(number("tightness", tightness, least=0) * self.weight.sum())

    def values(self, name: str, kind: str, more: Mapping[str, Floats] | None = None) -> Floats:
        weight, tenth, noise = self.weight, self._max_weight // 10, self._max_weight // 500
        rules: dict[str, Callable[[], Floats]] = {
            "uncorrelated": lambda: self._between(1, self._max_weight),
            "weak": lambda: weight + self._between(-tenth, tenth),
            "strong": lambda: weight + tenth,
            "inverse": lambda: weight - tenth,
            "almost-strong": lambda: weight + tenth + self._between(-noise, noise),
            "subset-sum": lambda: weight,
        }
        rules |= {label: values.copy for label, values in (more or {}).items()}
        if not isinstance(kind, str) or kind not in rules:
            raise InputError(f"{name}: expected one of {', '.join(rules)}, found {kind!r}")
        return np.maximum(rules[kind](), 1)

    def _between(self, least: int, most: int) -> Floats:
        return self._rng.integers(least, most + 1, self._items).astype(np.float64)
