"""A map of a corner-point grid's columns, read at the nodes of a regular lattice."""

from __future__ import annotations

import numpy as np
import xarray as xr

from .._core import checks
from .._core.bridge import engine
from ..errors import InputError
from .corners import at_corners, pillars_at
from .grid import Grid
from .labelled import whole_geometry

_NODES_IN_A_CELL = 2


def resampled(array: xr.DataArray) -> tuple[Grid, np.ndarray]:
    """A grid that runs east and north, and the value of the column at each of its centres."""
    grid, (k, j, i) = whole_geometry(array)
    if j is None or i is None or array.size != len(j) * len(i):
        raise InputError(f"array has sizes {dict(array.sizes)}; expected one map, (y, x)")
    layers = np.arange(grid.nz) if k is None else k
    active = grid.active_cube[layers]
    values = np.full(grid.shape[1:], np.nan)
    values[np.ix_(j, i)] = array.transpose(..., "y", "x").values.reshape(len(j), len(i))
    used = active.any(axis=0) & ~np.isnan(values)
    if not used.any():
        raise InputError("array has no value in an active column")

    # Leaning pillars are taken where they pass the mapped cells.
    depths = np.ma.array(grid.centres[layers, ..., 2], mask=~active).mean(axis=0).filled(np.nan)
    places = pillars_at(grid.coord, at_corners(depths))
    coord = np.concatenate([places, 0 * places[..., :1], places, 1 + 0 * places[..., :1]], axis=-1)
    faces = np.repeat([0.0, 1.0], 4 * used.size)
    columns = engine.CornerPointGrid(grid.nx, grid.ny, 1, coord, faces, used)

    corners = np.vstack([places[dj:, di:][np.nonzero(used)] for dj, di in np.ndindex(2, 2)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    step = float(f"{min(grid.native.Dx, grid.native.Dy) / _NODES_IN_A_CELL:.2g}")
    nx, ny = np.ceil((high - low) / step)
    checks.memory("the surface", 60 * nx * ny)
    plan = Grid(nx, ny, 1, step, step, origin=low.round(), xy_unit=grid.xy_unit)
    cells = columns.CellsAt(plan.centres.reshape(-1, 3)).reshape(plan.shape[1:])
    return plan, np.where((cells >= 0) & used.flat[cells], values.flat[cells], np.nan)
