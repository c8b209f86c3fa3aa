"""What the heuristics hand on: solutions to the run, and new routes to the pool."""

from collections.abc import Callable
from typing import NamedTuple

from bnp import Run, Solution
from problems.routing.instance import Routing

Route = tuple[int, ...]

_MOST_REMEMBERED = 200_000  # routes; after that, some are given a second time


class Found(NamedTuple):
    """What one slice of a search gives."""

    routes: list[Route]
    """Routes that pass the checker and were not given before, without the depot."""
    work: float
    """See `bnp.Step.work`."""


def plain(routes: list[Route]) -> Solution:
    return {"routes": sorted(map(list, routes))}


class Sieve:
    """A heuristic rounds otherwise than the checker, so each of its routes is checked once."""

    def __init__(self, run: Run, solution: Callable[[list[Route]], Solution] = plain) -> None:
        assert isinstance(run.problem, Routing)
        self._run, self._problem = run, run.problem
        self._solution = solution
        self._is_valid: dict[Route, bool] = {}
        self._offered: list[Route] = []

    def found(self, best: list[Route], met: list[Route], work: float) -> Found:
        """Offer the best routes if they are a solution, and return the new ones among all."""
        if len(self._is_valid) > _MOST_REMEMBERED:
            self._is_valid.clear()
        new = [route for route in dict.fromkeys(best + met) if route not in self._is_valid]
        self._is_valid |= {route: not self._problem._fault(route) for route in new}
        is_whole = sum(map(len, best)) == self._problem.stops - 1
        if is_whole and best != self._offered and all(map(self._is_valid.get, best)):
            self._run.offer(self._solution(best))
            self._offered = best
        return Found([route for route in new if self._is_valid[route]], work)
