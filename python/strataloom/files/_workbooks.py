"""Splits a sheet of an Excel workbook into rows of cells."""

from __future__ import annotations

import datetime
import io
import unicodedata
import zipfile
from pathlib import Path
from typing import Any

from .._core import checks
from ..errors import InputError, ignoring, warn
from . import _streams
from ._cells import kind
from ._layout import Row


_MOST_SHEET_CELLS = 50_000_000


def is_workbook(path: Path) -> bool:
    start = next(_streams.blocks(path), b"")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel workbook; save it as xlsx or CSV")
    return start.startswith(b"PK\x03\x04")


def workbook_rows(path: Path, sheet: str | None) -> tuple[str, list[Row]]:
    """The name and the rows of the sheet asked for, or else of the one with the most values."""
    openpyxl = checks.optional("openpyxl", "openpyxl")
    content = io.BytesIO(b"".join(_streams.blocks(path)))
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(content).infolist())
        _streams.refuse_endless(path, path.stat().st_size, unpacked)
        with ignoring(module="openpyxl"):
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            names = names if sheet is None else [checks.choice("sheet", sheet, names)]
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
