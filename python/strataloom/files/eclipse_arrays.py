"""The named arrays of which Eclipse's grid, restart and summary files are made.

A binary file has Fortran records: a header of 16 bytes, then the values in blocks. A formatted one
has the same headers and values as text.
"""

from __future__ import annotations

import contextlib
import functools
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from .._core import checks
from .._core.types import FilePath
from ..errors import InputError
from . import _numbers, _streams
from ._text import Text

__all__ = ["Array", "open_arrays"]

_MOST_VALUES, _MOST_ARRAYS = 2**31 - 1, 10_000_000
_NUMBERS = {"INTE": "i4", "REAL": "f4", "DOUB": "f8", "LOGI": "i4"}
_KINDS = r"INTE|REAL|DOUB|LOGI|MESS|CHAR|C0(?!00)\d\d"
_HEADER = re.compile(rf"\s*'([^'\n]{{1,8}})'\s+(\d{{1,18}})\s+'({_KINDS})'".encode())
_WORD = re.compile(rb"\s*'([^'\n]*)'")
_END = re.compile(rb"\s*\Z")
_BYTE_ORDERS = {b"\0\0\0\x10": ">", b"\x10\0\0\0": "<"}
_HEADER_BYTES = 24
# Values in a block, and in a line and their width when formatted. Readers count on these.
_BLOCK, _WORDS_IN_BLOCK = 1000, 105
_COLUMNS = {"INTE": (6, "%12d"), "REAL": (4, "%17.8E"), "CHAR": (7, " '%-8s'")}


class Array(NamedTuple):
    """One array. ``values()`` reads it, while its file is open.

    ``kind`` is INTE, REAL, DOUB, LOGI, MESS for a mark with no values, or CHAR for any text.
    """

    name: str
    kind: str
    size: int
    values: Callable[[], np.ndarray]


def starts_with_array(head: bytes) -> bool:
    return head[:4] in _BYTE_ORDERS or bool(_HEADER.match(head))


@contextlib.contextmanager
def open_arrays(path: FilePath) -> Iterator[list[Array]]:
    """The arrays of a binary or formatted file, in order. A file that is cut short is refused."""
    file = checks.existing_file(path)
    with _streams.reading(file) as stream:
        order = _BYTE_ORDERS.get(stream.read(4))
        arrays = []
        for array in _binary(file, stream, order) if order else _formatted(Text(file)):
            arrays.append(array)
            if len(arrays) > _MOST_ARRAYS:
                raise InputError(f"{file} has too many arrays; the limit is {_MOST_ARRAYS:,}")
        yield arrays


def required(path: Path, arrays: list[Array], name: str, kind: str, least: int = 1) -> np.ndarray:
    """The values of the first array of this name, which must be there. REAL allows DOUB."""
    array = next((array for array in arrays if array.name == name), None)
    if array is None:
        raise InputError(f"{path} has no {name}; it is cut short, or is another kind of file")
    if array.kind.replace("DOUB", "REAL") != kind or array.size < least:
        raise InputError(
            f"{path}: {name} has {array.size:,} values of type {array.kind}; expected at least "
            f"{least:,} of type {kind}"
        )
    return array.values()


def optional(path: Path, arrays: list[Array], name: str, kind: str, least: int = 1) -> np.ndarray:
    """As :func:`required`, but empty if there is no such array."""
    if any(array.name == name for array in arrays):
        return required(path, arrays, name, kind, least)
    return np.zeros(0, _NUMBERS.get(kind, str))


def write_array(stream: IO[bytes], name: str, values: np.ndarray, formatted: bool) -> None:
    """Write integers, reals in single precision, or words of up to 8 letters."""
    kind = {"f": "REAL", "U": "CHAR"}.get(values.dtype.kind, "INTE")
    if values.size > _MOST_VALUES:
        raise InputError(f"{name} has {values.size:,} values; the limit is {_MOST_VALUES:,}")
    flat = values.ravel() if kind == "CHAR" else values.astype(f">{_NUMBERS[kind]}").ravel()
    step = _WORDS_IN_BLOCK if kind == "CHAR" else _BLOCK
    blocks = (flat[start : start + step] for start in range(0, flat.size, step))
    if formatted:
        stream.write(f" '{name:8}' {flat.size:11d} '{kind}'\n".encode())
        columns, form = _COLUMNS[kind]
        for block in blocks:
            lines, rest = divmod(len(block), columns)
            layout = (form * columns + "\n") * lines + (form * rest + "\n") * bool(rest)
            stream.write((layout % tuple(block.tolist())).encode())
        return
    stream.write(struct.pack(">i8si4si", 16, f"{name:8}".encode(), flat.size, kind.encode(), 16))
    for block in blocks:
        data = (np.char.ljust(block, 8).astype("S8") if kind == "CHAR" else block).tobytes()
        mark = struct.pack(">i", len(data))
        stream.write(mark + data + mark)


