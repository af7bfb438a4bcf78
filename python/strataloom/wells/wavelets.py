"""Wavelets from the seismic alone, or from the seismic and the wells."""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks, units
from .._core.bridge import engine
from .._core.types import Table
from ..errors import InputError, warn
from ..forward.seismic.wavelet import Wavelet
from ..grids import columns, on_grid, tables
from ..grids.grid import Grid
from . import _columns


def statistical_wavelet(seismic: xr.DataArray, length: float = 120, phase: float = 0) -> Wavelet:
    """The wavelet with the seismic's mean spectrum, as if reflectivity were white.

    Its zero-phase form has a peak of 1; :func:`tie_well` finds the phase and the scale.

    Parameters
    ----------
    seismic : DataArray
        A labelled cube in time. Cut it to the interval of interest first.
    length : float
        In ms.
    phase : float
        A constant phase, in degrees.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=20, ny=20, nz=40)
    >>> len(sl.statistical_wavelet(field.seismic, length=80))
    21
    """
    grid, cube = seismic_cube(seismic)
    pulse = engine.WaveletEstimation.Statistical(cube, grid.nz, _half(length, grid))
    rotated = engine.WaveletEstimation.Rotated(pulse, checks.number("phase", phase, -360, 360), 0)
    return Wavelet(rotated.Samples, grid.dz)


def least_squares_wavelet(
    seismic: xr.DataArray,
    wells: Table | Sequence[Table],
    column: str = "ai",
    length: float = 120,
    *,
    damping: float = 0.01,
) -> Wavelet:
    """The wavelet whose synthetics at the wells best fit the seismic, in its units.

    Parameters
    ----------
    seismic : DataArray
        A labelled cube in time.
    wells : DataFrame, or a list of them
        Impedance logs with ``x``, ``y``, and ``z`` in ms. Tie them first.
    column : str
    length : float
        In ms. The logs together should be at least three times as long.
    damping : float
        Prewhitening, as a share of the reflectivity's energy.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=20, ny=20, nz=40)
    >>> wavelet = sl.least_squares_wavelet(field.seismic, field.wells, length=80)
    >>> float(wavelet.times[wavelet.values.argmax()])
    0.0
    """
    grid, cube = seismic_cube(seismic)
    logs = [log for _, log in impedance_logs(wells, column, grid).groupby("well")]
    traces = [engine.WellTrace.Along(grid.native, cube, *samples(log), 0.0) for log in logs]
    missed = sum(not len(trace.Overlap) for trace in traces)
    damping = checks.number("damping", damping, 0)
    pulse = engine.WaveletEstimation.LeastSquares(traces, _half(length, grid), damping)
    if missed:
        warn(f"{missed} of the {len(logs)} wells meet no live seismic, and were left out")
    return Wavelet(pulse.Samples, grid.dz)


def seismic_cube(seismic: Any) -> tuple[Grid, np.ndarray]:
    expected = "a labelled cube, from read_segy or grid.label"
    grid = Grid.from_array(checks.instance("seismic", seismic, xr.DataArray, expected))
    cube = on_grid.cube("seismic", seismic, grid, nan=True)
    grid.warn_if_counting_cells("a tie or a wavelet")
    return grid if grid.z_unit else grid.replace(z_unit="ms"), cube


def impedance_logs(wells: Any, column: str, grid: Grid) -> pd.DataFrame:
    table = tables.stacked(wells, grid, [column])
    if units.kind_of(grid.z_unit) == "time" and not units.is_stated(columns.unit(table, "z")):
        _refuse_depths(table)
    rows = _columns.located(table, column, grid)
    _columns.require_positive(rows["value"].to_numpy(), column)
    return rows


def samples(log: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A log as the engine takes it: places, impedances and travel times."""
    return tables.places(log), log["value"].to_numpy(), log["span"].to_numpy()


def _refuse_depths(table: pd.DataFrame) -> None:
    """A z of no stated unit is a depth if it moves the well as far as a column of depths does."""
    label = columns.holding(table, "md", "depth", "tvd", "tvdss")
    if label is None or label == tables.find_column(table, "z"):
        return
    steps = np.diff([tables.numbers(table, name, "wells") for name in (label, *"xyz")], axis=1)
    along, *moves = steps[:, np.isfinite(steps).all(axis=0) & (steps[0] != 0)]
    for length in (np.abs(moves[2]), np.linalg.norm(moves, axis=0)):
        if len(along) > 1 and np.isclose(length, np.abs(along), rtol=0.01).mean() > 0.95:
            raise InputError(
                f"the log's z keeps step with its {label!r}, so it is a depth, but the seismic is "
                "in time; pass checkshots to locate_logs or calibrate_sonic. If it is a time, say "
                "so with attrs['units'] = {'z': 'ms'}"
            )


def _half(length: Any, grid: Grid) -> int:
    half = round(checks.positive("length", length) / grid.dz / 2)
    if not 1 <= half < grid.nz:
        raise InputError(
            f"length is {length:g}; expected {2 * grid.dz:g} to {2 * grid.dz * (grid.nz - 1):g} ms "
            f"for traces of {grid.nz} samples"
        )
    return half
