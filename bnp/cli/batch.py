"""`bnp batch`."""

import argparse
import logging
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from pathlib import Path

from bnp.base.errors import InputError
from bnp.batch.running import solve_many
from bnp.cli import arguments
from bnp.cli.silence import solvers_silenced
from bnp.data.problem import Problem

SUMMARY = "solve many instances, here or on a Dask cluster"
_CONNECT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser, family: type[Problem] | None) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="instance files, or folders of them")
    add("--output", required=True, metavar="FOLDER", help="for the results and summary.csv")
    add(
        "--workers", type=int, metavar="N", help="instances under way at once (default: one a core)"
    )
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster, such as tcp://127.0.0.1:8786")
    arguments.add_reading(parser, family)
    arguments.add_solving(parser)


def run(family: type[Problem], args: argparse.Namespace) -> int:
    cluster = _cluster(args.scheduler) if args.scheduler else nullcontext()
    with cluster as executor, solvers_silenced():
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


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    # Dask logs pages of tracebacks about a lost connection, which the outcomes report anyway.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}") from None
    with client:
        if not client.nthreads():
            print("bnp: note: the cluster has no workers yet; waiting for some", file=sys.stderr)
        yield client.get_executor(pure=False)
