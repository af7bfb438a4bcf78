"""Wells, and points with attributes, in RMS's ASCII formats."""

from __future__ import annotations

import dataclasses
import itertools
import re
from typing import NamedTuple

import pandas as pd

from .._core import units
from . import _numbers
from ._delimited import Delimited
from ._geoeas import NUMBER
from ._missing import Missing
from ._text import Text, unique

_UNDEFINED = -999
# The version, the well's type, its name and head, and the number of logs.
_HEADER = re.compile(
    rf"(?m)^[ \t]*1\.0\d*[ \t]*\n.*\n[ \t]*(\S.{{0,200}}?)((?:[ \t]+{NUMBER}){{2,3}})[ \t]*\n"
    r"\s*(\d{1,4})[ \t]*\n".encode()
)
_ATTRIBUTE = r"(?i:(float|discrete|integer|int|string))[ \t]+(\S.*)\n"
_POINTS = re.compile(rf"\s*((?:{_ATTRIBUTE}\s*)+)(?=(?:{NUMBER}[ \t]+){{3}}\S)".encode())


class _Well(NamedTuple):
    name: str
    head: tuple[float, ...]
    logs: pd.DataFrame
    codes: dict[str, dict[int, str]]
    units: dict[str, str]


def is_rms_well(text: Text) -> bool:
    return _HEADER.match(text.data[:1000].lstrip()) is not None


def are_rms_points(text: Text) -> bool:
    return _POINTS.match(text.data[: 1 << 14]) is not None


def rms_points(text: Text, reader: Delimited) -> pd.DataFrame:
    """A line for each attribute's type and name, then rows of x, y, z and the attributes."""
    header = _POINTS.match(text.data)
    assert header is not None
    kinds, given = zip(*re.findall(_ATTRIBUTE, header[1].decode()))
    names = unique(["x", "y", "z", *(name.strip().strip('"') for name in given)])
    words = {name for name, kind in zip(names[3:], kinds) if kind.casefold() == "string"}
    undefined = dict.fromkeys(names[3:], _UNDEFINED)
    reader = dataclasses.replace(reader, as_text=reader.as_text | words, undefined=undefined)
    table = reader.named(text, header.end(), names)
    for name in words:
        table[name] = table[name].where(table[name] != "UNDEF", None)
    return table


def rms_table(text: Text, missing: Missing) -> pd.DataFrame:
    """One well or several, each with its own header, as one table."""
    headers = list(_HEADER.finditer(text.data))
    ends = [*(header.start() for header in headers[1:]), len(text.data)]
    wells = [_well(text, header, end) for header, end in zip(headers, ends)]
    codes: dict[str, dict[int, str]] = {}
    stated: dict[str, str] = {}
    for header, well in zip(headers, wells):
        for log, labels in well.codes.items():
            for code, label in labels.items():
                if (first := codes.setdefault(log, {}).setdefault(code, label)) != label:
                    raise text.error(
                        header.start(),
                        f"{log} {code} is {label!r} in well {well.name}, but {first!r} above; "
                        "expected one set of codes, or a file for each well",
                    )
            codes.setdefault(log, {})
        for log, unit in well.units.items():
            if units.find(stated.setdefault(log, unit)) != units.find(unit):
                raise text.error(
                    header.start(),
                    f"{log} is in {unit} in well {well.name}, but in {stated[log]} above; "
                    "expected one unit, or a file for each well",
                )

    table = pd.concat([well.logs for well in wells], ignore_index=True)
    logs = {name: table[name].to_numpy(copy=True) for name in table.columns[3:]}
    missing.blank(text.path, logs, declared=_UNDEFINED)
    for name, values in logs.items():
        table[name] = values
    if "well" not in table:
        table["well"] = [well.name for well in wells for _ in range(len(well.logs))]
    heads = {well.name: well.head for well in wells}
    table.attrs = {"head": wells[0].head} if len(wells) == 1 else {"heads": heads}
    table.attrs |= {"codes": codes} | ({"units": stated} if stated else {})
    return table


def _well(text: Text, header: re.Match[bytes], end: int) -> _Well:
    count = int(header[3])
    logs = list(itertools.islice((line for line in text.lines(header.end()) if line[1]), count))
    if len(logs) < count:
        raise text.error(len(text.data), f"the file ends; expected the names of {count} logs")
    names, codes, stated = unique(["x", "y", "z", *(line.split()[0] for _, line in logs)]), {}, {}
    for name, (offset, line) in zip(names[3:], logs):
        if re.match(rf"{NUMBER}\s+{NUMBER}\s", line):
            raise text.error(offset, f"found numbers; expected the names of {count} logs")
        if re.match(r"(?i)\S+\s+DISC\b", line):
            codes[name] = {
                int(code): label for code, label in re.findall(r"\s(-?\d+)\s+(\S+)", line)
            }
        elif units.find(unit := [*line.split(), ""][1]):
            stated[name] = unit

    start = text.line_end(logs[-1][0]) if logs else header.end()
    values = _numbers.rows(text, start, len(names), body=text.data[start:end])
    head = tuple(map(float, header[2].lower().replace(b"d", b"e").split()))
    return _Well(header[1].decode(), head, pd.DataFrame(values, columns=names), codes, stated)
