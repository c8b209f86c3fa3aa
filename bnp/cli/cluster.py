"""`--scheduler`: the executor of a Dask cluster."""

import logging
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from bnp.base.errors import InputError

_CONNECT_SECONDS = 10


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    if not address:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    # Dask logs pages of tracebacks about a lost connection, which is reported anyway.
    for name in ("distributed", "tornado.application", "concurrent.futures"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}") from None
    with client:
        if not client.nthreads():
            print("bnp: note: the cluster has no workers yet", file=sys.stderr)
        yield client.get_executor(pure=False)
