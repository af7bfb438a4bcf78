"""The sections of a LAS file, and the items in them."""

from __future__ import annotations

import re
from typing import NamedTuple

from .._core import units
from ..errors import warn
from ._text import Text, quote

DEPTH_ITEMS = ("STRT", "STOP", "STEP", "NULL")
_ITEM = re.compile(r"([^.:]*)\.([^\s:]*)(.*)")
_TITLE = re.compile(rb"~[ \t]*([^\s|]*)[^|\n]*(?:\|[ \t]*(\S+))?.*")
# The colons of a time of day belong to the value.
_COLON = re.compile(r"(?<!\d):|:(?!\d\d)")


class Item(NamedTuple):
    """``form`` is LAS 3's format, such as "F", "S" or "DD/MM/YYYY"."""

    mnemonic: str
    unit: str
    value: str
    description: str
    form: str = ""


class Section(NamedTuple):
    """``start`` and ``end`` bound its lines. ``definition`` names the section of its curves."""

    title: str
    definition: str
    start: int
    end: int


def sections(text: Text) -> list[Section]:
    titles = [
        match
        for match in _TITLE.finditer(text.data)
        if not text.data[text.data.rfind(b"\n", 0, match.start()) + 1 : match.start()].strip()
    ]
    ends = [*(title.start() for title in titles[1:]), len(text.data)]
    return [
        Section(title[1].decode(), (title[2] or b"").decode(), text.line_end(title.start()), end)
        for title, end in zip(titles, ends)
    ]


def items(text: Text, among: list[Section], kind: str, version: str = "") -> list[Item]:
    """The items of some sections, of the ``kind`` "version", "well", "curves" or "parameters"."""
    found = []
    for section in among:
        for offset, line in text.lines(section.start):
            if offset >= section.end or line.startswith("~"):
                break
            if not line or line.startswith("#"):
                continue
            match = _ITEM.fullmatch(line)
            if match and (":" in line or " " not in match[1].strip()):
                found.append(_item(match[1].strip(), match[2], match[3], kind, version))
            elif kind == "curves":
                warn(f"{text.place(offset)}: skipped {quote(line)}, which names no curve")
    return found


def number(word: str | None) -> float | None:
    try:
        return float((word or "").replace(",", "."))
    except ValueError:
        return None


def _item(mnemonic: str, unit: str, rest: str, kind: str, version: str) -> Item:
    form = ""
    if version == "3" and (tail := re.search(r"\{([^{}]*)\}\s*(\|[^:|]*)?$|\|[^:|]*$", rest)):
        rest, form = rest[: tail.start()], (tail[1] or "").strip()
    is_depth = mnemonic.upper() in DEPTH_ITEMS
    is_free_text = kind == "well" and not is_depth
    colon = _colon(rest, last=is_free_text and version != "1")
    value, description = rest[:colon].strip(), rest[colon + 1 :].strip()
    if is_depth and not value and number(unit) is not None:
        unit, value = "", unit
    if is_free_text and version == "1":
        value, description = description, value
    # A blank ends a unit, yet "DEPT. FT" and "DEPT.0.1 IN" are written.
    if kind == "curves" and value and not units.find(unit) and units.find(unit + value):
        unit, value = f"{unit} {value}".strip(), ""
    return Item(mnemonic, unit, value, description, form)


def _colon(rest: str, last: bool) -> int:
    """Where the description starts. By the standard it is at the last colon, but descriptions
    have colons too; so one after a blank comes first, and so does one that ends an empty value.
    """
    colons = [match.start() for match in _COLON.finditer(rest)]
    if not colons:
        return rest.find(":") if ":" in rest else len(rest)
    if not last or not rest[: colons[0]].strip():
        return colons[0]
    return ([at for at in colons if rest[at - 1].isspace()] or colons)[-1]
