"""The low frequencies that seismic lacks, from the wells."""

from __future__ import annotations

from typing import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.bridge import engine
from .._core.progress import progress_bar
from .._core.types import Table
from ..grids.grid import Grid, checked_grid
from . import _columns


def low_frequency_trend(
    grid: Grid,
    wells: Table | Sequence[Table],
    column: str,
    *,
    wavelength: float | None = None,
    progress: bool = True,
) -> xr.DataArray:
    """A smooth cube through the wells' logs, for a prior's ``trend``.

    Each log is smoothed along z, and the wells are blended by inverse squared distance. Wells
    beside the grid count too. Beyond its ends a log runs parallel to the others.

    Parameters
    ----------
    grid : Grid
        On the ``flat`` grid of a :class:`HorizonGrid`, the trend follows the bedding.
    wells : DataFrame, or a list of them
        Located or blocked logs.
    column : str
    wavelength : float, optional
        The one that keeps half its amplitude, in z's unit: 125 ms is 8 Hz. By default 32 layers.

    Examples
    --------
    >>> grid = sl.Grid(nx=3, ny=1, nz=4)
    >>> log = pd.DataFrame({"x": 0.5, "y": 0.5, "z": grid.z, "ai": [1.0, 2.0, 3.0, 4.0]})
    >>> sl.low_frequency_trend(grid, log, "ai").values[:, 0, 2].round(4).tolist()
    [1.0, 2.0, 3.0, 4.0]
    """
    checked_grid(grid)
    layers = 32 if wavelength is None else checks.positive("wavelength", wavelength) / grid.dz
    rows = _columns.located(wells, column, grid)
    rows["k"] = np.floor((rows["z"] - grid.origin[2]) / grid.dz)
    inside = rows["k"].between(0, grid.nz - 1)
    _columns.report_misses(
        rows["well"].to_numpy(), rows["well"].to_numpy(), inside.to_numpy(), grid
    )

    def by_layer(log: pd.DataFrame, name: str) -> np.ndarray:
        k, weights = log["k"].to_numpy(np.int32), log["span"].to_numpy()
        return engine.Blocking.Average(grid.nz, k, log[name].to_numpy(), weights, "arithmetic")

    logs = [log for _, log in rows[inside].groupby("well")]
    values, x, y = ([by_layer(log, name) for log in logs] for name in ("value", "x", "y"))
    checks.memory("the trend", 4 * grid.size)
    cube = np.empty(grid.shape, np.float32)
    with progress_bar("Trend", progress and grid.size * len(logs) > 10**9) as bar:
        engine.WellTrend.Fill(grid.native, values, x, y, layers, cube, bar)
    return grid.label(cube, column)
