"""Finds where the keywords, records and items of one file of a deck start and end."""

from __future__ import annotations

import re
from typing import Iterator

from ..errors import warn
from . import _deck_keywords as names
from ._deck_sizes import LISTS, SINGLE
from ._text import Text

NAME = re.compile(rb"(?i:PVT-M)|[A-Za-z]\w*(?:[-+](?!-))?")
#: The first item of each of these is a path.
NAME_A_FILE = ("INCLUDE", "IMPORT", "GDFILE", "RESTART")

_BLANKS = re.compile(rb"(?:[\s,]+|\xc2\xa0|--.*)*+")
_GAP = re.compile(rb"(?:[\s,]+|\xc2\xa0|--.*|/.*)*+")
_ALONE = rb"[A-Za-z]\w*-?[ \t]*(?:--.*|=+[ \t]*)?$"
_OPENING = re.compile(
    rb"(?m)\s*(?:--|" + _ALONE + rb"|(?:PORO|PERM.|ACTNUM|INCLUDE|DIMENS|SPECGRID|RUNSPEC)\b)"
)
_LONE_WORD = re.compile(rb"(?m)^[ \t]*(?=" + _ALONE + rb")")
_QUOTED = rb"(?:\d+\*)?(?:'[^'\n]*'|\"[^\"\n]*\")"
_ITEM = re.compile(rb"--.*|" + _QUOTED + rb"|/|(?:(?!--|\xc2\xa0)[^\s,/])+|\xc2\xa0")
# An unquoted path has slashes of its own.
_PATH = re.compile(rb"--.*|" + _QUOTED + rb"|(?:(?!--)[^\s/]|/(?=[\w.$]))+|/")
_NUMBER = re.compile(rb"[-+.*\d]|(?i:nan)\b")
_NUMBERS_FOLLOW = re.compile(rb"[ \t]+(?:[-+]?\.?\d\S*+[ \t]*+(?![A-Za-z])|\*\s)")
_RECORD_FOLLOWS = re.compile(rb"(?m)[ \t]*['\"]|(?:(?!--).)*?/[ \t]*(?:--|$)")
_HAS_SLASH = re.compile(rb"(?:(?!--).)*?/")
_WELL_VECTOR = re.compile(r"(?!WARN$|GMWSET$)[WG]\w+")
_SKIPS = re.compile(rb"(?im)^[ \t]*(?:TITLE\b.*\n.*|(SKIP|SKIP100|SKIP300|ENDSKIP)(?=\s|--|$).*)")
_ALL_BUT_LINE_ENDS = bytes(letter if letter == 10 else 32 for letter in range(256))


def is_deck(text: Text) -> bool:
    """Whether the file starts as a deck does: with a comment, or a word alone on its line."""
    return bool(_OPENING.match(text.data))


def blank_skipped(text: Text) -> None:
    """Blank from SKIP or SKIP100 to ENDSKIP. OPM Flow reads what follows SKIP300."""
    if not (b"KIP" in text.data or b"kip" in text.data):
        return
    data, start = bytearray(text.data), None
    for mark in _SKIPS.finditer(text.data):
        word = (mark[1] or b"").upper()
        if start is None and word in (b"SKIP", b"SKIP100"):
            start = mark.start()
        elif word == b"ENDSKIP" or (word and start is None):
            stretch = slice(mark.start() if start is None else start, mark.end())
            data[stretch], start = data[stretch].translate(_ALL_BUT_LINE_ENDS), None
    if start is not None:
        warn(f"{text.place(start)}: SKIP has no ENDSKIP, so the rest of this file is left out")
        del data[start:]
    text.data = bytes(data)


def after_blanks(text: Text, at: int) -> int:
    """The next word or slash."""
    return _end_of(_BLANKS, text, at)


def after_gap(text: Text, at: int) -> int:
    """The next word, also after slashes and whatever follows one on its line."""
    return _end_of(_GAP, text, at)


def starts_with_number(text: Text, at: int) -> bool:
    return bool(_NUMBER.match(text.data, at))


