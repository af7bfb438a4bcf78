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
from ._layout import COMMENT, Row
from ._text import Text

BLANK = " "


def separator(text: Text, decimal: str | None) -> str:
    """What divides the cells of most of the first lines; ``BLANK`` for runs of blanks."""
    lines = [line for _, line in itertools.islice(text.lines(), 300)]
    if declared := re.fullmatch(r'"?sep=(.?)"?', lines[0]):
        return declared[1] or "\t"
    raw = text.data[: 1 << 20].decode(errors="ignore").split("\n")[:300]
    lines = [line for line in raw if line.strip() and not COMMENT.match(line)] or raw[:1]
    # Titles come first, so the later lines tell more.
    head, lines = lines[0], [re.sub('"[^"]*"', "x", line) for line in lines[len(lines) // 3 :]]
    widths = collections.Counter(len(_words(line)) for line in lines)
    numeric = len(widths) == 1 and all(is_number(word) for line in lines for word in _words(line))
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


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in re.findall(r'"[^"]*"|[^ \t\n]+', line)]


def _has_value(line: str) -> bool:
    return "value" in map(kind, _words(line))


def text_rows(text: Text, mark: str) -> Iterator[Row]:
    """The rows that are not empty."""
    lines = (line.decode().rstrip(" \n") + "\n" for line in io.BytesIO(text.data))
    if mark == BLANK:
        yield from ((number, words) for number, words in enumerate(map(_words, lines), 1) if words)
        return
    # The last, empty line is swallowed only by a quote that never closes.
    reader = csv.reader(itertools.chain(lines, "\n"), delimiter=mark, skipinitialspace=True)
    number, row = 1, []
    try:
        for row in reader:
            cells, start, number = list(map(str.strip, row)), number, reader.line_num + 1
            if any(cells) and not (start == 1 and cells[0].startswith("sep=")):
                yield start, cells
    except csv.Error:
        row, start = [""], number
    if row:
        raise InputError(f"{text.path}, line {start}: a quote opens; expected it to close")
