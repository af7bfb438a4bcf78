"""The rows of a LAS file: plain numbers, or with words, dates and numbers that run together."""

from __future__ import annotations

import csv
import itertools
import re
from dataclasses import dataclass
from typing import Iterator

import numpy as np

from ..errors import InputError, warn
from . import _dates, _numbers
from ._cells import BLANKS, is_number
from ._las_header import Item, number
from ._rows import words
from ._text import Text, quote

# A line with no number in it, or a comment. It starts at the line feed, which is quick to find.
_STRAY = re.compile(
    rb"\n[ \t]*(?:#|(?!(?i:nan|inf|null|n/?a)\b)[A-Za-z~<=`\x1a]|--|\*+\s*[A-Za-z])(.*)"
)
_NUMBER = re.compile(rb"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
# Fortran fills a field with stars where its value is too wide, and may leave no blank between two.
_FIELD = re.compile(r"\*+|[-+]?[\d.]+(?:[eE][-+]?\d+)?")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?")
_NO_VALUE = BLANKS | {"", "(null)"}


@dataclass(frozen=True)
class Data:
    """A data section, from ``start`` to ``end``. ``mark`` divides its cells; "" is any blank."""

    text: Text
    start: int
    end: int
    curves: list[Item]
    wrapped: bool
    mark: str
    null: str

    def columns(self) -> list[np.ndarray]:
        """Each curve as floats, dates or words."""
        if not any(curve.form.upper().startswith("S") for curve in self.curves):
            body, skipped = self._without_stray()
            try:
                width = len(self.curves)
                values = _numbers.rows(self.text, self.start, width, self.wrapped, body=body)
            except InputError:
                pass
            else:
                self._warn_of(skipped)
                return list(values.T)
        offsets, cells = self._cells()
        width = len(self.curves)
        return [self._column(c, cells[n::width], offsets) for n, c in enumerate(self.curves)]

    def _without_stray(self) -> tuple[bytes, list[int]]:
        """The data with blanks for comments and lines of words, and where the latter are."""
        skipped = []

        def blank(line: re.Match[bytes]) -> bytes:
            first, *rest = line[0].split()
            if not first.startswith(b"#"):
                numbers = [_NUMBER.fullmatch(word) for word in rest]
                is_row = len(rest) + 1 == len(self.curves) and any(numbers)
                if is_row or (rest and all(numbers)) or (self.wrapped and any(numbers[:1])):
                    return line[0]
                skipped.append(self.start + line.start())
            return b"\n".ljust(len(line[0]))

        return _STRAY.sub(blank, self.text.data[self.start - 1 : self.end])[1:], skipped

    def _warn_of(self, skipped: list[int]) -> None:
        if skipped:
            place = self.text.place(skipped[0])
            warn(f"{place}: skipped text among the data, {len(skipped)} lines in all")

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        mark, width = self.mark, len(self.curves)
        for offset, line in self.text.lines(self.start):
            if offset >= self.end:
                return
            if not line or line.startswith("#"):
                continue
            row = words(line) if '"' in line else line.split()
            # Without a DLM item, commas or tabs may still divide the cells.
            for other in [mark] if mark else ",\t;" if len(row) != width or ", " in line else "":
                if other in line or mark:
                    whole = self.text.data[offset : self.text.line_end(offset)].decode()
                    cells = _divided(whole.strip(" \n"), other)
                    if mark or len(cells) == width:
                        row = cells[:width] if not any(cells[width:]) else cells
                        break
            yield offset, row

    def _cells(self) -> tuple[list[int], list[str]]:
        """The offset of each row, and all their cells."""
        width, offsets, skipped = len(self.curves), [], []
        cells: list[str] = []
        sample = [is_number(row[0]) for _, row in itertools.islice(self._lines(), 50) if row]
        by_depth = 2 * sum(sample) > len(sample)
        has_numbers = not all(curve.form.upper().startswith("S") for curve in self.curves)
        for offset, row in self._lines():
            filled = len(cells) % width
            if not filled and has_numbers and self._is_stray(row, by_depth):
                skipped.append(offset)
                continue
            if len(row) != width or self.wrapped:
                row = _mended(row, width, self.wrapped)
            if filled + len(row) > width or (len(row) < width and not self.wrapped):
                raise self.text.error(offset, f"found {len(row)} values; expected rows of {width}")
            if not filled:
                offsets.append(offset)
            cells += row
        if len(cells) % width or not cells:
            found = f"after {len(cells) % width} values of a row" if cells else "with no values"
            raise self.text.error(self.end, f"the data end {found}; expected rows of {width}")
        self._warn_of(skipped)
        return offsets, cells

    def _is_stray(self, row: list[str], by_depth: bool) -> bool:
        """Whether a line is a remark. ``by_depth`` tells that rows start with a number."""
        first = row[0] if row else ""
        if first[:1].isdigit() or is_number(first) or _dates.parts(first):
            return False
        if len(row) == len(self.curves) and not (by_depth and first[:1].isalpha()):
            return not any(is_number(cell) or cell.startswith("*") for cell in row)
        is_prose = re.match(r"[A-Za-z~<=`\x1a]|--|\*+$", first) and not self.mark
        rest = [is_number(cell) or cell.startswith("*") for cell in row[1:]]
        return bool(is_prose) and not (rest and 2 * sum(rest) > len(rest))

    def _column(self, curve: Item, cells: list[str], offsets: list[int]) -> np.ndarray:
        if not curve.form.upper().startswith("S"):
            values, fault = _parsed(cells)
            if fault < 0:
                return values
        null, distinct = number(self.null), dict.fromkeys(cells)
        lost = {cell for cell in distinct if cell and not cell.strip("*")} - {self.null}
        none = {c for c in distinct if c.casefold() in _NO_VALUE or c == self.null} | lost
        none |= {cell for cell in distinct if null is not None and number(cell) == null}
        known = [cell for cell in distinct if cell not in none]
        if lost:
            first = next(row for row, cell in enumerate(cells) if cell in lost)
            warn(
                f"{self.text.place(offsets[first])}: {curve.mnemonic} is too wide for its field, "
                f"or runs into the next, in {sum(cell in lost for cell in cells):,} rows: now NaN"
            )
        if _is_of_numbers(curve, known):
            point = "," if not any("." in cell for cell in known) else "."
            values, fault = _parsed(["nan" if c in none else c.replace(point, ".") for c in cells])
            if fault >= 0:
                message = f"found {quote(cells[fault])}; expected a number for {curve.mnemonic}"
                raise self.text.error(offsets[fault], message)
            return values
        cells = ["" if cell in none else cell for cell in cells]
        order = re.match(r"(?i)DD|MM", curve.form)
        try:
            if not curve.form.upper().startswith("S"):
                dayfirst = order[0].upper() == "DD" if order else None
                return _dates.dates(cells, dayfirst, lambda cell, message: ValueError(message))
        except ValueError:
            pass  # Dates that can be read two ways stay as they are written.
        return np.array([cell or None for cell in cells], object)


def _divided(line: str, mark: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True)) if '"' in line else None
    return [cell.strip() for cell in cells or line.split(mark)]