def _binary(path: Path, stream: IO[bytes], order: str) -> Iterator[Array]:
    """Each header is checked against the file's size, and no value is read."""
    at, size = 0, stream.seek(0, 2)
    while at < size:
        stream.seek(at)
        header = stream.read(_HEADER_BYTES + 4)
        if len(header) < _HEADER_BYTES:
            raise InputError(f"{path} is cut short: it ends in an array's header, at byte {size:,}")
        before, word, count, code, after, block = struct.unpack(
            f"{order}i8si4sii", header.ljust(_HEADER_BYTES + 4, b"\0")
        )
        name, kind = word.decode("latin-1").strip(), code.decode("latin-1")
        if (before, after) != (16, 16) or count < 0 or not re.fullmatch(_KINDS, kind):
            raise InputError(
                f"{path} is damaged at byte {at:,}; expected the header of an array of up to "
                f"{_MOST_VALUES:,} values"
            )
        count = 0 if kind == "MESS" else count
        width = int(kind[1:]) if kind[1] == "0" else 8
        dtype = np.dtype(order + _NUMBERS.get(kind, f"S{width}"))
        start, length = at + _HEADER_BYTES, count * dtype.itemsize
        block = min(max(block, dtype.itemsize), max(length, 1))
        at = start + length + 8 * -(-length // block)
        if at > size:
            raise InputError(
                f"{path} is cut short or damaged: {name} has {count:,} values, which need "
                f"{at - start:,} bytes, and {size - start:,} are left"
            )
        blocks = _Blocks(path, stream, name, kind, order, dtype, start, length, block)
        yield Array(name, _plain(kind), count, blocks.values)


class _Blocks(NamedTuple):
    """``length`` bytes of values, in blocks of ``block`` bytes that have their size at each end."""

    path: Path
    stream: IO[bytes]
    name: str
    kind: str
    order: str
    dtype: np.dtype
    start: int
    length: int
    block: int

    def values(self) -> np.ndarray:
        checks.memory(f"{self.name} of {self.path}", 3 * self.length, "read a smaller file")
        self.stream.seek(self.start)
        whole, rest = divmod(self.length, self.block)
        data = np.empty(self.length, np.uint8)
        self._read(data[: self.length - rest].reshape(whole, self.block))
        if rest:
            self._read(data[np.newaxis, -rest:])
        values = data.view(self.dtype)
        if self.dtype.kind == "S":
            return _words(values.tolist())
        return values != 0 if self.kind == "LOGI" else values.astype(self.dtype.newbyteorder("="))

    def _read(self, into: np.ndarray) -> None:
        count, size = into.shape
        raw = np.frombuffer(self.stream.read(count * (size + 8)), np.uint8)
        mark = np.frombuffer(struct.pack(f"{self.order}i", size), np.uint8)
        if len(raw) == count * (size + 8):
            blocks = raw.reshape(count, size + 8)
            if (blocks[:, :4] == mark).all() and (blocks[:, -4:] == mark).all():
                into[...] = blocks[:, 4:-4]
                return
        raise InputError(f"{self.path} is damaged: the blocks of {self.name} have wrong lengths")


def _formatted(text: Text) -> Iterator[Array]:
    at, data = 0, text.data
    while not _END.match(data, at):
        header = _HEADER.match(data, at)
        if header is None:
            first = len(data) - len(data[at:].lstrip())
            raise _numbers.not_a_number(text, first, "an array's header, such as 'PORO' 24 'REAL'")
        name, count, kind = header[1].decode().strip(), int(header[2]), _plain(header[3].decode())
        start = at = header.end()
        if kind == "CHAR":
            words: list[bytes] = []
            while len(words) < count and (word := _WORD.match(data, at)):
                words.append(word[1])
                at = word.end()
            _check_count(text, name, at, len(words), count)
            yield Array(name, kind, count, functools.partial(_words, words))
            continue
        at = end if (end := data.find(b"'", start)) >= 0 else len(data)
        values = functools.partial(_parsed, text, name, kind, count, start, at)
        if at == len(data):
            values()
        yield Array(name, kind, count, values)


def _parsed(text: Text, name: str, kind: str, count: int, start: int, end: int) -> np.ndarray:
    data = text.data[start:end]
    if kind == "LOGI":
        data = data.translate(bytes.maketrans(b"TF", b"10"))
    numbers = _numbers.Numbers(data)
    _check_count(text, name, end, numbers.count, count)
    values, fault = numbers.parse(np.float32 if kind == "REAL" else np.float64)
    if fault >= 0:
        raise _numbers.not_a_number(text, start + fault)
    if kind in ("REAL", "DOUB") and count and not re.search(rb"(\s|[-+]\d\d\d?)\Z", data[-9:]):
        raise text.error(end, f"the file is cut short in the last number of {name}")
    if kind == "INTE" and not (np.abs(values) <= 2**31).all():
        raise text.error(start, f"{name} holds a number that is no integer")
    return values != 0 if kind == "LOGI" else values.astype(_NUMBERS.get(kind, "i4"), copy=False)


def _check_count(text: Text, name: str, at: int, found: int, count: int) -> None:
    if found != count:
        message = f"{name} has {found:,} values; expected {count:,}. The file may be cut short"
        raise text.error(at, message)


def _plain(kind: str) -> str:
    return "CHAR" if kind[0] == "C" else kind


def _words(words: list[bytes]) -> np.ndarray:
    return np.array([_streams.decoded(word).strip() for word in words], str)
