"""`--output` and a batch keep the best plan from run to run."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pytest

import bnp
import bnp.cli


@dataclass(frozen=True)
class Offers(bnp.Problem):
    """Each method offers what its name lists, and proves the last one optimal after a !."""

    size: int = 0
    maximize: bool = False
    name = "offers"

    def evaluate(self, solution):
        return solution["value"] + self.size

    def methods(self):
        def offer(run, values):
            for value in filter(None, values.strip("!").split(",")):
                run.offer({"value": int(value)})
            if values.endswith("!"):
                run.prove(float("inf"))

        names = "", "5", "7", "9", "9,7", "9,5", "7!", "!"
        return {name or "auto": lambda run, name=name: offer(run, name) for name in names}


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(bnp.cli, "_family", lambda words: Offers)

    def run(method, output, **fields):
        Offers(**fields).write("instance.json")
        words = "solve", "gap", "instance.json", "--method", method, "--output", output, "--quiet"
        assert bnp.cli.execute(words) == 0
        return Path(output).read_bytes()

    return run


@pytest.mark.parametrize("output", ["plan.json", "plan.csv", "plan.xlsx"])
def test_only_a_plan_that_is_as_good_replaces_one(solve, output):
    saved = solve("7", output)
    for method in ("auto", "9"):
        with pytest.warns(bnp.InputWarning, match="holds a better plan, with objective 7"):
            assert solve(method, output) == saved
    assert solve("9,5", output) != saved


def test_better_means_more_when_maximising(solve):
    saved = solve("7", "plan.csv", maximize=True)
    with pytest.warns(bnp.InputWarning, match="better plan"):
        assert solve("5", "plan.csv", maximize=True) == saved
    assert b"9" in solve("9", "plan.csv", maximize=True)


def test_a_proof_is_not_lost(solve):
    saved = solve("7!", "plan.json")
    with pytest.warns(bnp.InputWarning, match="an optimal plan"):
        assert solve("9,7", "plan.json") == saved


@pytest.mark.parametrize("output", ["plan.json", "plan.csv"])
@pytest.mark.parametrize("method", ["auto", "9", "!"])
def test_the_plan_of_another_instance_is_replaced(solve, output, method):
    assert solve("7!", output) != solve(method, output, size=1)


def test_files_without_a_receipt(solve, monkeypatch):
    result, table = solve("7", "plan.json"), solve("7", "plan.csv")
    monkeypatch.setenv("XDG_CACHE_HOME", "instance.json")  # where nothing can be written either
    with pytest.warns(bnp.InputWarning, match="better plan"):
        assert solve("9", "plan.json") == result
    with pytest.warns(bnp.InputWarning, match="found no solution"):
        assert solve("auto", "plan.csv") == table
    assert solve("9", "plan.json", size=1) != result


def test_a_batch_keeps_the_better_result(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        for method, best in (("7", 7), ("auto", 7), ("9", 7), ("5", 5)):
            (outcome,) = bnp.solve_many([Offers()], tmp_path, executor=executor, method=method)
            (saved,) = tmp_path.glob("*.result.json")
            assert outcome.result.objective == bnp.Result.read(saved).objective == best
