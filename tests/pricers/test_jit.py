import os
import subprocess
import sys
import textwrap
from importlib.util import module_from_spec, spec_from_file_location
from itertools import count
from pathlib import Path

import numba
import pytest
from numba.core import caching, dispatcher

from pricers.jit import kernel

SOURCE = """
from pricers.jit import kernel

@kernel
def shifted(number):
    return number + {} + STEP
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Return a function that imports a kernel afresh, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    times = count(1)

    def imported(shift=1, step=0):
        (path := tmp_path / "shifts.py").write_text(SOURCE.format(shift))
        os.utime(path, (0, next(times)))  # so that Python's own cache is stale
        module = module_from_spec(spec_from_file_location("shifts", path))
        module.STEP = step  # as if it were imported from another file
        monkeypatch.setitem(sys.modules, "shifts", module)
        module.__spec__.loader.exec_module(module)
        return module.shifted

    return imported


def was_loaded(compiled):
    return bool(compiled.stats.cache_hits)


def saved(folder):
    return sorted(folder.rglob("shifts.shifted.*"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:2000] + bytes(512) + content[2512:],
    ],
)
def test_a_damaged_file_is_a_miss_and_is_mended(start, tmp_path, damage):
    assert start()(1) == 2
    (file,) = saved(tmp_path)
    file.write_bytes(damage(file.read_bytes()))
    second, third = start(), start()
    assert (second(1), was_loaded(second)) == (2, False)
    assert (third(1), was_loaded(third)) == (2, True)


def test_a_full_disk_stops_nothing_and_brings_no_old_kernel_back(start, tmp_path, monkeypatch):
    def fill(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    assert start(shift=1)(1) == 2
    monkeypatch.setattr(Path, "write_bytes", fill)
    assert [start(shift=2)(1) for _ in range(2)] == [3, 3]
    assert not saved(tmp_path)


def test_a_changed_constant_replaces_the_file(start, tmp_path):
    assert [start(step=step)(1) for step in (0, 10)] == [2, 12]
    assert len(saved(tmp_path)) == 1


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(function):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(dispatcher, "FunctionCache", refuse)
    assert kernel(lambda number: number + 1)(1) == 2


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching.Cache, "cache_path"),
        (numba.core.serialize, "dumps"),
        (numba.core.compiler_lock, "global_compiler_lock"),
        (numba.core.cpu, "CPUTargetOptions"),
        (dispatcher._DispatcherBase, "get_call_template"),
        (numba.core.codegen.CPUCodeLibrary, "_get_module_for_linking"),
    ],
)
def test_a_kernel_runs_when_an_internal_of_numba_is_gone(start, monkeypatch, owner, name):
    with monkeypatch.context() as hidden:
        hidden.delattr(owner, name)
        compiled = start()
    assert compiled(1) == 2


def output_of(code, **variables):
    words = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | variables)
    assert not done.stderr
    return done.stdout.split()


def test_a_new_process_runs_cached_kernels_and_can_still_compile():
    code = """
        import numba, pricers
        print(pricers.knapsack([3, 4, 5], [2, 3, 4], 5).value, numba.njit(lambda n: n ** 0.5)(4))
    """
    for _ in ("fills the cache", "loads from it"):
        assert list(map(float, output_of(code))) == [7, 2]


NESTED = """
from pricers.jit import kernel, lean_kernel, subroutine

@subroutine
def square(number):
    return number * number

@subroutine
def two_squares(number):
    return square(number) + square(number + 1)

@lean_kernel
def inner(number):
    return two_squares(number)

@subroutine
def through(number):
    return inner(number) + square(number)

@lean_kernel
def outer(number):
    return inner(number) + through(number)

@kernel
def counted(number):
    return sum([through(number), inner(number)])
"""


def test_callees_from_the_cache_and_new_ones_link_in_any_mix(tmp_path):
    (tmp_path / "nested.py").write_text(NESTED)
    code = f"""
        import sys, numba, pricers.linking
        sys.path.append({str(tmp_path)!r})
        pricers.linking._LARGE = 0
        import nested
        for each in CALLED:
            print(each(3), len(each.stats.cache_hits))
    """
    first = code.replace("CALLED", "[nested.outer]")
    assert output_of(first) == ["59", "0"]  # with no warning that a callee cannot be kept
    users = "numba.njit(lambda number: nested.outer(number))"
    second = code.replace("CALLED", f"[nested.outer, nested.counted, nested.inner, {users}]")
    assert output_of(second) == ["59", "1", "59", "0", "25", "1", "59", "0"]


def test_kernels_run_as_python_when_numba_is_told_not_to_compile():
    code = """
        import bnp
        from problems import assignment, bin_packing
        for problem in assignment.generate(3, 10, seed=0), bin_packing.generate(14, seed=1):
            ours, scip = (bnp.solve(problem, method=name) for name in ("auto", "compact"))
            print(ours.status, ours.objective == scip.objective)
    """
    assert output_of(code, NUMBA_DISABLE_JIT="1") == ["optimal", "True"] * 2
