"""What the lines above a table state of its columns: "Unit in depth: ft", "Z positive up"."""

from __future__ import annotations

import re
from typing import Iterable

import pandas as pd

from .._core import units
from ..grids import columns

_VERTICAL = ("z", "tvd", "tvdss", "other tvd", "elevation")
_DEPTHS = ("md", "depth", *_VERTICAL)
_TIMES = ("twt", "owt", "time")
# The columns that a remark's subject stands for. A later remark of a narrower subject wins.
_SUBJECTS = {
    "": ("x", "y", *_DEPTHS),
    "lengths?|distances?": ("x", "y", *_DEPTHS),
    r"x\W*(?:and )?y\W*(?:and )?z": ("x", "y", *_VERTICAL),
    r"x\W*(?:and )?y|coordinates?|horizontal|map": ("x", "y"),
    r"depths?(?: \(.*?\))?|vertical": _DEPTHS,
    "z|elevations?": ("z", "elevation"),
    "md|measured depths?": ("md", "depth"),
    "tvd(?:ss)?": ("tvd", "tvdss"),
    "times?|twt|owt": _TIMES,
    "angles?": ("inclination", "azimuth", "other azimuth"),
    "pressures?|bhp": ("bhp", "pressure"),
}
_FORM = (
    r"(?i)(?:all )?(?:units? (?:in|of|for) )?(?:{})(?: direction| coordinates?| values?)?"
    r"(?:[ _]?units?)?(?:\s*[:=]\s*|\s+(?:(?:are|is|given) )*in\s+|\s*(?=\())(.+?)(?:-units)?"
)
_WELL_HEAD = re.compile(r"(?i)well head ([xy])-coordinate:.*\((.+)\)")
_UPWARD = re.compile(r"(?i)\b(z|depths?) ?(is |are |axis )*positive[ :=]+(up|elevation)")


def apply(table: pd.DataFrame, lines: Iterable[str]) -> None:
    """Add to ``attrs`` what these lines state of columns that have no unit of their own."""
    remarks = [
        " ".join(part.split()).strip("#!-/ ,.")
        for line in lines
        for part in re.split(r";|, (?=\w{2})(?![^(]*\))", line[:200])
    ]
    by_role: dict[str, str] = {}
    for subject, roles in _SUBJECTS.items():
        for remark in remarks:
            if (match := re.fullmatch(_FORM.format(subject), remark)) and units.find(match[1]):
                by_role |= {r: match[1].strip("()") for r in roles if units.fits(match[1], r)}
    by_role |= {match[1].lower(): match[2] for match in map(_WELL_HEAD.match, remarks) if match}
    upward = any(map(_UPWARD.search, remarks))
    for label in table.columns if by_role or upward else ():
        role = columns.role(table, label)
        if role in by_role and not units.is_stated(columns.unit(table, label)):
            table.attrs.setdefault("units", {})[label] = by_role[role]
        if upward and role in ("z", "depth"):
            table.attrs.setdefault("positive", {})[label] = "up"
