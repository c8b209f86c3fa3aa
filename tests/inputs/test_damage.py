"""A damaged or outsized file gives an instance or an InputError, and nothing else."""

import gzip
import json
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from bnp.data.result import read_solution
from problems.bin_packing import BinPacking
from tests.inputs.samples import SAMPLES, family, paths, save_workbook
from tests.inputs.test_frozen_files import FROZEN
from tests.inputs.test_round_trips import FAMILIES, as_text, layouts

pytestmark = pytest.mark.filterwarnings(
    "ignore::UnicodeWarning", "ignore::bnp.InputWarning", "error::RuntimeWarning"
)

SCRAPS = [b"", b"-", b"0", b"-1", b".5", b"1e999", b"9" * 25, b"nan", b"x", b"\0", b"\xff", b"%"]
SCRAPS += [b"\n", b"\n\n", b",", b";", b'"', b" ", b"\nTotal,", b"\nName,Capacity\n", b"[", b"<"]
EDITS = st.lists(
    st.tuples(st.integers(0, 5000), st.sampled_from([0, 1, 2, 9, 10**4]), st.sampled_from(SCRAPS)),
    min_size=1,
    max_size=3,
)
ODD = [None, True, -1, 0, 0.5, 10**11, 10**400, float("nan"), "x", [], [[]], [None], {}, {"a": 1}]
CHANGES = st.lists(
    st.tuples(st.lists(st.integers(0, 20), min_size=1, max_size=4), st.sampled_from(ODD)),
    min_size=1,
    max_size=2,
)


def some(examples):
    return settings(max_examples=settings().max_examples * examples // 100)


def damaged(content, edits):
    for place, length, scrap in edits:
        at = place % (len(content) + 1)
        content = content[:at] + scrap + content[at + length :]
    return content


def changed(value, route, new):
    """Return a JSON value with another in the place that some numbers lead to."""
    if not (route and value and isinstance(value, dict | list)):
        return new
    key = list(value if isinstance(value, dict) else range(len(value)))[route[0] % len(value)]
    value = value.copy()
    value[key] = changed(value[key], route[1:], new)
    return value


def save_changed(path, original, changes):
    document = json.loads(original.read_text())
    for change in changes:
        document = changed(document, *change)
    path.write_text(json.dumps(document))
    return path


def assert_sound(name, files, **options):
    try:
        problem = family(name).read(files, **options)
    except bnp.InputError as error:
        assert str(error)
    else:
        assert json.loads(json.dumps(problem.to_dict(), allow_nan=False))["problem"] == name


@pytest.mark.parametrize("name", SAMPLES)
@some(20)
@given(edits=EDITS)
def test_damaged_tables(tmp_path, name, edits):
    first, *others = paths(name)
    (path := tmp_path / first.name).write_bytes(damaged(first.read_bytes(), edits))
    assert_sound(name, [path, *others], **SAMPLES[name][1])


@some(40)
@given(EDITS)
def test_damaged_benchmark_files(tmp_path, edits):
    for name, _, lines, _ in layouts([3, 4], [5, 6], [7, 8]):
        (path := tmp_path / "instance").write_bytes(damaged(as_text(lines).encode(), edits))
        assert_sound(name, path)
        path.unlink()  # writing over a file waits for the disk


@pytest.mark.parametrize("name", FAMILIES)
@some(20)
@given(changes=CHANGES)
def test_damaged_json(tmp_path, name, changes):
    instance, result = FROZEN / f"{name}.json", FROZEN / f"{name}.result.json"
    assert_sound(name, save_changed(tmp_path / "instance.json", instance, changes))
    problem, path = family(name).read(instance), tmp_path / "result.json"
    with suppress(bnp.InputError):
        bnp.Result.read(save_changed(path, result, changes))
    in_solution = [([4, *route], new) for route, new in changes]
    with suppress(bnp.InputError):
        solution, _ = read_solution(save_changed(path, result, in_solution), problem)
        problem.evaluate(solution)
        assert problem.report(solution)


def workbook_with(path, change):
    """Save a small workbook whose sheet's XML has been through `change`."""
    with zipfile.ZipFile(save_workbook(path, Parts=[["size", "qty"], [3, 4]])) as book:
        members = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in members.items():
            book.writestr(name, change(content) if "worksheets/" in name else content)
    return path


@some(15)
@given(EDITS)
def test_damaged_archives(tmp_path, edits):
    path = workbook_with(tmp_path / "parts.xlsx", lambda xml: damaged(xml, edits))
    assert_sound("bin-packing", path, capacity=9)
    for content in path.read_bytes(), gzip.compress(b"2\n9\n3\n4\n", mtime=0):
        path.write_bytes(damaged(content, edits))
        assert_sound("bin-packing", path, capacity=9)


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("bin-packing", lambda: b"100000000000\n9\n3\n", "100000000000 values expected"),
        ("network-design", lambda: b"100000000000 0 0", "nodes: .* limit of 20,000,000"),
        ("knapsack", lambda: b"[" * 10**5, "more deeply than the limit of 32"),
        ("knapsack", lambda: b"," * 21_000_000, "limit of 20,000,000 values"),
        ("knapsack", lambda: gzip.compress(b" " * 10**6) * 9000, "limit of 150 MB"),
        ("knapsack", lambda: gzip.compress(b" " * 10**6) * 30, "limit of 100 times its size"),
        ("knapsack", lambda: b"value,size,qty\n1,1,1e11", "line 2: .* limit of 1,000,000"),
        ("knapsack", lambda: b"value,size\n" + b"1,1\n" * 5000 + b"1," * 5000, "rows × columns"),
        ("routing", lambda: b"x,y\n" + b"1,1\n" * 5000, "25,000,000 values are more than"),
    ],
)
def test_limits(tmp_path, name, content, fault):
    (path := tmp_path / "large").write_bytes(content())
    with pytest.raises(bnp.InputError, match=fault):
        family(name).read(path)


@pytest.mark.parametrize(
    ("scrap", "times", "fault"),
    [(b" ", 21_000_000, "100 times its size"), (b"<row/>", 2**20, "more rows than the limit")],
)
def test_limits_of_workbooks(tmp_path, scrap, times, fault):
    end = b"</sheetData>"
    path = workbook_with(tmp_path / "a.xlsx", lambda xml: xml.replace(end, scrap * times + end))
    with pytest.raises(bnp.InputError, match=fault):
        BinPacking.read(path, capacity=9)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('{"version": 2}', "version 2 needs a newer bnp"),
        ('{"problem": "gap"}', "says 'gap', not 'bin-packing'"),
        ('{"weight": [1], "weight": [2]}', "'weight' appears twice"),
        ('{"weight": [1]}', "'capacity' is missing; give it with --capacity"),
        ('{"weight": [1], "capacity": 2, "demands": [3]}', "unknown field 'demands'"),
        ('{"weight": [1],\n}', "line 2: not valid JSON"),
    ],
)
def test_faults_in_json_are_named(tmp_path, text, fault):
    (path := tmp_path / "instance.json").write_text(text)
    with pytest.raises(bnp.InputError, match=fault):
        BinPacking.read(path)
