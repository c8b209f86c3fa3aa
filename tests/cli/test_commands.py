import json
import signal
import time
from pathlib import Path

import pytest

import bnp
from bnp.cli import execute
from tests.batch.toys import Scripted, start_command
from tests.inputs.samples import DATA, SAMPLES, family, paths, rows_of, sample

CARGO = ["knapsack", DATA / "cargo.csv", "--capacity", 150]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        return execute(list(map(str, words))), *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", SAMPLES)
def test_a_spreadsheet_becomes_a_checked_answer_in_the_users_names(command, name):
    instance = [name, *paths(name)]
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in SAMPLES[name][1].items()]
    saving = ["--output=a.json", "--output=a.csv", "--plot=a.svg"]
    status, summary, log = command("solve", *instance, *flags, *saving)
    assert status == 0 and "optimal" in summary and "seconds" in log
    assert log.startswith("Read ") and f"\n{name}: " in log
    names = {each for kind in sample(name).names.values() for each in kind}
    for text in summary, Path("a.csv").read_text("utf-8"), Path("a.svg").read_text("utf-8"):
        assert sum(each in text for each in names) >= 3
    objective = bnp.Result.read("a.json").objective
    valid = f"Valid, with objective {objective:.15g}\n"
    assert command("check", *instance, "a.json", *flags) == (0, valid, "")


def test_json_is_all_that_is_printed(command):
    status, printed, log = command("solve", *CARGO, "--json", "--quiet")
    result = json.loads(printed)
    assert (status, log, result["version"], result["status"]) == (0, "", 1, "optimal")
    assert (result["objective"], result["solution"]) == (850, {"items": [1, 2, 3, 4, 7]})


@pytest.mark.parametrize(
    ("document", "status", "words"),
    [
        ({"items": [4]}, 0, "Valid, with objective 90"),
        ({"items": [0, 1]}, 1, "weigh 155, more than the capacity of 150"),
        ({"items": [4, 4]}, 1, "item Radio is taken twice"),
        ({"solution": {"items": [4]}, "objective": 91}, 1, "the objective is 90, not 91"),
        ({"solution": {"items": [4]}, "names": {"item": ["Radio"]}}, 2, "its names"),
        ({"solution": None}, 2, "holds no solution"),
        ({"problem": "gap"}, 2, "says 'gap'"),
    ],
)
def test_check(command, document, status, words):
    Path("saved.json").write_text(json.dumps(document))
    found, printed, errors = command("check", *CARGO, "saved.json")
    assert found == status and words in printed + errors


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (["solve", "gap", "absent.txt"], "absent.txt: cannot read it"),
        (["solve", *CARGO, "--method", "guess"], "but no 'guess'"),
        (["solve", *CARGO, "--time-limit=-1"], "time_limit: expected a number of at least 0"),
        (["solve", *CARGO, "--output", "absent/a.json"], "cannot write"),
        (["solve", *CARGO, "--output", "a.xls"], "must be JSON, CSV or xlsx"),
        (["solve", *CARGO, "--plot", "a.gif"], "must end in one of"),
        (["solve", *CARGO, "--start", "full.json"], "--start: full.json: the items weigh"),
        (["solve", "gap", "one.txt", "--output", "one.txt"], "is the instance file"),
        (["solve", "gap", "one.txt", "--instance", 2], "has no instance 2"),
        (["generate", "knapsack", "--items", 10**11], "more than the limit"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(command, tmp_path, words, fault):
    files = {"full.json": '{"items": [0, 1]}', "one.txt": "1 1\n5\n1\n1\n"}
    for name, text in files.items():
        Path(name).write_text(text)
    status, printed, errors = command(*words)
    assert (status, printed) == (2, "") and fault in errors
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_generate_follows_its_seed(command):
    words = ["generate", "gap", "--agents", 2, "--tasks", 5, "--kind", "D", "--seed"]
    assert command(*words, 1, "--output", "a.json") == (0, "", "")
    assert command(*words, 1)[1] == Path("a.json").read_text() != command(*words, 2)[1]
    expected = family("gap").generator()(2, 5, kind="D", seed=1)
    assert family("gap").read("a.json").to_dict() == expected.to_dict()


@pytest.mark.parametrize("name", SAMPLES)
def test_each_generator_has_flags(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        execute(["generate", name, "--help"])
    assert "--seed" in capsys.readouterr().out


def test_a_name_that_looks_like_a_formula_stays_text(tmp_path):
    names = ["=1+2", "+1", "-1", "@SUM(A1)", "\t=1", "a;=1", "x-ray"]
    problem = family("knapsack")([-1] * 7, [1] * 7, 0).with_names(item=names)
    bnp.solve(problem).write(tmp_path / "a.csv", problem)
    _, *rows = rows_of(tmp_path / "a.csv")
    safe = ["'=1+2", "'+1", "'-1", "'@SUM(A1)", "' =1", "a;'=1", "x-ray"]
    assert [row[:2] for row in rows] == [[name, "-1"] for name in safe]


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fill_the_disk(path, data):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    Scripted(1).write(path := tmp_path / "a.json")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(bnp.InputError, match="No space left"):
        Scripted(2).write(path)
    assert list(tmp_path.iterdir()) == [path] and Scripted.read(path) == Scripted(1)


def test_a_killed_run_loses_nothing_and_is_continued(tmp_path):
    instance, saved = tmp_path / "instance.json", tmp_path / "saved.json"

    def stop(process, objective, by):
        with process:
            try:
                for _ in range(6000):
                    if saved.exists() and bnp.Result.read(saved).objective == objective:
                        break
                    assert process.poll() is None
                    time.sleep(0.01)
            finally:
                process.send_signal(by)
            return process.wait(), bnp.Result.read(saved)

    words = ["solve", "knapsack", instance, "--output", saved, "--quiet"]
    Scripted(5, "wait").write(instance)
    _, result = stop(start_command(*words), 5, signal.SIGKILL)
    assert (result.solution, result.reason) == ({"cost": 5}, "running")

    Scripted(9, "wait").write(instance)  # which finds nothing as good by itself
    start = saved.rename(tmp_path / "start.json")
    status, result = stop(start_command(*words, "--start", start), 5, signal.SIGINT)
    assert (status, result.solution, result.reason) == (130, {"cost": 5}, "interrupted")
