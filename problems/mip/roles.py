"""Reading a model as items that go into containers, which switches may open.

Every row and variable must take one of these roles, or the model is not read at all:

    item row       lower <= the sum of an item's options <= upper
    capacity row   weights times the options of one container <= capacity (times its switch)
    link row       the same, but never binding once the switch is on
    count row      lower <= the sum of some switches <= upper
    implication    a switch <= another switch, or one of its own options
"""

from dataclasses import dataclass, replace

import numpy as np

from bnp.scip.linear import LinearModel
from pricers.jit import Flags, Floats, Ints
from problems.mip.arrays import entries, round_down, round_up, sides_without, spans, tidy

NONE = -1


class Mismatch(Exception):
    """The model is not wholly of the family that was tried."""


def require(condition: object) -> None:
    if not np.all(np.asarray(condition)):
        raise Mismatch


@dataclass(frozen=True, kw_only=True, eq=False)
class Roles:
    fixed: Floats
    """The value of each variable that has no choice, and 0 for the others."""
    variable: Ints
    """The variable of each option. The next four fields are by option too."""
    item: Ints
    container: Ints
    """NONE for an option that no capacity or switch limits."""
    weight: Floats
    most: Floats
    demand: Floats
    """By item: how many are placed. 0 stands for one or none."""
    capacity: Floats
    switch: Ints
    """By container: its variable, or NONE. It may be an option too, and its weight is then 0."""
    counts: list[tuple[Ints, float, float]]
    """Containers, and the limits on how many of them are open."""
    implications: Ints
    """Pairs of variables: if the first is 1, so is the second."""


def read_roles(model: LinearModel) -> Roles:
    """Raise Mismatch unless the roles have the same optimum as the model."""
    rows = _Rows(model)
    implications = rows.take_implications()
    switch_of_row = rows.take_switches()
    is_switch = np.zeros(len(model.cost), dtype=bool)
    is_switch[switch_of_row[switch_of_row != NONE]] = True
    require(rows.upper[is_switch] == 1)
    require(is_switch[implications[:, 0]])
    counts = rows.take_counts(is_switch, switch_of_row == NONE)
    item, demand = rows.take_items(switch_of_row == NONE)
    require((item != NONE) | is_switch | (rows.upper == 0))
    require(~is_switch[rows.column])
    gate, limit, weight = rows.take_capacities(switch_of_row)
    require(rows.upper[implications] > 0)
    switches = np.flatnonzero(is_switch)
    gate[switches] = switches
    variable = np.flatnonzero((item != NONE) & (rows.upper > 0))
    # A container is known by its switch, or else by its capacity row.
    key = np.where(gate != NONE, gate, np.where(limit != NONE, len(gate) + limit, NONE))
    keys = np.union1d(switches, key[variable][key[variable] != NONE])
    container = np.where(key != NONE, np.searchsorted(keys, key), NONE)
    limited = variable[limit[variable] != NONE]
    pairs = np.unique(container[limited] * len(rows.most) + limit[limited])
    owners, limits = np.divmod(pairs, max(1, len(rows.most)))
    require(len(pairs) == len(np.unique(owners)) == len(np.unique(limits)))
    capacity = np.full(len(keys), np.inf)
    capacity[owners] = tidy(rows.most[limits])
    return Roles(
        fixed=rows.fixed,
        variable=variable,
        item=item[variable],
        container=container[variable],
        weight=weight[variable],
        most=rows.upper[variable],
        demand=demand,
        capacity=capacity,
        switch=np.where(keys < len(gate), keys, NONE),
        counts=[(container[inside], least, most) for inside, least, most in counts],
        implications=implications,
    )


