"""Compiled kernels on disk. A file that is missing, stale or damaged is a miss, and no error.

numba's own store writes an index before the file that it points to, and checks neither. There a
failed write leaves an old kernel under a new name, and a cut file stops every later run.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_SEAL = hashlib.sha1().digest_size


def use_safe_cache(compiled: Any, stamp: str) -> None:
    """Replace the store of a dispatcher that caches. `stamp` identifies all of its source.

    This rests on numba's internals, and raises an error if they have changed.
    """
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps

    cache, start_runtime = compiled._cache, rtsys.initialize
    load, save = cache.load_overload, cache.save_overload

    def load_lightly(signature: Any, context: Any, *more: Any) -> Any:
        # `refresh` imports all of the compiler, which is a fifth of a small solve. Compiled code
        # needs only the runtime. Compiling still imports the rest.
        context.refresh = lambda: start_runtime(context)
        try:
            return load(signature, context, *more)
        finally:
            del context.refresh

    def load_or_miss(*arguments: Any) -> Any:
        for attempt in (load_lightly, load):
            with suppress(Exception):  # unpickling can raise anything
                return attempt(*arguments)
        return None

    def save_if_possible(*arguments: Any) -> None:
        with suppress(Exception):  # the next run compiles again
            save(*arguments)

    cache.load_overload, cache.save_overload = load_or_miss, save_if_possible
    cache._cache_file = _Store(Path(cache.cache_path), compiled.py_func, stamp, dumps)


class _Store:
    """One file for each signature of a kernel. It starts with a hash of its name and content."""

    def __init__(
        self, folder: Path, function: Any, stamp: str, dumps: Callable[[Any], bytes]
    ) -> None:
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__.strip('<>')}"
        self._kernel = f"{name}.{sys.implementation.cache_tag}-{numba.__version__}."
        self._current = f"{self._kernel}{_short_hash(stamp)}."
        self._folder, self._line, self._dumps = folder, function.__code__.co_firstlineno, dumps

    def load(self, key: Any) -> Any:
        path = self._path(key)
        try:
            content = path.read_bytes()
        except OSError:
            return None
        if content[:_SEAL] != _seal(path, content[_SEAL:]):
            return None
        saved_key, data = pickle.loads(content[_SEAL:])
        return data if saved_key == key else None

    def save(self, key: Any, data: Any) -> None:
        path, content = self._path(key), self._dumps((key, data))
        for other in self._folder.glob(f"{self._kernel}*"):
            if not other.name.startswith(self._current):
                other.unlink(missing_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            draft.write_bytes(_seal(path, content) + content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._kernel}*"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._current}{_short_hash(repr((self._line, key)))}.kernel"


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha1(path.name.encode() + content).digest()


def _short_hash(text: str) -> str:
    return hashlib.sha1(text.encode()).hexdigest()[:12]
