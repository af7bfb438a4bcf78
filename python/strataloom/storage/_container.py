"""The Arrow IPC file: rows of numbers, a table of contents, and a seal. See docs/saving.md."""

from __future__ import annotations

import contextlib
import io
import json
import math
import mmap
import re
import sys
import zlib
from pathlib import Path
from typing import Any, BinaryIO, Iterable, Iterator

import numpy as np

from .._core import atomic, checks
from .._core.bridge import engine
from .._version import __version__
from ..errors import EngineError, InputError

FORMAT = 1
#: An Arrow buffer in .NET holds under 2 GiB, so a larger array than this takes several rows.
LARGEST_ROW = 2**30
SMALLEST_MAPPED = 2**20
_MAGIC, _BLANK = b"ARROW1", b"00000000"
_VERSION = re.compile(rb'\{"format": (\d+)')
_CHECKSUM = re.compile(rb'"crc32": "([0-9a-f]{8})"')
#: The schema, and so the seal, lies within this many bytes of each end of the file.
_SCHEMA_REACH = 4096
_CHUNK = 2**22


class Writer:
    """Appends arrays to a file that :func:`writing` opened."""

    def __init__(self, rows: Any) -> None:
        self._rows = rows

    def array(self, name: str, values: np.ndarray) -> list[list[int]]:
        """Write an array, and return the position and size in bytes of each of its pieces."""
        if values.nbytes <= LARGEST_ROW:
            return [self._piece(name, values)]
        if SMALLEST_MAPPED <= values[0].nbytes <= LARGEST_ROW:
            return self.blocks(name, [values])
        flat, step = values.reshape(-1), LARGEST_ROW // values.itemsize
        return [self._piece(name, flat[at : at + step]) for at in range(0, flat.size, step)]

    def blocks(self, name: str, blocks: Iterable[np.ndarray]) -> list[list[int]]:
        """Write an array as it comes, a piece for each index of its first axis."""
        return [piece for block in blocks for row in block for piece in self.array(name, row)]

    def contents(self, tree: Any) -> None:
        text = json.dumps({"library": __version__, "value": tree}, allow_nan=False)
        self._piece("contents", np.frombuffer(text.encode(), np.uint8))

    def _piece(self, name: str, values: np.ndarray) -> list[int]:
        flat = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1)
        kind, bits = flat.dtype.kind, 8 * flat.itemsize
        others = {"b": "uint8", "M": "int64", "m": "int64", "c": f"float{bits // 2}"}
        column = "uint16" if flat.dtype.name == "float16" else others.get(kind, flat.dtype.name)
        return [self._rows.Append(name, column, flat.view(np.uint8)), flat.nbytes]


@contextlib.contextmanager
def writing(path: Any) -> Iterator[Writer]:
    """The file takes the place of ``path`` only when it is whole and sealed."""
    with atomic.replacing(path) as temporary, temporary.open("wb+") as file:
        rows = _lent(file).Writer(json.dumps({"format": FORMAT, "crc32": _BLANK.decode()}))
        try:
            yield Writer(rows)
            rows.Finish()
        finally:
            rows.Dispose()
        places = _checksum_places(file)
        checksum = _checksum(file, places)
        for place in places:
            file.seek(place)
            file.write(checksum)


