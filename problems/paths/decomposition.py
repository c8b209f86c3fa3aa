"""Puts the pricer, the cuts and the rules of some graphs into a decomposition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import fields as fields_of
from functools import partial
from typing import Any

import numpy as np

import bnp
import branching
from bnp import InputError
from pricers.paths.labelling import QUICK, QUICKEST
from problems.paths.graph import Graph, arrays_of, check_arc_sums
from problems.paths.pricer import PathPricer
from problems.paths.rules import on_arcs
from problems.paths.tightening import Tightening

_FEW_ARCS = 200  # on so few, an exact pass takes no longer than a quick one
_OWN_FIELDS = {"blocks", "pricer", "heuristic_pricers", "fixer", "enumerator", "maximize"}


def decompose(
    graphs: Sequence[Graph],
    rows: Sequence[tuple[float, float]],
    *,
    run: bnp.Run | None = None,
    **fields: Any,
) -> bnp.Decomposition:
    """Return the master with a block for each graph, ready to solve. Its payloads are a `Path`.

    Args:
        graphs: The blocks.
        rows: The lower and upper limit of each master row.
        run: Inside a method of your own, its run, so that a stop reaches a long pass.
        fields: Other fields of `bnp.Decomposition`. Rules in `branching` come before those on
            single arcs. Side rows and cuts must be an `ArcSum`. Give them here, and not by a later
            `replace`, since they decide which shortcuts are valid.
    """
    for name in sorted(_OWN_FIELDS & fields.keys()):
        raise InputError(f"{name}: the graphs settle this, so it cannot be given")
    if isinstance(graphs, Graph) or not all(isinstance(graph, Graph) for graph in graphs):
        raise InputError("graphs: expected a list of Graph")
    blocks = [graph.uses for graph in graphs]
    master = _Paths(rows=rows, blocks=blocks, pricer=_unset, **fields)
    for position, graph in enumerate(graphs):
        _, _, _, row, matrix = arrays_of(graph)
        if max(row.max() + 1, 0 if matrix is None else matrix.shape[0]) > len(master.rows):
            raise InputError(f"graphs[{position}]: it is in more rows than the {len(rows)} given")
    check_arc_sums(graphs, master.side_rows)
    is_plain = not (master.variables or master.mixed)
    pricer = PathPricer(graphs, master.rows, may_relax=is_plain)
    cuts = [Tightening(pricer, master.separators)] if pricer.single.any() else master.separators
    arcs = on_arcs([arrays_of(graph).cost for graph in graphs])
    is_large = any(len(arrays_of(graph).cost) > _FEW_ARCS for graph in graphs)
    efforts = (QUICKEST, QUICK) if is_large else ()
    may_list = is_plain and not (master.side_rows or master.lazy_rows)
    pricer.run = run
    pricer.master = replace(
        master,
        pricer=pricer,
        heuristic_pricers=[partial(pricer.quickly, effort) for effort in efforts],
        separators=cuts,
        branching=[branching.block_usage, *master.branching, arcs],
        fixer=pricer.fix if is_plain else None,
        enumerator=pricer.list_paths if may_list and _only_covers(pricer) else None,
    )
    return pricer.master


@dataclass(frozen=True, kw_only=True, eq=False)
class _Paths(bnp.Decomposition):
    def methods(self) -> Mapping[str, bnp.Method]:
        return {"auto": self._solve}

    def _definition(self) -> Mapping[str, Any]:
        """The pricer learns as it goes, so its graphs stand for it."""
        if not isinstance(self.pricer, PathPricer):
            return super()._definition()
        parts = {
            name: part for name, part in super()._definition().items() if name not in _OWN_FIELDS
        }
        given = [
            {f.name: getattr(graph, f.name) for f in fields_of(graph)}
            for graph in self.pricer.graphs
        ]
        return parts | {"graphs": given}

    def _solve(self, run: bnp.Run) -> None:
        if isinstance(self.pricer, PathPricer):
            self.pricer.run = run
        bnp.branch_and_price(run, self, ascent=False)


def _only_covers(pricer: PathPricer) -> bool:
    """Whether a path's column is told by its set of vertices, so one order of them is enough."""
    for network, _, _, row, matrix in map(arrays_of, pricer.graphs):
        inner = network.head[network.is_usable & (network.head != network.sink)]
        if matrix is not None or not np.append(pricer.single, False)[row[inner]].all():
            return False
    return True


def _unset(duals: bnp.Duals, node: bnp.Node) -> bnp.Priced:
    """Stands in while the fields are checked, which the real pricer needs first."""
    raise AssertionError