class _Rows:
    """The coefficients that have no role yet. Each step takes some away."""

    def __init__(self, model: LinearModel) -> None:
        model = _with_idle_variables_fixed(model)
        is_fixed = model.lower == model.upper
        require(is_fixed | (model.integer & (model.lower == 0) & (model.upper > 0)))
        self.fixed = np.where(is_fixed, model.lower, 0.0)
        self.upper, self._cost = np.where(is_fixed, 0.0, model.upper), model.cost
        self.row, self.column, self.value = entries(model.matrix)
        self._count = len(model.least)
        least, most = sides_without(model, self.fixed)
        self._keep(~is_fixed[self.column] & (np.isfinite(least) | np.isfinite(most))[self.row])
        length, negatives = self._sum(), self._sum(self.value < 0)
        require((length > 0) | ((least <= 0) & (most >= 0)))
        # Rows of one sign become positive, and those of both signs get an upper limit.
        flip = (negatives > 0) & ((negatives == length) | np.isinf(most))
        self.least, self.most = np.where(flip, -most, least), np.where(flip, -least, most)
        self.value = np.where(flip[self.row], -self.value, self.value)
        is_bound = ((length == 1) & (self.least <= 0) & (self.most >= 0))[self.row]
        self._tighten(is_bound)
        self._keep(~is_bound)

    def take_implications(self) -> Ints:
        """Take the rows `a <= b` in which `a` itself switches several variables."""
        is_negative, length = self.value < 0, self._sum()
        is_gate = self._sum(is_negative) > 0
        require(~is_gate | ((self._sum(is_negative) == 1) & (self.most == 0)))
        require(np.isinf(self.least[is_gate]))
        gated = np.bincount(self.column, is_negative * (length - 1)[self.row], len(self.upper))
        is_pair = is_gate & (length == 2) & (self._sum(self.value) == 0)
        is_pair &= self._sum(~is_negative & (gated[self.column] > 1)) > 0
        taken = is_pair[self.row]
        pairs = np.column_stack([self.column[taken & side] for side in (~is_negative, is_negative)])
        self._keep(~taken)
        return pairs

    def take_switches(self) -> Ints:
        """Return the switch of each row. Its coefficient becomes the row's limit."""
        is_negative, switch = self.value < 0, np.full(self._count, NONE)
        switch[self.row[is_negative]] = self.column[is_negative]
        self.most[self.row[is_negative]] = -self.value[is_negative]
        self._keep(~is_negative)
        return switch

    def take_counts(self, is_switch: Flags, among: Flags) -> list[tuple[Ints, float, float]]:
        is_set, least, most = self._set_rows()
        is_count = among & is_set & (self._sum(~is_switch[self.column]) == 0)
        rows = np.flatnonzero(is_count)
        starts, ends = np.searchsorted(self.row, rows), np.searchsorted(self.row, rows + 1)
        counts = [
            (self.column[start:end], max(least[row], 0), min(most[row], end - start))
            for row, start, end in zip(rows, starts, ends, strict=True)
        ]
        require([least <= most for _, least, most in counts])
        self._keep(~is_count[self.row])
        return counts

    def take_items(self, among: Flags) -> tuple[Ints, Floats]:
        """Return the item of each variable, and the demand of each item."""
        is_set, least, most = self._set_rows()
        is_item = among & is_set & (least > 0)
        is_placed = np.bincount(self.column, is_item[self.row], len(self.upper)) > 0
        is_item |= among & is_set & (most == 1) & (self._sum(is_placed[self.column]) == 0)
        taken = is_item[self.row]
        row, column = self.row[taken], self.column[taken]
        require(np.bincount(column) <= 1)
        require(least[is_item] <= most[is_item])
        # More than the demand never pays if it costs nothing less, as all else only limits it.
        demand = least.clip(min=0)
        require((most[row] == demand[row].clip(min=1)) | (self._cost[column] >= 0))
        self.upper[column] = np.minimum(self.upper[column], demand[row].clip(min=1))
        item = np.full(len(self.upper), NONE)
        item[column] = is_item.cumsum()[row] - 1
        self._keep(~taken)
        return item, demand[is_item]

    def take_capacities(self, switch_of_row: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the switch, the capacity row and the weight of each variable."""
        require((self.least[self.row] <= 0) & (self.most[self.row] >= 0))
        self._tighten(np.ones(len(self.row), dtype=bool))
        self._keep(self.upper[self.column] > 0)
        gate, limit = np.full((2, len(self.upper)), NONE)
        is_gated = switch_of_row[self.row] != NONE
        column, switch = self.column[is_gated], switch_of_row[self.row[is_gated]]
        gate[column] = switch
        require(gate[column] == switch)
        self._keep((self._sum(self.value * self.upper[self.column]) > self.most)[self.row])
        require(np.bincount(self.column) <= 1)
        weight = np.zeros(len(self.upper))
        limit[self.column], weight[self.column] = self.row, self.value
        return gate, limit, weight

    def _set_rows(self) -> tuple[Flags, Floats, Floats]:
        """Return which rows have equal coefficients, and their limits as counts."""
        smallest, largest = spans(self.row, self.value, self._count)
        unit = np.where(is_set := smallest == largest, largest, 1.0)
        return is_set, round_up(self.least / unit), round_down(self.most / unit)

    def _tighten(self, among: Flags) -> None:
        most = round_down(self.most[self.row[among]] / self.value[among])
        np.minimum.at(self.upper, self.column[among], most)

    def _sum(self, values: Floats | Flags | None = None) -> Floats:
        return np.bincount(self.row, values, self._count).astype(float)

    def _keep(self, kept: Flags) -> None:
        self.row, self.column, self.value = self.row[kept], self.column[kept], self.value[kept]


def _with_idle_variables_fixed(model: LinearModel) -> LinearModel:
    """Fix the variables that are in no row at their best value."""
    is_idle = np.bincount(model.matrix.indices, minlength=len(model.cost)) == 0
    require(model.lower <= model.upper)
    if not is_idle.any():
        return model
    best = np.where(model.cost == 0, 0.0, np.copysign(np.inf, -model.cost))
    best = best.clip(model.lower, model.upper)
    require(np.isfinite(best[is_idle]))
    lower, upper = (np.where(is_idle, best, bound) for bound in (model.lower, model.upper))
    return replace(model, lower=lower, upper=upper)
