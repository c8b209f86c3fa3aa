"""The pricer: it gives each block's oracle the costs and the bounds of a node."""

import math
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from bnp import Column, Duals, Node, Priced, Run
from pricers.jit import Floats
from problems.mip.block_mip import BlockMIP
from problems.mip.decisions import Bound, Partition, Path, Region, Total
from problems.mip.master import Master
from problems.mip.oracles import Answer, CompiledOracle, Oracle

_NOISE = 1e-12  # of the terms of a reduced cost: the rounding error in an LP's duals
_GIVEN_UP = 1e-9  # of the costs: a bound that is further below its point is no rounding error

_Leaves = list[tuple[Path, Floats, Floats]]


class Pricing:
    def __init__(self, run: Run, master: Master) -> None:
        self._run, self._master, self._blocks = run, master, master.structure.blocks
        # A kernel writes in its data, and another solve of the same problem may be under way.
        copies: dict[int, Any] = {}
        self._oracles = [
            replace(each, data=deepcopy(each.data, copies))
            if isinstance(each := block.oracle, CompiledOracle)
            else each
            for block in self._blocks
        ]
        self._mips: dict[tuple[bytes, ...], BlockMIP] = {}
        self._node: Node | None = None
        self._leaves: list[_Leaves] = []

    def free(self) -> None:
        for mip in self._mips.values():
            mip.free()

    def __call__(self, duals: Duals, node: Node) -> Priced:
        if self._node is None or node.decisions is not self._node.decisions:
            self._node, self._leaves = node, self._leaves_at(node)
        structure, lone = self._master.structure, len(self._blocks)
        price = duals.cost_weight * structure.model.cost - structure.linking @ duals.rows
        costs = [price[block.copies[0]] for block in self._blocks]
        bonuses: list[dict[Path, float]] = [{} for _ in self._blocks]
        for row, dual in duals.extra.items():
            if isinstance(row, Total) and row.blocks[0] < lone:
                costs[row.blocks[0]][row.variable] -= dual
            elif isinstance(row, Region):
                bonuses[row.block][row.path] = bonuses[row.block].get(row.path, 0.0) + dual
        bounds, work = np.full(node.block_count, -math.inf), 0.0
        columns, bounds[lone:] = self._price_lone_columns(duals)
        for number, (cost, bonus) in enumerate(zip(costs, bonuses, strict=True)):
            if self._run.stopped:
                break
            answer = self._price_block(number, cost, bonus, duals.blocks[number])
            columns += [self._master.column(number, point) for point in answer.points]
            bounds[number], work = answer.bound - duals.blocks[number], work + answer.work
        return Priced(columns, bounds=bounds, work=work)

    def _price_lone_columns(self, duals: Duals) -> tuple[list[Column], Floats]:
        columns = self._master.lone_columns
        reduced, earned = duals.reduced_costs(columns), duals.blocks[columns.block]
        # Noise times a huge bound on the variable would otherwise spoil the node's bound.
        size = duals.cost_weight * abs(columns.cost) + abs(duals.rows).max(initial=0.0)
        reduced = np.where(abs(reduced + earned) <= _NOISE * size, -earned, reduced)
        is_wanted = (reduced < 0) | (columns.block >= self._master.first_constant)
        return [columns[k] for k in np.flatnonzero(is_wanted).tolist()], reduced

    def _price_block(
        self, number: int, cost: Floats, bonus: dict[Path, float], worth: float
    ) -> Answer:
        """SCIP steps in where a compiled search gives up before it finds a point below `worth`."""
        block, work = self._blocks[number], 0.0
        if (oracle := self._oracles[number]) is not None:
            answer, found = self._price_leaves(oracle, self._leaves[number], cost, bonus)
            noise = _GIVEN_UP * abs(cost).sum()
            if answer.bound >= min(found, worth) - noise or found < worth - noise:
                return answer
            if block.user or block.linear.is_steep:
                return answer
            work = answer.work
        if block.shape not in self._mips:
            self._mips[block.shape] = BlockMIP(self._run, block.linear)
        answer, _ = self._price_leaves(self._mips[block.shape], self._leaves[number], cost, bonus)
        return answer._replace(work=work + answer.work)

    def _price_leaves(
        self, oracle: Oracle, leaves: _Leaves, cost: Floats, bonus: dict[Path, float]
    ) -> tuple[Answer, float]:
        """Within a leaf, the regions' duals add up to a constant. Add the best value found."""
        earned = [
            sum(dual for region, dual in bonus.items() if path[: len(region)] == region)
            for path, _, _ in leaves
        ]
        points, best, found, floor, work = [], math.inf, math.inf, -math.inf, 0.0
        if len(leaves) > 2:
            lower = np.min([leaf[1] for leaf in leaves], axis=0)
            upper = np.max([leaf[2] for leaf in leaves], axis=0)
            _, floor, work = oracle.solve(cost, lower, upper)
        for leaf in np.argsort(earned, kind="stable")[::-1].tolist():
            # No leaf beats the whole block, and those that follow earn no more than this one.
            if floor - earned[leaf] >= best:
                break
            answer = oracle.solve(cost, *leaves[leaf][1:])
            points += answer.points
            if answer.points:
                found = min(found, float(cost @ answer.points[0]) - earned[leaf])
            best, work = min(best, answer.bound - earned[leaf]), work + answer.work
        return Answer(points, best, work), found

    def _leaves_at(self, node: Node) -> list[_Leaves]:
        boxes = [(block.linear.lower.copy(), block.linear.upper.copy()) for block in self._blocks]
        for bound in node.of(Bound):
            (lower, upper), variable = boxes[bound.block], bound.variable
            lower[variable] = max(lower[variable], bound.lower)
            upper[variable] = min(upper[variable], bound.upper)
        return [list(Partition(node, number).leaves(*box)) for number, box in enumerate(boxes)]