def extent(text: Text, name: str, section: str, at: int) -> tuple[int, int]:
    """The start and the end of the data of the keyword whose name ends at ``at``."""
    line_end = text.line_end(at)
    if name in names.FLAGS:
        return line_end, line_end
    if name == "TITLE":
        return line_end, text.line_end(line_end)
    if name == "PYINPUT":
        closing = text.data.find(b"PYEND", at)
        return line_end, text.line_end(closing if closing >= 0 else len(text.data))
    is_array = names.is_array(name) and section != "SUMMARY"
    # OPM Flow ignores the rest of a keyword's line, but some programs write the data there.
    has_data = _NUMBERS_FOLLOW.match(text.data, at) or (
        not is_array and _RECORD_FOLLOWS.match(text.data, at)
    )
    start = end = at if has_data else line_end
    if is_array:
        return start, text.line_end(slash(text, start))
    # A user's property may share its name with a keyword of another section, such as TRACER.
    if _may_be_property(name, section) and starts_with_number(text, after_blanks(text, start)):
        return start, _next_keyword(text, name, section, start, may_be_words=False)
    if name in SINGLE or name in names.SETTINGS or _lists_wells(name, section):
        end = text.line_end(_record_end(text, name, start))
    elif name in LISTS:
        end = _list_end(text, name, start)
    if name in (*names.EDITS, *names.SETTINGS, "INCLUDE", "PATHS"):
        return start, end
    return start, _next_keyword(text, name, section, end, may_be_words=end == start)


def slash(text: Text, at: int) -> int:
    """The first slash that is in no comment, or the end of the file."""
    while (end := text.data.find(b"/", at)) >= 0:
        if text.data.find(b"--", max(at, text.data.rfind(b"\n", at, end)), end) < 0:
            return end
        at = text.line_end(end)
    return len(text.data)


def words(text: Text, name: str, at: int, end: int) -> Iterator[tuple[int, bytes]]:
    """The offset and the text of each item of one record, and then of its slash."""
    is_path, is_expression = name in (*NAME_A_FILE, "PATHS"), name == "UDQ"
    for match in (_PATH if is_path else _ITEM).finditer(text.data, at, end):
        word = match[0]
        if is_expression and word == b"/" and _divides(text, match.end()):
            yield match.start(), b"'/'"
        elif word[:2] not in (b"--", b"\xc2\xa0"):
            yield match.start(), word
            if word == b"/":
                return


def _divides(text: Text, at: int) -> bool:
    """The last slash of its line ends an expression."""
    return b"/" in text.data[at : text.line_end(at)].partition(b"--")[0]


def _end_of(pattern: re.Pattern[bytes], text: Text, at: int) -> int:
    match = pattern.match(text.data, at)
    return match.end() if match else at


def _may_be_property(name: str, section: str) -> bool:
    return section in names.PROPERTY_SECTIONS and name not in names.RESERVED


def _lists_wells(name: str, section: str) -> bool:
    return section == "SUMMARY" and bool(_WELL_VECTOR.fullmatch(name))


def _record_end(text: Text, name: str, at: int) -> int:
    """The record's slash, or the end of the file."""
    found = words(text, name, at, len(text.data))
    return next((offset for offset, word in found if word == b"/"), len(text.data))


def _list_end(text: Text, name: str, at: int) -> int:
    """After the empty record, which exported grids may leave out of a list such as FAULTS."""
    while (first := after_blanks(text, at)) < len(text.data):
        if text.data[first : first + 1] == b"/":
            return text.line_end(first)
        if name in names.PASSED and _LONE_WORD.match(text.data, _line_start(text, first)):
            if _is_of_grid(_word(text, first)):
                break
        at = text.line_end(_record_end(text, name, first))
    return at


def _next_keyword(text: Text, name: str, section: str, at: int, may_be_words: bool) -> int:
    """The end of records whose number is not known: they run up to the next keyword.

    A word starts a keyword, unless it is an unknown one on the line of a record's slash, and the
    records so far started with words too.
    """
    while (first := after_blanks(text, at)) < len(text.data):
        is_number = starts_with_number(text, first)
        may_be_words = may_be_words and not is_number
        if not is_number and (word := _word(text, first)):
            is_known = _is_of_grid(word) or word in SINGLE or word in LISTS
            if is_known or not (may_be_words and _HAS_SLASH.match(text.data, first)):
                break
        if is_number and _may_be_property(name, section):
            at = text.line_end(slash(text, first))
            continue
        end = slash(text, first) if is_number else _record_end(text, name, first)
        for lone in _LONE_WORD.finditer(text.data, first + 1, text.line_end(end)):
            word = _word(text, lone.end())
            if lone.end() < end and _is_of_grid(word) and word not in names.SYSTEMS:
                return lone.start()
        at = text.line_end(end)
    return at


def _line_start(text: Text, at: int) -> int:
    return text.data.rfind(b"\n", 0, at) + 1


def _word(text: Text, at: int) -> str:
    """The name that starts here, in capitals, or ""."""
    word = NAME.match(text.data, at)
    return word[0].decode().upper() if word else ""


def _is_of_grid(name: str) -> bool:
    return name in names.RESERVED or names.is_array(name)
