"""What is written is read back, however it was saved."""

import gzip
import inspect

import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from problems.bin_packing import BinPacking
from problems.knapsack import Knapsack
from tests.inputs.samples import SAMPLES, as_csv, family, paths, rows_of, sample, save_workbook

FAMILIES = [*SAMPLES, "penalized-knapsack", "open-end-knapsack", "multiple-choice-knapsack"]

NAMES = st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=6)
TYPED_NAMES = st.text('aüж,;"|= ', max_size=5).map(lambda text: " ".join(f"P{text}x".split()))
SIZES = st.integers(1, 10**6).map(lambda hundredths: hundredths / 100)
WHOLES = st.integers(1, 999)
ITEMS = st.lists(st.tuples(TYPED_NAMES, SIZES, WHOLES), min_size=1, max_size=5)


@st.composite
def savings(draw):
    """Return a function that turns a text into bytes as some program would."""
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]))
    end, padding = draw(st.sampled_from(["\n", "\r\n", "\r"])), bytes(draw(st.integers(0, 7)))
    pack = draw(st.sampled_from([bytes, gzip.compress]))
    return lambda text: pack(text.replace("\n", end).encode(encoding) + padding)


def cutting_list(items):
    names, sizes, quantities = zip(*items, strict=True)
    return BinPacking(sizes, 10**4, quantities).with_names(item=names).to_dict()


@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=6)
@given(size=st.integers(4, 7), seed=st.integers(0, 99), label=NAMES, save=savings())
def test_instances_as_json(tmp_path, name, size, seed, label, save):
    generate = family(name).generator()
    needed = [p for p in inspect.signature(generate).parameters.values() if p.default is p.empty]
    problem = generate(*[size] * len(needed), seed=seed)
    problem = problem.with_names(**{kind: [label] * n for kind, n in problem.name_counts().items()})
    problem.write(path := tmp_path / "instance.json")
    path.write_bytes(save(path.read_text()))
    assert family(name).read(path).to_dict() == problem.to_dict()


@settings(max_examples=60)
@given(ITEMS, st.permutations(range(3)), st.sampled_from(",;\t"), st.booleans(), savings())
def test_items_as_csv(tmp_path, items, order, delimiter, is_untidy, save):
    mark = "," if delimiter == ";" else "."
    rows = [["NAME", "Length (mm)", "qty"]]
    rows += [[name, str(size).replace(".", mark), count] for name, size, count in items]
    rows = [[row[k] for k in order] for row in rows]
    if is_untidy:
        rows = [["Order for the new wing"], [], *rows[:2], ["", "", ""], *rows[2:], []]
    path = tmp_path / "items.csv"
    path.write_bytes(save(as_csv(rows, delimiter=delimiter, lineterminator="\n")))
    assert BinPacking.read(path, capacity=10**4).to_dict() == cutting_list(items)


@settings(max_examples=12)
@given(ITEMS)
def test_items_as_workbooks_and_frames(tmp_path, items):
    header = ["part", "size", "quantity"]
    path = save_workbook(tmp_path / "items.xlsx", Notes=[["Ask first"]], Parts=[header, *items])
    assert BinPacking.read(path, capacity=10**4).to_dict() == cutting_list(items)
    frame = pandas.DataFrame(items, columns=header)
    for table in frame, frame.set_index("part"), frame.to_dict("list"), frame.to_dict("records"):
        assert BinPacking.from_tables(table, capacity=10**4).to_dict() == cutting_list(items)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_family_reads_a_workbook_like_csv(tmp_path, name):
    def typed(cell):
        return int(cell[:-1]) / 100 if cell.endswith("%") else int(cell) if cell.isdigit() else cell

    sheets = {path.stem: [list(map(typed, row)) for row in rows_of(path)] for path in paths(name)}
    book = save_workbook(tmp_path / "plan.xlsx", **sheets)
    assert sample(name, [book]).to_dict() == sample(name).to_dict()


