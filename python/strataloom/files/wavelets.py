"""Wavelet files."""

from __future__ import annotations

import itertools
import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..seismic import Wavelet, checked_wavelet
from . import _numbers, _streams
from ._text import Text
from .tables import read_table

_TITLE = "Landmark ASCII Wavelet"
_COLUMNS = (r"(?i)time|twt|t\b", r"(?i)amp|wavelet|value")


def read_wavelet(path: Any, *, dt: float | None = None, zero: int | None = None) -> Wavelet:
    """Read a Landmark ASCII wavelet, a table of time and amplitude, or amplitudes alone.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped. Times are in ms, or in seconds if their step is under 0.05.
    dt : float, optional
        The sample interval in ms, in place of the file's.
    zero : int, optional
        The index of the sample at time zero, in place of the file's or the middle one.

    Examples
    --------
    >>> sl.write_wavelet(sl.ricker(30, dt=4), "ricker.txt")
    >>> sl.read_wavelet("ricker.txt") == sl.ricker(30, dt=4)
    True
    """
    text = Text(path)
    title = next(line for line in text.lines() if line[1])
    if "landmark" in title[1].lower():
        values, own_dt, own_zero = _landmark(text, text.line_end(title[0]))
    else:
        values, own_dt, own_zero = _tabulated(path, zero)
    try:
        return Wavelet(values, own_dt if dt is None else dt, own_zero if zero is None else zero)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_wavelet(wavelet: Any, path: Any) -> None:
    """Write a wavelet, whose ``dt`` is known, in Landmark's ASCII format.

    Examples
    --------
    >>> sl.write_wavelet(sl.Wavelet([-0.5, 1, -0.5], dt=4), "wavelet.txt")
    >>> open("wavelet.txt").read().split("\\n")[1:]
    ['3', '2', '4.0', '-0.5', '1', '-0.5', '']
    """
    wavelet = checked_wavelet(wavelet, None)
    if wavelet.dt is None:
        raise InputError("wavelet has no sample interval; expected sl.Wavelet(values, dt=...)")
    with _streams.writing(path) as stream:
        stream.write(f"{_TITLE}\n{len(wavelet)}\n{wavelet.zero + 1}\n{wavelet.dt!r}\n".encode())
        _numbers.write(stream, wavelet.values, 1)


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
