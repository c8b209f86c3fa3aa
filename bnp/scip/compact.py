"""The `compact` method: a problem's ordinary MIP, solved by SCIP."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress

from pyscipopt import SCIP_PARAMSETTING

from bnp.base.errors import InvalidSolution
from bnp.data.problem import CompactModel
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.scip.callbacks import Observer
from bnp.scip.conditioning import CostScale, cap_costs, condition
from bnp.scip.linear import Reading
from bnp.scip.models import make_safe, until_stopped

SHORT_OF_PROOF = "SCIP's tolerances are too coarse to prove an optimum with these numbers"
_LEAKING = 2.0**12  # a big M from here on, times SCIP's tolerance, fails a checker
_STRICT = 1e-8  # a tenth of the finest checker's tolerance, and ten times what SCIP takes for 0
_DEAREST = 2.0**6  # over the incumbent's cost: where costs are capped if they spoil a proof
_SECOND_LOOK = 100  # nodes, for a solution that would refute the verdict infeasible
_STALLED = 200  # nodes without a better solution, after which the bound gets its turn


def solve_compact(run: Run) -> None:
    """The `compact` method: hand the problem's compact model to SCIP."""
    _solve(run, run.problem.compact_model)


def solve_copy(run: Run, compact: CompactModel) -> None:
    """Solve a linear model as the `compact` method does, but leave it as it was."""
    reading = Reading(compact.model)

    def copy() -> CompactModel:
        model, variables = reading.linear.to_model()  # it minimises the run's cost
        model.addObjoffset(reading.offset)
        return CompactModel(
            model, lambda value: compact.decode(lambda x: value(variables[reading.position(x)]))
        )

    _solve(run, copy)


def _solve(run: Run, build: Callable[[], CompactModel]) -> None:
    with run.part("compact model"), ExitStack() as models:
        attempts = _Attempts(run, build, models)
        with until_stopped(run):
            attempts.make()
        if attempts.any_ended("infeasible") and not attempts.has_seen_a_solution:
            run.infeasible("the compact model has no solution")


class _Attempts:
    """One search, and then others for as long as SCIP's numerics are what leaves a gap."""

    def __init__(self, run: Run, build: Callable[[], CompactModel], models: ExitStack) -> None:
        self._run, self._build, self._models = run, build, models
        self._searches: list[_CompactSolve] = []

    @property
    def has_seen_a_solution(self) -> bool:
        return self._run.solution is not None or any(s.best_is_valid for s in self._searches)

    def any_ended(self, status: str) -> bool:
        return any(search.status == status for search in self._searches)

    def make(self) -> None:
        run, compact = self._run, self._new()
        if run.stopped:
            return
        has_continuous = compact.model.getNContVars() > 0
        if (scale := condition(compact.model)).is_relaxed:
            self._search_steep(compact, scale)
        else:
            self._search(compact, scale)
            if self.any_ended("optimal"):
                self._search_strictly(scale)
        if run.stopped:
            return
        if self.any_ended("unknown"):
            self._search_without_presolving(nodes=-1)
        elif self.any_ended("infeasible") and has_continuous:
            self._search_without_presolving(_SECOND_LOOK)

    def _new(self) -> CompactModel:
        compact = self._build()
        self._models.callback(compact.model.free)
        make_safe(compact.model)
        return compact

    def _search(self, compact: CompactModel, scale: CostScale) -> None:
        self._searches.append(search := _CompactSolve(self._run, compact, scale))
        search.search()
        for each in self._searches:
            each.conclude()

    def _search_steep(self, compact: CompactModel, scale: CostScale) -> None:
        """Bounds come from the relaxation alone. The model as it was stated adds solutions."""
        run, stated = self._run, _CompactSolve(self._run, self._new(), scale=None)
        stated.search(stalled=_STALLED)
        if not run.stopped:
            self._search(compact, scale)
        if not run.stopped:
            run.message = SHORT_OF_PROOF
            if stated.status == "stallnodelimit":
                stated.search()

    def _search_strictly(self, scale: CostScale) -> None:
        """SCIP's usual tolerance lets in solutions that a checker refuses, or finds dearer."""
        run, has_big_m = self._run, False
        if not (self._searches[0].best_is_valid or run.stopped):
            # A binary variable at a millionth may have opened a big M. An indicator rules that out.
            compact = self._new()
            if has_big_m := (sealed := condition(compact.model, _LEAKING)).is_relaxed:
                self._search(compact, sealed)
        for is_capped in (False, True):
            dearest = _DEAREST * abs(run.upper)
            if run.stopped or (is_capped and not 0 < dearest < scale.largest):
                return
            compact = self._new()
            if is_capped:
                cap_costs(compact.model, dearest)
            compact.model.setParam("numerics/feastol", _STRICT)
            self._search(compact, condition(compact.model))
            if has_big_m and self._searches[-1].status == "infeasible":
                self._searches.pop()  # beside such coefficients, rounding may exceed the tolerance

    def _search_without_presolving(self, nodes: int) -> None:
        """Substituting one equation in another can multiply its rounding errors by millions."""
        model = (compact := self._new()).model
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setParams({"constraints/linear/propfreq": -1, "limits/totalnodes": nodes})
        self._search(compact, condition(model))


class _CompactSolve:
    """Without a scale, it takes SCIP's solutions and believes none of its bounds."""

    def __init__(self, run: Run, compact: CompactModel, scale: CostScale | None) -> None:
        self._run, self._model, self._decode = run, compact.model, compact.decode
        self._scale = scale
        self._solutions = self._nodes = 0
        self.best_is_valid = False
        self._model.setParam("randomization/randomseedshift", int(run.rng.integers(2**20)))
        self._observer = Observer(self._model, run, self._observe)

    @property
    def status(self) -> str:
        return str(self._model.getStatus())

    def search(self, stalled: int = -1) -> None:
        if self._scale is None:
            self._model.setParam("limits/stallnodes", stalled)
        self._observer.guard.optimize(self._run)
        self._observe()

    def conclude(self) -> None:
        """Prove the incumbent optimal if it meets SCIP's optimum. It may be another search's."""
        run, scale = self._run, self._scale
        if scale and self.status == "optimal" and scale.is_optimum(run, self._model.getObjVal()):
            run.prove(math.inf)
        elif self.status in ("optimal", "unknown") and not run.stopped:
            run.message = SHORT_OF_PROOF

    def _observe(self) -> None:
        run, model = self._run, self._model
        if model.getNSols() and model.getNBestSolsFound() != self._solutions:
            self._solutions, best = model.getNBestSolsFound(), model.getBestSol()
            self.best_is_valid = False
            with suppress(InvalidSolution):  # SCIP accepts a capacity exceeded by a millionth
                self._offer(self._decode(lambda variable: model.getSolVal(best, variable)))
                self.best_is_valid = True
        if self._scale and abs(bound := model.getDualbound()) < model.infinity():
            run.prove(self._scale.safe_bound(bound))
        if (nodes := model.getNTotalNodes()) > self._nodes:
            run.count(nodes=nodes - self._nodes)
            self._nodes = nodes

    def _offer(self, solution: Solution) -> None:
        run, sign = self._run, -1 if self._run.problem.maximize else 1
        # One that beats the relaxation's bound owes that to the tolerance of a steep row.
        if self._scale or sign * run.problem.evaluate(solution) >= run.lower:
            run.offer(solution)
