"""`bnp batch`."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from bnp.base.errors import InputError
from bnp.batch.running import solve_many
from bnp.cli import arguments
from bnp.cli.cluster import cluster
from bnp.cli.silence import solvers_silenced
from bnp.data.problem import Problem

SUMMARY = "solve many instances, here or on a Dask cluster"


def add_arguments(parser: argparse.ArgumentParser, family: type[Problem] | None) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="instance files, or folders of them")
    add("--output", required=True, metavar="FOLDER", help="for the results and summary.csv")
    add(
        "--workers", type=int, metavar="N", help="instances under way at once (default: one a core)"
    )
    arguments.add_reading(parser, family)
    arguments.add_solving(parser)


def run(family: type[Problem], args: argparse.Namespace) -> int:
    with cluster(args.scheduler) as executor, solvers_silenced():
        outcomes = solve_many(
            args.files,
            args.output,
            family=family,
            read_options=arguments.read_options(family, args),
            executor=executor,
            workers=args.workers,
            log=None if args.quiet else sys.stderr,
            **arguments.solve_settings(args),
        )
    if not outcomes:
        raise InputError(f"{', '.join(args.files)}: holds no files")
    counts = Counter(each.result.status if each.result else "failed" for each in outcomes)
    listed = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    skipped = sum(each.skipped for each in outcomes)
    earlier = f" ({skipped} from an earlier run)" if skipped else ""
    print(f"{listed}{earlier}; see {Path(args.output, 'summary.csv')}")
    return arguments.FAILED if counts["failed"] else 0
