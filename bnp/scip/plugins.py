"""The SCIP plugins. They only translate between SCIP's callbacks and a `Subtree`."""

from functools import partial
from typing import Any, Protocol

from pyscipopt import SCIP_PROPTIMING, SCIP_RESULT, Branchrule, Model, Pricer, Prop

from bnp.scip.callbacks import Guard

_FIRST = 10_000_000  # a priority above those of SCIP's own plugins


class Callbacks(Protocol):
    def enter(self) -> bool: ...

    def price(self, is_feasible: bool) -> tuple[float, bool]: ...

    def branch(self) -> bool: ...


def include_plugins(model: Model, subtree: Callbacks) -> Guard:
    guard = Guard(model)
    # Delayed, so that SCIP first prices the variables that it already has.
    model.includePricer(_Pricer(subtree, guard), "bnp", "generates columns", delay=True)
    model.includeBranchrule(_Branchrule(subtree, guard), "bnp", "makes children", _FIRST, -1, 1.0)
    model.includeProp(
        _Propagator(subtree, guard),
        "bnp",
        "applies a node's decisions",
        presolpriority=0,
        presolmaxrounds=0,
        proptiming=SCIP_PROPTIMING.BEFORELP,
        priority=_FIRST,
        freq=1,
        delay=False,
    )
    return guard


class _Plugin:
    def __init__(self, subtree: Callbacks, guard: Guard) -> None:
        self._subtree, self._guard = subtree, guard


class _Propagator(_Plugin, Prop):
    def propexec(self, proptiming: Any) -> dict[str, Any]:
        is_open = self._guard.call(self._subtree.enter, otherwise=False)
        return {"result": SCIP_RESULT.DIDNOTFIND if is_open else SCIP_RESULT.CUTOFF}


class _Pricer(_Plugin, Pricer):
    def pricerredcost(self) -> dict[str, Any]:
        return self._answer(is_feasible=True)

    def pricerfarkas(self) -> dict[str, Any]:
        return self._answer(is_feasible=False)

    def _answer(self, is_feasible: bool) -> dict[str, Any]:
        # Whatever SCIP concludes from this answer, a node stays open in the tree's own ledger
        # until a valid bound closes it. So SUCCESS after a failure claims nothing.
        price = partial(self._subtree.price, is_feasible)
        bound, is_done = self._guard.call(price, otherwise=(self.model.infinity(), True))
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": bound, "stopearly": is_done}


class _Branchrule(_Plugin, Branchrule):
    def branchexeclp(self, allowaddcons: bool) -> dict[str, Any]:
        branched = self._guard.call(self._subtree.branch, otherwise=False)
        return {"result": SCIP_RESULT.BRANCHED if branched else SCIP_RESULT.CUTOFF}

    # Declining would let SCIP branch on a column.
    branchexecps = branchexecext = branchexeclp
