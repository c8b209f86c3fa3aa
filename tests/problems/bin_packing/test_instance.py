import numpy as np
import pytest

import bnp
from problems.bin_packing import BinPacking, generate, generate_triplets

ROLLS = BinPacking([6, 2.5], 11, [3, 4])


def pattern(items, copies, bins):
    return {"items": items, "copies": copies, "bins": bins}


def read(tmp_path, text, **options):
    (path := tmp_path / "items.txt").write_text(text)
    return BinPacking.read(path, **options).to_dict()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (([1, -1], 5), r"weight\[1\]: must be at least 0"),
        (([1], -5), "capacity: must be at least 0"),
        (([1], 5, [1.5]), r"demand\[0\]: must be a whole number"),
        (([1], 5, [1, 1]), "demand: expected 1 entries"),
        (([1], 5, [10**13]), "demand: adds up to more than the limit"),
        (([1e14, 0.001], 1e15), "weight: .* 15 digits"),
        (([1e9, 1e-5], 1e15, [10**11, 1]), "capacity: exceeds the limit"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises(bnp.InputError, match=message):
        BinPacking(*fields)


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ({}, "no 'bins'"),
        ({"bins": [[0, 1, 1], [0, 1, 1]]}, "item 0 is packed 2 times, not 3"),
        ({"bins": [[0, 1, 1], [0, 1, 1], [0], []]}, r"bins\[3\] is empty"),
        ({"bins": [[0], [0], [0, 1, 1, 1, 1]]}, r"bins\[2\] is too full: load 16 of 11"),
        ({"bins": [[0], [0], [2]]}, r"bins\[2\]\[0\]: expected an index"),
        ({"bins": [[0], [True]]}, r"bins\[1\]\[0\]: expected an index"),
        ({"bins": [0, 1]}, r"bins\[0\]: expected a list"),
        ({"patterns": [[0, 1]]}, "expected items, copies and bins"),
        ({"patterns": [pattern([0, 1], [1, 2], 3)]}, "item 1 is packed 6 times, not 4"),
        ({"patterns": [pattern([0, 1], [3, 4], 1)]}, "too full"),
        ({"patterns": [pattern([0], [0], 1)]}, "is empty"),
        ({"patterns": [pattern([0], [1], -1)]}, r"patterns\[0\].bins"),
    ],
)
def test_bad_solutions(solution, message):
    with pytest.raises(bnp.InvalidSolution, match=message):
        ROLLS.evaluate(solution)


def test_both_forms_of_a_solution():
    short = {"patterns": [pattern([0, 1], [1, 2], 2), pattern([0], [1], 1)]}
    assert ROLLS.present(short)["bins"] == [[0, 1, 1], [0, 1, 1], [0]]
    assert ROLLS.evaluate(short) == ROLLS.evaluate(ROLLS.present(short)) == 3
    assert ROLLS.evaluate({"bins": [np.array([0, 1, 1]), (0, 1, 1), [np.int64(0)]]}) == 3
    assert ROLLS.report(short) == (
        "2 × bin of 11: 6, 2 × 2.5; nothing left\n1 × bin of 11: 6; 5 left"
    )
    assert BinPacking([], 1).report({"bins": []}) == "no bins"


def test_layouts(tmp_path):
    assert read(tmp_path, "3\n10\n4\n5.5\n6\n") == BinPacking([4, 5.5, 6], 10).to_dict()
    assert read(tmp_path, "2 10\n4 6", capacity=7) == BinPacking([4, 6], 7).to_dict()
    assert read(tmp_path, "2\n11\n6 3\n2.5 4\n") == ROLLS.to_dict()
    several = "2\n u1\n10 1 1\n4\n t2\n100.0 2 1\n36.6\n26.8\n"
    assert read(tmp_path, several, instance=2) == BinPacking([36.6, 26.8], 100).to_dict()
    ROLLS.write(tmp_path / "rolls.json")
    assert BinPacking.read(tmp_path / "rolls.json").to_dict() == ROLLS.to_dict()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\n10\n4\n5\n", "line 4: the file ends in the weights"),
        ("2\n10\n4\n5\n6\n7\n", "line 5: 2 more values"),
        ("2\n10\n4 1\n5 0.5\n", "line 4: a demand must be a whole number"),
        ("4\n10\n4 1\n5 2\n", "line 3: .* 4 items"),
        ("2\n10\n4\n-5\n", "line 4: the weights must be at least 0"),
    ],
)
def test_bad_files(tmp_path, text, message):
    with pytest.raises(bnp.InputError, match=message):
        read(tmp_path, text)


def test_compact_model_refuses_a_million_bins():
    with pytest.raises(bnp.InputError, match="compact model would have 1000000 variables"):
        BinPacking([6], 10, [10**6]).compact_model()


def test_generators():
    problem = generate(50, capacity=100, smallest=0.2, largest=0.4, mean_demand=5, seed=1)
    assert 20 <= problem.weight.min() < problem.weight.max() <= 40
    assert 1 <= problem.demand.min() < problem.demand.max() <= 9
    assert generate(5, seed=2).to_dict() == generate(5, seed=2).to_dict() != generate(5).to_dict()
    weight = generate_triplets(30).weight
    assert (len(weight), weight.sum()) == (90, 30_000)
    assert 250 <= weight.min() < weight.max() < 500
    with pytest.raises(bnp.InputError, match="largest"):
        generate(5, largest=1.5)
