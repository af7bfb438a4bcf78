"""Tables: delimited text, Excel workbooks, Geo-EAS files, and the exports of RMS and Petrel."""

from __future__ import annotations

import re
from typing import Any, Sequence

import numpy as np
import pandas as pd

from .._core import checks, units
from .._core.types import FilePath
from ..errors import InputError
from . import _geoeas, _numbers, _petrel, _remarks, _rms, _rows, _titles, _workbooks, _zmap, las
from ._delimited import Delimited, frame
from ._missing import Missing
from ._text import Text

_VARIOGRAM_TITLE = re.compile(rb".*tail:.*head:.*")


def read_table(
    path: FilePath,
    *,
    columns: Sequence[str] | None = None,
    header: int | bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    missing: float | Sequence[float] | None = None,
    text: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table from CSV, TSV, xlsx, Geo-EAS, a Petrel or RMS export or columns between blanks.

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
        Columns of numbers, dates or words. Values are as in the file. A row of units, and units
        stated above the table, go to ``attrs["units"]``, and ``attrs["positive"]`` is "up" for
        elevations. The functions that take the table convert both.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("wells.csv").write_text("Cores\\n\\nWell;X;Poro\\nA;100;0,21\\nB;350;0,18\\n")
    >>> sl.read_table("wells.csv")
      Well    X  Poro
    0    A  100  0.21
    1    B  350  0.18
    """
    file, codes = checks.existing_file(path), Missing(missing)
    header = header if header is None or header is False else checks.count("header", header)
    decimal = decimal if decimal is None else checks.choice("decimal", decimal, (".", ","))
    dayfirst = dayfirst if dayfirst is None else checks.flag("dayfirst", dayfirst)
    if separator is not None and not (isinstance(separator, str) and len(separator) == 1):
        raise InputError(f"separator is {checks.describe(separator)}; expected one character")
    as_text = set(checks.labels("text", () if text is None else text))
    delimited = Delimited(header, decimal, dayfirst, as_text, codes)

    if _workbooks.is_workbook(file):
        name, rows = _workbooks.workbook_rows(file, sheet)
        place = f"{file}, sheet {name!r}, row"
        return _renamed(delimited.table(rows, place, "", None), columns, file)
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r} but {file} is not a workbook")
    source = Text(file, encoding)
    table = _known_format(source, delimited) if header is None and separator is None else None
    if table is None:
        mark = separator or _rows.separator(source, decimal)
        table = delimited.table(_rows.text_rows(source, mark), f"{file}, line", mark, source)
    return _renamed(table, columns, file)


def _known_format(text: Text, reader: Delimited) -> pd.DataFrame | None:
    missing = reader.missing
    if las.is_las(text):
        return las.las_table(text, missing)
    if _rms.is_rms_well(text):
        return _rms.rms_table(text, missing)
    if _rms.are_rms_points(text):
        return _rms.rms_points(text, reader)
    if _zmap.are_points(text):
        return _zmap.read_points(text)
    if _petrel.is_petrel(text):
        return _petrel.petrel_table(text, reader)
    if _VARIOGRAM_TITLE.match(text.data[:200]):
        return _variograms(text)
    if header := _geoeas.header(text):
        width = len(header.names)
        first = next((line for _, line in text.lines(header.start) if line), "")
        values = _numbers.rows(text, header.start, width, len(_geoeas.numbers_in(first)) < width)
        columns = dict(zip(header.names, values.T))
        missing.blank(text.path, columns, header.setting("missing"))
        stated = _titles.variable_units(header.title)
        table = frame(columns, title=header.title, **({"units": stated} if stated else {}))
        _remarks.apply(table, [header.title])
        return table
    return None


def _variograms(text: Text) -> pd.DataFrame:
    """The output of GSLIB's gam and gamv: a title above each variogram's rows."""
    body = b"\n".join(b" " * len(s) if b"tail:" in s else s for s in text.data.split(b"\n"))
    names = ["lag", "distance", "gamma", "pairs", "tail_mean", "head_mean"]
    values = _numbers.rows(text, 0, len(names), body=body)
    return frame({"variogram": np.cumsum(values[:, 0] == 1), **dict(zip(names, values.T))})


def _renamed(table: pd.DataFrame, columns: Any, path: Any) -> pd.DataFrame:
    if columns is None:
        return table
    is_list = isinstance(columns, (list, tuple))
    if not (is_list and len(set(columns)) == len(columns) == table.shape[1]):
        raise InputError(
            f"columns is {checks.describe(columns)}; expected {table.shape[1]} different names, "
            f"one for each column of {path}"
        )
    new = dict(zip(table.columns, columns))
    headed = {old: unit for old in new if units.find(unit := units.split(old)[1])}
    if headed:
        table.attrs["units"] = headed | table.attrs.get("units", {})
    for key in table.attrs.keys() & {"units", "positive", "descriptions", "codes"}:
        table.attrs[key] = {new.get(old): stated for old, stated in table.attrs[key].items()}
    table.columns = list(columns)
    return table
