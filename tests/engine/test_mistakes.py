"""Each ordinary mistake gets an error that names it."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import bnp
import branching
from bnp import Column, Priced
from tests.engine.test_own_pricer import Spending
from tests.engine.test_tree import triangles
from tests.engine.toy import listed, odd_cycle, scored

TOY = triangles(2)
RIGHT = listed(TOY)


def refused(words, master=RIGHT, **changes):
    with pytest.raises(bnp.InputError, match=words):
        bnp.solve(replace(master, **changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rows": 6}, "rows: expected a list"),
        ({"rows": [1, 1]}, r"rows\[0\]: expected a pair"),
        ({"rows": [(1, 1), (1, None)]}, r"rows\[1\].*math.inf"),
        ({"blocks": [(0, math.nan)]}, r"blocks\[0\]"),
        ({"blocks": []}, "at least one"),
        ({"pricer": None}, "pricer: expected a function"),
        ({"branching": print}, "branching: expected a list"),
        ({"side_rows": [(0, 1)]}, r"side_rows\[0\]"),
        ({"columns": [Column(cost=1, rows=[6])]}, r"columns\[0\].*from 0 to 5"),
        ({"columns": [Column(cost=1, rows=np.array([True, False]))]}, "not a mask"),
        ({"columns": [Column(cost=1, rows=[0.5])]}, "must be indices"),
        ({"side_rows": [bnp.Count([1], upper=1)]}, "blocks go from 0 to 0"),
        ({"side_rows": [Spending(upper=math.nan)]}, "limits of Spending"),
        ({"side_rows": [Spending(upper=None)]}, "limits of Spending"),
        ({"lazy_rows": [lambda lp: [bnp.Count([3], lower=1)]]}, r"lazy_rows\[0\]: blocks go"),
        ({"branching": [lambda lp: [[bnp.Apart(0, 6)], [bnp.Together(0, 6)]]]}, "rows go from"),
        ({"branching": [lambda lp: [[bnp.Forbid(0, 1)], [bnp.Close((-1,))]]]}, "blocks go from"),
        ({"branching": [branching.block_counts]}, "block_counts makes a rule"),
        ({"branching": [branching.block_counts([[1]])]}, "sets: blocks go from 0 to 0"),
        ({"solution": None}, "solution: expected a function"),
        ({"improvers": [print]}, "improvers: expected a dictionary"),
        ({"improvers": {"idle": lambda run: None}}, r"improvers\['idle'\]: it must yield"),
        ({"cost_step": -1}, "cost_step"),
        ({"cost_step": 1}, "no multiple of the cost_step 1"),
        ({"maximize": "yes"}, "maximize"),
        ({"maximize": True, "fixer": print}, "negated costs"),
    ],
)
def test_a_wrong_field(changes, words):
    refused(words, **changes)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "expected a bnp.Priced, got None"),
        ([], "gave_up=True"),
        (Priced(None), "a list of columns"),
        (Priced(TOY.columns[0]), "a list of columns"),
        (Priced([[0, 1]]), "expected a bnp.Column"),
        (Priced([Column(cost=math.nan, rows=[0])]), "its cost"),
        (Priced([Column(cost=1, rows=[-1])]), "its rows"),
        (Priced([Column(cost=1, rows=[0, 0])]), "a row twice"),
        (Priced([Column(cost=1, rows=[0], coefficients=[1, 0])]), "1 rows but 2 coefficients"),
        (Priced([Column(cost=1, rows=[0], coefficients=[math.inf])]), "its coefficients"),
        (Priced([Column(cost=1, rows=[0], block=1)]), "its block"),
        (Priced([Column(cost=1, rows=[0], payload=[0])]), "hashable"),
        (Priced([], bounds=[0, 0]), "bounds must be"),
        (Priced([], bounds=math.nan), "bounds must be"),
    ],
)
def test_a_wrong_answer(answer, words):
    refused(f"^pricer: .*{words}", pricer=lambda duals, node: answer)


@pytest.mark.parametrize(
    ("children", "words"),
    [
        ([bnp.Together(0, 1), bnp.Apart(0, 1)], "a list of decisions for each child"),
        ([[bnp.Together(0, 1), bnp.Apart(0, 1)]], "one child"),
        ([[bnp.Apart(0, 1)], [bnp.Apart(0, 5)]], "keeps the LP solution"),
        ([[branching.Holding([], upper=2)], [branching.Holding([], lower=4)]], "hashable"),
    ],
)
def test_wrong_children(children, words):
    refused(rf"^branching\[0\]: .*{words}", branching=[lambda relaxation: children])


def test_pairs_of_rows_that_may_be_covered_twice():
    refused("at most one column", rows=[(1, math.inf)] * 6)
    halves = [replace(column, coefficients=[0.4] * len(column.rows)) for column in TOY.columns]
    refused("a coefficient of 0.4", listed(replace(TOY, rows=[(0.4, 1)] * 6, columns=halves)))


def test_an_infinite_bound_on_a_maximum_claims_nothing():
    master = listed(TOY, maximize=True)
    vague = replace(master, pricer=lambda *a: replace(master.pricer(*a), node_bound=math.inf))
    assert bnp.solve(vague).objective == 7.5


def test_children_that_lose_the_incumbent():
    start = {"columns": [(TOY.columns[k], 1) for k in (2, 3, 8, 9)]}
    children = [[bnp.Count((0,), upper=2)], [bnp.Count((0,), lower=5)]]
    with pytest.raises(bnp.InputError, match="none of its children"):
        bnp.solve(replace(RIGHT, branching=[lambda _: children], check=True), start=start)


@pytest.mark.parametrize(
    ("used", "words"),
    [
        ([], "row 0 adds up to 0"),
        ([TOY.columns[0]], "a pair"),
        ([(TOY.columns[0], 0.5)], "whole"),
        ([(column, 1) for column in TOY.columns if len(column.rows) == 1], "side row 0"),
    ],
)
def test_a_wrong_solution(used, words):
    master = replace(RIGHT, side_rows=[Spending(upper=6)])
    refused(rf"^heuristics\[0\]: .*{words}", master, heuristics=[lambda _: [{"columns": used}]])
    with pytest.raises(bnp.InvalidSolution, match=f"^start: .*{words}"):
        bnp.solve(master, start={"columns": used})


def without_extra(duals, node):
    return RIGHT.pricer(bnp.Duals(rows=duals.rows, blocks=duals.blocks), node)


def without_blocks(duals, node):
    return RIGHT.pricer(bnp.Duals(rows=duals.rows, blocks=np.zeros(1)), node)


def test_an_overlooked_dual():
    refused("never read duals.extra", pricer=without_extra, side_rows=[Spending(lower=7)])
    refused("never read duals.blocks", pricer=without_blocks, blocks=[(5, 6)])


def test_the_dual_of_an_unlimited_block_may_be_overlooked():
    result = bnp.solve(replace(RIGHT, pricer=without_blocks, blocks=[(0, math.inf)]))
    assert (result.status, result.objective) == ("optimal", 5)


@pytest.mark.parametrize("check", [False, True])
def test_the_textbooks_pricer_returns_the_first_column_that_improves(check):
    def first(duals, node):
        found = scored(
            odd_cycle(9).columns[::-1], bnp.Duals(rows=duals.rows, blocks=np.zeros(1)), node
        )
        return Priced([column for column, reduced in found if reduced < -1e-9][:1])

    result = bnp.solve(listed(odd_cycle(9), pricer=first, check=check))
    assert (result.status, result.objective) == ("optimal", 5)


def test_a_pricer_with_its_signs_the_wrong_way_round():
    refused("It must minimise", pricer=lambda duals, node: RIGHT.pricer(duals.scaled(-1), node))
    refused("It must maximise", rows=[(0, 1)] * 6, maximize=True)


@pytest.mark.parametrize("rows", [[], [0]])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_unbounded_master(rows, sign):
    columns = [Column(cost=sign, rows=[0]), Column(cost=-sign, rows=rows, block=1)]
    toy = replace(odd_cycle(), rows=[(1, math.inf)], blocks=[(0, math.inf)] * 2, columns=columns)
    refused(r"blocks\[1\]: the master is unbounded", listed(toy, maximize=sign < 0))


def test_a_bound_that_overstates():
    refused("its bound 0 on", pricer=lambda *a: replace(RIGHT.pricer(*a), bounds=0))


@pytest.mark.parametrize(
    ("pricer", "words"),
    [
        (lambda d, n: RIGHT.pricer(d, replace(n, decisions=())), "breaks the node's restriction"),
        (lambda d, n: Priced(2 * RIGHT.pricer(d, n).columns), "repeats itself: one answer"),
        (lambda d, n: Priced([] if n.decisions else RIGHT.pricer(d, n).columns), "found no impro"),
        (lambda d, n: Priced([c for c, _ in scored(TOY.columns, d, n)], bounds=-1e9), "promises"),
        (lambda d, n: Priced([Column(cost=d.rows[0] % 7, rows=[0], payload=0)]), "came earlier"),
        (lambda d, n: RIGHT.pricer(replace(d, rows=0.6 * d.rows), n), "reduced cost is"),
    ],
)
def test_the_checking_mode(pricer, words):
    refused(words, pricer=pricer, check=True)


def test_the_checking_mode_holds_the_pricer_against_a_listing():
    def singles(duals, node):
        return Priced([c for c, _ in scored(TOY.columns, duals, node) if len(c.rows) == 1])

    def listing(duals, node):
        return [column for column, _ in scored(TOY.columns, duals, node)]

    refused("repeats itself or", pricer=singles, heuristic_pricers=[listing], check=True)


def test_a_problem_of_ones_own_can_be_checked():
    assert bnp.solve(odd_cycle(parts={"check": True})).objective == 3
    with pytest.raises(bnp.InputError, match=r"expected a bnp\.Priced"):
        bnp.solve(odd_cycle(parts={"check": True, "pricer": lambda duals, node: []}))


@pytest.mark.parametrize("solve", [bnp.solve, bnp.solve_root])
def test_a_pricer_that_raises_keeps_its_traceback(solve):
    def my_pricer(duals, node):
        return 1 // 0

    with pytest.raises(ZeroDivisionError) as raised:
        solve(replace(RIGHT, pricer=my_pricer))
    assert raised.traceback[-1].name == "my_pricer"


def test_bounds_in_tenths_are_written_as_tenths():
    assert bnp.Run(replace(RIGHT, cost_step=0.1)).round_up(0.25) == 0.3


def test_infeasible_says_that_it_rests_on_the_pricers_word():
    result = bnp.solve(bnp.Decomposition(rows=[(1, 1)], pricer=lambda duals, node: Priced([])))
    assert result.status == "infeasible"
    assert "if the pricer missed none" in result.message


@dataclass(frozen=True)
class Counted(bnp.Row):
    answer: object

    def coefficients(self, columns):
        return self.answer(columns)


@dataclass(frozen=True)
class Filtered(bnp.Restriction):
    answer: object

    def allows(self, columns):
        return self.answer(columns)


@pytest.mark.parametrize("variables", [[], [bnp.Variable(cost=99, rows=[0], upper=1)]])
@pytest.mark.parametrize(
    "answer",
    [
        lambda columns: None,
        lambda columns: np.full(len(columns), math.nan),
        lambda columns: np.ones(len(columns) + 1),
        lambda columns: [column for column in columns if 0 not in column.rows],
    ],
)
def test_a_decision_must_answer_for_each_column(answer, variables):
    row, master = Counted(answer, upper=1), replace(RIGHT, variables=variables)
    refused("`coefficients` must return", master, side_rows=[row])
    refused("`coefficients` must return", master, lazy_rows=[lambda lp: [row]])
    refused("`allows` must return", master, branching=[lambda lp: [[Filtered(answer)]] * 2])


def test_one_coefficient_serves_for_all_columns():
    lazy = replace(RIGHT, lazy_rows=[lambda lp: [Counted(lambda columns: 1, lower=5)]])
    counted = replace(RIGHT, side_rows=[bnp.Count([0], lower=5)])
    assert bnp.solve(lazy).objective == pytest.approx(bnp.solve(counted).objective)


def test_a_refused_solution_is_named_as_the_obstacle():
    result = bnp.solve(replace(RIGHT, solution=lambda lp: None))
    assert result.status == "unknown" and "`solution`" in result.message


@pytest.mark.parametrize("step", [None, bnp.Step(work=0.0), bnp.Step(work=math.nan)])
def test_an_improver_that_reports_no_work_starves_nothing(step, monkeypatch):
    monkeypatch.setattr("bnp.solving.method._IMPROVER_DELAY", 0.0)
    turns = []

    def idle(run):
        while len(turns) < 10**5:
            turns.append((yield step))

    assert bnp.solve(replace(RIGHT, improvers={"idle": idle})).status == "optimal"
    assert 1 < len(turns) < 10**5
    refused("must yield bnp.Step, found", improvers={"eager": lambda run: [{"columns": []}]})
