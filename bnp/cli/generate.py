"""`bnp generate`. Its flags are the parameters of the family's generator."""

import argparse
import inspect
import json
import re
from pathlib import Path
from typing import get_args

from bnp.base.errors import InputError
from bnp.data.problem import Problem
from bnp.inputs.limits import check_size

SUMMARY = "write a random instance as JSON"


def add_arguments(parser: argparse.ArgumentParser, family: type[Problem] | None) -> None:
    parser.add_argument("--output", metavar="FILE", help="in place of standard output")
    if family is None:
        return
    text = inspect.getdoc(family.generator()) or SUMMARY
    parser.description = re.sub(r"^Return\b", "Write", text)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    for name, parameter in _parameters(family).items():
        flag, default = "--" + name.replace("_", "-"), parameter.default
        kind = (get_args(parameter.annotation) or [parameter.annotation])[0]
        if default is parameter.empty:
            parser.add_argument(flag, type=kind, required=True, metavar="N")
        elif kind is bool:
            action = argparse.BooleanOptionalAction
            parser.add_argument(flag, action=action, default=default, help=f"default: {default}")
        else:
            parser.add_argument(flag, type=kind, default=default, help=f"default: {default}")


def run(family: type[Problem], args: argparse.Namespace) -> int:
    if args.output and Path(args.output).suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"--output: {args.output} would hold JSON; name it .json")
    for name, parameter in _parameters(family).items():
        if parameter.default is parameter.empty and parameter.annotation is int:
            check_size(name, getattr(args, name))
    problem = family.generator()(**{name: getattr(args, name) for name in _parameters(family)})
    if args.output:
        problem.write(args.output)
    else:
        print(json.dumps(problem.to_dict()), flush=True)
    return 0


def _parameters(family: type[Problem]) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(family.generator(), eval_str=True).parameters)
