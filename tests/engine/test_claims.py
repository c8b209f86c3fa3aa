"""Programs that are right get their proof, and those that claim too much are refused."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import bnp
import branching
from bnp import Column, Priced
from tests.engine.test_own_pricer import first_improving
from tests.engine.test_tree import triangles
from tests.engine.toy import Toy, column_rule, listed, odd_cycle, scored

TOY = triangles(2)  # its optimum is 5
SINGLES = [column for column in TOY.columns if len(column.rows) == 1]
START = {"columns": [(column, 1) for column in SINGLES]}
ZERO = bnp.Duals(rows=np.zeros(6), blocks=np.zeros(1))


def ascent_to(bound, only_below_root=False):
    def ascend(run, node, duals):
        is_silent = only_below_root and not node.decisions
        return bnp.Ascent(duals=ZERO, bound=-math.inf if is_silent else bound)

    return ascend


def closer_at(bound):
    return {"mine": lambda run, node, duals, known: iter([bnp.Step(work=0, bound=bound)])}


def proves_on_the_run(run, node, duals, bound):
    run.prove(math.inf)
    yield bnp.Step(work=0)


@dataclass(frozen=True)
class Single(bnp.Restriction):
    def allows(self, columns):
        return [len(column.rows) == 1 for column in columns]


def with_node_bound(duals, node):
    return replace(listed(TOY).pricer(duals, node), node_bound=5.5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ascent": ascent_to(5.5)}, "ascent: it claimed that the root has the bound 5.5"),
        ({"ascent": ascent_to(math.inf, True)}, "ascent: it claimed that the node"),
        ({"closers": closer_at(math.inf)}, r"closers\['mine'\].*no better solution"),
        ({"closers": {"mine": proves_on_the_run}}, r"closers\['mine'\]"),
        ({"fixer": lambda duals, node, cutoff: [Single()]}, r"fixer: it imposed Single\(\)"),
        ({"enumerator": lambda duals, node, cutoff, most: SINGLES}, "enumerator: it claimed"),
        ({"pricer": with_node_bound}, "pricer: node_bound"),
    ],
)
def test_the_checking_mode_refuses_a_false_claim(changes, words):
    master = listed(TOY, **{"ascent": ascent_to(0.0), "check": True} | changes)
    with pytest.raises(bnp.InputError, match=words):
        bnp.solve(master, start=START)


def test_the_checking_mode_accepts_true_claims():
    parts = {"ascent": ascent_to(3.0), "closers": closer_at(5.0), "fixer": lambda *_: []}
    master = listed(TOY, check=True, enumerator=lambda *_: TOY.columns, **parts)
    for rules in (master.branching, []):  # with no rule, the proof rests on the claims
        result = bnp.solve(replace(master, branching=rules), start=START)
        assert (result.status, result.objective) == ("optimal", 5)


@pytest.mark.parametrize("scale", [1, 1e9])
@pytest.mark.parametrize("reads_the_weight", [False, True])
@pytest.mark.parametrize("has_bounds", [False, True])
def test_a_problems_pricer_may_overlook_the_cost_weight(scale, reads_the_weight, has_bounds):
    columns = [replace(column, cost=column.cost * 10 * scale) for column in TOY.columns]

    def price(duals, node):
        assert not reads_the_weight or duals.cost_weight in (0, 1)
        ordinary = bnp.Duals(rows=duals.rows, blocks=duals.blocks, extra=duals.extra)
        best, least = min(scored(columns, ordinary, node), key=lambda pair: pair[1])
        if not reads_the_weight and least >= 0:
            return Priced([], bounds=least if has_bounds else None)
        return Priced([best], bounds=least if has_bounds else None)

    result = bnp.solve(Toy(TOY.rows, [(0, 6)], columns, parts={"pricer": price}))
    assert (result.status, result.objective) == ("optimal", 50 * scale)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("most", [6, math.inf])
@pytest.mark.parametrize("slack", [0, 1e-7])
def test_a_true_bound_keeps_the_proof(sign, most, slack):
    columns = [replace(column, cost=sign * column.cost) for column in TOY.columns]

    def price(duals, node):
        found = [(c, sign * reduced) for c, reduced in scored(columns, duals, node)]
        least = min([0, *(reduced for _, reduced in found)]) - slack
        return Priced([c for c, reduced in found if reduced < 0], bounds=sign * least)

    toy = replace(TOY, blocks=[(0, most)])
    result = bnp.solve(listed(toy, pricer=price, maximize=sign < 0, cost_step=0))
    assert (result.status, result.objective) == ("optimal", sign * 5)


def test_a_loose_bound_is_named():
    right = listed(TOY)
    result = bnp.solve(replace(right, pricer=lambda *a: replace(right.pricer(*a), bounds=-1e25)))
    assert result.status == "feasible"
    assert "leave the bounds out" in result.message


@pytest.mark.parametrize("is_plain", [True, False])
def test_a_given_column_counts_against_a_positive_bound(is_plain):
    own = [Column(cost=9, rows=[0]), Column(cost=9, rows=[0], block=1)]
    own += [Column(cost=9, rows=[]), Column(cost=9, rows=[], block=1)]
    bought = [Column(cost=1, rows=[0], payload="bought"), Column(cost=1, rows=[], block=1)]

    def price(duals, node):
        reduced = duals.reduced_costs(bnp.Columns(1, own))
        return Priced(own, bounds=reduced.reshape(2, 2).min(axis=0))

    parts = {"pricer": price, "columns": bought}
    toy = Toy([(1, 1)], [(1, 1)] * 2, own + bought, parts=parts)
    problem = listed(toy, **parts) if is_plain else toy
    result = bnp.solve(problem)
    assert (result.status, result.objective) == ("optimal", 2)


def test_first_columns_that_form_a_solution_are_one():
    master = listed(TOY, columns=SINGLES, pricer=lambda *_: Priced([], gave_up=True))
    assert bnp.solve(master).work["first columns"].counts["solutions"] == 1


def test_a_decompositions_own_solution_is_kept_beside_the_columns():
    master = listed(odd_cycle())
    result = bnp.solve(replace(master, solution=lambda lp: {"count": lp.values.sum()}))
    assert result.solution["count"] == master.evaluate(result.solution) == 3
    for build, words in [
        (lambda lp: [], "a dictionary"),
        (lambda lp: {"columns": []}, "another key"),
    ]:
        with pytest.raises(bnp.InputError, match=f"solution: .*{words}"):
            bnp.solve(replace(master, solution=build))
    with pytest.raises(bnp.InputError, match="fractional columns"):
        bnp.solve(listed(TOY, solution=lambda lp: {"plan": 1}, branching=[]))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_improver_reads_the_duals_and_feeds_the_pool(sign):
    toy = triangles(4)
    toy = replace(toy, columns=[replace(c, cost=sign * c.cost) for c in toy.columns])
    twin, seen = replace(toy.columns[0], payload="twin"), []

    def improve(run, view):
        while view.relaxation is None:
            yield bnp.Step(work=1e-4)
        view.add([twin])
        seen.extend([sign * view.duals.rows.sum() > 0, twin in view.columns()])
        seen.append(set(view.relaxation.columns) <= set(toy.columns))
        with pytest.raises(bnp.InputError, match=r"improvers: .*its rows"):
            view.add([Column(cost=1, rows=[99])])

    master = listed(toy, maximize=sign < 0, improvers={"mine": improve}, cost_step=0)
    assert bnp.solve(master).objective == sign * 10
    assert seen == [True] * 3


@pytest.mark.parametrize("kind", ["rows", "restrictions"])
def test_strong_branching_passes_over_a_split_that_gains_nothing(kind):
    """The first triangle has a cheap single column, so that splitting it adds little."""
    toy, asked = triangles(2), []
    cheap = {c: replace(c, cost=0.7) for c in SINGLES if c.rows[0] < 3}
    toy = replace(toy, columns=[cheap.get(column, column) for column in toy.columns])

    def split(lp, first):
        part = np.flatnonzero([c.rows[0] // 3 == first // 3 for c in lp.columns])
        own = replace(lp, columns=lp.columns.take(part), values=lp.values[part])
        return column_rule(own) if kind == "rows" else branching.ryan_foster(own)

    def rule(lp):
        return bnp.Candidates(filter(None, (split(lp, first) for first in (0, 3))))

    def price(duals, node):
        if node.decisions:
            asked.append(node.decisions[0])
        return listed(toy).pricer(duals, node)

    result = bnp.solve(listed(toy, branching=[rule], pricer=price, columns=toy.columns))
    assert result.objective == pytest.approx(toy.optimum())
    assert result.work["branching"].counts["probes"] >= 4
    assert (asked[0].column.rows[0] if kind == "rows" else asked[0].first) >= 3


def test_artificial_costs_hide_no_column_that_improves_a_little():
    costs = {(2,): 54.5, (0, 1, 2): 155, (1,): 48.25, (0,): 47.75, (1, 2): 98}
    first = [Column(cost=1e14, rows=[row]) for row in range(3)]
    columns = first + [Column(cost=cost, rows=rows) for rows, cost in costs.items()]
    master = bnp.Decomposition(rows=[(1, 1)] * 3, pricer=first_improving(columns, 1), columns=first)
    result = bnp.solve(master)
    assert (result.status, result.objective) == ("optimal", 145.75)
