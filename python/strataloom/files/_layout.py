"""Finds the table among a sheet's rows: below titles, with a header and perhaps units."""

from __future__ import annotations

import re
from typing import Any, NamedTuple, Sequence

from .._core import units as known_units
from ._cells import LABELS, kind
from ._text import unique

# A line's number, and its trimmed cells.
Row = tuple[int, list[str]]

COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)|--\s*[^\s-]|//|```")
HASHED = re.compile(r"#[^\s#=-]")
_RULE = re.compile(r"[#\s|+:]*[-=_]{3}[-=_\s|+:]*")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|.*[/%°³].*|-|m|ft|s|ms|md|d|days?|bara?|psia?|[km]?pa|frac(tion)?|dec|deg"
    r"|g?api|cp|ppm|s?m3|stb|units?|none|kg|km|mm|cm"
)


class Layout(NamedTuple):
    """``first`` is the index of the first row of data. ``names`` is empty without a header.

    ``remarks`` are the other rows above the data.
    """

    first: int
    names: list[str]
    units: list[str]
    remarks: Sequence[list[str]] = ()


def find(rows: list[Row], header: Any, blank_separated: bool) -> Layout:
    """The layout of a table's first rows, none of them empty."""
    cells = [row for _, row in rows]
    if header is False:
        return Layout(0, [], [])
    if header is not None:
        at = next((n for n, (line, _) in enumerate(rows) if line >= header), len(rows) - 1)
        units = (
            cells[at + 1] if at + 2 < len(cells) and _are_units(cells[at + 1], cells[at]) else []
        )
        return Layout(at + 1 + bool(units), cells[at], units, cells[:at])

    named = has_names_first(cells)
    kinds = [
        [] if is_comment(row, named) and len(row[0]) > 1 else list(map(kind, row)) for row in cells
    ]
    first = next((n for n in range(len(rows)) if _is_data(cells, kinds, n)), None)
    if first is None:
        at = max(range(len(rows)), key=lambda n: _filled(kinds[n]))
        return Layout(at + 1, cells[at], [])
    # Data may start with rows that have a name and no values.
    while (
        first > 1
        and _is_unmeasured(kinds[first - 1], kinds[first])
        and not (_are_units(cells[first - 1], cells[first - 2]) or _filled(kinds[first - 2]) <= 1)
    ):
        first -= 1
    return _headed(cells[:first], len(cells[first]), blank_separated)


def _headed(rows: list[list[str]], width: int, blank_separated: bool) -> Layout:
    """The header and the units among the rows above the data."""
    above = [_as_header(row, width, blank_separated) for row in rows]
    last = len(rows) - 1
    # Comments may lie between a header and its data.
    while last > 0 and not above[last] and COMMENT.match(rows[last][0]):
        last -= 1
    if last < 0 or (last < len(rows) - 1 and COMMENT.match(rows[last][0])):
        return Layout(len(rows), [], [], rows)
    names, units = above[last - 1] if last else [], above[last] or rows[last]
    # A first column of row numbers often has no name.
    if names and _are_units(units, names) and _filled(names[1:]) >= _filled(units[1:]):
        return Layout(len(rows), names, units, rows[: last - 1] + rows[last + 1 :])
    is_usual = len(above[last]) == width and any(map(known_units.role, above[last]))
    if last < len(rows) - 1 and not is_usual:
        return Layout(len(rows), [], [], rows)
    return Layout(len(rows), above[last], [], rows[: last + (not above[last])] + rows[last + 1 :])


def is_rule(row: list[str]) -> bool:
    """Whether a row is only a line drawn across the table."""
    return row[0][:1] in "#-=_|+: " and _RULE.fullmatch(" ".join(row)) is not None


def has_names_first(cells: list[list[str]]) -> list[str]:
    """The kinds of a row of data, if its first cell is a name, which may then start with #."""
    data = [row for row in cells if "value" in map(kind, row[1:])]
    plain = [row for row in data if not COMMENT.match(row[0])]
    if not (typical := plain or [row for row in data if HASHED.match(row[0])]):
        return []
    kinds = list(map(kind, typical[-1]))
    is_labelled = any(LABELS.match(row[0].lstrip("#")) for row in cells if len(row) == len(kinds))
    return kinds if kinds[0] == "word" or is_labelled else []


def is_comment(row: list[str], named: list[str]) -> bool:
    """Whether a row is a comment, and not like the data whose kinds ``named`` has."""
    if not COMMENT.match(row[0]):
        return False
    if not (named and HASHED.match(row[0]) and len(row) >= len(named)):
        return True
    own = [kind(cell) for cell, usual in zip(row[1:], named[1:]) if usual == "value"]
    return "word" in own or "value" not in own or (len(row) > len(named) and named[-1] != "word")


def column_names(header: list[str]) -> list[str]:
    return unique([" ".join(name.split()) or f"column_{n}" for n, name in enumerate(header, 1)])


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_data(cells: list[list[str]], kinds: list[list[str]], at: int) -> bool:
    """Whether a row has values where those below do, and is no note above a later header."""
    row = kinds[at]
    if "value" not in row:
        return False
    for later in range(at + 1, min(at + 20, len(kinds) - 1)):
        is_header = "value" not in kinds[later] and "value" in kinds[later + 1]
        if is_header and cells[later] not in cells[:at] and kinds[later + 1] != row:
            fuller = _filled(kinds[later]) > _filled(row)
            if fuller or (row[0] == "word" and _filled(kinds[later]) == _filled(row) <= 3):
                return False
    below = next((other for other in kinds[at + 1 :] if "value" in other), row)
    alike = [own for own, other in zip(row, below) if other == "value"]
    return alike.count("word") <= alike.count("value")


def _is_unmeasured(row: list[str], data: list[str]) -> bool:
    measured = [own for own, other in zip(row, data) if other == "value"]
    return len(row) == len(data) and not any(measured)


def _are_units(row: list[str], header: list[str]) -> bool:
    """Whether most of a row's cells are units, or one is the unit that its header calls for."""
    cells = [cell for cell in row if cell]
    # A header may be made of letters that are also units, such as Y for years.
    known = [cell for cell in cells if len(cell) > 1 or cell in "fFhH"]
    fits = sum(bool(_UNIT.fullmatch(c) or (c in known and known_units.find(c))) for c in cells)
    roles = ((cell, known_units.role(name)) for cell, name in zip(row, header) if cell)
    is_called_for = len(row) == len(header) and any(
        role and known_units.fits(cell, role) and not known_units.role(cell) for cell, role in roles
    )
    return (2 * fits > len(cells) or is_called_for) and "value" not in map(kind, cells)


def _as_header(row: list[str], width: int, blank_separated: bool) -> list[str]:
    """A row above the data as names; none if it is only a title."""
    if not blank_separated:
        row = [row[0].removeprefix("#").strip(), *row[1:]] if len(row[0]) > 1 else row
        return row if _filled(row) > 1 or width == 1 or (len(row) == 2 and row[1]) else []
    line = " ".join(row).lstrip("#-/ ")
    for names in (line.split(), re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line), [line]):
        if len(names) == width:
            return names
    return row if len(row) < width and row[0][0] not in "#-/" and len(row) > 1 else []
