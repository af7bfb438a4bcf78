"""From a log's samples to a grid's cells."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks, _tables
from .._bridge import engine
from .._progress import progress_bar
from ..errors import InputError, warn
from ..grid import Grid, checked_grid
from . import _columns

_AVERAGES = ("arithmetic", "geometric", "harmonic", "backus", "most_frequent")


def block_logs(grid: Grid, wells: Any, columns: Any, *, density: str | None = None) -> pd.DataFrame:
    """Average logs in each cell that a well passes through.

    Samples count by the length that they stand for. Logs run on above and below a model, so
    samples outside it are passed over; only a well that misses it altogether gets a warning.

    Parameters
    ----------
    grid : Grid
    wells : DataFrame, or a list of them
        With ``x``, ``y`` and ``z``, as :func:`locate_logs` gives them.
    columns : dict, or names
        Each column's average: "arithmetic", "geometric" or "harmonic" (permeability), "backus"
        (impedance) or "most_frequent" (facies). Names alone are arithmetic.
    density : str, optional
        The density column, which "backus" needs where z is depth and not time.

    Returns
    -------
    pandas.DataFrame
        A row for each well and cell: ``well``, the cell's centre, the columns and ``samples``.

    Examples
    --------
    >>> log = pd.DataFrame({"x": 0.5, "y": 0.5, "z": [0.5, 1.5, 2.5, 3.5], "perm": [1, 100, 4, 9]})
    >>> cells = sl.block_logs(sl.Grid(nx=1, ny=1, nz=2, dz=2), log, {"perm": "geometric"})
    >>> cells["perm"].round(6).tolist()
    [10.0, 6.0]
    """
    checked_grid(grid)
    if not isinstance(columns, Mapping):
        columns = dict.fromkeys(
            columns if isinstance(columns, (list, tuple)) else [columns], "arithmetic"
        )
    table = _columns.stacked(wells)
    places = _tables.places(table, "wells")
    logs = {name: _tables.numbers(table, name, "wells") for name in columns}
    well, cells = _columns.well_numbers(table), grid._engine.CellsAt(places)
    used = (cells >= 0) & ~np.all(np.isnan(list(logs.values())), axis=0)
    used &= grid._active_cube.flat[cells]
    label = _tables.well_column(table)
    names = well if label is None else table[label].to_numpy()
    _report_misses(names, well, used, grid)

    keys, first, inverse, counts = np.unique(
        well[used] * np.int64(grid.size) + cells[used],
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    k, column = np.divmod(keys % grid.size, grid.nx * grid.ny)
    x, y = grid._engine.ColumnCentres()
    blocked = {"well": names[used][first], "x": x[column], "y": y[column], "z": grid.z[k]}
    along = _tables.numbers(table, "md" if _tables.has_column(table, "md") else "z", "wells")
    for name, average in columns.items():
        values = logs[name][used]
        is_backus = _checks.choice(f"columns[{name!r}]", average, _AVERAGES) == "backus"
        if average in ("geometric", "harmonic", "backus"):
            _columns.require_positive(values[values != 0] if not is_backus else values, name)
        weights = _columns.spans(places[:, 2] if is_backus else along, well)[used]
        if is_backus and density is not None:
            # A thickness h takes the time h / v = h density / impedance.
            weights *= _tables.numbers(table, density, "wells")[used] / values
        blocked[name] = engine.Blocking.Average(
            len(keys), inverse.astype(np.int32), values, weights, average
        )
        if average == "most_frequent" and not (blocked[name] % 1).any():
            blocked[name] = blocked[name].astype(int)
    return pd.DataFrame({**blocked, "samples": counts})


def low_frequency_trend(
    grid: Grid, wells: Any, column: str, *, wavelength: float | None = None, progress: bool = True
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
    layers = 32 if wavelength is None else _checks.positive("wavelength", wavelength) / grid.dz
    rows = _columns.located(wells, column)
    rows["k"] = np.floor((rows["z"] - grid.origin[2]) / grid.dz)
    inside = rows["k"].between(0, grid.nz - 1)
    _report_misses(rows["well"].to_numpy(), rows["well"].to_numpy(), inside.to_numpy(), grid)

    def by_layer(log: pd.DataFrame, name: str) -> np.ndarray:
        k, weights = log["k"].to_numpy(np.int32), log["span"].to_numpy()
        return engine.Blocking.Average(grid.nz, k, log[name].to_numpy(), weights, "arithmetic")

    logs = [log for _, log in rows[inside].groupby("well")]
    profiles = [[by_layer(log, name) for log in logs] for name in ("value", "x", "y")]
    _checks.memory("the trend", 4 * grid.size)
    cube = np.empty(grid.shape, np.float32)
    with progress_bar("Trend", progress and grid.size * len(logs) > 10**9) as bar:
        engine.WellTrend.Fill(grid._engine, *profiles, layers, cube, bar)
    return grid.label(cube, column)


def _report_misses(names: np.ndarray, well: np.ndarray, used: np.ndarray, grid: Grid) -> None:
    if not used.any():
        raise InputError(
            f"wells has no sample in {grid}; compare their coordinates, and check that both "
            "have z in depth or both in time"
        )
    if missed := pd.unique(names[~np.isin(well, well[used])]).tolist():
        warn(f"the wells {missed} have no sample in the grid, and were left out")
