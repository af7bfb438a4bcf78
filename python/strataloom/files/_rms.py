"""Wells in RMS's ASCII format."""

from __future__ import annotations

import itertools
import re

import pandas as pd

from . import _numbers
from ._geoeas import NUMBER
from ._missing import Missing
from ._text import Text, unique

# The version, the well's type, its name and head, and the number of logs.
_HEADER = re.compile(
    rf"1\.0[ \t]*\n.*\n[ \t]*(\S.*?)((?:[ \t]+{NUMBER}){{2,3}})[ \t]*\n"
    r"\s*(\d{1,4})[ \t]*\n".encode()
)


def is_rms_well(text: Text) -> bool:
    return _HEADER.match(text.data[:1000]) is not None


def rms_table(text: Text, missing: Missing) -> pd.DataFrame:
    header = _HEADER.match(text.data)
    assert header is not None
    count = int(header[3])
    logs = list(itertools.islice((line for line in text.lines(header.end()) if line[1]), count))
    if len(logs) < count:
        raise text.error(len(text.data), f"the file ends; expected the names of {count} logs")
    names, codes = unique(["x", "y", "z", *(line.split()[0] for _, line in logs)]), {}
    for name, (offset, line) in zip(names[3:], logs):
        if re.match(rf"{NUMBER}\s+{NUMBER}\s", line):
            raise text.error(offset, f"found numbers; expected the names of {count} logs")
        if re.match(r"\S+\s+DISC\b", line):
            codes[name] = {
                int(code): label for code, label in re.findall(r"\s(-?\d+)\s+(\S+)", line)
            }

    start = text.line_end(logs[-1][0]) if logs else header.end()
    values = _numbers.rows(text, start, len(names))
    missing.blank(text.path, dict(zip(names[3:], values.T[3:])), declared=-999)
    table = pd.DataFrame(values, columns=names)
    if "well" not in names:
        table["well"] = header[1].decode()
    head = tuple(map(float, header[2].lower().replace(b"d", b"e").split()))
    table.attrs = {"head": head, "codes": codes}
    return table
