import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bnp
from problems.overlay import Overlay, generate
from problems.overlay.solver import _Peers

PATH = Overlay(
    bandwidth=[4, 5, 9],
    uptime=[1, 1, 0.5],
    links=[(0, 1), (1, 2)],
    min_rate=2,
    max_rate=[3.5, None],
)


@st.composite
def overlays(draw):
    links = draw(st.lists(st.sampled_from(list(itertools.combinations(range(4), 2))), max_size=4))
    if connected := draw(st.booleans()):
        links = [*links[:2], (1, 0), (1, 2), (3, 2)]
    return Overlay(
        bandwidth=[draw(st.sampled_from([5, 6 * connected, 2.5, 9])) for _ in range(4)],
        uptime=[draw(st.sampled_from([1, 0, 0.3, 0.8])) for _ in range(4)],
        links=links,
        min_rate=[draw(st.sampled_from([2, 0.5 * connected, 3])) for _ in links],
        max_rate=[draw(st.sampled_from([3, None, 4.5])) for _ in links],
        worth=draw(st.sampled_from([None, [draw(st.sampled_from([7, 0, 0.1])) for _ in links]])),
        connected=connected,
    )


def brute_force(problem):
    if not len(problem.links):
        return 0
    load = np.eye(4)[problem.links].sum(axis=1).T
    worth, best = problem.uptime[problem.links].prod(axis=1), -np.inf
    worth = worth if problem.worth is None else worth * problem.worth
    for used in itertools.product([0, 1], repeat=len(worth)):
        if problem.connected and not np.linalg.matrix_power(load * used @ load.T, 3).all():
            continue
        limits = np.array([problem.min_rate, np.minimum(problem.max_rate, 99)]) * used
        answer = linprog(-worth, load, problem.bandwidth, bounds=limits.T)
        best = max(best, -answer.fun) if answer.success else best
    return best


@settings(max_examples=settings().max_examples // 3)
@given(overlays())
def test_the_bounds_hold_and_auto_matches_brute_force(problem):
    best, result = brute_force(problem), bnp.solve(problem)
    for each in (result, bnp.solve(problem, method="compact")):
        if best == -np.inf:
            assert each.status == "infeasible"
            assert "min_rate" in each.message
        else:
            assert (each.status, each.objective) == ("optimal", pytest.approx(best))
    assert all(step.bound is None or step.bound >= best - 1e-7 for step in result.history)


def test_a_large_overlay_ends_near_its_bound_and_resumes_sooner():
    problem = generate(300)
    result = bnp.solve(problem, method="lagrangean")
    assert result.gap < 0.005
    warm = problem.resume(result.solution).leave([3, 77])
    warm = warm.join(bandwidth=900, uptime=0.8, neighbours=range(0, 200, 15), min_rate=10)
    cold = replace(warm, start_price=None, start_rate=None)
    warm_rounds, cold_rounds = (
        bnp.solve(network, method="lagrangean", gap=0.005).work["lagrangean"].counts["subproblems"]
        for network in (warm, cold)
    )
    assert warm_rounds < cold_rounds


def test_news_travels_one_link_a_round():
    def prices(bandwidth):
        problem = Overlay(bandwidth, [0.9] * 9, list(itertools.pairwise(range(9))))
        peers = _Peers(bnp.Run(problem), problem)
        price = peers.start
        for _ in range(5):
            price = np.maximum(0, peers.step(price, peers.relax(price))[0])
        return price

    before, after = prices([5] * 9), prices([1] + [5] * 8)
    assert before[1] != after[1]
    assert before[7:].tolist() == after[7:].tolist()


def test_leaving_renumbers_and_files_keep_the_start(tmp_path):
    PATH.resume({"rate": [3, 2], "price": [0.5, 0.25, 0]}).leave([0]).write(tmp_path / "rest.json")
    rest = Overlay.read(tmp_path / "rest.json")
    assert (rest.links.tolist(), rest.max_rate.tolist()) == ([[0, 1]], [np.inf])
    assert (rest.start_price.tolist(), rest.start_rate.tolist()) == ([0.25, 0], [2])
    assert bnp.solve(rest.leave([0, 1])).objective == 0


def test_the_checker():
    assert PATH.evaluate({"rate": [3, 2]}) == 4
    for rate, fault in [([1, 0], "link 0"), ([4, 0], "link 0"), ([3, 3], "node 1"), ([3], "rate")]:
        with pytest.raises(bnp.InvalidSolution, match=fault):
            PATH.evaluate({"rate": rate})


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda: replace(PATH, links=[(0, 1), (1, 3)]), r"links\[1\]: unknown node 3"),
        (lambda: replace(PATH, links=[(0, 1), (1, 1)]), "node 1 to itself"),
        (lambda: replace(PATH, uptime=[1, 90, 1]), r"uptime\[1\]"),
        (lambda: replace(PATH, min_rate=4), r"min_rate\[0\]"),
        (lambda: replace(PATH, worth=[1, -1]), r"worth\[1\]"),
        (lambda: replace(PATH, worth=[1]), "worth: expected 2"),
        (lambda: replace(PATH, connected="no"), "connected"),
        (lambda: replace(PATH, connected=True, min_rate=[1, 0]), r"min_rate\[1\] is 0"),
        (lambda: PATH.leave([3]), "unknown node 3"),
        (lambda: PATH.join(bandwidth=1, uptime=1, neighbours=[3]), "unknown node 3"),
    ],
)
def test_bad_input_is_named(change, fault):
    with pytest.raises(bnp.InputError, match=fault):
        change()


