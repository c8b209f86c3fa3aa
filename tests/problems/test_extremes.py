"""No method claims more than is true, whatever the size of the numbers."""

from dataclasses import replace

import numpy as np
import pytest

import bnp
from bnp.benders import BendersProblem
from problems import network_design, overlay
from tests.problems import extremes


def check(problem, method, solved=None, **options):
    """Return whether the method proved its answer. It may solve the problem in another form."""
    best = extremes.ranked(problem, 1)
    optimum = problem.evaluate(best[0]) if best else None
    result = bnp.solve(solved or problem, method=method, **options)
    rounding = 1e-14 * (abs(problem.cost).max() > 0.1)
    assert not extremes.false_claim(problem, result, optimum, rounding)
    return result.reason == "proved"


@pytest.mark.parametrize("family", [extremes.assignment, extremes.location])
@pytest.mark.parametrize("kind", extremes.COSTS)
def test_every_method(family, kind):
    problem = family(extremes.COSTS.index(kind), kind)
    for method in problem.methods().keys() - {"covers-accumulating", "covers-restarting"}:
        assert check(problem, method) or method not in ("auto", "branch-and-price")


@pytest.mark.parametrize("kind", extremes.COSTS)
def test_the_second_best_solution_as_a_start(kind):
    for seed in range(3):
        problem = extremes.assignment(seed, kind)
        for start in extremes.ranked(problem)[1:]:
            assert check(problem, "auto", start=start, threads=2)
            check(problem, "compact", start=start)


@pytest.mark.parametrize(
    ("family", "seed", "kind"),
    [
        (extremes.assignment, 484, "tiny"),
        (extremes.location, 565, "tiny"),
        (extremes.assignment, 410, "cancelling"),
        (extremes.location, 523, "cancelling"),
        (extremes.assignment, 2276, "tiny"),  # its presolving took ten seconds
        (extremes.assignment, 992, "plain"),  # these three have weights of eleven digits
        (extremes.location, 721, "plain"),
        (extremes.location, 429, "zero sum"),
    ],
)
def test_compact_models_that_scip_gets_wrong_as_they_stand(family, seed, kind):
    assert check(family(seed, kind), "compact")


@pytest.mark.parametrize(("seed", "kind"), [(2198, "big-M"), (2334, "mixed")])
def test_huge_unused_costs_beside_fractions(seed, kind):
    problem = extremes.assignment(seed, kind)
    for start in (None, extremes.ranked(problem, 3)[-1]):
        check(problem, "compact", start=start)


def test_covers_with_costs_that_cancel():
    assert check(extremes.assignment(74, "cancelling"), "covers-feasible")


@pytest.mark.parametrize("method", ["benders", "benders-heuristic"])
@pytest.mark.parametrize("seed", [5, 13, 43, 55, 57, 61, 65, 387, 396])
def test_benders_on_a_model(seed, method):
    kind = extremes.COSTS[seed % 8]
    problem = extremes.location(seed, kind)
    model = problem.compact_model().model
    sites = [variable for variable in model.getVars() if variable.name.startswith("y")]
    is_proved = check(problem, method, BendersProblem(model, sites))
    # The heuristic has only the master's bound, which SCIP resolves to eight digits of the costs.
    is_resolved = abs(problem.cost).max() <= 1e8 * abs(
        problem.evaluate(extremes.ranked(problem)[0])
    )
    assert is_proved or (method == "benders-heuristic" and not is_resolved)


@pytest.mark.parametrize("method", ["compact", "benders"])
@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_a_network_in_any_currency(method, unit):
    usual = network_design.generate(5, 12, 3, seed=1)
    scaled = replace(usual, unit_cost=unit * usual.unit_cost, fixed_cost=unit * usual.fixed_cost)
    result = bnp.solve(scaled, method=method)
    assert result.status == "optimal"
    assert result.objective / unit == pytest.approx(bnp.solve(usual).objective, rel=1e-9)


@pytest.mark.parametrize("method", ["compact", "auto"])
@pytest.mark.parametrize(("rate", "uptime"), [(2.0**-40, 1), (2.0**30, 2.0**-15)])
def test_an_overlay_in_any_unit(method, rate, uptime):
    def network(rate, uptime):
        links = [(0, 1), (1, 2), (0, 2)]
        nodes = rate * np.array([4, 5, 9]), uptime * np.array([1, 1, 0.5])
        return overlay.Overlay(*nodes, links, min_rate=2 * rate, max_rate=3.5 * rate)

    result = bnp.solve(network(rate, uptime), method=method)
    assert (result.status, result.objective / rate / uptime**2) == ("optimal", pytest.approx(4.5))
