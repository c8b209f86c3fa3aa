"""A model that is wholly one of the built-in families, as an instance of that family."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bnp import InputError, Problem, Solution, inputs
from bnp.scip.linear import LinearModel
from pricers.jit import Floats, Ints
from problems.mip.arrays import spans
from problems.mip.roles import NONE, Mismatch, Roles, read_roles, require

_SPARSEST = 200  # cells of a family's dense table for each variable of the model


@dataclass(frozen=True, kw_only=True)
class Family:
    """The model's least cost is `scale` times the problem's, plus `shift`."""

    problem: Problem
    values: Callable[[Solution], Floats]
    """Returns the model's variables for a solution of the problem."""
    solution: Callable[[Floats], Solution]
    """The way back. It may be no solution, where the variables use an option that never pays."""
    shift: float
    scale: float = 1.0
    ceiling: float = math.inf
    """Solutions of the problem that cost more are none of the model."""


def recognise(model: LinearModel) -> Family | None:
    try:
        roles = read_roles(model)
    except Mismatch:
        return None
    shift = model.offset + float((model.cost * roles.fixed).sum())  # `@` would start threads
    for family in (_bin_packing, _assignment, _location) if len(roles.variable) else ():
        with suppress(Mismatch, InputError):  # a family refuses sizes that it cannot hold exactly
            return family(model.cost, roles, shift)
    return None


