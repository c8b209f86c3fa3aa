"""A search that splits the blocks into districts, and solves each of them apart.

With the items' rows priced, a solution costs a constant plus the reduced costs of its options and
its open blocks. An item is *inner* to a district if all its options elsewhere have a reduced cost
of at least some e > 0. That district may keep the item's row: it serves the item once, or pays e.
Only the number of open blocks then links the districts, and a dynamic program shares that out.

So each district closes its own part of the gap. One tree over them all would need the product of
their efforts. Where the districts disagree on only a few items, branching on those ends the proof.
"""

import heapq
import itertools
import math
import sys
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bnp import Run, Step
from pricers.allocation.data import CLOSED, OPEN, SUM_ERROR
from pricers.jit import Flags, Floats, Ints
from pricers.records import Records
from problems._allocation.clusters import districts_of
from problems._allocation.district import District
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.opening import meets_counts
from problems._allocation.structure import Layout

_LEAST_OPEN = 12  # blocks: with fewer, most items lie between districts
_FIRST_SIZE, _GROWTH = 6, 1.3  # of a district, in open blocks
_LARGEST = 0.55  # of all blocks
_FIRST_WORK, _WORK_GROWTH = 0.5, 2.0  # nominal seconds that a split gets for each first district
# Branching gets this many times the first node's work, and again if the gap shrinks to this share.
_BRANCHING_WORK, _PROGRESS = 2.5, 0.7
_MOST_TRIES, _TRIED_BLOCKS = 12, 10_000  # random splits to choose from, and their blocks in all
_SPLIT_WORK, _WANTED_WORK = 1e-2, 3e-6
_FEW_CONFLICTS = 16  # on which the search branches. With more, it goes on to larger districts
_MOST_CELLS = 2_000_000  # of a district's table of costs
_DISTRICT_WORK, _OPTION_WORK = 1e-3, 2e-7  # to set up a node
_CELL_WORK, _STAGE_WORK = 2e-9, 1e-4  # of the dynamic program


class _Member(NamedTuple):
    """A district, and the numbers that its blocks and items have in the whole."""

    district: District
    blocks: Ints
    items: Ints


class _Node(NamedTuple):
    bound: float
    order: int
    members: list[_Member]
    is_new: bool
    """Whether its members are still those of its parent."""
    decisions: tuple[tuple[int, int, bool], ...]
    """An item, a district, and whether the one is served in the other."""


def search_districts(run: Run, root: Lagrangean, beyond: Floats) -> Generator[Step, None, None]:
    """Try splits into ever larger districts. No option outside the root costs under `beyond`."""
    if root.evaluate() == math.inf or root.allocation.anchored:
        return
    if (opened := root.view.blocks["used"].sum()) < _LEAST_OPEN:
        return
    if root.view.scalars[0]["must_cover"]:
        return  # the districts know no cover of the demand, so they would start far below the root
    blocks, repair = len(root.model.blocks), Repair(root.allocation)
    size = _FIRST_SIZE * blocks / max(1, opened)
    budget = _FIRST_WORK * blocks / size
    while size < _LARGEST * blocks and size * size < _MOST_CELLS and not run.stopped:
        split = _Split(run, root, beyond, repair)
        work, limit, gap = 0.0, budget, math.inf
        for step in split.steps(int(size)):
            yield step
            if split.was_solved and gap == math.inf:
                limit = _BRANCHING_WORK * work
            if split.was_solved and _gap(run, step.bound) < _PROGRESS * gap:
                work, gap = 0.0, _gap(run, step.bound)
            if (work := work + step.work) > limit:
                break
        size *= _GROWTH if split.was_solved else _GROWTH**-0.5
        budget *= _GROWTH if split.was_solved else _WORK_GROWTH


def _gap(run: Run, bound: float) -> float:
    return min(run.upper, sys.float_info.max) - bound


