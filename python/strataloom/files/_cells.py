"""Turns columns of text into numbers, dates or words."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Any, Callable, Sequence

import numpy as np

from ..errors import InputError
from . import _dates
from ._numbers import Numbers
from ._text import quote

BLANKS = frozenset(
    "nan na n/a n.a. null none - -- \u2013 \u2014 #n/a #div/0! #value! #ref! #num! #name? undef "
    "-nan 1.#ind -1.#ind 1.#inf -1.#inf 1.#qnan -1.#qnan -nan(ind)".split()
)
LABELS = re.compile(
    r"(?i)(uwi|api|id|name|(well|wellbore|borehole|hole)(.?(name|id|no\.?|number|#))?)$"
)
_DATED = re.compile("(?i)dat[eou]|time|day")


def _spelling(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\xa0]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eEdD][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def is_number(cell: str) -> bool:
    return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def kind(cell: str) -> str:
    """A number or a date is a "value", other text a "word", and a blank nothing."""
    if not cell or cell.casefold() in BLANKS:
        return ""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    return "value" if is_number(cell) or _dates.parts(cell) else "word"


@dataclass(frozen=True)
class Cells:
    """How to read one table's cells. ``place(row)`` names the file and the line of a row."""

    place: Callable[[int], str]
    blanks: frozenset[str]
    decimal: str | None
    dayfirst: bool | None
    semicolons: bool

    def convert(self, columns: dict[Any, list[str]], as_text: set[Any]) -> dict[Any, Any]:
        cleaned = {name: self._cleaned(cells) for name, cells in columns.items()}
        kinds = {
            name: "text" if name in as_text else _column_kind(str(name), cells)
            for name, cells in cleaned.items()
        }
        marks = {name: _mark(cleaned[name]) for name in cleaned if kinds[name] == "number"}
        shown = set(marks.values()) - {None}
        usual = shown.pop() if len(shown) == 1 else None
        converted: dict[Any, Any] = {}
        for name, cells in cleaned.items():
            if kinds[name] == "number":
                converted[name] = self._numbers(name, cells, self.decimal or marks[name] or usual)
            elif kinds[name] == "date":
                converted[name] = _dates.dates(cells, self.dayfirst, self._error(name, cells))
            else:
                words = (cell.replace("\xa0", " ") or None for cell in columns[name])
                converted[name] = np.array(list(words), object)
        return converted

    def _cleaned(self, cells: Sequence[str]) -> Sequence[str]:
        """Cells with nothing in place of the words for a missing value, and in ASCII digits."""
        cells = ["" if cell.casefold() in self.blanks else cell for cell in cells]
        if "".join(cells).isascii():
            return cells
        return [unicodedata.normalize("NFKC", cell) for cell in cells]

    def _error(self, name: Any, cells: Sequence[str]) -> Callable[[str, str], InputError]:
        return lambda cell, message: InputError(
            f"{self.place(cells.index(cell))}, column {name!r}: {message}"
        )

    def _numbers(self, name: Any, cells: Sequence[str], mark: str | None) -> np.ndarray:
        error = self._error(name, cells)
        for cell in cells if mark is None else ():
            if ("," in cell or ("." in cell and self.semicolons)) and is_number(cell):
                raise error(
                    cell,
                    f"{quote(cell)} is ambiguous: its mark may be a decimal mark or separate "
                    "thousands. Pass decimal=',' or decimal='.'",
                )
        mark = mark or "."
        group = "," if mark == "." else "."
        joined = "\n".join(cell or "nan" for cell in cells)
        suspects = cells if re.search(f"[{group}' ]", joined) or "\n" in "".join(cells) else ()
        fault = next((c for c in suspects if c and not _SPELLINGS[mark].fullmatch(c)), None)
        if fault is None:
            plain = joined.encode().translate(bytes.maketrans(b",", b"."), f"{group}' ".encode())
            values, offset = Numbers(plain).parse()
            if offset < 0 and len(values) == len(cells):
                return values
            fault = cells[plain.count(b"\n", 0, max(offset, 0))]
        raise error(
            fault,
            f"found {quote(fault)}; expected a number with {mark!r} as its decimal mark. Pass it "
            f"in missing= if it means no value, or keep the column as words with text=[{name!r}]",
        )


def _column_kind(name: str, cells: Sequence[str]) -> str:
    """What most of a column's cells are, judged by a sample that spans it."""
    filled = [cell for cell in cells if cell]
    sample = filled[:: len(filled) // 200 + 1]
    numbers = sum(map(is_number, sample))
    if LABELS.match(name):
        return "number" if _are_numbers_only(set(filled)) else "text"
    if 2 * numbers > len(sample) or not sample:
        return "number"
    dates = [found for found in map(_dates.parts, sample) if found]
    # Without a century or a telling header, 1-2-10 may as well be the name of a well.
    sure = _DATED.search(name) or all(len(d["year"]) == 4 or "name" in d for d in dates)
    return "date" if sure and 2 * len(dates) > len(sample) else "text"


def _are_numbers_only(names: set[str]) -> bool:
    """Whether names lose nothing as numbers. Wells 007, 1E5 and 1.10 do."""
    plain = all(re.fullmatch(r"(?=.{1,15}$)(?!0\d)\d+(\.(0*|\d*[1-9]))?", name) for name in names)
    return plain and len(set(map(float, names))) == len(names)


def _mark(cells: Sequence[str]) -> str | None:
    """The decimal mark, from the first cell that can be read only one way."""
    for cell in cells:
        if "," in cell or "." in cell:
            fits = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
            if len(fits) == 1:
                return fits[0]
    return None
