"""What an infeasible instance is short of."""

from collections.abc import Sequence

from pyscipopt import quicksum

from bnp import Problem, Run, optimize_model
from pricers.jit import Floats
from problems._shared.sub_mip import TOLERANCE

# A method that has proved its result has only a moment left, so larger instances go unexplained.
MOST_CHOICES = 3000
_SECONDS = 0.2


def least_excess(problem: Problem, prefix: str, spare: Floats) -> dict[int, int]:
    """Let some upper limits of a model be exceeded, by the least total that gives it a solution.

    Args:
        problem: Its compact model has the limits.
        prefix: The rows are named by this and a number, and hold whole numbers.
        spare: By that number, what was cut off the row's limit to make it whole.

    Returns:
        The excess of the rows that have one, by their number. There are none if no excess helps,
        or if the least is not found at once.
    """
    model, excess = problem.compact_model().model, {}
    try:
        for row in model.getConss():
            if row.name.startswith(prefix):
                number = int(row.name.removeprefix(prefix))
                excess[number] = model.addVar()
                model.addConsCoeff(row, excess[number], -1)
                model.chgRhs(row, model.getRhs(row) + spare[number])
        model.setObjective(quicksum(excess.values()), "minimize")
        if not excess or optimize_model(Run(problem), model, _SECONDS) != "optimal":
            return {}
        values = {number: model.getVal(variable) for number, variable in excess.items()}
        return {k: round(value + spare[k]) for k, value in values.items() if value > TOLERANCE}
    finally:
        model.free()


def listed(names: Sequence[str], most: int = 5) -> str:
    """Return "a, b and c", or the first few and how many more."""
    names = [*names[:most], f"{len(names) - most} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
