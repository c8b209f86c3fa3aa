"""What a checkpoint holds, and which ones are refused."""

import array
import datetime
import enum
import hashlib
import json
import math
import shutil
from collections import defaultdict, deque
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnp
import branching
from benchmarks import tutorial_program
from bnp.cli import execute
from bnp.search.encoding import NotData, decode, encode
from problems import assignment
from problems.knapsack import Knapsack
from tests.inputs.samples import family
from tests.search.test_resuming import HARD, saved_nodes

FROZEN = Path(__file__).parents[1] / "inputs" / "checkpoints_1"


class Shift(enum.Enum):
    EARLY, LATE = 1, 2


class Leg(NamedTuple):
    start: int
    shift: Shift


@dataclass(frozen=True, slots=True)
class Duty:
    legs: tuple


def through_json(value):
    return decode(json.loads(json.dumps(encode(value), allow_nan=False)))


ATOMS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(allow_nan=False),
    st.text(),
    st.binary(),
    st.sampled_from([Fraction(1, 3), Decimal("0.10"), range(2, 9, 3), Shift.LATE]),
)
KEYS = st.recursive(
    ATOMS,
    lambda inner: st.one_of(
        st.tuples(inner, inner), st.frozensets(inner), inner.map(Duty), st.builds(Leg, inner, inner)
    ),
    max_leaves=6,
)


@given(st.one_of(st.lists(KEYS), st.dictionaries(KEYS, st.sets(KEYS, max_size=2), max_size=3)))
def test_data_comes_back_equal(value):
    assert through_json(value) == value


def test_arrays_keep_their_form_and_shared_objects_stay_shared():
    forbid = bnp.Forbid([[1], [2]], [0, 3])
    arrays = [np.zeros((0, 3)), np.array([[1, 2], [3, 4]], np.int16).T, np.array([-math.inf])]
    first, second, *back = through_json([forbid, forbid, *arrays])
    assert first is second and first.items.tolist() == [[1], [2]]
    for old, new in zip(arrays, back, strict=True):
        assert old.dtype == new.dtype and np.array_equal(old, new) and new.flags.writeable


@pytest.mark.parametrize(
    "entry",
    [
        {"instance": ["subprocess:Popen", {"args": "true"}]},
        {"instance": ["os:system", {}]},
        {"instance": ["a_module_that_is_not_loaded:Thing", {}]},
        {"instance": ["bnp:Apart", {"__class__": 1}]},
        {"array": ["O", [1], ""]},
        {"pickle": ""},
    ],
)
def test_nothing_but_data_is_restored(entry):
    with pytest.raises(NotData):
        decode({"value": entry, "objects": []})


def assert_refused(problem, path, why):
    before = path.read_bytes()
    with pytest.raises(bnp.InputError, match=why):
        bnp.solve(problem, checkpoint=path)
    assert path.read_bytes() == before


def test_a_damaged_file_is_refused_and_left_as_it_is(tmp_path):
    bnp.solve(HARD, node_limit=60, checkpoint=(path := tmp_path / "search"))
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for at in [*range(0, 130, 3), *rng.integers(130, len(whole) - 1, 20)]:
        for damaged in whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]:
            path.write_bytes(damaged)
            assert_refused(HARD, path, "damaged|empty|newer bnp|another problem")
    HARD.write(path)
    assert_refused(HARD, path, "is no checkpoint")
    path.write_bytes(whole.replace(b'"version": 1', b'"version": 2'))
    assert_refused(HARD, path, "version 2, which needs a newer bnp")
    head, text = whole.splitlines()[0], b'{"instance":{}}'
    head = json.loads(head) | {"sha256": hashlib.sha256(text).hexdigest()}
    path.write_bytes(json.dumps(head).encode() + b"\n" + text)
    assert_refused(HARD, path, "damaged")


def test_another_instance_is_refused_but_other_names_are_not(tmp_path):
    bnp.solve(HARD, node_limit=60, checkpoint=(path := tmp_path / "search"))
    cost = HARD.cost.copy()
    cost[3, 7] += 1
    assert_refused(replace(HARD, cost=cost), path, "another instance, which differs in 'cost'")
    assert_refused(replace(HARD, maximize=True), path, "differs in 'maximize'")
    assert_refused(Knapsack([1], [1], 1), path, "another problem, 'gap'")
    named = HARD.with_names(agent=list("abcdefghij"))
    assert bnp.solve(named, checkpoint=path).status == "optimal"


def triangles(cost, rule=branching.ryan_foster):
    """A pricer with its data in a closure, beside a counter and a cache."""
    calls, cache = [0], {}

    def price(duals, node):
        calls[0] += 1
        if not cache:
            sets = [[3 * t + k for k in s] for t in range(4) for s in ([0], [1], [2])]
            sets += [[3 * t + k for k in s] for t in range(4) for s in ([0, 1], [0, 2], [1, 2])]
            columns = [bnp.Column(cost=cost[k], rows=rows) for k, rows in enumerate(sets)]
            cache["columns"] = bnp.Columns(12, columns)
        every = cache["columns"]
        improves = node.allows(every) & (duals.reduced_costs(every) < 0)
        return bnp.Priced(list(every.take(np.flatnonzero(improves))))

    return bnp.Decomposition(rows=[(1, 1)] * 12, pricer=price, branching=[rule])


