import subprocess
import sys

from numba.core import dispatcher

from pricers.jit import kernel


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(function):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(dispatcher, "FunctionCache", refuse)
    assert kernel(lambda number: number + 1)(1) == 2


def test_a_new_process_runs_cached_kernels_and_can_still_compile():
    code = """
import numba, pricers
print(pricers.knapsack([3, 4, 5], [2, 3, 4], 5).value, numba.njit(lambda n: n ** 0.5)(4))
"""
    for _ in ("fills the cache", "loads from it"):
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
        assert [float(word) for word in done.stdout.split()] == [7, 2], done.stderr
