"""Reads stacked seismic from text."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.types import FilePath, Window
from ..errors import InputError, warn
from . import _rows, _trace_columns, _workbooks
from ._cells import is_number
from ._delimited import Delimited
from ._missing import Missing
from ._text import Text
from ._trace_map import TraceMap, window
from .tables import read_table

# Lines of titles and comments that may come before the first trace.
_MOST_TITLES = 100


class _Sampling(NamedTuple):
    """OpendTect's optional first line."""

    start: float
    step: float
    samples: int


def read_traces(
    path: FilePath,
    dt: float,
    *,
    start: float = 0.0,
    spacing: float = 25.0,
    positions: Mapping[tuple[int, int], tuple[float, float]] | None = None,
    z: Window | None = None,
    missing: float | Sequence[float] = (1e30,),
    decimal: str | None = None,
    columns: Sequence[str] | None = None,
) -> xr.DataArray:
    """Read seismic from text with a trace in each row: inline, crossline, then the samples.

    Map positions may follow the line numbers, or stand in their place.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped. OpendTect exports this layout.
    dt, start : float
        The sample interval, and the time of the first sample, in ms. A first line of start,
        interval and count gives ``start``, and must agree with ``dt``.
    spacing : float
        The distance between traces in m, if no positions give it.
    positions : dict, optional
        ``{(inline, crossline): (x, y)}``. One trace places the survey, two on a line also turn
        it, and three fix a cube. They replace the file's own.
    z : (first, last), optional
        The times to keep.
    missing : number or list
        What stands for a missing value.
    decimal : {".", ","}, optional
        The decimal mark, where the content leaves it open.
    columns : list of str, optional
        What comes before the samples, where the content leaves it open: "inline", "crossline",
        "trace", "x" and "y", or "skip". A position may have a unit, as in "x (ft)".

    Examples
    --------
    >>> np.savetxt("line.txt", [[362, 300, 0.5, -0.5], [362, 301, 0.4, -0.3]])
    >>> sl.read_traces("line.txt", dt=4, positions={(362, 300): (1000, 0)}).x.values.tolist()
    [1000.0, 1025.0]
    """
    dt, start = checks.positive("dt", dt), checks.number("start", start)
    spacing = checks.positive("spacing", spacing)
    decimal = decimal if decimal is None else checks.choice("decimal", decimal, (".", ","))
    table, sampling = _read(path, missing, decimal)
    traces = _trace_columns.split(path, table, columns, sampling.samples if sampling else None)
    if sampling:
        start = _agreed_start(path, sampling, dt, start)
    if decimal is None:
        _warn_of_thousands(path, traces.amplitudes)
    survey = TraceMap(path, traces.inline, traces.crossline, _trace_columns.ADVICE)
    survey.grid = survey.grid.replace(dx=spacing, dy=spacing)
    if positions is not None:
        _locate(survey, positions, spacing)
    elif traces.places is not None:
        known = np.isfinite(traces.places).all(axis=1) & traces.places.any(axis=1)
        if known.any():
            survey.locate(survey.i[known], survey.j[known], traces.places[known], spacing)
    times = start + dt * np.arange(traces.amplitudes.shape[1])
    samples = window("z", z, times)
    cube = survey.blank_cube(times[samples], dt, "ms", None, None)
    cube.values[:, survey.j, survey.i] = traces.amplitudes[:, samples].T
    return cube


def _read(path: FilePath, missing: Any, decimal: Any) -> tuple[pd.DataFrame, _Sampling | None]:
    """The rows of traces, and the sampling line above them."""
    if _workbooks.is_workbook(checks.existing_file(path)):
        return read_table(path, missing=missing, decimal=decimal), None
    text = Text(path)
    lines = (line for line in itertools.islice(text.lines(), _MOST_TITLES) if line[1])
    rows = ((offset, _cells(line)) for offset, line in lines)
    top = list(itertools.islice((row for row in rows if row[1] and is_number(row[1][0])), 2))
    if len(top) == 2 and len(top[0][1]) == 3 < len(top[1][1]) and all(map(is_number, top[0][1])):
        offset, cells = top[0]
        first, step, count = (_number(cell) for cell in cells)
        if step > 0 and count >= 1 and count.is_integer() and math.isfinite(first):
            text.data = text.data[:offset] + text.data[text.line_end(offset) - 1 :]
            mark = _rows.separator(text, decimal)
            below = Delimited(None, decimal, None, set(), Missing(missing))
            table = below.table(_rows.text_rows(text, mark), f"{text.path}, line", mark, text)
            return table, _Sampling(first, step, int(count))
    del text
    return read_table(path, missing=missing, decimal=decimal), None


def _cells(line: str) -> list[str]:
    """A line's cells that are filled. Commas divide them only if nothing else does."""
    line = line.replace('"', " ").strip()
    by_commas = not re.search(r"[;|\t]", line) and re.search(r",\s|,\S*,", line)
    return re.findall(r"[^\s,]+" if by_commas else r"[^\s;|]+", line)


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return math.nan


def _agreed_start(path: FilePath, sampling: _Sampling, dt: float, start: float) -> float:
    """The file's start. One of 0, the default, is not held against it."""
    agrees = start == 0 or math.isclose(start, sampling.start, abs_tol=1e-3)
    if not (agrees and math.isclose(dt, sampling.step, rel_tol=1e-4)):
        raise InputError(
            f"dt is {dt:g} and start is {start:g}, but the first line of {path} says that its "
            f"samples are {sampling.step:g} ms apart, from {sampling.start:g} ms; expected the same"
        )
    return sampling.start


def _locate(survey: TraceMap, positions: Any, spacing: float) -> None:
    checks.instance("positions", positions, (Mapping,), "{(inline, crossline): (x, y)}")
    pairs = checks.floats("positions", list(positions.items()))
    if pairs.shape[1:] != (2, 2) or not np.isfinite(pairs).all():
        raise InputError(f"positions is {positions}; expected {{(inline, crossline): (x, y)}}")
    j, i = (
        (numbers - lines[0]) / (lines[1] - lines[0] if len(lines) > 1 else 1)
        for numbers, lines in zip(pairs[:, 0].T, (survey.inlines, survey.crosslines))
    )
    survey.locate(i, j, pairs[:, 1], spacing)


def _warn_of_thousands(path: Any, samples: np.ndarray) -> None:
    """Among whole numbers that stop short of 1000, 1.492 may well be 1492."""
    known = np.abs(samples[np.isfinite(samples)])
    broken = known[known % 1 > 0]
    if broken.size and 1 < broken.min() and broken.max() < 100 < known.max() < 1000:
        warn(
            f"{path} has {broken.size:,} samples such as {broken[0]:g} among whole numbers; pass "
            "decimal=',' if that point separates thousands, or decimal='.' if not"
        )
