"""`bnp check`."""

import argparse
import math

from bnp.base import tolerances
from bnp.base.errors import InvalidSolution
from bnp.cli import arguments, pictures
from bnp.data.problem import Problem
from bnp.data.result import read_solution
from bnp.outputs.plotting import plot

SUMMARY = "verify a saved solution against its instance"


def add_arguments(parser: argparse.ArgumentParser, family: type[Problem] | None) -> None:
    arguments.add_instance(parser, family)
    parser.add_argument("result", metavar="RESULT", help="a result, or only its solution, as JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw the solution if it is valid")


def run(family: type[Problem], args: argparse.Namespace) -> int:
    problem = arguments.read_instance(family, args)
    if args.plot:
        pictures.check_drawable(family)
        pictures.check_picture("--plot", args.plot, args.files)
    solution, claimed = read_solution(args.result, problem)
    try:
        objective = problem.evaluate(solution)
        if claimed is not None and not math.isclose(
            claimed, objective, rel_tol=tolerances.SUMMATION
        ):
            raise InvalidSolution(f"the objective is {objective:.15g}, not {claimed:.15g}")
    except InvalidSolution as error:
        print(f"Invalid: {error}")
        return arguments.FAILED
    print(f"Valid, with objective {objective:.15g}")
    if args.plot:
        pictures.save_picture(args.plot, plot(problem, solution))
    return 0
