"""The `bnp` command."""

import argparse
import json
import os
import sys
import threading
from collections.abc import Sequence
from importlib.metadata import entry_points, version
from pathlib import Path

from bnp.errors import InputError
from bnp.log import summary
from bnp.problem import Problem
from bnp.solving import WORKER_NAME, solve
from bnp.writing import write_atomically

_BAD_INPUT, _INTERRUPTED = 2, 130


def main() -> int:
    status = execute(sys.argv[1:])
    if any(thread.name == WORKER_NAME for thread in threading.enumerate()):
        # A stopped method is still inside SCIP or the compiler, which may not survive the
        # interpreter's shutdown.
        sys.stdout.flush()
        os._exit(status)
    return status


def execute(words: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        family = _family(words)
        args = _parser(family).parse_args(words)
        assert family is not None
        return _solve(family, args)
    except InputError as error:
        print(f"bnp: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _family(words: Sequence[str]) -> type[Problem] | None:
    """Import only the family that is named, since its options belong in the parser."""
    families = entry_points(group="bnp.problems")
    return next((families[word].load() for word in words if word in families.names), None)


def _parser(family: type[Problem] | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bnp", description="Prove optimal solutions.")
    parser.add_argument("--version", action="version", version=version("bnp"))
    commands = parser.add_subparsers(dest="command", required=True)
    # Abbreviations would break scripts whenever an option is added.
    command = commands.add_parser("solve", help="solve an instance file", allow_abbrev=False)
    add = command.add_argument
    names = sorted(entry_points(group="bnp.problems").names)
    formats = ", ".join(["json", *family.formats]) if family else "see `bnp solve PROBLEM --help`"
    add("problem", choices=names, metavar="PROBLEM", help=", ".join(names))
    add("file", metavar="FILE")
    add("--instance", type=int, metavar="K", help="which of several in the file, from 1")
    add("--format", metavar="NAME", help=f"the layout, if the content does not tell: {formats}")
    add("--method", default="auto", metavar="NAME", help="auto, branch-and-price or compact")
    add("--time-limit", type=float, metavar="SECONDS", help="not counting reading and compiling")
    add("--gap", type=float, default=0.0, metavar="FRACTION", help="stop this close to the bound")
    add("--node-limit", type=int, metavar="N", help="stop after this many nodes")
    add("--threads", type=int, default=1, metavar="N", help="for the compiled search (default 1)")
    add("--seed", type=int, default=0, metavar="N", help="for random choices (default 0)")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--output", metavar="FILE", help="also write the result there as JSON")
    add("--quiet", action="store_true", help="show no progress")
    for option in family.options if family else ():
        flag = "--" + option.name.replace("_", "-")
        if option.type is bool:
            add(flag, action="store_true", default=None, help=option.help)
        else:
            add(flag, type=option.type, metavar="N", help=option.help)
    return parser


def _solve(family: type[Problem], args: argparse.Namespace) -> int:
    options = {option.name: getattr(args, option.name) for option in family.options}
    problem = family.read(args.file, instance=args.instance, format=args.format, **options)
    if args.output:
        _check_output(Path(args.output), Path(args.file))
    result = solve(
        problem,
        method=args.method,
        time_limit=args.time_limit,
        gap=args.gap,
        node_limit=args.node_limit,
        seed=args.seed,
        threads=args.threads,
        log=None if args.quiet else sys.stderr,
    )
    document = json.dumps({"problem": problem.name, **result.to_dict()}, allow_nan=False)
    try:
        if args.output:
            write_atomically(args.output, document + "\n")
    finally:  # a full disk must not lose the answer
        print(document if args.json else summary(problem, result), flush=True)
    return _INTERRUPTED if result.reason == "interrupted" else 0


def _check_output(output: Path, source: Path) -> None:
    """Fail before the solve, not after it."""
    if output.is_dir():
        raise InputError(f"--output: {output} is a folder")
    if output.exists() and output.samefile(source):
        raise InputError(f"--output: {output} is the instance file")
    if not os.access(output if output.exists() else output.parent, os.W_OK):
        raise InputError(f"--output: cannot write {output}")
