"""The `bnp` command."""

import argparse
import gc
import io
import os
import sys
import threading
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.metadata import entry_points, version

from bnp._startup import allow_interrupts
from bnp.base.errors import InputError, InputWarning
from bnp.cli import batch, check, compile, generate, solve
from bnp.cli.arguments import BAD_INPUT, INTERRUPTED
from bnp.data.problem import Problem
from bnp.solving.signals import sigterm_interrupts
from bnp.solving.solve import WORKER_NAME

_COMMANDS = {"solve": solve, "check": check, "generate": generate, "batch": batch}
_YOUNG_OBJECTS = 50_000  # between collections: loading the kernels makes many, and no garbage


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name may not fit the terminal's code page
    warnings.showwarning = lambda message, *_, **__: print(f"bnp: note: {message}", file=sys.stderr)
    warnings.simplefilter("always", InputWarning)
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)
    status = execute(sys.argv[1:])
    if any(thread.name == WORKER_NAME for thread in threading.enumerate()):
        # A stopped method is still inside SCIP or the compiler, which may not survive the
        # interpreter's shutdown.
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()  # collecting numba's objects at exit would take a quarter of a small solve
    return status


def execute(words: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        args = _parser(_family(words), words[0] if words else "").parse_args(words)
        if args.command == "compile":
            command = partial(compile.run, args)
        else:  # look again: the first word that names a family may have been an option's value
            command = partial(_COMMANDS[args.command].run, _family([args.problem]), args)
        allow_interrupts()
        with sigterm_interrupts():
            return int(command())
    except InputError as error:
        print(f"bnp: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("bnp: error: the instance needs more memory than there is", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _family(words: Sequence[str]) -> type[Problem] | None:
    """Import only the family that is named, since its options belong in the parser."""
    families = entry_points(group="bnp.problems")
    return next((families[word].load() for word in words if word in families.names), None)


def _parser(family: type[Problem] | None, chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bnp", description="Prove optimal solutions.")
    parser.add_argument("--version", action="version", version=version("bnp"))
    commands = parser.add_subparsers(dest="command", required=True)
    problems = sorted(entry_points(group="bnp.problems").names)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=None if family else f"`bnp {name} PROBLEM --help` adds a problem's own options.",
            allow_abbrev=False,  # abbreviations would break scripts whenever an option is added
        )
        command.add_argument(
            "problem", choices=problems, metavar="PROBLEM", help=", ".join(problems)
        )
        if name == chosen:
            module.add_arguments(command, family)
    compile.add_arguments(
        commands.add_parser("compile", help=compile.SUMMARY, description=compile.SUMMARY)
    )
    return parser