def _mended(row: list[str], width: int, wrapped: bool) -> list[str]:
    """A row with its run-on numbers parted, or with the words of one cell joined."""
    if len(row) < width or wrapped:
        row = [field for cell in row for field in _fields(cell)]
        stars = [n for n, cell in enumerate(row) if cell and not cell.strip("*")]
        # Neighbouring fields of stars make one run, at least as wide as three stars for each.
        if len(stars) == 1 and not wrapped and len(row[stars[0]]) >= 6 * (width - len(row) + 1):
            row[stars[0] : stars[0]] = ["*"] * (width - len(row))
        return row
    for at in range(len(row) - 1, 0, -1):
        if len(row) > width and _CLOCK.fullmatch(row[at]) and _dates.parts(row[at - 1]):
            row[at - 1 : at + 1] = [f"{row[at - 1]} {row[at]}"]
    if len(row) > width > 1 and not is_number(row[width - 1]) and not is_number(row[-1]):
        return [*row[: width - 1], " ".join(row[width - 1 :])]
    return row


def _fields(cell: str) -> list[str]:
    """The fields of "50.0-999.25". Two with no sign between them cannot be told apart."""
    fields = _FIELD.findall(cell) if "." in cell or "*" in cell else []
    is_one = len(fields) < 2 and cell.count(".") < 2
    if is_one or "".join(fields) != cell or _dates.parts(cell):
        return [cell]
    parted = ([field] if field.count(".") < 2 else ["*"] * field.count(".") for field in fields)
    return [field for group in parted for field in group]


def _parsed(cells: list[str]) -> tuple[np.ndarray, int]:
    """The values, and the index of the first cell that is no number, or -1."""
    data = "\n".join(cells).encode().replace(b" ", b"_").replace(b"\t", b"_")
    values, offset = _numbers.Numbers(data).parse()
    if offset >= 0:
        return values, data.count(b"\n", 0, offset)
    return values, -1 if len(values) == len(cells) else cells.index("") if "" in cells else 0


def _is_of_numbers(curve: Item, known: list[str]) -> bool:
    """Whether a word among its distinct cells is a fault, and not one of a curve of words."""
    if curve.form[:1].upper() in ("S", "F", "E", "I", "A"):
        return curve.form[0].upper() != "S"
    sample = known[:: len(known) // 200 + 1]
    numbers = sum(map(is_number, sample))
    return not known or 2 * numbers > len(sample) or bool(numbers and curve.unit)
