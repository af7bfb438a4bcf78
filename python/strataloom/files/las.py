"""Well logs in the Log ASCII Standard, versions 1.2 and 2.0."""

from __future__ import annotations

import re
from typing import NamedTuple, Sequence

import numpy as np
import pandas as pd

from .._core.types import FilePath
from ..errors import warn
from . import _numbers
from ._missing import Missing
from ._text import Text, quote, unique

_ITEM = re.compile(r"([^.:]*)\.([^\s:]*)(.*)")
_DEPTH_ITEMS = ("STRT", "STOP", "STEP", "NULL")

# A line with no number in it, or a comment. It starts at the line feed, which is quick to find.
_STRAY = re.compile(
    rb"\n[ \t]*(?:#|(?!(?i:nan|inf|null|n/?a)\b)[A-Za-z~<=`\x1a]|--|\*+\s*[A-Za-z])(.*)"
)
_NUMBER = re.compile(rb"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


class _Item(NamedTuple):
    mnemonic: str
    unit: str
    value: str
    description: str


def read_las(
    path: FilePath, *, missing: float | Sequence[float] | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """Read the curves of a LAS 1.2 or 2.0 file, wrapped or not.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped.
    missing : number or list, optional
        Codes for a missing value besides the file's NULL. By default, likely ones are looked for.
    encoding : str, optional
        Needed only for code pages other than Windows-1252.

    Returns
    -------
    pandas.DataFrame
        A column for each curve, depth first, in the file's order of rows and in its units. A
        repeated mnemonic is numbered: ``DT``, ``DT:2``. ``attrs`` has the dicts ``units``,
        ``descriptions``, ``well`` and ``parameters``.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("w.las").write_text(
    ...     "~V\\nVERS. 2.0:\\n~W\\nNULL. -999.25:\\n~C\\nDEPT.M :\\nDT.US/F :\\n"
    ...     "~A\\n1500.0 91.5\\n1500.5 -999.25\\n")
    >>> logs = sl.read_las("w.las")
    >>> logs["DT"].tolist(), logs.attrs["units"]["DT"]
    ([91.5, nan], 'US/F')
    """
    return las_table(Text(path, encoding), Missing(missing))


def is_las(text: Text) -> bool:
    return re.search(rb"(?im)^[ \t]*~V.*\n(?:#.*\n)*\s*(VERS|WRAP)", text.data[:4096]) is not None


def las_table(text: Text, missing: Missing) -> pd.DataFrame:
    sections, start = _header(text)
    version = {item.mnemonic.upper(): item.value.upper() for item in sections["V"]}
    if version.get("VERS", "").startswith("3"):
        raise text.error(0, "this is LAS 3.0; expected version 1.2 or 2.0")
    # Version 1.2 puts a well item's value after the colon.
    swapped = version.get("VERS", "").startswith("1")
    well = {
        name.upper(): description if swapped and name.upper() not in _DEPTH_ITEMS else value
        for name, _, value, description in sections["W"]
    }
    curves = sections["C"]
    if not curves:
        raise text.error(start - 1, "no curve is named before the data; expected a ~C section")

    wrapped = version.get("WRAP", "").startswith("Y")
    values = _numbers.rows(text, start, len(curves), wrapped, body=_without_stray(text, start))
    names = unique([curve.mnemonic for curve in curves])
    missing.blank(text.path, dict(zip(names, values.T)), _number(well.get("NULL")))
    table = pd.DataFrame(values, columns=names)
    table.attrs = {
        "units": {name: curve.unit for name, curve in zip(names, curves)},
        "descriptions": {name: curve.description for name, curve in zip(names, curves)},
        "well": well,
        "parameters": {item.mnemonic: item.value for item in sections["P"]},
    }
    _check_stop(text, values[:, 0], _number(well.get("STOP")))
    return table


def _header(text: Text) -> tuple[dict[str, list[_Item]], int]:
    """The items of each section by its letter, and the offset of the data."""
    sections: dict[str, list[_Item]] = {letter: [] for letter in "VWCP"}
    letter = ""
    for offset, line in text.lines():
        if line.startswith("~"):
            letter = line[1:].lstrip()[:1].upper()
            if letter == "A" or line.upper().startswith("~LOG_DATA"):
                return sections, text.line_end(offset)
        elif letter in sections and line and not line.startswith("#"):
            match = _ITEM.fullmatch(line)
            if match and (":" in line or " " not in match[1].strip()):
                sections[letter].append(_item(*match.groups()))
            elif letter == "C":
                warn(f"{text.place(offset)}: skipped {quote(line)}, which names no curve")
    expected = "a ~A section with the data" if letter else "the ~ sections of a LAS file"
    raise text.error(len(text.data), f"the file ends; expected {expected}")


def _item(mnemonic: str, unit: str, rest: str) -> _Item:
    # The colons of a time of day belong to the value.
    colon = re.search(r"(?<!\d):|:(?!\d\d)", rest) or re.search(":", rest)
    value, description = (rest[: colon.start()], rest[colon.end() :]) if colon else (rest, "")
    if mnemonic.strip().upper() in _DEPTH_ITEMS and not value.strip():
        unit, value = ("", unit) if _number(unit) is not None else (unit, value)
    return _Item(mnemonic.strip(), unit, value.strip(), description.strip())


def _without_stray(text: Text, start: int) -> bytes:
    """The data, with blanks in place of comments and lines of words."""
    skipped = []

    def blank(line: re.Match[bytes]) -> bytes:
        words = line[0].split()
        if not words[0].startswith(b"#"):
            if words[1:] and all(_NUMBER.fullmatch(word) for word in words[1:]):
                return line[0]
            skipped.append(start + line.start())
        return b"\n".ljust(len(line[0]))

    body = _STRAY.sub(blank, text.data[start - 1 :])[1:]
    if skipped:
        warn(f"{text.place(skipped[0])}: skipped text among the data, {len(skipped)} lines in all")
    return body


def _number(word: str | None) -> float | None:
    try:
        return float((word or "").replace(",", "."))
    except ValueError:
        return None


def _check_stop(text: Text, depth: np.ndarray, stop: float | None) -> None:
    """A file cut at the end of a row looks whole, but for its STOP."""
    if stop is not None and len(depth) > 1 and stop > 0:
        step = (depth[-1] - depth[0]) / (len(depth) - 1)
        if (stop - depth[-1]) * step > 1.5 * step**2:
            warn(
                f"{text.place(len(text.data))}: the data end at {depth[-1]:g} but STOP is "
                f"{stop:g}; the file may be cut short"
            )