class Reader:
    """An open file that has been checked, with its table of contents."""

    def __init__(self, path: Path, file: io.BufferedReader, mapped: bool, verify: bool) -> None:
        _check(path, file, verify)
        self._file, self._size = file, file.seek(0, 2)
        self._map = _map(file) if mapped else None
        if not mapped:
            checks.memory(f"reading {path} without mapping it", self._size, "pass mmap=True")
        lent = _lent(file)
        try:
            contents = json.loads(lent.Contents())
            self.library, self.tree = contents["library"], contents["value"]
        except (EngineError, MemoryError, OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged: its table of contents cannot be read") from None

    def array(self, dtype: np.dtype, shape: list[int], pieces: list[list[int]]) -> np.ndarray:
        starts, sizes = np.array(pieces, np.int64).reshape(-1, 2).T
        if dtype.hasobject:
            raise ValueError("an array of OBJECT type cannot be made from bytes")
        if np.any((starts < 0) | (sizes < 0) | (sizes > self._size - starts)):
            raise ValueError("an array's offset lies outside the file")
        if sizes.sum() != math.prod(shape) * dtype.itemsize:
            raise ValueError("an array's pieces do not fill its shape")
        if self._map is not None and sizes.sum() >= SMALLEST_MAPPED:
            first = np.frombuffer(self._map, np.uint8, int(sizes[0]), int(starts[0]))
            steps = np.diff(starts)
            if len(pieces) == 1:
                return first.view(dtype).reshape(shape)
            if len(pieces) == shape[0] and np.ptp(sizes) == np.ptp(steps) == 0:
                strides = (int(steps[0]), *first.view(dtype).reshape(shape[1:]).strides)
                return np.ndarray(shape, dtype, self._map, int(starts[0]), strides)
        values = np.empty(shape, dtype)
        rest = values.reshape(-1).view(np.uint8).data
        for start, size in pieces:
            self._file.seek(start)
            if self._file.readinto(rest[:size]) != size:
                raise ValueError("it was cut short while it was read")
            rest = rest[size:]
        return values


def _lent(file: BinaryIO) -> engine.OpenArrayFile:
    if sys.platform == "win32":
        import msvcrt

        return engine.OpenArrayFile(msvcrt.get_osfhandle(file.fileno()))
    return engine.OpenArrayFile(file.fileno())


def _map(file: BinaryIO) -> mmap.mmap:
    try:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    except OSError:  # The system may not promise memory for changes to so large a file.
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _check(path: Path, file: Any, verify: bool) -> None:
    head = file.read(_SCHEMA_REACH)
    if not _MAGIC.startswith(head[: len(_MAGIC)]):
        raise InputError(f"{path} is not a file that sl.save wrote, or its start is damaged")
    version = _VERSION.search(head)
    if version and int(version[1]) > FORMAT:
        raise InputError(
            f"{path} has format version {int(version[1])}, which is newer than the {FORMAT} that "
            f"strataloom {__version__} reads; upgrade strataloom"
        )
    size = file.seek(0, 2)
    file.seek(max(size - len(_MAGIC), len(_MAGIC)))
    if file.read() != _MAGIC:
        raise InputError(f"{path} is truncated or damaged: it breaks off after {size:,} bytes")
    places = _checksum_places(file)
    if not (version and places):
        raise InputError(f"{path} is an Arrow file that sl.save did not write, or is damaged")
    if verify and set(places.values()) != {_checksum(file, places)}:
        raise InputError(f"{path} is damaged or was altered: its checksum does not match")


def _checksum_places(file: Any) -> dict[int, bytes]:
    """The checksum as it stands in the schema at the start and in the footer, by position."""
    tail = max(0, file.seek(0, 2) - _SCHEMA_REACH)
    places = {}
    for start, which in ((0, 0), (tail, -1)):
        file.seek(start)
        if found := list(_CHECKSUM.finditer(file.read(_SCHEMA_REACH))):
            places[start + found[which].start(1)] = found[which][1]
    return places if len(places) == 2 else {}


def _checksum(file: Any, places: Iterable[int]) -> bytes:
    """The CRC-32 of the whole file, with the digits of the checksum itself taken as zeros."""
    crc = file.seek(0)
    for place in places:
        while chunk := file.read(min(_CHUNK, place - file.tell())):
            crc = zlib.crc32(chunk, crc)
        crc = zlib.crc32(_BLANK, crc)
        file.seek(place + len(_BLANK))
    return b"%08x" % zlib.crc32(file.read(), crc)
