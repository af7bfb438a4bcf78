"""Bytes in and out of files, gzipped or not."""

from __future__ import annotations

import contextlib
import gzip
import io
import os
import zlib
from pathlib import Path
from typing import IO, Any, Iterator

from .._core import atomic, checks
from ..errors import InputError

MOST_CELLS = 500_000_000
_BLOCK = 1 << 22

# Real grids pack up to about 60 to 1, and an endless run of one byte 1000 to 1.
_ALWAYS_UNPACKED = 1 << 27
_MOST_PACKING = 200


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def blocks(path: Path, length: int = _BLOCK) -> Iterator[bytes]:
    """A file's content in pieces, unpacked if it is a gzip, whatever its name."""
    with path.open("rb") as raw:
        stream = gzip.GzipFile(fileobj=raw) if is_gzip(path) else raw
        size = 0
        try:
            while block := stream.read(length):
                size += len(block)
                refuse_endless(path, raw.tell(), size)
                yield block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(
                f"{path} is cut short or damaged ({error}); expected a whole gzip file"
            ) from None


@contextlib.contextmanager
def reading(path: Path) -> Iterator[IO[bytes]]:
    """A binary stream that can seek. A gzip is unpacked into memory."""
    if not is_gzip(path):
        with path.open("rb") as file:
            yield file
        return
    content = io.BytesIO()
    for block in blocks(path):
        content.write(block)
        checks.memory(f"unpacking {path}", 2 * content.tell(), "unpack it yourself")
    content.seek(0)
    yield content


def decoded(word: bytes) -> str:
    """A name in a binary file, which states no encoding: UTF-8, or else Windows-1252."""
    try:
        return word.decode()
    except UnicodeDecodeError:
        return word.decode("cp1252", "replace")


def refuse_endless(path: Path, packed: int, unpacked: int) -> None:
    if unpacked > max(_ALWAYS_UNPACKED, _MOST_PACKING * packed):
        raise InputError(
            f"{path} unpacks to over {_MOST_PACKING} times its size, which is the limit beyond "
            f"{_ALWAYS_UNPACKED >> 20} MiB; if you trust the file, unpack it yourself"
        )


@contextlib.contextmanager
def writing(path: Any) -> Iterator[Any]:
    """A binary stream that replaces ``path`` once it is whole. A name in .gz gets gzip."""
    with atomic.replacing(path) as temporary, temporary.open("wb") as raw:
        if os.fspath(path).lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", 4, raw, mtime=0) as packed:
                yield packed
        else:
            yield raw
