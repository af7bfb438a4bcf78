"""Wavelet files."""

from __future__ import annotations

import itertools
import re
from typing import Any

import numpy as np

from ..errors import InputError
from . import _numbers, _streams
from ._text import Text
from .tables import read_table

_TITLE = "Landmark ASCII Wavelet"
_COLUMNS = (r"(?i)time|twt|t\b", r"(?i)amp|wavelet|value")


def read_samples(path: Any, zero: int | None) -> tuple[np.ndarray, float | None, Any]:
    """A wavelet's amplitudes, and where the file states them, its interval and its time zero."""
    text = Text(path)
    title = next(line for line in text.lines() if line[1])
    if "landmark" in title[1].lower():
        return _landmark(text, text.line_end(title[0]))
    return _tabulated(path, zero)


def write_samples(path: Any, values: np.ndarray, dt: float, zero: int) -> None:
    with _streams.writing(path) as stream:
        stream.write(f"{_TITLE}\n{len(values)}\n{zero + 1}\n{dt!r}\n".encode())
        _numbers.write(stream, values, 1)


def _landmark(text: Text, start: int) -> tuple[np.ndarray, Any, Any]:
    """The count, the number from 1 of the sample at time zero, the interval, then the samples."""
    numbers = _numbers.rows(text, start, 1, wrapped=True).ravel()
    count, zero, dt = itertools.islice(itertools.chain(numbers, [1, 1]), 3)
    if len(numbers) - 3 != count:
        found = max(0, len(numbers) - 3)
        raise text.error(len(text.data), f"the file has {found} samples; expected {count:g}")
    return numbers[3:], dt, zero - 1


def _tabulated(path: Any, zero: int | None) -> tuple[np.ndarray, Any, Any]:
    table = read_table(path, missing=[])
    named = [[name for name in table if re.match(start, str(name))] for start in _COLUMNS]
    if all(len(names) == 1 for names in named):
        table = table[[names[0] for names in named]]
    if table.shape[1] > 2 or any(dtype.kind not in "if" for dtype in table.dtypes):
        raise InputError(f"{path} has the columns {list(table)}; expected time and amplitude")
    *times, values = table.to_numpy(float).T
    if not times or len(values) < 2:
        return values, None, None
    step = (times[0][-1] - times[0][0]) / (len(values) - 1)
    if not step > 0 or not np.allclose(np.diff(times[0]), step, rtol=0.01):
        raise InputError(f"{path} has uneven times in its first column; expected one step")
    at = float(-times[0][0] / step)
    if zero is None and not (abs(at - round(at)) < 0.01 and 0 <= round(at) < len(values)):
        raise InputError(f"{path} has no sample at time zero; pass its index as zero=")
    return values, round(step * (1000 if step < 0.05 else 1), 9), round(at)