def test_a_decomposition_is_known_by_its_pricers_data(tmp_path):
    cost, path = np.full(24, 1.25), tmp_path / "search"
    problem = triangles(cost)
    for again in (problem, problem, triangles(cost.copy())):
        assert bnp.solve(again, node_limit=2, checkpoint=path).reason == "node limit"
    cost[23] = 0.25
    assert_refused(problem, path, "differs in 'cost'")
    cost[23] = 1.25
    assert_refused(replace(problem, blocks=[(0, 8)]), path, "differs in 'blocks'")
    assert bnp.solve(replace(problem, check=True), checkpoint=path).objective == 10


def holders(fee):
    """Ways to hold a number, some of which change when they are read."""
    costs, counted = defaultdict(int, fee=fee), np.array([fee, 0.0])
    queue, row, day = deque([fee]), array.array("d", [fee]), datetime.date(2020, 1, fee)
    default = defaultdict(lambda: fee)

    class Tariff:
        @property
        def price(self):
            return fee

    def count():
        counted[1] += 1
        return counted[0]

    tariff = Tariff()
    return [
        lambda: costs["fee"] + costs["tax"],
        count,
        lambda: queue[0],
        lambda: row[0],
        lambda: day.day,
        lambda: default[0],
        lambda: tariff.price,
    ]


@pytest.mark.parametrize("way", range(7))
def test_a_change_of_data_is_seen_however_it_is_held(way, tmp_path):
    def problem(read):
        def price(duals, node):
            return bnp.Priced([bnp.Column(cost=read(), rows=[0])])

        return bnp.Decomposition(rows=[(1, 1)], pricer=price)

    path, first = tmp_path / "search", problem(holders(3)[way])
    for same in (first, first, problem(holders(3)[way])):
        assert bnp.solve(same, checkpoint=path).objective == 3
    assert_refused(problem(holders(2)[way]), path, "belongs to another instance")


class Own:
    def __init__(self, cost):
        self.cost, self.calls = cost, 0

    def price(self, duals, node):
        self.calls += 1
        return bnp.Priced([bnp.Column(cost=self.cost["one"], rows=[0])])


def test_the_data_of_a_pricers_object_counts_too(tmp_path):
    def problem(cost):
        return bnp.Decomposition(rows=[(1, 1)], pricer=Own({"one": cost}).price)

    path = tmp_path / "search"
    for _ in range(2):
        assert bnp.solve(problem(3), checkpoint=path).objective == 3
    assert_refused(problem(2), path, "differs in 'Own.cost'")


def test_decisions_that_are_not_data_cost_the_nodes_but_not_the_answer(tmp_path):
    @dataclass(frozen=True)
    class Asked(bnp.Restriction):
        ask: object

        def allows(self, columns):
            return self.ask(columns)

    def rule(relaxation):
        return [[Asked(child[0].allows)] for child in branching.ryan_foster(relaxation)]

    problem, path = triangles(np.full(24, 1.25), rule), tmp_path / "search"
    with pytest.warns(bnp.InputWarning, match="open nodes are not kept, since <bound method"):
        first = bnp.solve(problem, node_limit=3, checkpoint=path)
    assert bnp.solve(problem, checkpoint=path, time_limit=0).bound == first.bound
    assert bnp.solve(problem, checkpoint=path).objective == 10


def test_a_place_that_cannot_be_written_fails_before_the_solve(tmp_path, capsys):
    with pytest.raises(bnp.InputError, match="cannot write"):
        bnp.solve(HARD, checkpoint=tmp_path / "missing" / "search")
    with pytest.raises(bnp.InputError, match="is not a file"):
        bnp.solve(HARD, checkpoint=tmp_path)
    assignment.generate(2, 4).write(instance := str(tmp_path / "gap.json"))
    same = str(tmp_path / "same.json")
    assert execute(["solve", "gap", instance, "--checkpoint", same, "--output", same]) == 2
    assert execute(["solve", "gap", instance, "--checkpoint", instance]) == 2
    errors = capsys.readouterr().err
    assert "overwritten by the answer" in errors and "is the instance file" in errors


def test_a_write_that_fails_midway_ends_nothing(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    with pytest.warns(bnp.InputWarning, match="cannot write"):
        result = bnp.solve(
            HARD,
            checkpoint=folder / "search",
            callback=lambda _: shutil.rmtree(folder, ignore_errors=True),
        )
    assert result.status == "optimal"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frozen", sorted(FROZEN.glob("*.checkpoint")), ids=lambda path: path.stem)
def test_a_frozen_checkpoint_goes_on_from_its_nodes(frozen, tmp_path, monkeypatch):
    """Never write these anew: users keep the checkpoints of a release."""
    name, method, optimum = frozen.stem.split("_")
    if name == "decomposition":
        problem = triangles(np.full(24, 1.25))
    else:
        problem = family(name.partition("+")[0]).read(FROZEN / f"{name}.json")
    if name == "gap+items":
        problem = tutorial_program.program(problem)
    shutil.copyfile(frozen, path := tmp_path / "search")
    counts, loaded = saved_nodes(path), set()
    # A search with one node, beside one with several, may not get a turn before the proof.
    keys = {key for key, count in counts.items() if count >= min(2, max(counts.values())) > 0}
    load = bnp.search.checkpoint.Checkpoint.load
    monkeypatch.setattr(
        bnp.search.checkpoint.Checkpoint, "load", lambda own, key: loaded.add(key) or load(own, key)
    )
    result = bnp.solve(problem, method=method, checkpoint=path)
    assert (result.status, result.objective) == ("optimal", pytest.approx(float(optimum)))
    assert keys and keys <= loaded
