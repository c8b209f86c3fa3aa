"""`bnp solve`."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from bnp.base.errors import InputError, InvalidSolution
from bnp.cli import arguments, pictures
from bnp.cli.cluster import cluster
from bnp.cli.saving import Outputs
from bnp.cli.silence import solvers_silenced
from bnp.data.problem import Problem
from bnp.data.result import Result, Solution, as_json, read_solution
from bnp.data.writing import workbooks
from bnp.outputs.log import summary
from bnp.outputs.plotting import plot, plot_bounds
from bnp.solving.solve import solve

SUMMARY = "solve an instance"


def add_arguments(parser: argparse.ArgumentParser, family: type[Problem] | None) -> None:
    arguments.add_instance(parser, family)
    arguments.add_solving(parser)
    add = parser.add_argument_group("answers").add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add(
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="keep the best result there: as a table if it ends in .csv or .xlsx, or else as JSON",
    )
    add("--start", metavar="FILE", help="continue from the solution in this JSON result")
    add(
        "--checkpoint", metavar="FILE", help="keep the search there, and go on from it if it exists"
    )
    add("--plot", metavar="FILE", help="draw the solution, as png, svg, pdf or jpg")
    add("--plot-bounds", metavar="FILE", help="draw the objective and the bound over time")


def run(family: type[Problem], args: argparse.Namespace) -> int:
    problem = arguments.read_instance(family, args)
    _check_destinations(family, args)
    outputs = Outputs(problem, args.output)
    with cluster(args.scheduler) as executor, solvers_silenced():
        result = solve(
            problem,
            start=_start(args.start, problem) if args.start else None,
            on_solution=outputs.save_so_far if args.output else None,
            log=None if args.quiet else sys.stderr,
            checkpoint=args.checkpoint,
            executor=executor,
            **arguments.solve_settings(args),
        )
    with ExitStack() as steps:  # last to first; a full disk or a closed pipe stops no other step
        steps.callback(_draw, problem, result, args)
        steps.callback(_print, problem, result, args)
        for path in args.output:
            steps.callback(outputs.save, path, result)
    return arguments.INTERRUPTED if result.reason == "interrupted" else 0


def _check_destinations(family: type[Problem], args: argparse.Namespace) -> None:
    for path in args.output:
        if Path(path).suffix.lower() in (".xls", ".ods"):
            raise InputError(f"--output: {path} must be JSON, CSV or xlsx")
        if Path(path).suffix.lower() == ".xlsx":
            workbooks(path)
        arguments.check_writable("--output", path, args.files)
    if args.checkpoint is not None:
        arguments.check_writable("--checkpoint", args.checkpoint, args.files)
        others = filter(None, [*args.output, args.plot, args.plot_bounds])
        if Path(args.checkpoint).resolve() in [Path(path).resolve() for path in others]:
            raise InputError(f"--checkpoint: {args.checkpoint} would be overwritten by the answer")
    if args.plot:
        pictures.check_drawable(family)
        pictures.check_picture("--plot", args.plot, args.files)
    if args.plot_bounds:
        pictures.check_picture("--plot-bounds", args.plot_bounds, args.files)


def _start(path: str, problem: Problem) -> Solution:
    solution, _ = read_solution(path, problem)
    try:
        problem.evaluate(solution)
    except InvalidSolution as error:
        raise InputError(f"--start: {path}: {error}") from None
    return solution


def _print(problem: Problem, result: Result, args: argparse.Namespace) -> None:
    text = as_json(problem, result) if args.json else summary(problem, result, parts=not args.quiet)
    print(text.rstrip(), flush=True)


def _draw(problem: Problem, result: Result, args: argparse.Namespace) -> None:
    if args.plot and result.solution is None:
        print(f"bnp: note: there is no solution to draw in {args.plot}", file=sys.stderr)
    elif args.plot:
        pictures.save_picture(args.plot, plot(problem, result))
    if args.plot_bounds:
        pictures.save_picture(args.plot_bounds, plot_bounds(result))