def layouts(a, b, c):
    """Return (family, format, lines, fields) for each benchmark layout, from three lists."""
    n, pairs, matrix = len(a), list(zip(a, b, strict=True)), [b, c]
    numbered = [[k, *pair] for k, pair in enumerate(pairs, 1)]
    sites, by_customer = [[2, n], [70, 5], [80, 6]], list(zip(b, c, strict=True))
    plan = {"cost": matrix, "demand": a, "capacity": [70, 80], "fixed_cost": [5, 6]}
    strip = {"width": a, "height": b, "strip_width": 50}
    jobs = [["PRECEDENCE RELATIONS:"], ["jobnr."], *([k, 1, 0] for k, _, _ in numbered), ["***"]]
    jobs += [["REQUESTS/DURATIONS:"], ["jobnr."], ["---"], *([k, 1, *p] for k, *p in numbered)]
    jobs += [["***"], ["RESOURCEAVAILABILITIES:"], ["R 1"], [50], ["***"]]
    arcs = [["NET"], [2, n, 1], *([1, 2, *pair, 9, 1, 1] for pair in pairs), [1, 2, 5]]
    points = [[1], [1, 0], [n, 1, 50], *([k, 0, y, demand] for k, demand, y in numbered)]
    return [
        ("gap", "orlib", [[2, n], b, c, a, a, [7, 8]], {"cost": matrix, "weight": [a, a]}),
        ("knapsack", "pisinger", [[n, 50], *pairs], {"profit": a, "weight": b, "capacity": 50}),
        ("bin-packing", "bpplib", [[n], [50], *pairs], {"weight": a, "demand": b}),
        ("bin-packing", "orlib", [[1], ["u1"], [50, n, 1], *zip(a)], {"weight": a}),
        ("level-packing", "strip", [[n], [50], *numbered], strip),
        ("level-packing", "ins2D", [[n], [50, 9], *([*x, 1, 1, 0] for x in numbered)], strip),
        ("level-packing", "2bp", [[1], [n], [1, 1], [9, 50], *(p[::-1] for p in pairs)], strip),
        ("facility-location", "holmberg", [*sites, a, b, c], plan),
        ("facility-location", "orlib", [*sites, *zip(a, b, c, strict=True)], plan),
        ("facility-location", "diaz", [[n, 2], *by_customer, a, [5, 6], [70, 80]], plan),
        (
            "p-median",
            "pmedcap",
            points,
            {"demand": a, "cost": [[abs(x - y) for x in b] for y in b]},
        ),
        ("network-design", "canad", arcs, {"unit_cost": a, "capacity": b, "demand": [5]}),
        ("project-scheduling", "psplib", jobs, {"duration": [[x] for x in a], "capacity": [50]}),
    ]


def as_text(lines):
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


@settings(max_examples=20)
@given(st.lists(st.tuples(WHOLES, WHOLES, WHOLES), min_size=2, max_size=4), savings())
def test_benchmark_layouts(tmp_path, rows, save):
    path = tmp_path / "instance"
    for name, format, lines, fields in layouts(*map(list, zip(*rows, strict=True))):
        path.write_bytes(save(as_text(lines)))
        hint = {"format": format} if name == "facility-location" else {}
        found = family(name).read(path, **hint).to_dict()
        assert {key: found[key] for key in fields} == fields
        path.unlink()


VALUES = st.none() | st.integers(-9, 9) | st.floats(-1e15, 1e15)
STATE = {
    "objective": VALUES,
    "bound": VALUES,
    "seconds": st.floats(0, 1e6),
    "nodes": st.integers(0, 10**12),
}
WORK = st.builds(bnp.Work, seconds=STATE["seconds"], counts=st.dictionaries(NAMES, WHOLES))
RESULTS = st.builds(
    bnp.Result,
    **STATE,
    solution=st.none() | st.fixed_dictionaries({"items": st.lists(WHOLES)}),
    message=NAMES,
    history=st.lists(st.builds(bnp.Progress, **STATE, part=NAMES), max_size=2).map(tuple),
    work=st.dictionaries(NAMES, WORK, max_size=2),
)


@settings(max_examples=40)
@given(RESULTS)
def test_results_as_json(tmp_path, result):
    result.write(tmp_path / "result.json", Knapsack([], [], 0))
    assert bnp.Result.read(tmp_path / "result.json") == result
