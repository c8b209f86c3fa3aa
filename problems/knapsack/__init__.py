"""The 0-1, penalized, ordered open-end and multiple-choice knapsack problems."""

from problems.knapsack.generator import (
    generate,
    generate_multiple_choice,
    generate_open_end,
    generate_penalized,
)
from problems.knapsack.instance import (
    Knapsack,
    MultipleChoiceKnapsack,
    OpenEndKnapsack,
    PenalizedKnapsack,
)

__all__ = [
    "Knapsack",
    "MultipleChoiceKnapsack",
    "OpenEndKnapsack",
    "PenalizedKnapsack",
    "generate",
    "generate_multiple_choice",
    "generate_open_end",
    "generate_penalized",
]