class _Split:
    def __init__(self, run: Run, root: Lagrangean, beyond: Floats, repair: Repair) -> None:
        self._run, self._root, self._repair = run, root, repair
        allocation, duals = root.allocation, root.duals()
        self._multipliers, self._unlisted = duals.rows, beyond - duals.rows
        self._options = allocation.options[root.state.status[allocation.options["block"]] != CLOSED]
        self._options["cost"] -= duals.rows[self._options["item"]]
        self._blocks, terms = allocation.model.blocks.copy(), duals.rows.tolist()
        for count, dual in duals.counts.items():
            if dual and len(count.blocks) < len(self._blocks):
                self._blocks["fixed"][list(count.blocks)] -= dual
                terms.append(dual * (count.lower if dual > 0 else count.upper))
        self._constant = math.fsum(terms) - 100 * SUM_ERROR * sum(map(abs, terms))
        self._home = np.zeros(len(self._blocks), dtype=np.int64)
        self.was_solved = False
        """Whether the districts of the first node were."""
        self._known: dict[bytes, District] = {}

    def steps(self, size: int) -> Generator[Step, None, None]:
        """Search best first. It ends at a proof, or at a node that is not worth splitting."""
        yield from self._choose_districts(size)
        run, order = self._run, itertools.count(1)
        nodes = [_Node(-math.inf, 0, [], True, ())]
        while nodes and not run.stopped:
            node, work = heapq.heappop(nodes), 0.0
            members = node.members
            if node.is_new:
                members = self._members(node)
                work += _DISTRICT_WORK * len(members) + _OPTION_WORK * len(self._options)
            total, counts, sharing = self._share_out([member.district for member in members])
            node = node._replace(
                bound=max(node.bound, self._constant + total), members=members, is_new=False
            )
            others = nodes[0].bound if nodes else math.inf
            yield Step(work=work + sharing, bound=min(node.bound, others))
            if run.closes(node.bound):
                continue
            unsolved = [
                (member.district, count)
                for member, count in zip(members, counts, strict=True)
                if count not in member.district.optima
            ]
            if unsolved or node.bound > others:
                for district, count in unsolved if node.bound <= others else ():
                    if (work := district.advance(count)) == math.inf:
                        return
                    yield Step(work=work)
                heapq.heappush(nodes, node)
                continue
            conflicts, self.was_solved = self._joined(members, counts), True
            yield Step(work=self._repair.work, bound=node.bound)
            self._repair.work = 0.0
            if not 0 < len(conflicts) <= _FEW_CONFLICTS:
                return
            if (split := self._branching(node, conflicts)) is None:
                return
            for is_served in (True, False):
                decisions = (*node.decisions, (*split, is_served))
                heapq.heappush(nodes, _Node(node.bound, next(order), members, True, decisions))

    def _choose_districts(self, size: int) -> Generator[Step, None, None]:
        """Of a few random splits, take that with the fewest items between districts."""
        wanted, fewest = self._options[self._options["cost"] < 0], math.inf
        for _ in range(min(_MOST_TRIES, 1 + _TRIED_BLOCKS // len(self._blocks))):
            home = districts_of(self._run.rng, wanted, len(self._blocks), size)
            if (between := (_owners(wanted, home, self._unlisted.copy()) < 0).sum()) < fewest:
                self._home, fewest = home, between
            yield Step(work=_SPLIT_WORK + _WANTED_WORK * len(wanted))

    def _allowed(self, node: _Node) -> Records:
        options = self._options
        for item, district, is_served in node.decisions:
            is_there = self._home[options["block"]] == district
            options = options[(options["item"] != item) | (is_there == is_served)]
        return options

    def _members(self, node: _Node) -> list[_Member]:
        options, leaving = self._allowed(node), self._unlisted.copy()
        owner = _owners(options, self._home, leaving)
        home, item = self._home[options["block"]], options["item"]
        is_kept = options["cost"] < np.where(owner[item] == home, leaving[item], 0.0)
        options, home = options[is_kept], home[is_kept]
        members: list[_Member] = []
        for number in range(self._home.max() + 1):
            blocks = np.flatnonzero((self._home == number) & (self._root.state.status != CLOSED))
            own = options[home == number]
            items = np.union1d(own["item"], np.flatnonzero(owner == number))
            outside = np.where(owner[items] == number, leaving[items], 0.0)
            own["block"] = np.searchsorted(blocks, own["block"])
            own["item"] = np.searchsorted(items, own["item"])
            key = b"|".join(each.tobytes() for each in (blocks, items, own, outside))
            if len(blocks) and key not in self._known:
                opened = np.flatnonzero(self._root.state.status[blocks] == OPEN)
                scale = float(abs(self._multipliers[items]).sum()) or 1.0
                arrays = self._blocks[blocks], opened, own, outside
                self._known[key] = District(self._run, *arrays, scale, self._root.space)
                if node.members:
                    parent, place = node.members[len(members)], np.full(len(leaving), -1)
                    place[parent.items] = np.arange(len(parent.items))
                    self._known[key].inherit(parent.district, place[items])
            members += [_Member(self._known[key], blocks, items)] if len(blocks) else []
        return members

    def _share_out(self, districts: list[District]) -> tuple[float, list[int], float]:
        """Return the least sum of the districts' bounds, their numbers of blocks, and the work."""
        least, most = self._root.model.limits[0].tolist()
        best, choices, work = np.zeros(1), [], 0.0
        for district in districts:
            bounds = district.bounds[: most + 1]
            padding = np.full(len(bounds) - 1, math.inf)
            windows = np.lib.stride_tricks.sliding_window_view(
                np.concatenate([padding, best, padding]), len(bounds)
            )
            sums = windows[: most + 1, ::-1] + bounds  # [blocks so far, blocks of this district]
            best = sums.min(axis=1)
            choices.append(sums.argmin(axis=1))
            work += _CELL_WORK * sums.size + _STAGE_WORK
        if best[least:].min(initial=math.inf) == math.inf:
            return math.inf, [], work
        total = least + int(best[least:].argmin())
        counts: list[int] = []
        for choice in reversed(choices):
            counts.append(int(choice[total - sum(counts)]))
        return float(best[total]), counts[::-1], work

    def _joined(self, members: list[_Member], counts: list[int]) -> Ints:
        """Offer a plan from the districts' optima. Return the items not served exactly once."""
        run, allocation = self._run, self._root.allocation
        block, times = np.zeros((2, allocation.item_count), dtype=np.int64)
        is_open: Flags = np.zeros(allocation.block_count, dtype=bool)
        for (district, blocks, items), count in zip(members, counts, strict=True):
            layout = district.optima[count]
            served = layout.block < len(blocks)
            block[items[served]], is_open[blocks] = (
                blocks[layout.block[served]],
                layout.is_open[:-1],
            )
            times[items[served]] += 1
        conflicts = np.flatnonzero(times != 1)
        block[conflicts] = -1
        if is_open.any() and meets_counts(allocation, is_open):
            joined: Layout | None = Layout(block, np.zeros_like(block), is_open)
            if len(conflicts):
                prices = self._multipliers - allocation.cheapest
                price = prices.clip(min=0).sum() / max(1.0, allocation.least_load)
                joined = self._repair.complete(run, block, is_open, 3, np.full(len(is_open), price))
            if joined is not None:
                run.offer(allocation.encode(joined))
        return conflicts

    def _branching(self, node: _Node, conflicts: Ints) -> tuple[int, int] | None:
        """Return the item in conflict that a second district wants most, and its first."""
        options, candidates = self._allowed(node), []
        for item in conflicts.tolist():
            own = options[options["item"] == item]
            homes = self._home[own["block"]]
            if len(set(homes.tolist())) > 1:
                best = int(homes[own["cost"].argmin()])
                candidates.append((own["cost"][homes != best].min(), item, best))
        return min(candidates)[1:] if candidates else None


def _owners(options: Records, district: Ints, leaving: Floats) -> Ints:
    """Return each item's district, or -1. Lower `leaving` to its least reduced cost elsewhere."""
    item, cost, home = options["item"], options["cost"], district[options["block"]]
    least, owner = np.full(len(leaving), math.inf), np.full(len(leaving), -1)
    np.minimum.at(least, item, cost)
    owner[item[cost == least[item]]] = home[cost == least[item]]
    np.minimum.at(leaving, item[home != owner[item]], cost[home != owner[item]])
    return np.where(leaving > 0, owner, -1)
