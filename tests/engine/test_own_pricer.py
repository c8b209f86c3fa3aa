"""A decomposition passed to `solve`: exact with a right pricer, never false with a sloppy one."""

import math
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bnp
import branching
from bnp import Column, Priced
from tests.engine.test_tree import general_masters, partitions, triangles
from tests.engine.toy import listed, odd_cycle, scored


def best_of_each_block(columns, sign):
    """Knows neither Farkas pricing nor, unless added rows make it, the blocks' duals."""

    def price(duals, node):
        every = bnp.Columns(node.row_count, columns)
        value = every.cost - every.dot(duals.rows)
        for row, dual in duals.extra.items():
            value = value - dual * row.coefficients(every)
        allowed = [k for k in np.argsort(-sign * value) if node.allows(every)[k]]
        best = {every[k].block: every[k] for k in allowed}
        if len(best) < node.block_count:
            assert len(duals.blocks)
        return Priced(list(best.values()))

    return price


def first_improving(columns, sign):
    def price(duals, node):
        return Priced([c for c, cost in scored(columns, duals, node) if sign * cost < 0][:1])

    return price


def silent_under_farkas(columns, sign):
    honest = first_improving(columns, sign)
    return lambda duals, node: honest(duals, node) if duals.cost_weight else Priced([])


def with_bounds(columns, sign):
    def price(duals, node):
        found = sorted(scored(columns, duals, node), key=lambda pair: -sign * pair[1])
        best = {column.block: (column, cost) for column, cost in found}
        bounds = [best.get(k, (None, sign * math.inf))[1] for k in range(node.block_count)]
        return Priced([column for column, _ in best.values()], bounds=bounds)

    return price


PRICERS = st.sampled_from([best_of_each_block, first_improving, silent_under_farkas, with_bounds])
MASTERS = st.one_of(general_masters(), partitions(rules=(branching.ryan_foster,)))


@settings(max_examples=200)
@given(MASTERS, PRICERS, st.sampled_from([1, -1]), st.booleans(), st.integers(0, 3))
def test_any_right_pricer_gives_the_optimum(toy, pricer, sign, check, staged):
    columns = [replace(column, cost=sign * column.cost) for column in toy.columns]
    some = [lambda duals, node: [c for c, _ in scored(columns[:staged], duals, node)]]
    master = bnp.Decomposition(
        rows=toy.rows,
        blocks=toy.blocks,
        pricer=pricer(columns, sign),
        heuristic_pricers=some if staged else [],
        branching=toy.rules,
        maximize=sign < 0,
        cost_step=toy.cost_step,
        check=check,
    )
    result, optimum = bnp.solve(master), toy.optimum()
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.message
    if optimum is not None:
        assert result.objective == result.bound == sign * optimum
        assert sum(c.cost * times for c, times in result.solution["columns"]) == sign * optimum


@settings(max_examples=60)
@given(MASTERS, st.sampled_from(["gives up", "ignores the node", "no rule"]), st.integers(0, 9))
def test_a_weakness_costs_the_proof_but_never_the_truth(toy, weakness, rounds):
    master, calls = listed(toy), iter(range(10**9))

    def tiring(duals, node):
        return master.pricer(duals, node) if next(calls) < rounds else Priced([], gave_up=True)

    changes = {
        "gives up": {"pricer": tiring},
        "ignores the node": {"pricer": lambda d, n: master.pricer(d, replace(n, decisions=()))},
        "no rule": {"branching": []},
    }
    result, optimum = bnp.solve(replace(master, **changes[weakness])), toy.optimum()
    assert result.status != "infeasible" or optimum is None
    assert result.status != "optimal" or result.objective == optimum
    assert result.bound is None or optimum is None or result.bound <= optimum
    assert result.status in ("optimal", "infeasible") or result.message


