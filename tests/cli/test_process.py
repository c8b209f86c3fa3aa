"""What reaches the terminal from a real process."""

import os
import subprocess
import sys

import pytest

from tests.batch.toys import ROOT

# Python imports this before anything else. It sends Ctrl-C when a module is first looked for.
INTERRUPTER = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it

class Interrupter:
    def find_spec(self, name, *_):
        if name == os.environ["INTERRUPTED_IMPORT"]:
            signal.raise_signal(signal.SIGINT)

sys.meta_path.insert(0, Interrupter())
"""


def interrupted(folder, module, *words):
    (folder / "sitecustomize.py").write_text(INTERRUPTER)
    path = os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])
    variables = os.environ | {"PYTHONPATH": path, "INTERRUPTED_IMPORT": module}
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, env=variables)


@pytest.mark.parametrize("module", ["numpy", "pyscipopt", "problems.knapsack"])
def test_ctrl_c_during_start_up_prints_nothing(tmp_path, module):
    done = interrupted(tmp_path, module, "-m", "bnp", "solve", "knapsack", "cargo.csv")
    assert (done.returncode, done.stderr) == (130, "")


def test_nor_does_it_in_the_installed_script(tmp_path):
    (tmp_path / "bnp").write_text("from bnp.cli import main\nmain()")
    done = interrupted(tmp_path, "numpy", tmp_path / "bnp", "--version")
    assert (done.returncode, done.stderr) == (130, "")


def test_a_program_that_imports_bnp_keeps_its_keyboard_interrupt(tmp_path):
    assert "KeyboardInterrupt" in interrupted(tmp_path, "numpy", "-c", "import bnp").stderr


def test_a_solvers_own_warning_is_dropped_and_the_log_is_not(tmp_path):
    code = """
import bnp.cli, pyscipopt, tests.batch.toys as toys

def warn(self, run):
    pyscipopt.LP().setRealParam(pyscipopt.SCIP_LPPARAM.FEASTOL, 1e-14)
    run.offer({"cost": 4})

toys.Scripted._act, bnp.cli._family = warn, lambda words: toys.Scripted
bnp.solve(toys.Scripted(4))
raise SystemExit(bnp.cli.main())
"""
    (path := tmp_path / "toy.json").write_text('{"cost": 4}')
    words = sys.executable, "-c", code, "solve", "gap", path
    said = subprocess.run(words, capture_output=True, text=True, cwd=ROOT, check=True).stderr
    before, _, command = said.partition("scripted; method auto")
    assert "tolerance" in before and "tolerance" not in command and "objective" in command
