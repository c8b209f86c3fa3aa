from numba.core import dispatcher

from pricers.jit import kernel


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(function):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(dispatcher, "FunctionCache", refuse)
    assert kernel(lambda number: number + 1)(1) == 2
