"""The files of one simulation, which share a name, and the dates in them."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError, warn

#: By the code in a file's INTEHEAD.
SYSTEM_CODES = {1: "METRIC", 2: "FIELD", 3: "LAB", 4: "PVT-M"}
_ENDING = re.compile(r"(?i)(\.(DATA|F?(EGRID|INIT|UNRST|SMSPEC|UNSMRY)|[XFSA]\d{4}))?(\.gz)?$")
# xarray counts nanoseconds, which reach no further.
_FIRST_DATE, _LAST_DATE = np.datetime64("1678-01-01"), np.datetime64("2262-01-01")


def beside(path: Path, ending: str) -> list[Path]:
    """The files of the same case whose ending matches a pattern, in any case, gzipped or not."""
    stem = _ENDING.sub("", path.name, count=1)
    pattern = re.compile(rf"{re.escape(stem)}\.(?i:({ending})(\.gz)?)")
    try:
        names = sorted(os.listdir(path.parent), reverse=True)
    except OSError:
        return []
    found = {match[1].upper(): name for name in names if (match := pattern.fullmatch(name))}
    return [path.parent / found[key] for key in sorted(found)]


def newest(files: Sequence[Path]) -> Path | None:
    """An earlier run may have left a file of another form."""
    return max(files, key=os.path.getmtime) if files else None


def moment(path: Path, parts: Iterable[int]) -> np.datetime64:
    """From a day, a month and a year, and then perhaps an hour, a minute and microseconds."""
    day, month, year, hour, minute, microseconds = [*map(int, parts), 0, 0, 0][:6]
    try:
        date = datetime.datetime(year, month, day, max(hour, 0), max(minute, 0))
    except ValueError:
        raise InputError(f"{path} has the date {day}/{month}/{year}; expected a real one") from None
    return np.datetime64(date, "s") + round(max(microseconds, 0) / 1e6)


def dates(path: Path, moments: np.ndarray) -> np.ndarray:
    """As xarray keeps them."""
    beyond = (moments < _FIRST_DATE) | (moments > _LAST_DATE)
    if beyond.any():
        warn(f"{path}: {beyond.sum():,} dates are not in 1678 to 2261 and are NaT; use time")
    return np.where(beyond, np.datetime64("NaT"), moments).astype("datetime64[ns]")
