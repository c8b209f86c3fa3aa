"""What a checkpoint keeps of a context, and a worker gets."""

from dataclasses import dataclass

from bnp.colgen.columns import Column, Columns, Floats
from bnp.colgen.context import Context, Snapshot
from bnp.colgen.decisions import Decision
from bnp.colgen.decomposition import Duals, Relaxation
from bnp.colgen.layout import Layout

_REMEMBERED = 2_000  # columns: enough for a first LP, and quick to write
_SCALES = "typical_cost", "least_cost", "largest_cost", "root_size"


@dataclass(frozen=True)
class Memory:
    """What lets a fresh context start where another left off. It is plain data."""

    columns: tuple[Column, ...]
    scales: tuple[float, ...]
    root: tuple[tuple[Decision, ...], Duals, tuple[Column, ...], Floats] | None
    """The decisions, duals, columns and values of the root's snapshot."""

    @classmethod
    def of(cls, context: Context) -> "Memory":
        scales = tuple(getattr(context, name) for name in _SCALES)
        columns, root = tuple(context.pool.youngest(_REMEMBERED)), context.root
        if root is None:
            return cls(columns, scales, None)
        lp = root.relaxation
        return cls(columns, scales, (lp.node.decisions, root.duals, tuple(lp.columns), lp.values))

    def restore(self, context: Context) -> None:
        context.pool.add(self.columns)
        for name, value in zip(_SCALES, self.scales, strict=True):
            setattr(context, name, value)
        if self.root is not None and context.root is None:
            decisions, duals, columns, values = self.root
            layout = Layout(context.decomposition, decisions)
            used = Columns(layout.node.row_count, columns)
            relaxation = Relaxation(node=layout.node, columns=used, values=values)
            context.root = context.latest = Snapshot(layout, duals, relaxation)
