"""Splits delimited text into rows of cells."""

from __future__ import annotations

import collections
import csv
import io
import itertools
import re
from typing import Iterator

from ..errors import InputError
from ._cells import is_number, kind
from ._layout import COMMENT, HASHED, Row, is_rule
from ._text import Text

BLANK = " "


def separator(text: Text, decimal: str | None) -> str:
    """What divides the cells of most of the first lines; ``BLANK`` for runs of blanks."""
    lines = [line for _, line in itertools.islice(text.lines(), 300)]
    if declared := re.fullmatch(r'"?sep=(.?)"?', lines[0]):
        return declared[1] or "\t"
    raw = text.data[: 1 << 20].decode(errors="ignore").split("\n")[:300]
    lines = [line for line in raw if line.strip() and not COMMENT.match(line)]
    # Wells may all be named #1, #2...
    if not any(re.search(r"(?<![^\s,;|])[-+.]?\d", line) for line in lines):
        lines += [line for line in raw if HASHED.match(line)]
    lines = [line for line in lines if not is_rule([line])] or raw[:1]
    # Titles come first, so the later lines tell more.
    head, lines = lines[0], [re.sub('"[^"]*"', "x", line) for line in lines[len(lines) // 3 :]]
    widths = collections.Counter(len(words(line)) for line in lines)
    numeric = len(widths) == 1 and all(is_number(word) for line in lines for word in words(line))
    for mark in "\t;|,":
        is_decimal = mark == decimal == "," and "," not in head
        if is_decimal or 2 * sum(mark in line for line in lines) <= len(lines):
            continue
        inner = (cell.strip() for line in lines for cell in line.split(mark))
        if numeric and any(" " in cell or "\t" in cell for cell in inner):
            break
        if mark == "," and "," not in head and kind(head.strip()) == "word" and numeric:
            break
        return mark
    return BLANK if widths.most_common(1)[0][0] > 1 and any(map(_has_value, lines)) else "\t"


def words(line: str) -> list[str]:
    return [word.strip('"') for word in re.findall(r'"[^"]*"|[^ \t\n]+', line)]


def _has_value(line: str) -> bool:
    return "value" in map(kind, words(line))


def separator_of(text: Text, start: int, width: int) -> str:
    """What divides the first line from ``start`` on into this many cells."""
    filled = (at for at, line in text.lines(start) if line and not COMMENT.match(line))
    at = next(filled, start)
    line = re.sub('"[^"]*"', "x", text.data[at : text.line_end(at)].decode())
    if len(words(line)) == width and not re.search(r"[,;]\s", line):
        return BLANK
    return next((mark for mark in "\t;," if line.count(mark) >= max(width - 1, 1)), BLANK)


def text_rows(text: Text, mark: str, offset: int = 0) -> Iterator[Row]:
    """The rows that are not empty, from an offset on."""
    stream, first = io.BytesIO(text.data), text.line_number(offset)
    stream.seek(offset)
    lines = (line.decode().rstrip(" \n") + "\n" for line in stream)
    if mark == BLANK:
        yield from (row for row in enumerate(map(words, lines), first) if row[1])
        return
    # The last, empty line is swallowed only by a quote that never closes.
    reader = csv.reader(itertools.chain(lines, "\n"), delimiter=mark, skipinitialspace=True)
    number, row = first, []
    try:
        for row in reader:
            cells, start, number = list(map(str.strip, row)), number, reader.line_num + first
            if any(cells) and not (start == 1 and cells[0].startswith("sep=")):
                yield start, cells
    except csv.Error:
        row, start = [""], number
    if row:
        raise InputError(f"{text.path}, line {start}: a quote opens; expected it to close")
