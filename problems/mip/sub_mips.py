"""Better solutions by large neighbourhood search: most integer variables keep their values, and
SCIP chooses the rest.

A neighbourhood is a few blocks, or the variables of some linking rows that lie close together, as
those of neighbouring periods do. Each kind grows while SCIP finishes it, and shrinks otherwise.
The kinds that have lately gained fastest get most of the time.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING
from scipy.sparse import csr_array

from bnp import Run, Step, optimize_model, until_stopped
from bnp.scip.linear import LinearModel
from pricers.jit import Flags, Floats, Ints
from problems.mip.arrays import checked, members, sides_without
from problems.mip.blocks import Structure
from problems.mip.scip import best_points, scip_work

_FIRST_SIZE, _LEAST_SIZE = 60.0, 10.0  # integer variables that are free
_GROWTH, _MOST_FREE = 1.15, 0.6  # of them all; a larger neighbourhood is the whole search again
_NODES = 400
_MEMORY = 0.75  # of a kind's gain and work, from one of its neighbourhoods to the next
_LEAST_WEIGHT = 0.1  # of a kind that gains nothing, beside that which gains fastest
_WALK = 8  # steps of the random walk that says which rows are close
_GRACE, _LEAST_SHARE = 0.7, 0.03  # nominal seconds before a lack of success counts; see `Step`
_LOOK_AGAIN = 0.05  # nominal seconds, while it waits


class Pace(NamedTuple):
    share: float
    """Of the time, as in `Step`. It falls as the last success recedes."""
    wait: float = 0.0
    root_wait: float = 0.0
    """At most so much longer, for a first node to end: SCIP's root leaves a far better start."""


@dataclass
class _Kind:
    groups: Callable[[], Iterator[Ints]]
    """Yields variables, those to be freed first at the front."""
    has_cuts: bool
    """Cuts are what makes big-M rows tractable, and elsewhere cost more than they save."""
    size: float = _FIRST_SIZE
    due: float = 0.0
    """Its work so far, each part over its weight at the time. The least goes next."""
    recent_gain: float = 0.0
    recent_work: float = 1e-9

    @property
    def rate(self) -> float:
        return self.recent_gain / self.recent_work

    def record(self, gain: float, work: float, is_finished: bool, best_rate: float) -> None:
        self.size *= _GROWTH if is_finished else _GROWTH**-2
        self.recent_gain = _MEMORY * self.recent_gain + gain
        self.recent_work = _MEMORY * self.recent_work + work
        self.due += work / max(_LEAST_WEIGHT, self.rate / (max(best_rate, self.rate) or 1.0))


def solve_sub_mips(
    run: Run, model: LinearModel, structure: Structure | None, pace: Pace
) -> Generator[Step, None, None]:
    if (most := _MOST_FREE * model.integer.sum()) < _LEAST_SIZE:
        return
    yield Step(work=0.0, wait=pace.wait)
    for _ in range(round(pace.root_wait / _LOOK_AGAIN)):
        if not run.nodes:
            yield Step(work=0.0, wait=_LOOK_AGAIN)
    kinds, work, useful_work = _kinds(run, model, structure), 0.0, 0.0
    while run.solution is None:
        yield Step(work=0.0, wait=_LOOK_AGAIN)
    while not run.stopped:
        kind = min(kinds, key=lambda kind: kind.due)
        is_free, upper = ~model.integer, run.upper
        kind.size = min(max(kind.size, _LEAST_SIZE), most)
        for group in kind.groups():
            is_free[group] = True
            if np.count_nonzero(is_free & model.integer) >= kind.size:
                break
        spent, is_finished = _improve(run, model, is_free, kind.has_cuts)
        kind.record(upper - run.upper, spent, is_finished, max(each.rate for each in kinds))
        work += spent
        useful_work = work if run.upper < upper else useful_work
        recency = (useful_work + _GRACE) / (work + _GRACE)
        yield Step(work=spent, share=max(_LEAST_SHARE, pace.share * recency**3))


def _kinds(run: Run, model: LinearModel, structure: Structure | None) -> list[_Kind]:
    matrix, size = model.matrix, len(model.cost)
    rows = structure.linking_rows if structure else np.arange(len(model.least))
    rows = rows[rows < len(model.least)]  # the others tie copies
    rows = rows if len(rows) > 2 else np.arange(len(model.least))
    pattern = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    length, uses = pattern.sum(axis=1).clip(min=1), pattern.sum(axis=0).clip(min=1)
    freed = np.zeros(len(rows))  # how often; the next neighbourhood lies where that is least

    def close_rows() -> Iterator[Ints]:
        visits = np.zeros(len(length))
        visits[rows[np.argmin(freed + run.rng.random(len(rows)))]] = 1.0
        for _ in range(_WALK):
            visits += pattern @ ((visits / length) @ pattern / uses)
        closeness = (visits / length)[rows] * run.rng.uniform(0.8, 1.0, len(rows))
        for place in np.argsort(-closeness, kind="stable"):
            freed[place] += 1
            yield matrix.indices[slice(*matrix.indptr[rows[place] : rows[place] + 2])]

    if structure is None or structure.block_count < 3:
        return [_Kind(close_rows, has_cuts) for has_cuts in (False, True)]
    owner = structure.owner[:size]
    blocks, alone = members(owner, owner.max() + 1), structure.master_only

    def some_blocks() -> Iterator[Ints]:
        first, *others = (blocks[k] for k in run.rng.permutation(len(blocks)))
        yield from (np.concatenate([alone, first, others.pop()]), *others)

    return [_Kind(each, cuts) for cuts in (False, True) for each in (close_rows, some_blocks)]


def _improve(run: Run, model: LinearModel, is_free: Flags, has_cuts: bool) -> tuple[float, bool]:
    """Offer a better solution, if SCIP finds one. Return the work, and whether SCIP finished."""
    point: Floats = np.where(is_free, 0.0, model.values(run.solution))
    least, most = sides_without(model, point)
    rows = np.flatnonzero(abs(model.matrix) @ is_free)
    rest = replace(model.part(rows, is_free), least=least[rows], most=most[rows])
    unit = 2.0 ** (math.frexp(abs(rest.cost).max())[1] - 10)  # SCIP's tolerances are absolute
    limit = (run.cutoff + run.cost_step / 2 - model.offset - model.cost @ point) / unit
    work, status = 1e-6 * model.matrix.nnz, "unknown"
    with until_stopped(run):
        scip, variables = replace(rest, cost=rest.cost / unit).to_model()
        scip.setPresolve(SCIP_PARAMSETTING.FAST)
        effort = SCIP_PARAMSETTING.FAST if has_cuts else SCIP_PARAMSETTING.OFF
        scip.setSeparating(effort)
        scip.setHeuristics(effort)
        scip.setParams({"separating/maxroundsroot": 5, "separating/maxrounds": 0})
        scip.setParams({"branching/pscost/priority": 1_000_000, "conflict/enable": False})
        scip.setParam("limits/totalnodes", _NODES)
        scip.setObjlimit(limit)
        status = optimize_model(run, scip)
        found = best_points(scip, variables, rest, 1)
        work += 0.01 + (2.0 if has_cuts else 0.5) * scip_work(scip, rest.matrix.nnz)
        scip.free()
        run.count(neighbourhoods=1)
        for values in found:
            point[is_free] = values
            if (solution := checked(run, model, point)) is not None:
                run.offer(solution)
    return work, status in ("optimal", "infeasible")
