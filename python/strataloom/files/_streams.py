"""Bytes in and out of files, gzipped or not."""

from __future__ import annotations

import contextlib
import gzip
import os
import zlib
from pathlib import Path
from typing import Any, Iterator

from .._core import atomic
from ..errors import InputError

MOST_CELLS = 500_000_000
_BLOCK = 1 << 22

# Real grids pack up to about 60 to 1, and an endless run of one byte 1000 to 1.
_ALWAYS_UNPACKED = 1 << 27
_MOST_PACKING = 200


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def blocks(path: Path) -> Iterator[bytes]:
    """A file's content in pieces, unpacked if it is a gzip, whatever its name."""
    with path.open("rb") as raw:
        stream = gzip.GzipFile(fileobj=raw) if is_gzip(path) else raw
        size = 0
        try:
            while block := stream.read(_BLOCK):
                size += len(block)
                refuse_endless(path, raw.tell(), size)
                yield block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(
                f"{path} is cut short or damaged ({error}); expected a whole gzip file"
            ) from None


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
