"""Decompositions of small MIPs, against HiGHS on the compact model."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import bnp
from tests.engine.test_own_pricer import PRICERS
from tests.engine.toy import column_rule, listed, odd_cycle


@dataclass(frozen=True)
class Model:
    """Each block is a knapsack over two variables, which are integer unless the block is mixed."""

    rows: list
    uses: list
    mixed: list
    cost: np.ndarray  # [block, variable]
    linking: np.ndarray  # [block, row, variable]
    most: np.ndarray  # [block, variable]
    capacity: np.ndarray  # of the sum of a block's variables
    variables: list
    sign: int

    def columns(self):
        return [
            bnp.Column(
                cost=self.cost[block] @ point,
                rows=range(len(self.rows)),
                coefficients=self.linking[block] @ point,
                block=block,
                payload=point,
            )
            for block, most in enumerate(self.most)
            for point in itertools.product(*map(range, most + 1))
            if sum(point) <= self.capacity[block]
        ]

    def decomposition(self, pricer, **more):
        def rule(lp):
            whole = np.flatnonzero(~np.isin(lp.columns.block, self.mixed))
            return column_rule(replace(lp, columns=lp.columns.take(whole), values=lp.values[whole]))

        parts = {"branching": [rule], "mixed": self.mixed, "maximize": self.sign < 0} | more
        return bnp.Decomposition(
            rows=self.rows,
            blocks=[(uses, uses) for uses in self.uses],
            pricer=pricer(self.columns(), self.sign),
            variables=self.variables,
            **parts,
        )

    def optimum(self, is_integer=True):
        copies = np.repeat(np.arange(len(self.uses)), self.uses)
        own = bnp.Columns(len(self.rows), [as_column(v) for v in self.variables])
        extra = np.array([own.activity(unit) for unit in np.eye(len(own))]).reshape(
            -1, own.row_count
        )
        linking = np.hstack([*self.linking[copies], extra.T])
        knapsacks = np.hstack(
            [np.kron(np.eye(len(copies)), [1, 1]), np.zeros((len(copies), len(own)))]
        )
        integer = [
            *np.repeat(~np.isin(copies, self.mixed), 2),
            *(v.integer for v in self.variables),
        ]
        lower = np.array([*np.zeros(2 * len(copies)), *(v.lower for v in self.variables)])
        upper = np.array([*self.most[copies].ravel(), *(v.upper for v in self.variables)], float)
        lower, upper = np.where(integer, [np.ceil(lower), np.floor(upper)], [lower, upper])
        found = milp(
            self.sign * np.append(self.cost[copies], own.cost),
            integrality=np.array(integer) & is_integer,
            bounds=Bounds(lower, upper),
            constraints=[
                LinearConstraint(linking, *np.array(self.rows).T),
                LinearConstraint(knapsacks, ub=self.capacity[copies]),
            ],
            options={"mip_rel_gap": 0, "presolve": False},
        )
        return self.sign * found.fun if found.success else None


def as_column(variable):
    return bnp.Column(cost=variable.cost, rows=variable.rows, coefficients=variable.coefficients)


@st.composite
def models(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    rows, blocks, sign = rng.integers(1, 4), rng.integers(1, 4), rng.choice([1, -1])
    uses, most = rng.integers(1, 3, blocks), rng.integers(1, 3, (blocks, 2))
    linking = rng.integers(-2, 5, (blocks, rows, 2))
    middle = np.einsum("b,brv,bv->r", uses, linking, rng.integers(0, 2, (blocks, 2)))
    # Whole points miss a half, which only a full search shows. So that is for small models.
    middle = middle + rng.choice([0, 0, 0.5], rows) * (uses.sum() <= 3)
    below, above = rng.choice([0, 1, math.inf], (2, rows))
    variables = []
    for _ in range(rng.integers(0, 3)):
        lower, upper = [(0, 2.5), (-3, 2), (-2.5, -1), (1, 4), (0, math.inf)][rng.integers(5)]
        cost = rng.integers(-8, 9) / 4 if upper < math.inf else sign * rng.integers(1, 9)
        variables.append(
            bnp.Variable(
                cost=cost,
                rows=range(rows),
                coefficients=rng.integers(-2, 3, rows),
                lower=lower,
                upper=upper,
                integer=rng.random() < 0.5,
            )
        )
    return Model(
        rows=list(zip(middle - below, middle + above, strict=True)),
        uses=uses.tolist(),
        mixed=np.flatnonzero(rng.random(blocks) < 0.3).tolist(),
        cost=rng.integers(-12, 13, (blocks, 2)) / rng.choice([1, 4]),
        linking=linking,
        most=most,
        capacity=rng.integers(1, 4, blocks),
        variables=variables,
        sign=int(sign),
    )


@settings(max_examples=100)
@given(models(), PRICERS, st.booleans())
def test_a_decomposition_has_the_optimum_of_its_compact_model(model, pricer, check):
    master = model.decomposition(pricer, check=check)
    result, optimum = bnp.solve(master, time_limit=60), model.optimum()
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.message
    if optimum is not None:
        assert result.objective == pytest.approx(optimum, abs=1e-5)
        assert master.evaluate(result.solution) == result.objective


@settings(max_examples=30)
@given(models(), PRICERS)
def test_the_root_is_the_compact_lp_as_the_blocks_have_whole_vertices(model, pricer):
    root, optimum = bnp.solve_root(model.decomposition(pricer)), model.optimum(is_integer=False)
    assert root.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        total = sum(column.cost * value for column, value in root.columns)
        total += sum(v.cost * x for v, x in zip(model.variables, root.variables, strict=True))
        assert (root.objective, total) == pytest.approx((optimum, optimum), abs=1e-6)
        assert len(root.duals.blocks) == len(model.uses)


def test_a_free_integer_variable_is_split_on_its_value():
    free = bnp.Variable(cost=1, rows=[0], coefficients=[2], lower=-math.inf, integer=True)
    toy = replace(odd_cycle(), rows=[(-5, math.inf)], columns=[bnp.Column(cost=9, rows=[0])])
    result = bnp.solve(listed(toy, variables=[free], cost_step=1))
    assert (result.status, result.solution) == ("optimal", {"columns": [], "variables": [-2]})


def test_a_variable_that_pays_without_end_is_named():
    with pytest.raises(bnp.InputError, match=r"variables\[0\]: the master is unbounded"):
        bnp.solve(listed(odd_cycle(), variables=[bnp.Variable(cost=-1, integer=True)]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variables": [bnp.Variable(rows=[9])]}, r"variables\[0\]: its rows"),
        ({"variables": [bnp.Variable(upper=None)]}, "bounds must be numbers"),
        ({"variables": [bnp.Variable(cost=1)]}, "no cost_step holds"),
        ({"variables": [1]}, "expected a bnp.Variable"),
        ({"mixed": [1]}, "block from 0 to 0"),
        ({"mixed": [0]}, "no cost_step holds"),
    ],
)
def test_a_malformed_master_is_refused(changes, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.solve(listed(odd_cycle(), **changes))


def test_a_result_with_variables_is_saved_and_checked(tmp_path):
    slack = bnp.Variable(cost=0.25, rows=[0], upper=1)
    master = listed(odd_cycle(), variables=[slack], cost_step=0)
    result = bnp.solve(master)
    assert (result.objective, result.solution["variables"]) == (2.25, [1])
    result.write(tmp_path / "result.json", master)
    result.write(tmp_path / "result.csv", master)
    assert master.evaluate(bnp.Result.read(tmp_path / "result.json").solution) == 2.25
    assert "variable 0" in (tmp_path / "result.csv").read_text()
    for values, message in (([2], "from 0 to 1"), ([0.5], "row 0"), ([], "1 values")):
        with pytest.raises(bnp.InvalidSolution, match=message):
            master.evaluate(result.solution | {"variables": values})


@dataclass(frozen=True)
class Load(bnp.Row):
    row: int

    def coefficients(self, columns):
        return columns.dot(np.eye(columns.row_count)[self.row])


@settings(max_examples=40)
@given(models(), PRICERS)
def test_lazy_rows_hold_as_side_rows_do(model, pricer):
    model = replace(model, variables=[])
    lazy = [Load(row, lower=low, upper=up) for row, (low, up) in enumerate(model.rows)]
    free = replace(model, rows=[(-math.inf, math.inf)] * len(lazy))
    result = bnp.solve(free.decomposition(pricer, lazy_rows=[lambda relaxation: lazy]))
    assert result.status in ("optimal", "infeasible")
    assert result.objective == pytest.approx(model.optimum(), abs=1e-5)
