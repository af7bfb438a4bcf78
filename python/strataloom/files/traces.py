"""Reads stacked seismic from text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Sequence

import numpy as np
import xarray as xr

from .._core import checks
from .._core.types import FilePath, Window
from ..errors import InputError, warn
from ._trace_map import TraceMap, window
from .tables import read_table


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
) -> xr.DataArray:
    """Read seismic from text with a trace in each row: inline, crossline, then the samples.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped. OpendTect exports this layout.
    dt, start : float
        The sample interval, and the time of the first sample, in ms.
    spacing : float
        The distance between traces in m, if ``positions`` does not give it.
    positions : dict, optional
        ``{(inline, crossline): (x, y)}``. One trace places the survey, two on a line also turn
        it, and three fix a cube.
    z : (first, last), optional
        The times to keep.
    missing : number or list
        What stands for a missing value.
    decimal : {".", ","}, optional
        The decimal mark, where the content leaves it open.

    Examples
    --------
    >>> np.savetxt("line.txt", [[362, 300, 0.5, -0.5], [362, 301, 0.4, -0.3]])
    >>> sl.read_traces("line.txt", dt=4, positions={(362, 300): (1000, 0)}).x.values.tolist()
    [1000.0, 1025.0]
    """
    dt, start = checks.positive("dt", dt), checks.number("start", start)
    rows = checks.floats(str(path), read_table(path, missing=missing, decimal=decimal).to_numpy())
    numbered = ((np.abs(rows[:, :2]) < 2**31) & (np.rint(rows[:, :2]) == rows[:, :2])).all(axis=1)
    if rows.shape[1] < 3 or not numbered.all():
        raise InputError(
            f"{path} does not start each row with two line numbers, then samples: see trace "
            f"{numbered.argmin() + 1}"
        )
    if decimal is None:
        _warn_of_thousands(path, rows[:, 2:])
    inline, crossline = rows[:, :2].astype(int).T
    survey = TraceMap(path, inline, crossline, "Each row must start with its inline and crossline")
    spacing = checks.positive("spacing", spacing)
    survey.grid = survey.grid.replace(dx=spacing, dy=spacing)
    if positions is not None:
        checks.instance("positions", positions, (Mapping,), "{(inline, crossline): (x, y)}")
        pairs = checks.floats("positions", list(positions.items()))
        if pairs.shape[1:] != (2, 2) or not np.isfinite(pairs).all():
            raise InputError(f"positions is {positions}; expected {{(inline, crossline): (x, y)}}")
        j, i = (
            (numbers - lines[0]) / (lines[1] - lines[0] if len(lines) > 1 else 1)
            for numbers, lines in zip(pairs[:, 0].T, (survey.inlines, survey.crosslines))
        )
        survey.locate(i, j, pairs[:, 1], spacing)
    times = start + dt * np.arange(rows.shape[1] - 2)
    samples = window("z", z, times)
    cube = survey.blank_cube(times[samples], dt, "ms", None, None)
    cube.values[:, survey.j, survey.i] = rows[:, 2:][:, samples].T
    return cube


def _warn_of_thousands(path: Any, samples: np.ndarray) -> None:
    """Among whole numbers that stop short of 1000, 1.492 may well be 1492."""
    known = np.abs(samples[np.isfinite(samples)])
    broken = known[known % 1 > 0]
    if broken.size and 1 < broken.min() and broken.max() < 100 < known.max() < 1000:
        warn(
            f"{path} has {broken.size:,} samples such as {broken[0]:g} among whole numbers; pass "
            "decimal=',' if that point separates thousands, or decimal='.' if not"
        )
