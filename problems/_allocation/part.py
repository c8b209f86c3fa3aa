"""What is left of an allocation when most items stay where they are."""

import math
from collections.abc import Callable, Mapping

import numpy as np

import bnp
from pricers.allocation.data import CLOSED, OPEN, State
from pricers.jit import Flags
from pricers.records import Records
from problems._allocation.structure import Allocation, Layout


class Layouts(bnp.Problem):
    """The problem of an inner run, whose solutions are layouts that a kernel found feasible."""

    def __init__(self, cost_of: Callable[[Layout], float], cost_step: float = 0.0) -> None:
        self._cost_of, self._cost_step = cost_of, cost_step

    @property
    def cost_step(self) -> float:
        return self._cost_step

    def evaluate(self, solution: bnp.Solution) -> float:
        return self._cost_of(Layout(**solution))

    def methods(self) -> Mapping[str, bnp.Method]:
        return {}


class Part:
    """The free items, and the blocks that they may go to, numbered anew.

    So a search of it takes no longer in a large instance than in a small one.
    """

    ceiling = math.inf

    def __init__(
        self,
        allocation: Allocation,
        root: State,
        layout: Layout | None,
        free: Flags,
        options: Records,
    ) -> None:
        """`options` are those of the free items. Without a layout, all items are free."""
        self._layout, model = layout, allocation.model
        self._items = items = np.flatnonzero(free)
        room, status = model.blocks["capacity"].copy(), root.status.copy()
        if layout is not None:
            held = np.flatnonzero(~free)
            homes = layout.block[held]
            np.subtract.at(room, homes, allocation.weight[homes, held, layout.level[held]])
            status[homes] = OPEN
        if allocation.anchored:  # a block cannot open if its anchor is neither there nor free to go
            is_anchored = np.zeros(len(room), dtype=bool)
            is_anchored[options["block"][options["block"] == options["item"]]] = True
            is_anchored[[] if layout is None else homes] = True
            status[~is_anchored] = CLOSED
        options = options[np.lexsort((options["level"], options["item"], options["block"]))]
        is_anchor = (options["block"] == options["item"]) & allocation.anchored
        self._blocks = np.union1d(options["block"], [] if layout is None else layout.block[items])
        self._blocks = self._blocks.astype(np.int64)
        options["block"] = np.searchsorted(self._blocks, options["block"])
        options["item"] = np.searchsorted(items, options["item"])
        blocks = model.blocks[self._blocks]
        blocks["capacity"], blocks["anchor"] = room[self._blocks], -1
        blocks["anchor"][options["block"][is_anchor]] = np.flatnonzero(is_anchor)
        self._stays_open = status == OPEN if layout is None else layout.is_open.copy()
        self._stays_open[self._blocks] = False
        self.model = model._replace(
            options=options,
            blocks=blocks,
            members=np.ascontiguousarray(model.members[:, self._blocks]),
            limits=model.limits - model.members[:, self._stays_open].sum(axis=1)[:, None],
            items=len(items),
        )
        multipliers = np.append(root.multipliers[items], root.multipliers[model.items :])
        self.state = State(np.ones(len(options), dtype=bool), status[self._blocks], multipliers)
        self._allocation = allocation

    def encode(self, layout: Layout) -> bnp.Solution:
        return layout._asdict()

    def cost_of(self, layout: Layout) -> float:
        block, level, is_open = layout
        service = self._allocation.costs(self._blocks[block], self._items, level)
        return float(service.sum() + self.model.blocks["fixed"][is_open].sum())

    def cost_within(self, layout: Layout) -> float:
        """Return what the part costs in a layout of the whole."""
        items, fixed = self._items, self.model.blocks["fixed"]
        service = self._allocation.costs(layout.block[items], items, layout.level[items])
        return float(service.sum() + fixed[layout.is_open[self._blocks]].sum())

    def whole(self, solution: bnp.Solution) -> Layout:
        part, items = Layout(**solution), self._items
        if self._layout is None:
            block, level = np.zeros((2, len(items)), dtype=np.int64)
        else:
            block, level = self._layout.block.copy(), self._layout.level.copy()
        is_open = self._stays_open.copy()
        block[items], level[items] = self._blocks[part.block], part.level
        is_open[self._blocks] = part.is_open
        return Layout(block, level, is_open)
