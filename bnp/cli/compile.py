"""`bnp compile`. A kernel is compiled for the types of its first call, so this solves samples.

A family with kernels has a module `warm_up` in its package. Its `warm_up(solve)` calls them all.
"""

import argparse
import os
import tempfile
import time
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from typing import Any

import numba

from bnp.base.errors import InputError
from bnp.cli.silence import solvers_silenced
from bnp.data.problem import Problem
from bnp.solving.solve import solve

SUMMARY = "compile the kernels ahead, so that no solve has to"

_SECONDS = 20.0  # for a sample, without its compiling: each takes well under one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(sorted(entry_points(group="bnp.problems").names))
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=f"all by default: {names}")


def run(args: argparse.Namespace) -> int:
    families = entry_points(group="bnp.problems")
    known = sorted(families.names)
    for name in args.problems:
        if name not in known:
            raise InputError(f"there is no problem {name!r}; choose from {', '.join(known)}")
    _check_cache()
    for name in dict.fromkeys(args.problems or known):
        start = time.perf_counter()
        package = import_module(families[name].module)
        if hasattr(package, "__path__") and find_spec(module := f"{package.__name__}.warm_up"):
            import_module(module).warm_up(_solve)
        print(f"{name:<26}{time.perf_counter() - start:6.1f} s", flush=True)
    return 0


def _solve(problem: Problem, **settings: Any) -> None:
    with solvers_silenced():
        if solve(problem, time_limit=_SECONDS, **settings).reason == "interrupted":
            raise KeyboardInterrupt


def _check_cache() -> None:
    """A solve goes on if it cannot keep its kernels, but here that would be all in vain."""
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing would be compiled")
    if folder := numba.config.CACHE_DIR:  # numba would turn to another folder in silence
        try:
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(f"NUMBA_CACHE_DIR: cannot write {folder}: {error.strerror}") from None
    try:
        numba.njit(cache=True)(_check_cache)
    except RuntimeError:
        raise InputError("no folder can keep the kernels; name one in NUMBA_CACHE_DIR") from None
