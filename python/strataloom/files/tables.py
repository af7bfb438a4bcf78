"""Tables: delimited text, Excel workbooks, Geo-EAS files and RMS wells."""

from __future__ import annotations

import itertools
import re
from typing import Any, Iterable, Sequence

import numpy as np
import pandas as pd

from .. import _checks
from ..errors import InputError, warn
from . import _geoeas, _layout, _numbers, _rms, _sheets, _streams, las
from ._cells import BLANKS, Cells, kind
from ._layout import Row
from ._missing import Missing
from ._text import Text

_TOTALS = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")
_VARIOGRAM_TITLE = re.compile(rb".*tail:.*head:.*")


def read_table(
    path: Any,
    *,
    columns: Sequence[str] | None = None,
    header: int | bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    missing: Any = None,
    text: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table from CSV, TSV, xlsx, Geo-EAS, an RMS ASCII well or columns between blanks.

    The format, encoding, separator, header and spellings are found from the content. The
    arguments settle what it leaves open, and an error names the one that is needed.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped.
    columns : list of str, optional
        New names for all columns. Those of a table with no header are otherwise 0, 1, 2...
    header : int or False, optional
        The header's line, counted from 1; False if there is none.
    separator : str, optional
        One character; " " stands for any run of blanks.
    decimal : {".", ","}, optional
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    missing : number, str or list, optional
        What stands for a missing value; ``[]`` for nothing. By default likely codes, such as -999
        and 1e31, become NaN with a warning.
    text : list of str
        Columns to keep as words.
    sheet : str, optional
        The sheet of a workbook; by default the first that holds a table.
    encoding : str, optional
        Needed only for code pages other than Windows-1252.

    Returns
    -------
    pandas.DataFrame
        Columns of numbers, dates or words. A row of units goes to ``attrs["units"]``.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("wells.csv").write_text("Cores\\n\\nWell;X;Poro\\nA;100;0,21\\nB;350;0,18\\n")
    >>> sl.read_table("wells.csv")
      Well    X  Poro
    0    A  100  0.21
    1    B  350  0.18
    """
    file, codes = _streams.existing(path), Missing(missing)
    header = header if header is None or header is False else _checks.count("header", header)
    decimal = decimal if decimal is None else _checks.choice("decimal", decimal, (".", ","))
    dayfirst = dayfirst if dayfirst is None else _checks.flag("dayfirst", dayfirst)
    if separator is not None and not (isinstance(separator, str) and len(separator) == 1):
        raise InputError(f"separator is {_checks.describe(separator)}; expected one character")
    as_text = {text} if isinstance(text, str) else set(text)

    def from_rows(rows: Iterable[Row], place: str, mark: str, source: Text | None) -> pd.DataFrame:
        cells = Cells(str, BLANKS | codes.words, decimal, dayfirst, mark == ";")
        return _delimited(rows, place, mark, source, header, cells, as_text, codes)

    if _sheets.is_workbook(file):
        name, rows = _sheets.workbook_rows(file, sheet)
        return _renamed(from_rows(rows, f"{file}, sheet {name!r}, row", "", None), columns, file)
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r} but {file} is not a workbook")
    source = Text(file, encoding)
    table = _known_format(source, codes) if header is None and separator is None else None
    if table is None:
        mark = separator or _sheets.separator(source, decimal)
        table = from_rows(_sheets.text_rows(source, mark), f"{file}, line", mark, source)
    return _renamed(table, columns, file)


def _known_format(text: Text, missing: Missing) -> pd.DataFrame | None:
    if las.is_las(text):
        return las.las_table(text, missing)
    if _rms.is_rms_well(text):
        return _rms.rms_table(text, missing)
    if _VARIOGRAM_TITLE.match(text.data[:200]):
        return _variograms(text)
    if header := _geoeas.header(text):
        width = len(header.names)
        first = next((line for _, line in text.lines(header.start) if line), "")
        values = _numbers.rows(text, header.start, width, len(_geoeas.numbers_in(first)) < width)
        columns = dict(zip(header.names, values.T))
        missing.blank(text.path, columns, header.setting("missing"))
        return _frame(columns, title=header.title)
    return None


def _variograms(text: Text) -> pd.DataFrame:
    """The output of GSLIB's gam and gamv: a title above each variogram's rows."""
    body = b"\n".join(b" " * len(s) if b"tail:" in s else s for s in text.data.split(b"\n"))
    names = ["lag", "distance", "gamma", "pairs", "tail_mean", "head_mean"]
    values = _numbers.rows(text, 0, len(names), body=body)
    return _frame({"variogram": np.cumsum(values[:, 0] == 1), **dict(zip(names, values.T))})


def _delimited(
    rows: Iterable[Row],
    place: str,
    mark: str,
    source: Text | None,
    header: Any,
    cells: Cells,
    as_text: set[Any],
    missing: Missing,
) -> pd.DataFrame:
    rest = iter(rows)
    top = list(itertools.islice(rest, 100 + (header or 0)))
    layout = _layout.find(top, header, mark == _sheets.BLANK) if top else _layout.Layout(0, [], [])
    if layout.first >= len(top):
        raise InputError(
            f"{place} {top[-1][0] if top else 1}: the file ends; expected rows of data"
        )
    width = len(layout.names or top[layout.first][1])
    names: list[Any] = [*(_layout.column_names(layout.names) or range(width))]
    if as_text - set(names):
        raise InputError(f"text names {sorted(as_text - set(names))}; the columns are {names}")

    plain = source and not as_text and not missing.words and cells.decimal != "," and mark != ";"
    values = _plain_numbers(source, top[layout.first][0], mark, width) if source and plain else None
    if values is not None:
        columns = dict(zip(names, values.T))
    else:
        body = _body(itertools.chain(top[layout.first :], rest), layout.names, width, mark, place)
        cells.place = lambda row: f"{place} {body[row][0]}"
        found = {name: [row[n] for _, row in body] for n, name in enumerate(names)}
        named = dict(zip(names, layout.names))
        found = {name: found[name] for name in names if named.get(name) or any(found[name])}
        columns = cells.convert(found, as_text)

    numeric = {name: column for name, column in columns.items() if column.dtype == float}
    # The columns of a wide matrix are samples of one quantity.
    labelled = {f"column {name!r}": column for name, column in numeric.items()}
    if values is not None and not layout.names and width > 20:
        labelled = {"the table": values}
    missing.blank(place.rpartition(",")[0], labelled)
    columns |= {name: _serial_dates(name, column, place) for name, column in numeric.items()}
    units = {name: unit.strip("()[]") for name, unit in zip(names, layout.units) if unit}
    return _frame(columns, **({"units": units} if units else {}))


def _plain_numbers(text: Text, line: int, mark: str, width: int) -> np.ndarray | None:
    """The rows from a line on, by the quick way, if they are all full of plain numbers."""
    start = next(itertools.islice(text.lines(), line - 1, None))[0]
    body, separator = text.data[start:], mark.encode()
    padded = re.search(rb"(?<![\d.eE+-])0\d|\d{16}(?<![.\d]\d{16})", body[:10_000])
    if padded or body.translate(None, b"0123456789.eE+- \t\n" + separator):
        return None
    numbers = _numbers.Numbers(body.replace(separator, b" "))
    if mark != _sheets.BLANK:
        inner_blanks = (b" " in body or b"\t" in body.replace(separator, b"")) and re.search(
            rb"\d[ \t]+\d".replace(b"\\t", b"" if mark == "\t" else b"\\t"), body
        )
        if inner_blanks or body.count(separator) * width != numbers.count * (width - 1):
            return None
    values, fault = numbers.parse()
    return values.reshape(-1, width) if fault < 0 and numbers.first_misfit(width) < 0 else None


def _body(rows: Iterable[Row], header: list[str], width: int, mark: str, place: str) -> list[Row]:
    """The rows of data, each with ``width`` cells."""
    body: list[Row] = []
    least = max((n for n, name in enumerate(header, 1) if name), default=width)
    for line, row in rows:
        if len(row) != width or row[0][:1] in "#-/`" or row == header:
            is_note = (
                mark == _sheets.BLANK or "value" not in map(kind, row[1:]) or row[0][:2] == "# "
            )
            if row == header or (_layout.COMMENT.match(row[0]) and is_note):
                continue
            # Between blanks, the last column may be a name of several words.
            if mark == _sheets.BLANK and len(row) > width > 1 and kind(row[width - 1]) == "word":
                row = [*row[: width - 1], " ".join(row[width - 1 :])]
            if len(row) < least or any(row[width:]):
                raise InputError(
                    f"{place} {line}: found {len(row)} cells; expected {width}. If the file is "
                    "whole, pass separator= or header="
                )
            row = row + [""] * (width - len(row))
        body.append((line, row))
    if len(body) > 1 and _TOTALS.fullmatch(next(filter(None, body[-1][1]), "")):
        warn(f"{place} {body.pop()[0]}: left out a row of totals")
    return body


def _serial_dates(name: Any, values: np.ndarray, place: str) -> np.ndarray:
    """A column called "date" as dates, if it holds 20240131 or a spreadsheet's day numbers."""
    known = values[~np.isnan(values)]
    if str(name).casefold() != "date" or not known.size:
        return values
    if 15_000 < known.min() and known.max() < 80_000:
        warn(f"{place.rpartition(',')[0]}: took column {name!r} for days since 30 December 1899")
        return pd.to_datetime(values, unit="D", origin="1899-12-30").round("s").to_numpy("M8[ns]")
    dates = pd.to_datetime([f"{value:.0f}" for value in values], format="%Y%m%d", errors="coerce")
    fits = known.min() > 1.8e7 and dates.notna().sum() == known.size
    return dates.to_numpy("M8[ns]") if fits else values


def _frame(columns: dict[Any, np.ndarray], **attrs: Any) -> pd.DataFrame:
    """Columns of whole numbers become integers, however the file spells them."""

    def narrowed(column: np.ndarray) -> np.ndarray:
        whole = column.dtype == float and (np.abs(column) < 2**53).all()
        return column.astype(np.int64) if whole and (column == np.rint(column)).all() else column

    table = pd.DataFrame({name: narrowed(column) for name, column in columns.items()})
    table.attrs = attrs
    return table


def _renamed(table: pd.DataFrame, columns: Any, path: Any) -> pd.DataFrame:
    if columns is None:
        return table
    if (
        not isinstance(columns, (list, tuple))
        or not len(set(columns)) == len(columns) == table.shape[1]
    ):
        raise InputError(
            f"columns is {_checks.describe(columns)}; expected {table.shape[1]} different names, "
            f"one for each column of {path}"
        )
    new = dict(zip(table.columns, columns))
    if "units" in table.attrs:
        table.attrs["units"] = {new.get(old): unit for old, unit in table.attrs["units"].items()}
    table.columns = list(columns)
    return table
