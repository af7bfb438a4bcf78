"""Finds the words, records and slashes of an Eclipse deck."""

from __future__ import annotations

import re

from ._text import Text


_GAP = re.compile(rb"(?:\s+|\xc2\xa0|--.*|/.*)*+")
KEYWORD = re.compile(rb"[A-Za-z]\w*(?:[-+](?!-))?")
LONE_KEYWORD = re.compile(
    rb"(?m)^[ \t]*(?:[A-Za-z]\w*-?[ \t]*(?:--.*|=+[ \t]*)?$"
    rb"|(?:PORO|PERM.|ACTNUM|INCLUDE|DIMENS|SPECGRID)\b)"
)
_ITEM = re.compile(rb"--.*|'[^'\n]*'|\"[^\"\n]*\"|/|[^\s,/]+")


def is_deck(text: Text) -> bool:
    """Whether the file starts as a deck does: with a comment, or a word alone on its line."""
    return bool(re.match(rb"\s*--", text.data) or LONE_KEYWORD.match(text.data.lstrip()[:200]))


def after_gap(text: Text, at: int) -> int:
    """The next word, after blanks, comments, slashes and whatever follows a slash on its line."""
    gap = _GAP.match(text.data, at)
    return gap.end() if gap else at


def slash(text: Text, at: int) -> int:
    """The first slash that is in no comment, or the end of the file."""
    while (end := text.data.find(b"/", at)) >= 0:
        if text.data.find(b"--", max(at, text.data.rfind(b"\n", at, end)), end) < 0:
            return end
        at = text.line_end(end)
    return len(text.data)


def record(text: Text, at: int, name: str) -> tuple[list[str], int]:
    """The items up to a slash, with "" for a default, and the start of the next line."""
    items: list[str] = []
    # An unquoted path has slashes of its own.
    if name == "INCLUDE" and (bare := re.compile(rb"\s+([\w.$]\S*/\S+)").match(text.data, at)):
        items, at = [bare[1].decode().removesuffix("/")], bare.end() - bare[1].endswith(b"/")
    for match in _ITEM.finditer(text.data, at):
        word = match[0].decode()
        if word == "/":
            return items, text.line_end(match.start())
        if repeat := re.fullmatch(r"(\d{1,2})\*(.*)", word):
            items += [repeat[2]] * int(repeat[1])
        elif not word.startswith("--"):
            items.append(word.strip("'\"").strip())
        if len(items) > 50:
            break
    raise text.error(at, f"{name} has no end; expected a /")
