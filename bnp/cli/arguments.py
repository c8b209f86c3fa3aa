"""The exit statuses and the options that several commands share."""

import argparse
import os
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from bnp.base.errors import InputError
from bnp.data.problem import Problem
from bnp.inputs.notes import logging_to, note
from bnp.inputs.reader import Hints, format_names

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Once(argparse.Action):
    """Keeps the last value of a flag, and says so if there were others."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        if getattr(namespace, self.dest) not in (None, values):
            last = f"{values:.15g}" if isinstance(values, float) else values
            note(f"{option_string} is given more than once, and only the last counts: {last}")
        setattr(namespace, self.dest, values)


def add_instance(parser: argparse.ArgumentParser, family: type[Problem] | None) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="the instance, or its tables")
    parser.add_argument("--instance", type=int, metavar="K", help="which one in the file, from 1")
    add_reading(parser, family)


def read_instance(family: type[Problem], args: argparse.Namespace) -> Problem:
    with logging_to(None if getattr(args, "quiet", True) else sys.stderr):
        return family.read(args.files, instance=args.instance, **read_options(family, args))


def add_reading(parser: argparse.ArgumentParser, family: type[Problem] | None) -> None:
    add = parser.add_argument_group("the problem").add_argument
    for option in family.options if family else ():
        if option.type is bool:
            add(option.flag, action="store_true", default=None, help=option.help)
        else:
            metavar = "N" if option.type in (int, float) else None
            kind = _number_or_measure if option.like else option.type
            add(option.flag, action=_Once, type=kind, metavar=metavar, help=option.help)
    add = parser.add_argument_group("reading, where the content does not tell").add_argument
    layouts = f": {', '.join(format_names(family))}" if family else ""
    add("--format", metavar="NAME", help=f"the layout{layouts}")
    add("--encoding", metavar="NAME", help="the code page, such as cp1250")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--header", type=int, metavar="ROW", help="the row of a table's header, from 1")
    add("--sheet", action="append", metavar="NAME", help="a sheet of the workbook to read")
    add("--ignore", action="append", metavar="HEADING", help="a column to leave out")
    add(
        "--column",
        action="append",
        type=_heading_and_field,
        dest="columns",
        metavar="HEADING=FIELD",
        help="what a column holds",
    )


def read_options(family: type[Problem], args: argparse.Namespace) -> dict[str, Any]:
    names = [option.name for option in family.options] + [hint.name for hint in fields(Hints)]
    options = {name: value for name in names if (value := getattr(args, name)) is not None}
    return options | ({"columns": dict(args.columns)} if args.columns else {})


def add_solving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    methods = "auto, or where the problem has it: branch-and-price, compact, lagrangean, benders"
    add("--method", default="auto", metavar="NAME", help=methods)
    add("--time-limit", type=float, metavar="SECONDS", help="not counting reading and compiling")
    add("--gap", type=float, default=0.0, metavar="FRACTION", help="stop this close to the bound")
    add("--node-limit", type=int, metavar="N", help="stop after this many nodes")
    add("--threads", type=int, default=1, metavar="N", help="for the compiled search (default 1)")
    add("--seed", type=int, default=0, metavar="N", help="for random choices (default 0)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster, such as tcp://127.0.0.1:8786")
    add("--quiet", action="store_true", help="show neither progress nor the solver's parts")


def solve_settings(args: argparse.Namespace) -> dict[str, Any]:
    names = ("method", "time_limit", "gap", "node_limit", "threads", "seed")
    return {name: getattr(args, name) for name in names}


def check_writable(flag: str, path: str, inputs: Sequence[str]) -> None:
    """Fail before the solve, not after it."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError(f"{flag}: {target} is a folder")
    exists = os.path.exists(target)
    if exists and any(os.path.exists(each) and target.samefile(each) for each in inputs):
        raise InputError(f"{flag}: {target} is the instance file")
    place = target if exists else target.parent
    if not os.path.isdir(target.parent) or not os.access(place, os.W_OK):
        raise InputError(f"{flag}: cannot write {target}")


def _number_or_measure(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # the reader converts it, once it knows the file's unit


def _heading_and_field(text: str) -> tuple[str, str]:
    heading, equals, field = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected HEADING=FIELD, found {text!r}")
    return heading, field
