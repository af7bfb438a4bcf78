"""Splits delimited text and Excel workbooks into rows of cells."""

from __future__ import annotations

import collections
import csv
import datetime
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from pathlib import Path
from typing import Any, Iterator

from .. import _checks
from ..errors import InputError, warn
from . import _streams
from ._cells import is_number, kind
from ._layout import COMMENT, Row
from ._text import Text

BLANK = " "
_MOST_SHEET_CELLS = 50_000_000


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
        if (
            mark == decimal == ","
            and "," not in head
            or 2 * sum(mark in s for s in lines) <= len(lines)
        ):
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
    reader, number, row = (
        csv.reader(itertools.chain(lines, "\n"), delimiter=mark, skipinitialspace=True),
        1,
        [],
    )
    try:
        for row in reader:
            cells, start, number = list(map(str.strip, row)), number, reader.line_num + 1
            if any(cells) and not (start == 1 and cells[0].startswith("sep=")):
                yield start, cells
    except csv.Error:
        row, start = [""], number
    if row:
        raise InputError(f"{text.path}, line {start}: a quote opens; expected it to close")


def is_workbook(path: Path) -> bool:
    start = next(_streams.blocks(path), b"")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel workbook; save it as xlsx or CSV")
    return start.startswith(b"PK\x03\x04")


def workbook_rows(path: Path, sheet: str | None) -> tuple[str, list[Row]]:
    """The name and the rows of the sheet asked for, or else of the one with the most values."""
    openpyxl = _checks.optional("openpyxl", "openpyxl")
    content = io.BytesIO(b"".join(_streams.blocks(path)))
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(content).infolist())
        _streams.refuse_endless(path, path.stat().st_size, unpacked)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            names = names if sheet is None else [_checks.choice("sheet", sheet, names)]
            sheets = {name: _sheet_rows(path, book[name]) for name in names}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise.
        raise InputError(f"{path} is damaged ({error}); expected an xlsx workbook") from None
    sizes = {
        name: sum(kind(cell) == "value" for _, row in rows[:100] for cell in row)
        for name, rows in sheets.items()
    }
    tables = [name for name in names if 4 * sizes[name] >= max(sizes.values())]
    if len(tables) > 1 and sizes[tables[0]]:
        warn(f"{path} has tables in the sheets {tables}; read the first. Choose with sheet=")
    return tables[0], sheets[tables[0]]


def _sheet_rows(path: Path, sheet: Any) -> list[Row]:
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    rows, width = [], 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = list(map(_as_text, values))
        if any(cells):
            rows.append((number, cells))
            width = max(width, len(cells))
        if max(len(rows) * width, number) > _MOST_SHEET_CELLS:
            raise InputError(f"{path}, row {number}: the limit is {_MOST_SHEET_CELLS:,} cells")
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _as_text(value: Any) -> str:
    """A cell as text that can be read only one way: 1.234 becomes 1.2340."""
    if isinstance(value, float):
        return repr(value) + "0" * (repr(value)[-4:-3] == ".")
    if isinstance(value, datetime.date):
        return value.isoformat()
    text = "" if value is None else str(value)
    return unicodedata.normalize("NFC", text).replace("\u2212", "-").strip()