def test_a_link_may_run_at_exactly_its_least_rate():
    problem = Overlay(bandwidth=[3, 5], uptime=[1, 1], links=[(0, 1)], min_rate=3)
    assert [bnp.solve(problem, method=m).objective for m in problem.methods()] == [3, 3, 3]


def test_the_relaxation_takes_every_link_that_gains_anything():
    relaxed = _Peers(bnp.Run(PATH), PATH).relax(np.array([0.499, 0.5, 0.001]))
    assert relaxed.point.tolist() == [3.5, 0]


def test_two_rich_triangles_pay_for_the_link_between_them():
    links = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (2, 3)]
    free = Overlay([10] * 6, 1, links, min_rate=2, worth=[1] * 6 + [0])
    joined = replace(free, connected=True)
    apart = bnp.solve(free)
    assert [apart.objective, bnp.solve(joined).objective] == pytest.approx([30, 28])
    with pytest.raises(bnp.InvalidSolution, match="no links in use join node 0 to node 5"):
        joined.evaluate(apart.solution)


def test_an_overlay_that_cannot_be_connected_says_why():
    star = Overlay([5, 9, 9, 9], 1, [(0, 1), (0, 2), (0, 3)], min_rate=2, connected=True)
    assert "bandwidths are too small" in bnp.solve(star).message
    weak = replace(star, bandwidth=[9, 9, 1, 9]).with_names(node=list("abcd"))
    for method in star.methods():
        assert "no links join node c to node d" in bnp.solve(weak, method=method).message
        for few in (star.leave([1, 2, 3]), star.leave(range(4))):
            assert bnp.solve(few, method=method).objective == 0


def test_prices_alone_connect_a_large_overlay():
    result = bnp.solve(replace(generate(300), connected=True), method="lagrangean", gap=0.02)
    assert result.gap <= 0.02


def test_worths_follow_their_links():
    grown = PATH.join(bandwidth=1, uptime=1, neighbours=[0, 2], worth=[3, 4])
    assert grown.worth.tolist() == [1, 1, 3, 4]
    assert grown.leave([0]).worth.tolist() == [1, 4]
    assert PATH.join(bandwidth=1, uptime=1, neighbours=[0]).worth is None


def test_tables_give_worths_and_options_connect():
    nodes = {"Node": ["a", "b", "c"], "Bandwidth": [4, 5, 8]}
    links = {"From": ["a", "b"], "To": ["b", "c"], "Worth": [3, 1]}
    problem = Overlay.from_tables(nodes, links, connected=True, min_rate=2)
    assert bnp.solve(problem).objective == pytest.approx(11)
