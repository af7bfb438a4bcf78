"""The header that GSLIB's tables and grids share with SGeMS's."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

from ._cells import BLANKS
from ._text import Text, unique

_MOST_COLUMNS = 10_000
NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_NUMBERS = re.compile(rf"(?i:{NUMBER}|nan)(?:[\s,;]+(?i:{NUMBER}|nan))*[,;]?")


class Header(NamedTuple):
    """``shape``, ``origin`` and ``spacing`` are in the order x, y, z, and empty if not given."""

    title: str
    names: list[str]
    start: int
    shape: tuple[int, ...] = ()
    origin: tuple[float, ...] = ()
    spacing: tuple[float, ...] = ()
    realizations: int | None = None

    def setting(self, name: str) -> float | None:
        """A value that the title states as ``name=value``."""
        match = re.search(rf"\b{name}=({NUMBER})", self.title)
        return numbers_in(match[1])[0] if match else None


def numbers_in(line: str) -> list[float]:
    """The numbers of a line that holds nothing else."""
    if not _NUMBERS.fullmatch(line):
        return []
    return [float(word) for word in re.findall(r"[^\s,;]+", line.lower().replace("d", "e"))]


def header(text: Text) -> Header | None:
    """The header, if the file has a title, a count of columns and then that many names."""
    lines = text.lines()
    title = next(lines)[1]
    filled = (line for line in lines if line[1])
    second = next(filled, (0, ""))[1]
    geometry: dict = {}
    if second.lower() == "grid":
        geometry = _gslibio_geometry([numbers_in(line) for _, line in itertools.islice(filled, 3)])
        second = next(filled, (0, ""))[1]
    # GSLIB reads the count and ignores the rest of its line.
    counted = re.match(r"(\d{1,5})(?:\s+(.*))?$", second)
    if not counted or not 0 < int(counted[1]) <= _MOST_COLUMNS:
        return None
    named = list(itertools.islice(filled, int(counted[1])))
    if not named or numbers_in(named[0][1]) or named[0][1].casefold() in BLANKS:
        return None
    # A count with words after it may as well be a table's first row, such as "30 Seabed".
    if counted[2] and not numbers_in(counted[2]):
        if len(numbers_in(next(filled, (0, ""))[1])) != int(counted[1]):
            return None
    for offset, name in named:
        if len(numbers_in(name)) > 1:
            raise text.error(offset, f"found numbers; expected the names of {counted[1]} columns")
    if len(named) < int(counted[1]):
        raise text.error(len(text.data), f"the file ends; expected {counted[1]} column names")
    geometry = geometry or _gslib_geometry(numbers_in(counted[2] or "")) or _sgems_shape(title)
    names = unique([" ".join(name.split()) for _, name in named])
    return Header(title, names, text.line_end(named[-1][0]), **geometry)


def _whole(values: list[float]) -> bool:
    return all(value.is_integer() for value in values)


def _gslibio_geometry(lines: list[list[float]]) -> dict:
    if len(lines) < 3 or {len(line) for line in lines} not in ({2}, {3}) or not _whole(lines[0]):
        return {}
    shape, origin, spacing = ((*line, pad)[:3] for line, pad in zip(lines, (1, 0.0, 1.0)))
    return {"shape": tuple(map(int, shape)), "origin": origin, "spacing": spacing}


def _gslib_geometry(values: list[float]) -> dict:
    """After the count: nx, ny, nz, the first centre, the cell sizes and the realizations."""
    if len(values) < 3 or not _whole(values[:3] + values[9:10]):
        return {}
    geometry: dict = {"shape": tuple(map(int, values[:3]))}
    if len(values) >= 9:
        geometry["spacing"] = tuple(values[6:9])
        geometry["origin"] = tuple(c - size / 2 for c, size in zip(values[3:6], values[6:9]))
    return geometry | ({"realizations": int(values[9])} if len(values) > 9 else {})


def _sgems_shape(title: str) -> dict:
    """A title of ``nx ny nz``, or ``name (nx x ny x nz)``."""
    size = r"(\d{1,30})"
    match = re.fullmatch(rf"{size}\s+{size}\s+{size}(?:\s+{NUMBER})*", title) or re.search(
        rf"\(\s*{size}\s*x\s*{size}\s*x\s*{size}\s*\)", title
    )
    return {"shape": tuple(map(int, match.groups()))} if match else {}
