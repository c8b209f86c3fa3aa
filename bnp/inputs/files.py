"""From a path to bytes and text, within the limits."""

import codecs
import gzip
import io
import os
import zlib

import numpy as np

from bnp.base.errors import InputError
from bnp.inputs.limits import MOST_BYTES, MOST_GROWTH, MOST_VALUES, SMALL_BYTES

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 2**20
_BLANK, _WORD, _SEPARATOR = 0, 1, 2
_CLASSES = bytes(
    _SEPARATOR if byte in b",;|\t\n[{" else _BLANK if byte <= 32 else _WORD for byte in range(256)
)


def read_bytes(path: FilePath) -> bytes:
    """Return the content of a file, unpacked if it is gzip."""
    try:
        with open(path, "rb") as file:
            check_bytes(path, size := os.fstat(file.fileno()).st_size)
            if file.peek(2)[:2] == b"\x1f\x8b":
                return _within_limit(path, gzip.GzipFile(fileobj=file), packed=size)
            return _within_limit(path, file)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is cut short or damaged") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None


def check_bytes(path: FilePath, size: int, packed: int = 0) -> None:
    """Refuse too much content. `packed` is its compressed size, if that is known."""
    if size > MOST_BYTES:
        raise InputError(f"{path}: holds more than the limit of {MOST_BYTES // 10**6} MB")
    if packed and size > max(SMALL_BYTES, MOST_GROWTH * packed):
        raise InputError(
            f"{path}: unpacks to more than the limit of {MOST_GROWTH} times its size; "
            "if that is right, save it without compression"
        )


def check_values(path: FilePath, data: bytes) -> None:
    """Count words and separators before a parser makes an object of each."""
    words = separators = 0
    for start in range(0, len(data) if len(data) > MOST_VALUES else 0, _CHUNK):
        kinds = np.frombuffer(data[start : start + _CHUNK].translate(_CLASSES, b"\0"), np.uint8)
        in_word = kinds == _WORD
        words += int(np.count_nonzero(in_word[1:] > in_word[:-1]))
        separators += int(np.count_nonzero(kinds == _SEPARATOR))
        if max(words, separators) > MOST_VALUES:
            raise InputError(f"{path}: holds more than the limit of {MOST_VALUES:,} values")


def decode(path: FilePath, data: bytes, encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether its code page is a guess. A byte-order mark is believed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if data.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    head = data.rstrip(b"\0")[:64].split(bytes(4))[0]  # what stands before any padding
    if encoding is None and len(head) >= 3 and _is_utf16(head):
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        if data.endswith(b"\0"):  # the padding need not be a whole number of characters
            data += bytes(-len(data) % 4)
        return data.decode(encoding or "utf-8"), False
    except LookupError:
        raise InputError(f"encoding: {encoding!r} is not known; try cp1250 or cp1251") from None
    except UnicodeError:
        if encoding is None:
            return data.decode("cp1252", errors="replace"), True
        raise InputError(f"{path}: the text is damaged, or is not {encoding}") from None


def _is_utf16(head: bytes) -> bool:
    """Whether there are more NULs than damage would leave. UTF-16 has one for each digit."""
    return head.count(0) > len(head) // 8


def _within_limit(path: FilePath, stream: io.BufferedIOBase, packed: int = 0) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        check_bytes(path, content.tell() + len(chunk), packed)
        content.write(chunk)
    return content.getvalue()