@settings(max_examples=60)
@given(MASTERS, PRICERS, st.sampled_from([1, -1]))
def test_the_root_is_the_lp_over_all_columns(toy, pricer, sign):
    columns = [replace(column, cost=sign * column.cost) for column in toy.columns]
    master = listed(toy, pricer=pricer(columns, sign), maximize=sign < 0)
    root = bnp.solve_root(master)
    lower, upper = np.array([*toy.rows, *toy.blocks], dtype=float).T
    matrix = np.zeros((len(lower), len(columns) + 1))
    for k, column in enumerate(columns):
        for row, value in [*column.entries(), (len(toy.rows) + column.block, 1)]:
            matrix[row, k] = value
    sides = np.concatenate([upper, -lower])
    finite = np.isfinite(sides)
    costs = [*(column.cost for column in toy.columns), 0]
    lp = linprog(costs, np.vstack([matrix, -matrix])[finite], sides[finite])
    assert root.status == ("optimal" if lp.success else "infeasible")
    if lp.success:
        assert root.objective == root.bound == pytest.approx(sign * lp.fun, abs=1e-7)
        assert {column for column, _ in root.columns} <= set(root.generated) <= set(columns)
        reduced = sign * root.duals.reduced_costs(bnp.Columns(len(toy.rows), columns))
        assert (reduced > -1e-7).all()
        duals = sign * np.concatenate([root.duals.rows, root.duals.blocks])
        pressed = np.where(duals > 0, lower, np.where(duals < 0, upper, 0))
        assert duals @ pressed == pytest.approx(lp.fun, abs=1e-6)


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1e6, 1e12])
@pytest.mark.parametrize("pricer", [best_of_each_block, first_improving])
def test_the_size_of_the_costs_does_not_matter(scale, pricer):
    columns = [replace(column, cost=column.cost * scale) for column in triangles(2).columns]
    result = bnp.solve(listed(triangles(2), pricer=pricer(columns, 1)))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(5 * scale, rel=1e-12, abs=0)


@dataclass(frozen=True)
class Spending(bnp.Row):
    def coefficients(self, columns):
        return [column.cost for column in columns]


def test_a_side_row_sees_the_users_own_profits():
    columns = [Column(cost=profit, rows=[k]) for k, profit in enumerate([3, 4, 5])]
    toy = replace(odd_cycle(), rows=[(0, 1)] * 3, columns=columns)
    master = listed(toy, maximize=True, side_rows=[Spending(upper=10)], check=True)
    result, root = bnp.solve(master), bnp.solve_root(master)
    assert (result.status, result.objective) == ("optimal", 9)
    assert root.objective == pytest.approx(10)
    assert root.duals.extra == {Spending(upper=10): pytest.approx(1)}


def test_a_pricer_need_not_know_the_columns_that_were_given():
    bought = Column(cost=0.5, rows=[0, 1, 2], payload="bought in")
    result = bnp.solve(listed(triangles(2), columns=[bought], check=True))
    assert (result.status, result.objective) == ("optimal", 3)
    assert (bought, 1) in result.solution["columns"]


def test_heuristic_pricers_spare_the_exact_one():
    master = listed(odd_cycle(9))
    work = bnp.solve(replace(master, heuristic_pricers=[lambda *_: None, master.pricer])).work
    assert work["pricing"].counts["rounds"] < work["quick pricing"].counts["rounds"] / 2


def test_heuristic_pricers_make_the_master_feasible_whatever_the_costs():
    toy = odd_cycle()
    master = listed(replace(toy, columns=[replace(c, cost=1000) for c in toy.columns]))
    largest = []

    def exact(duals, node):
        largest.append(duals.rows.max())
        return master.pricer(duals, node)

    result = bnp.solve(replace(master, pricer=exact, heuristic_pricers=[master.pricer]))
    assert result.objective == 3000
    assert max(largest) <= 1000


def test_a_pricer_that_always_gives_up_still_leads_to_a_solution():
    master = listed(odd_cycle())
    result = bnp.solve(replace(master, pricer=lambda *a: replace(master.pricer(*a), gave_up=True)))
    assert (result.status, result.objective, result.bound) == ("feasible", 3, None)
    assert "gave up" in result.message


