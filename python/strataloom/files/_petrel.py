"""Petrel's text exports: well traces, tops, points and checkshots."""

from __future__ import annotations

import dataclasses
import itertools
import re

import pandas as pd

from ..grids import columns
from . import _remarks
from ._delimited import Delimited
from ._text import Text, unique

_UNDEFINED = -999
_TRACE = re.compile(rb"(?i)\s*#\s*WELL TRACE FROM PETREL")
_BEGIN = re.compile(rb'(?im)^[ \t"]*BEGIN HEADER[ \t,;"]*$')
_TYPED = re.compile(r"(?i)(float|double|int|bool|string|date\w*|continuous|discrete)\s*,\s*(.+)")
_NAMES = ("well", "well name", "surface", "horizon")
_HEADER_BYTES = 1 << 16


def is_petrel(text: Text) -> bool:
    return bool(_TRACE.match(text.data) or _BEGIN.search(text.data[:_HEADER_BYTES]))


def petrel_table(text: Text, reader: Delimited) -> pd.DataFrame:
    """The file's own numbers. ``attrs["positive"]`` marks elevations and negative times."""
    begin = _BEGIN.search(text.data[:_HEADER_BYTES])
    remarks = [line for _, line in itertools.takewhile(_is_remark, text.lines())]
    table = _listed(text, begin.start(), reader) if begin else _trace(text, remarks, reader)
    _remarks.apply(table, remarks)
    # Other programs list their columns so too, but only Petrel is known to count z upward.
    if "petrel" in " ".join(remarks).casefold():
        for label in table.select_dtypes("number"):
            role = columns.role(table, label)
            if role == "z" or (role in ("twt", "owt") and table[label].max() < -table[label].min()):
                table.attrs.setdefault("positive", {})[label] = "up"
    return table


def _is_remark(line: tuple[int, str]) -> bool:
    return not line[1].strip("=") or line[1].lstrip('"').startswith("#")


def _trace(text: Text, remarks: list[str], reader: Delimited) -> pd.DataFrame:
    offset, header = next(itertools.dropwhile(_is_remark, text.lines()), (len(text.data), ""))
    names = unique(re.findall(r"[^\s,;]+", header))
    table = reader.named(text, text.line_end(offset), names)
    items = (line.strip("# ").partition(":") for line in remarks)
    well = {name.upper(): value.strip() for name, colon, value in items if colon}
    table.attrs["well"] = well | {"WELL": well.get("WELL NAME", "")}
    return table


def _listed(text: Text, begin: int, reader: Delimited) -> pd.DataFrame:
    names, words = [], set(reader.as_text)
    for offset, line in text.lines(text.line_end(begin)):
        line = line.strip('",; \t')
        if line.upper() == "END HEADER":
            break
        if line and not line.startswith("#"):
            typed = _TYPED.fullmatch(line)
            names.append(typed[2] if typed else line)
            if typed[1].upper() == "STRING" if typed else line.casefold() in _NAMES:
                words.add(len(names) - 1)
    else:
        raise text.error(len(text.data), "the file ends; expected END HEADER")
    names = unique(names)
    words = {names[word] if isinstance(word, int) else word for word in words}
    # A point may lie at an elevation of -999.
    undefined = {name: _UNDEFINED for name in names if name.upper() != "Z"}
    reader = dataclasses.replace(reader, as_text=words, undefined=undefined)
    return reader.named(text, text.line_end(offset), names)
