"""The grid of a labelled cube."""

from __future__ import annotations

import numpy as np
import xarray as xr

from .._core import checks
from .._core.types import Ensemble
from ..errors import InputError
from . import carrying, on_grid
from .corner_point import CornerPointGrid
from .grid import Grid


def geometry_of(cube: Ensemble) -> Grid | CornerPointGrid:
    """The grid of a labelled cube, ensemble, Dataset or result, with its active cells.

    That of a window, a layer or a section has only those cells.

    Raises
    ------
    InputError
        If the cube lay on corner points and has lost them, as in a NetCDF file.

    Examples
    --------
    >>> grid = sl.Grid(nx=8, ny=6, nz=2, dx=25, dy=25, dz=4).corner_points
    >>> doubled = 2 * grid.label(np.ones(grid.shape))
    >>> float(sl.geometry_of(doubled.isel(x=slice(2, 5), z=0)).volumes.sum())
    45000.0
    """
    kinds, expected = (xr.DataArray, xr.Dataset), "a labelled xarray object"
    array = checks.instance("cube", on_grid.of_result(cube), kinds, expected)
    if not carrying.is_on_corner_points(array):
        return Grid.from_array(array)
    grid, found = whole_geometry(array)
    windows = []
    for axis, index, size in zip("zyx", found, grid.shape):
        if index is None and size > 1:
            raise InputError(
                f"the cube has no {axis}, so its values are not those of cells; expected a cube, "
                "or a layer, section or window of one"
            )
        index = np.arange(size) if index is None else index
        if not index.size or (np.diff(index) != 1).any():
            raise InputError(
                f"the cube's {axis} is empty, skips cells or is out of order, so its cells make "
                "no corner-point grid; expected a window of neighbouring cells"
            )
        windows.append(slice(index[0], index[-1] + 1))
    return grid.window(*windows)


def grid_of(cube: Ensemble) -> Grid | CornerPointGrid:
    """As :func:`geometry_of`, for work that can go on without corner points that are lost.

    It then gives a Grid that counts cells, and that warns of any use which needs metres.
    """
    try:
        return geometry_of(cube)
    except InputError:
        return Grid.from_array(on_grid.of_result(cube))


def whole_geometry(
    array: xr.DataArray | xr.Dataset,
) -> tuple[CornerPointGrid, list[np.ndarray | None]]:
    """The grid of a cube on corner points, and the k, j and i that the cube has of it.

    An axis that has been summed over, as z has in a map, has None.
    """
    grid = carrying.carried(array)
    found = None if grid is None else carrying.indices(array, grid)
    if not isinstance(grid, CornerPointGrid) or found is None:
        raise InputError(
            "the cube lay on a corner-point grid, but has lost it or its cells' coordinates; "
            "put it back with grid.label(cube), or pass grid="
        )
    return grid, found
