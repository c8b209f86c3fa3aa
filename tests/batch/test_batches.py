import io
import shutil
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import bnp
from bnp.cli import execute
from problems.assignment import Assignment, generate
from problems.location import generate_p_median
from tests.batch.toys import Scripted
from tests.inputs.samples import DATA, rows_of


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


def objectives(outcomes):
    return [each.result and each.result.objective for each in outcomes]


def test_files_are_solved_once_and_a_bad_one_stops_nothing(tmp_path, threads):
    (folder := tmp_path / "in").mkdir()
    (folder / "bad.txt").write_text("1 1\nfive")
    (folder / "pair.txt").write_text("2\n1 1\n5\n1\n1\n1 1\n6\n1\n1\n")
    shutil.copy(DATA / "jobs.csv", folder)

    def run(**options):
        return bnp.solve_many([folder], folder, family=Assignment, executor=threads, **options)

    first = run(log=(log := io.StringIO()))
    assert [each.name for each in first] == ["bad", "jobs", "pair#1", "pair#2"]
    assert objectives(first) == [None, 284, 5, 6]
    assert "bad.txt, line 2" in first[0].error
    assert "bad failed" in log.getvalue() and "4/4" in log.getvalue()
    assert bnp.Result.read(folder / "jobs.result.json") == first[1].result
    statuses = [row[1] for row in rows_of(folder / "summary.csv")]
    assert statuses == ["status", "error", "optimal", "optimal", "optimal"]

    (folder / "pair.txt").write_text("2\n1 1\n5\n1\n1\n1 1\n7\n1\n1\n")
    again = run()
    assert [each.skipped for each in again] == [False, True, True, False]
    assert objectives(again) == [None, 284, 5, 7]


def test_an_unproved_result_is_redone_under_other_settings(tmp_path, threads):
    def skipped(limit):
        problems = [Scripted(1, "wait")]
        return bnp.solve_many(problems, tmp_path, executor=threads, time_limit=limit)[0].skipped

    assert [skipped(0.01), skipped(0.01), skipped(0.02)] == [False, True, False]


def test_files_of_one_name_keep_their_results_apart(tmp_path, threads):
    for folder, cost in ("a", 5), ("b", 6):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "day.txt").write_text(f"1 1\n{cost}\n1\n1\n")
    folders = [tmp_path / "a", tmp_path / "b"]
    bnp.solve_many(folders, tmp_path, family=Assignment, executor=threads)
    saved = [bnp.Result.read(path).objective for path in sorted(tmp_path.glob("*.result.json"))]
    assert saved == [5, 6]


def test_a_dropped_solve_is_an_error_of_its_own(tmp_path):
    class Dropping(Executor):
        def submit(self, *_):
            (future := Future()).cancel()
            future.set_running_or_notify_cancel()
            return future

    (outcome,) = bnp.solve_many([Scripted(1)], tmp_path, executor=Dropping())
    assert "the executor dropped the solve" in outcome.error


def test_local_processes_outlive_a_dead_one(tmp_path):
    problems = [Scripted(1), Scripted(2, "raise"), Scripted(3, "die")]
    outcomes = bnp.solve_many(problems, tmp_path, workers=2)
    assert objectives(outcomes) == [1, None, None]
    assert outcomes[1].error == "ZeroDivisionError: on purpose"
    assert "BrokenProcessPool" in outcomes[2].error


def test_a_dask_cluster_outlives_a_killed_worker(tmp_path, capsys):
    here = "127.0.0.1:0"
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=here,
        worker_dashboard_address=here,
        local_directory=str(tmp_path / "dask"),
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        problems = [Scripted(1), Scripted(2, "die", str(tmp_path / "died")), Scripted(3)]
        outcomes = bnp.solve_many(problems, tmp_path, executor=client.get_executor(pure=False))
        assert (tmp_path / "died").exists()
        assert objectives(outcomes) == [1, 2, 3]

        words = ["batch", "gap", str(DATA / "jobs.csv"), "missing.txt", "--output", str(tmp_path)]
        assert execute([*words, "--scheduler", client.scheduler.address]) == 1
        assert "1 optimal, 1 failed" in capsys.readouterr().out
        assert bnp.Result.read(tmp_path / "jobs.result.json").objective == 284


@pytest.mark.parametrize("method", ["auto", "branch-and-price"])
def test_two_threads_solve_as_one_does(threads, method):
    problems = [generate(3, 24, kind="D", seed=1), generate_p_median(14, 3, seed=2)] * 2

    def answer(problem):
        result = bnp.solve(problem, method=method)
        return result.status, result.objective, result.solution

    alone = list(map(answer, problems[:2]))
    assert [status for status, *_ in alone] == ["optimal"] * 2
    assert list(threads.map(answer, problems)) == alone * 2
