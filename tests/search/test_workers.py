"""One search over the workers of an executor."""

import io
import os
import signal
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from distributed import Client, LocalCluster
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import bnp
from bnp.cli import execute
from bnp.search import cluster, crew, host
from problems import assignment
from tests.search.cases import CASES, assert_bounds_never_fall
from tests.search.test_checkpoint_file import triangles
from tests.search.test_resuming import HARD, saved_nodes


class Unreliable(Executor):
    """Some workers in this process. A task may fail before or after its work, or never return."""

    def __init__(self, seed, failing=0.25, workers=3):
        self.rng, self.failing, self.setups = np.random.default_rng(seed), failing, 0
        self.pools = [ThreadPoolExecutor(1) for _ in range(workers)]

    def submit(self, function, /, *arguments):
        self.setups += arguments[3] is not None
        future, pool = Future(), self.pools[self.rng.integers(len(self.pools))]
        fault = self.rng.integers(3) if self.rng.random() < self.failing else None
        if fault == 0:
            raise OSError("no connection")
        answer = pool.submit(function, *arguments).result()  # so even a short search meets them
        if fault == 1:
            future.set_exception(RuntimeError("the worker died"))
        elif fault is None or arguments[4] == cluster.pickled(cluster._PROBE):
            future.set_result(answer)
        return future

    def shutdown(self, wait=True, *, cancel_futures=False):
        for pool in self.pools:
            pool.shutdown()


def orders(result):
    return sum(work.counts.get("orders", 0) for work in result.work.values())


@pytest.fixture
def impatient(monkeypatch, short_steps):
    monkeypatch.setattr(crew, "_OVERDUE", 1e-4)


@pytest.mark.parametrize("name", [name for name in CASES if "enumeration" not in name])
def test_workers_that_fail_at_random_lose_nothing(name, impatient):
    given_out = []

    @settings(max_examples=settings().max_examples // 16, phases=[Phase.generate])
    @given(st.integers(0, 2**32 - 1))
    def check(seed):
        problem, optimum = CASES[name](seed)
        with Unreliable(seed) as executor:
            result = bnp.solve(problem, executor=executor)
        assert_bounds_never_fall(problem, [result], optimum)
        given_out.append(orders(result))

    check()
    assert any(given_out)


def test_workers_go_with_a_checkpoint_and_the_log_shows_them(impatient, tmp_path):
    path, log, results = tmp_path / "search", io.StringIO(), []
    with Unreliable(0) as executor:
        while not results or results[-1].reason == "node limit":
            results.append(
                bnp.solve(HARD, node_limit=120, executor=executor, checkpoint=path, log=log)
            )
            assert results[-1].nodes <= 120
            assert any(saved_nodes(path).values()) == (results[-1].reason == "node limit")
    assert_bounds_never_fall(HARD, results, bnp.solve(HARD).objective)
    assert "workers on the search" in log.getvalue()


def test_the_instance_is_sent_once_and_no_host_outlives_the_search(impatient):
    before = set(threading.enumerate())
    with Unreliable(0, failing=0) as executor:
        result = bnp.solve(HARD, executor=executor)
    assert orders(result) > 10 and executor.setups == 1
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()


def test_an_executor_that_always_fails_leaves_the_search_here(impatient):
    (executor := ThreadPoolExecutor(1)).shutdown()
    with pytest.warns(bnp.InputWarning, match="without the executor, which keeps failing"):
        assert bnp.solve(HARD, executor=executor).status == "optimal"


def test_another_version_on_a_worker_is_refused(impatient, monkeypatch):
    own = host.release()

    def release():
        return "0.0.1" if threading.current_thread().name.startswith("ThreadPool") else own

    monkeypatch.setattr(host, "release", release)
    with Unreliable(0, 0) as executor, pytest.raises(bnp.InputError, match=r"worker has 0\.0\.1"):
        bnp.solve(HARD, executor=executor)


def test_a_pricers_error_on_a_worker_reaches_the_caller(impatient):
    problem = triangles(np.full(24, 1.25))

    own = id(marker := [])

    def price(duals, node):
        if id(marker) != own:  # it has been sent
            raise ZeroDivisionError("mine")
        return problem.pricer(duals, node)

    with Unreliable(0, 0) as executor, pytest.raises(ZeroDivisionError, match="mine") as raised:
        bnp.solve(replace(problem, pricer=price), executor=executor)
    assert "On a worker" in raised.value.__notes__[0]


def test_what_cannot_be_spread_is_refused_at_once():
    lock = threading.Lock()
    problem = bnp.Decomposition(rows=[(1, 1)], pricer=lambda duals, node: lock)
    with Unreliable(0) as executor, pytest.raises(bnp.InputError, match="cannot be sent"):
        bnp.solve(problem, executor=executor)
    with pytest.raises(bnp.InputError, match=r"expected a concurrent\.futures\.Executor, got str"):
        bnp.solve(HARD, executor="tcp://127.0.0.1:8786")


def test_a_dask_cluster_outlives_a_killed_worker_and_stops_with_the_solve(tmp_path, capsys):
    here = "127.0.0.1:0"
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=here,
        worker_dashboard_address=here,
        local_directory=str(tmp_path / "dask"),
    )
    problem = assignment.generate(10, 100, kind="D", seed=5)
    with local, Client(local, set_as_default=False) as client:
        victim, log, killed = next(iter(client.run(os.getpid).values())), io.StringIO(), []
        small = bnp.solve_many(
            [HARD] * 2, tmp_path / "warm", executor=client.get_executor(pure=False)
        )
        assert small[0].result.status == "optimal"

        def kill_one(progress):
            if not killed and "on the search" in log.getvalue():
                killed.append(os.kill(victim, signal.SIGKILL))

        result = bnp.solve(problem, executor=client.get_executor(), log=log, callback=kill_one)
        assert killed and orders(result)
        assert_bounds_never_fall(problem, [result], bnp.solve(problem, threads=2).objective)

        endless = assignment.generate(20, 200, kind="D")
        endless.write(path := tmp_path / "endless.json")
        words = ["solve", "gap", str(path), "--scheduler", client.scheduler.address]
        assert execute([*words, "--node-limit", "2000"]) == 0
        assert "node limit" in capsys.readouterr().out

        def stop_the_batch():
            while not any(client.processing().values()):
                time.sleep(0.05)
            os.kill(os.getpid(), signal.SIGINT)

        threading.Thread(target=stop_the_batch, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            bnp.solve_many([endless] * 2, tmp_path, executor=client.get_executor(pure=False))
        while any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()):
            time.sleep(0.05)  # a solve of this instance would never end by itself