def _bin_packing(cost: Floats, roles: Roles, shift: float) -> Family:
    bins, items = len(roles.switch), len(roles.demand)
    require(len(roles.variable) == bins * items)
    require((roles.container != NONE).all() and (roles.switch != NONE).all())
    option = np.full((bins, items), NONE)
    option[roles.container, roles.item] = np.arange(bins * items)
    require((option != NONE).all() and (roles.demand > 0).all())
    variable, weight = roles.variable[option], roles.weight[option]
    price, capacity = cost[roles.switch[0]], roles.capacity[0]
    require(price > 0 and capacity < math.inf and not np.isin(roles.switch, variable).any())
    require((cost[roles.switch] == price) & (roles.capacity == capacity))
    require((weight == weight[0]) & (cost[variable] == cost[variable[0]]))
    sizes, room = inputs.scale_exactly("weight", weight[0], capacity, may_round=False)
    fitting = np.where(sizes > 0, room // sizes.clip(min=1), math.inf)
    require(roles.most[option] >= np.minimum(roles.demand, fitting))
    require([len(inside) == bins and least == 0 for inside, least, _ in roles.counts])
    # Rows that break the symmetry only say which bins to fill first.
    require(np.isin(roles.implications, roles.switch))
    later, earlier = roles.implications.T
    require((later > earlier).all() or (later < earlier).all())
    order = np.arange(bins) if (later > earlier).all() else np.arange(bins)[::-1]

    def values(solution: Solution) -> Floats:
        found, unused = roles.fixed.copy(), iter(order)
        for content in solution.get("bins", ()):
            place = next(unused)
            found[roles.switch[place]] = found[variable[place, content]] = 1
        for pattern in solution.get("patterns", ()):
            for _ in range(pattern["bins"]):
                place = next(unused)
                found[roles.switch[place]] = 1
                found[variable[place, pattern["items"]]] = pattern["copies"]
        return found

    demand = None if (roles.demand == 1).all() else roles.demand.astype(np.int64)

    def solution(values: Floats) -> Solution:
        placed = np.minimum(values[variable].cumsum(axis=0), roles.demand)
        contents = [row for row in np.diff(placed, axis=0, prepend=0).astype(int) if row.any()]
        if demand is None:
            return {"bins": [np.flatnonzero(row).tolist() for row in contents]}
        used = ((np.flatnonzero(row).tolist(), row[row > 0].tolist()) for row in contents)
        return {"patterns": [{"items": i, "copies": copies, "bins": 1} for i, copies in used]}

    from problems.bin_packing import BinPacking

    return Family(
        problem=BinPacking(weight[0], capacity, demand),
        values=values,
        solution=solution,
        shift=shift + float(cost[variable[0]] @ roles.demand),
        scale=float(price),
        ceiling=min([bins, *(most for _, _, most in roles.counts)]),
    )


class _Options:
    """The options of items that are placed once. A last container takes those that need none."""

    def __init__(self, cost: Floats, roles: Roles) -> None:
        require(roles.demand <= 1)
        left_out = np.flatnonzero(roles.demand == 0)
        nothing, none = np.zeros(len(left_out)), np.full(len(left_out), NONE)
        container = np.append(roles.container, none)
        self.capacity = np.append(roles.capacity, [math.inf] * bool((container == NONE).any()))
        container[container == NONE] = len(roles.capacity)
        item, weight = np.append(roles.item, left_out), np.append(roles.weight, nothing)
        price = np.append(cost[roles.variable], nothing)
        cell = container * len(roles.demand) + item
        # Of the options with one item, container and weight, only the cheapest matters.
        order = np.lexsort((price, weight, cell))
        is_new = (np.diff(cell[order], prepend=NONE) != 0) | (
            np.diff(weight[order], prepend=0) != 0
        )
        kept = order[is_new]
        level = np.arange(len(kept)) - np.searchsorted(cell[kept], cell[kept])
        shape = len(self.capacity), len(roles.demand), level.max() + 1
        require(math.prod(shape) <= _SPARSEST * len(cost))
        inputs.check_size("cost", math.prod(shape))
        self.cost, self.weight = np.full(shape, math.inf), np.zeros(shape)
        self.variable = np.full(shape, NONE)
        cells = container[kept], item[kept], level
        self.cost[cells], self.weight[cells] = price[kept], weight[kept]
        self.variable[cells] = np.append(roles.variable, none)[kept]

    def chosen(self, values: Floats) -> tuple[Ints, Ints]:
        """Return the container and the level of each item. It is left out only if it has none."""
        score = np.where(self.variable == NONE, np.isfinite(self.cost) / 2, values[self.variable])
        _, items, levels = score.shape
        return np.divmod(score.transpose(1, 0, 2).reshape(items, -1).argmax(axis=1), levels)


def _with_ones(fixed: Floats, *variables: Ints) -> Floats:
    chosen, values = np.concatenate(variables), fixed.copy()
    values[chosen[chosen != NONE]] = 1
    return values


def _assignment(cost: Floats, roles: Roles, shift: float) -> Family:
    require(roles.switch == NONE)
    options, tasks = _Options(cost, roles), np.arange(len(roles.demand))

    def values(solution: Solution) -> Floats:
        chosen = options.variable[solution["assignment"], tasks, solution["levels"]]
        return _with_ones(roles.fixed, chosen)

    def solution(values: Floats) -> Solution:
        agents, levels = options.chosen(values)
        return {"assignment": agents.tolist(), "levels": levels.tolist()}

    from problems.assignment import Assignment

    problem = Assignment(options.cost, options.weight, options.capacity)
    return Family(problem=problem, values=values, solution=solution, shift=shift)


def _location(cost: Floats, roles: Roles, shift: float) -> Family:
    options = _Options(cost, roles)
    sites, customers, levels = options.cost.shape
    require(levels == 1)
    service, variable = options.cost[..., 0], options.variable[..., 0]
    switch = np.append(roles.switch, [NONE] * (sites - len(roles.switch))).astype(np.int64)
    is_switch = (variable == switch[:, None]) & (variable != NONE)
    require(is_switch.sum() == np.isin(roles.variable, switch).sum())
    site, customer = np.nonzero(np.isfinite(service) & ~is_switch)
    limited = np.isfinite(options.capacity[site])
    site, customer = site[limited], customer[limited]
    least, most = spans(customer, options.weight[site, customer, 0], customers)
    require(least >= most)
    demand, capacity = most.clip(min=0), options.capacity.copy()
    # A switch that is also an option has its own demand taken out of its capacity.
    for site, customer in np.argwhere(is_switch):
        service[site, customer] = 0.0
        if capacity[site] < math.inf:
            capacity[site] = float(inputs.exact_sum([capacity[site], demand[customer]]))
    own = _own_customers(roles, variable, switch, is_switch)
    order = np.append(own, np.setdiff1d(np.arange(customers), own))
    overall = [(least, most) for inside, least, most in roles.counts if len(inside) == sites]

    def values(solution: Solution) -> Floats:
        chosen = variable[solution["assignment"], order]
        return _with_ones(roles.fixed, chosen, switch[solution["open"]])

    def solution(values: Floats) -> Solution:
        opened = np.flatnonzero((switch == NONE) | (values[switch] > 0))
        return {"assignment": options.chosen(values)[0][order].tolist(), "open": opened.tolist()}

    from problems.location import Location, Region

    problem = Location(
        service[:, order],
        demand[order],
        capacity,
        fixed_cost=np.where(switch != NONE, cost[switch], 0.0),
        min_open=int(max((least for least, _ in overall), default=0)),
        max_open=int(min((most for _, most in overall), default=sites)),
        concentrator=len(own) > 0,
        regions=[
            Region(inside.tolist(), min=int(least), max=int(most))
            for inside, least, most in roles.counts
            if len(inside) < sites
        ],
    )
    return Family(problem=problem, values=values, solution=solution, shift=shift)


def _own_customers(roles: Roles, variable: Ints, switch: Ints, is_switch: np.ndarray) -> Ints:
    """Return the customer that each site serves whenever it is open. All have one, or none."""
    is_own = is_switch.copy()
    for opened, served in roles.implications:
        site = np.flatnonzero(switch == opened)[0]
        require((variable[site] == served).any())
        is_own[site] |= variable[site] == served
    if is_own.any():
        require(is_own.sum(axis=1) == 1)
        require(is_own.sum(axis=0) <= 1)
    return np.nonzero(is_own)[1]
