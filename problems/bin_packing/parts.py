"""Materials that share no limited stock are separate orders, whose costs and bounds add up.

In one tree, their numbers of nodes would multiply.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from bnp import Run, Solution, Step
from bnp.search import NodeSolver, OpenNode
from problems._shared.inner_run import InnerRun
from problems.bin_packing.checker import batches
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.opening import Opening
from problems.bin_packing.shortage import no_arrangement
from problems.bin_packing.sizes import Sizes, solution_of

_TURN = 0.05  # nominal seconds for one part, before the next has its turn


def split(problem: BinPacking) -> list[BinPacking]:
    """Return an instance for each material, or the whole if they compete for some stock."""
    pieces, wanted = problem._pieces, problem._wanted_materials
    counts = [entry.count for entry in problem._stock if entry.material is None]
    if len(wanted) < 2 or any(count and count < pieces.sum() for count in counts):
        return [problem]
    return [problem._only(material) for material in wanted]


class _Part(InnerRun):
    """The run of one material, which tells of each better solution."""

    def __init__(self, outer: Run, problem: BinPacking, on_solution: Callable[[], None]) -> None:
        super().__init__(outer, problem)
        self.order, self._on_solution = problem, on_solution

    def offer(self, solution: Solution) -> bool:
        if is_better := super().offer(solution):
            self._on_solution()
        return is_better


class PartsSearch(NodeSolver):
    """The parts take turns. Its one node holds the solution, bound and open nodes of each."""

    def __init__(self, run: Run, orders: list[BinPacking]) -> None:
        assert isinstance(run.problem, BinPacking)
        self._run, self._problem = run, run.problem
        self._parts = [_Part(run, order, self._offer_all) for order in orders]
        for part in self._parts if run.solution else ():
            wanted = part.order._pieces
            own = [batch for batch in batches(run.solution or {}) if wanted[min(batch.copies)]]
            part.offer(solution_of(part.order, own))
        self._openings = [Opening(part, Sizes(part.order)) for part in self._parts]
        run.prove(self._bound())
        for opening in self._openings:
            opening.solve_root(closers=True)
            run.prove(self._bound())
        self._begun: set[int] = set()
        self._nodes: list[Sequence[OpenNode] | None] = [None] * len(orders)

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        (node,), self._begun = nodes, set()
        for index, (solution, lower, left) in enumerate(node.decisions or ()):
            if solution is not None:
                self._parts[index].offer(solution)
            self._parts[index].prove(lower)
            self._nodes[index] = left
        tasks = {index: self._steps(index) for index in range(len(self._parts))}
        while tasks:
            for index, steps in list(tasks.items()):
                part, work = self._parts[index], 0.0
                while work < _TURN and not part.stopped and (step := next(steps, None)):
                    part.prove(step.bound)
                    work += step.work
                    yield Step(work=step.work, bound=self._bound())
                if work < _TURN:
                    del tasks[index]
        yield Step(work=0.0, bound=self._bound())

    def open_nodes(self) -> list[OpenNode]:
        states = []
        for index, (part, opening) in enumerate(zip(self._parts, self._openings, strict=True)):
            is_begun = opening.search and index in self._begun
            left = (
                opening.search.open_nodes() if opening.search and is_begun else self._nodes[index]
            )
            states.append((part.solution, part.lower, left))
        return [OpenNode(tuple(states), bound=self._bound())]

    def _steps(self, index: int) -> Iterator[Step]:
        """Search one part, in turns with its local search."""
        search, repacker = self._openings[index].search, self._openings[index].repacker
        assert search is not None  # or the part was stopped, and this is never begun

        def exact() -> Iterator[Step]:
            self._begun.add(index)
            left = self._nodes[index]
            yield from search.solve([search.root()] if left is None else left)

        for step in chain(search.plunge(), exact()):
            yield step
            if repacker:
                repacker.keep_pace(step.work)

    def _bound(self) -> float:
        for part in self._parts:
            if part.lower == math.inf:
                self._run.message = no_arrangement(part.order)
                return math.inf
        if all(part.lower == part.upper for part in self._parts):
            return math.inf
        return math.fsum(max(part.lower, 0.0) for part in self._parts)

    def _offer_all(self) -> None:
        solutions = [part.solution for part in self._parts if part.solution is not None]
        if len(solutions) == len(self._parts):
            self._run.offer(solution_of(self._problem, chain(*map(batches, solutions))))