def test_a_fractional_lp_that_no_rule_splits_is_reported():
    result = bnp.solve(listed(triangles(1), branching=[lambda relaxation: None]))
    assert (result.status, result.objective) == ("feasible", 2.5)
    assert "no branching rule" in result.message


def test_a_node_limit_of_one_solves_the_root_and_dives():
    result = bnp.solve(listed(triangles(4)), node_limit=1)
    assert (result.nodes, result.bound, result.objective) == (1, pytest.approx(7.5), 10)


def test_a_dive_among_columns_that_cancel_ends():
    columns = [Column(cost=0, rows=[0], coefficients=[value]) for value in (2, -2)]
    result = bnp.solve(listed(replace(odd_cycle(), rows=[(1, 1)], columns=columns, rules=())))
    assert result.status == "unknown"
    assert result.work["pricing"].counts["rounds"] < 1000


def test_a_heuristic_may_return_one_solution():
    toy = odd_cycle(3)
    solution = {"columns": [(toy.columns[0], 1), (toy.columns[5], 1)]}
    result = bnp.solve(listed(toy, heuristics=[lambda _: None, lambda _: solution]))
    assert result.status == "optimal"
    assert result.work["rounding"].counts["solutions"] == 1


def test_a_saved_result_is_a_start(tmp_path):
    toy = odd_cycle()
    master = listed(replace(toy, columns=[replace(c, payload=(c.rows,)) for c in toy.columns]))
    result = bnp.solve(master)
    result.write(tmp_path / "result.json", master)
    result.write(tmp_path / "result.csv", master)
    again = bnp.solve(
        master, start=bnp.Result.read(tmp_path / "result.json").solution, time_limit=0
    )
    assert again.objective == 3
    assert len((tmp_path / "result.csv").read_text().splitlines()) == 4


def test_duals_can_be_sent_to_another_process():
    master = listed(triangles(1), side_rows=[Spending(lower=2)])
    sending = replace(master, pricer=lambda *a: master.pricer(*pickle.loads(pickle.dumps(a))))
    assert bnp.solve(sending).objective == 2.5


def test_a_root_out_of_time_claims_nothing():
    root = bnp.solve_root(listed(odd_cycle()), time_limit=0)
    assert (root.status, root.objective, root.duals) == ("unknown", None, None)


@pytest.mark.parametrize("artificial", [1e12, 1e14])
@settings(max_examples=15)
@given(partitions(rules=(branching.ryan_foster,)), PRICERS)
def test_dear_first_columns_hide_no_cheap_ones(artificial, toy, pricer):
    if (optimum := toy.optimum()) is None:
        return
    real = [replace(column, cost=column.cost + 50 * len(column.rows)) for column in toy.columns]
    first = [Column(cost=artificial, rows=(row,)) for row in range(len(toy.rows))]
    master = bnp.Decomposition(
        rows=toy.rows,
        blocks=toy.blocks,
        pricer=pricer([*first, *real], 1),
        branching=toy.rules,
        columns=first,
    )
    result = bnp.solve(master)
    assert result.bound - 1e-9 <= optimum + 50 * len(toy.rows) <= result.objective + 1e-9
    assert result.status == "optimal" or artificial > 1e12 or result.gap < 0.01


def test_a_lazy_row_may_cut_off_an_lp_without_columns():
    columns = [Column(cost=cost, rows=[k]) for k, cost in enumerate([3, 4, 5])]
    toy = replace(odd_cycle(), rows=[(0, 1)] * 3, columns=columns)
    for least, expected in [(6, ("optimal", 7)), (13, ("infeasible", None))]:
        result = bnp.solve(listed(toy, lazy_rows=[lambda lp, least=least: [Spending(lower=least)]]))
        assert (result.status, result.objective) == expected
