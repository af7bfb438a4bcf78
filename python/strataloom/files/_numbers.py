"""Long runs of numbers, which the engine parses and formats."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._core import checks
from .._core.bridge import engine
from .._core.progress import Progress
from ..errors import InputError
from ._streams import MOST_CELLS
from ._text import Text, quote

_LINES_AT_ONCE = 1 << 18


class Numbers:
    """The numbers in some bytes: counted at once, and parsed on request."""

    def __init__(self, data: Any, deck: bool = False) -> None:
        self._bytes = np.frombuffer(data, np.uint8)
        self._reader = engine.NumberReader(self._bytes, deck)
        self.count: int = self._reader.Count

    def first_misfit(self, width: int, wrapped: bool = False) -> int:
        """The offset of the first line that does not fit rows of this width, or -1."""
        return self._reader.FirstMisfit(self._bytes, width, wrapped)

    def parse(self, dtype: Any = np.float64) -> tuple[np.ndarray, int]:
        """The values, and the offset of the first word that is no number, or -1."""
        checks.memory("the file's numbers", self.count * np.dtype(dtype).itemsize)
        values = np.empty(self.count, dtype)
        return values, self._reader.Read(self._bytes, values, Progress())


def not_a_number(text: Text, offset: int, expected: str = "a number") -> InputError:
    word = (text.data[offset : offset + 200].decode(errors="replace").split() or [""])[0]
    return text.error(offset, f"found {quote(word)}; expected {expected}")


def rows(
    text: Text,
    start: int,
    width: int,
    wrapped: bool = False,
    dtype: Any = np.float64,
    body: bytes | None = None,
) -> np.ndarray:
    """The rows from ``start`` to the end of a file, or in ``body``, an edited copy of that part.

    With ``wrapped`` a row may take several lines, and a line may hold many rows of one value.
    """
    data = memoryview(text.data)[start:] if body is None else body
    whole, first = (text.data, start) if body is None else (body, 0)
    if whole.find(b",", first) >= 0 or whole.find(b"\xc2\xa0", first) >= 0:
        data = _without_commas(bytes(data).replace(b"\xc2\xa0", b"  "), width)
    numbers = Numbers(data)
    if not 0 < numbers.count <= MOST_CELLS:
        raise text.error(start, f"found {numbers.count:,} values; expected 1 to {MOST_CELLS:,}")
    values, fault = numbers.parse(dtype)
    if fault >= 0:
        raise not_a_number(text, start + fault)
    misfit = -1 if wrapped and width == 1 else numbers.first_misfit(width, wrapped)
    if misfit >= 0:
        found = len(bytes(data[misfit : text.line_end(start + misfit) - start]).split())
        raise text.error(start + misfit, f"found {found} values; expected rows of {width}")
    if numbers.count % width:
        raise text.error(
            len(text.data),
            f"the file ends after {numbers.count % width} values of a row; expected {width}",
        )
    return values.reshape(-1, width)


def _without_commas(data: bytes, width: int) -> bytes:
    """Commas are decimal marks where blanks alone make up a row, and otherwise separators."""
    line = data.lstrip().partition(b"\n")[0]
    words = line.split()
    fill_a_row = len(words) < width == len(re.split(rb"[\s,]+", line))
    if fill_a_row or re.search(rb",\s|\s,|,[^,\s]*,", line):
        return data.replace(b",", b" ")
    return data if b"." in data else data.replace(b",", b".")


def write(stream: Any, values: np.ndarray, per_line: int, deck: bool = False) -> None:
    """Write float32, float64 or int32 values with the fewest digits that read back exactly."""
    writer, flat, step = engine.NumberWriter(per_line, deck), values.ravel(), _LINES_AT_ONCE
    for start in range(0, flat.size, step * per_line):
        stream.write(writer.Write(flat[start : start + step * per_line]).data)
