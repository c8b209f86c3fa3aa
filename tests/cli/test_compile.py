import subprocess
import sys

import numba
import pytest

from bnp.cli import execute

# A kernel that is loaded from the cache brings its callees along, so those count as reached.
UNREACHED = """
import importlib, pkgutil, pricers
from bnp.cli import execute

assert execute(["compile"]) == 0
names = [module.name for module in pkgutil.walk_packages(pricers.__path__, "pricers.")]
values = [value for name in names for value in vars(importlib.import_module(name)).values()]
kernels = {value for value in values if hasattr(value, "source_stamp")}
reached = [kernel for kernel in kernels if kernel.signatures]
for kernel in reached:
    named = map(kernel.py_func.__globals__.get, kernel.py_func.__code__.co_names)
    reached += [each for each in named if hasattr(each, "source_stamp") and each not in reached]
print("unreached:", *sorted(kernel.__name__ for kernel in kernels.difference(reached)))
"""


def test_every_kernel_is_reached():
    """If this fails for a new kernel, call it from its family's `warm_up.py`."""
    done = subprocess.run([sys.executable, "-c", UNREACHED], capture_output=True, text=True)
    assert not done.stderr
    # Only tests call `solve_losses`.
    assert done.stdout.splitlines()[-1] == "unreached: solve_losses"


def test_only_the_named_problems_are_compiled(capsys):
    assert execute(["compile", "overlay", "network-design", "overlay"]) == 0
    names = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert names == ["overlay", "network-design"]


def test_an_unknown_problem_is_refused_before_any_work(capsys):
    assert execute(["compile", "overlay", "gaps"]) == 2
    output, errors = capsys.readouterr()
    assert not output and "no problem 'gaps'" in errors


@pytest.mark.parametrize("setting", ["CACHE_DIR", "DISABLE_JIT"])
def test_work_that_would_be_lost_is_refused(setting, tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, setting, str(tmp_path / "file" / "folder"))
    assert execute(["compile", "overlay"]) == 2
    assert f"NUMBA_{setting}" in capsys.readouterr().err


def test_a_machine_with_no_place_for_kernels_is_refused(monkeypatch, capsys):
    def refuse(function):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(numba.core.dispatcher, "FunctionCache", refuse)
    assert execute(["compile", "overlay"]) == 2
    assert "no folder can keep the kernels" in capsys.readouterr().err
