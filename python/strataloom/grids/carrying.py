"""How a labelled cube carries its grid.

The grid rides in the ``encoding`` of the cube's coordinates, which xarray keeps through selections,
arithmetic and pickling, and never writes to NetCDF. A cube on corner points also has a scalar
coordinate that names its grid, and so tells that the grid is missing if it does get lost.
"""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    from .cells import Cells

#: The scalar coordinate of a cube on corner points.
MARK = "geometry"
_KEY = "strataloom_grid"
_Labelled = TypeVar("_Labelled", xr.DataArray, xr.Dataset)
#: The corner-point grids in memory, by their marks.
_marked: weakref.WeakValueDictionary[str, Cells] = weakref.WeakValueDictionary()


class _Shared:
    """A grid that a deep copy of its cube does not copy."""

    def __init__(self, grid: Cells) -> None:
        self.grid = grid

    def __deepcopy__(self, memo: Any) -> _Shared:
        return self


def attach(array: _Labelled, grid: Cells) -> _Labelled:
    """Make an array, which has the coordinates of the grid or of a part of it, carry the grid."""
    if MARK in array.coords and MARK in grid.coordinates:
        _marked.setdefault(str(array[MARK].values), grid)
    for name in {"x", "y", MARK} & set(array.coords):
        array[name].encoding[_KEY] = _Shared(grid)
    return array


def carried(array: xr.DataArray | xr.Dataset) -> Cells | None:
    """The whole grid on which an array was labelled, if it carries one."""
    for name in (MARK, "x", "y"):
        if name in array.coords and (shared := array[name].encoding.get(_KEY)):
            if _mark(array.coords) in (None, _mark(shared.grid.coordinates)):
                return shared.grid
    return _marked.get(_mark(array.coords) or "")


def is_on_corner_points(array: xr.DataArray | xr.Dataset) -> bool:
    """Whether a corner-point grid labelled the array, even if that is lost, and its coordinates
    still count cells. If a user has put others in their place, those are meant.
    """
    grid = carried(array)
    if not (_mark(array.coords) or (grid and _mark(grid.coordinates))):
        return False
    own = [array[axis] for axis in "xyz" if axis in array.coords]
    counts = (c.values.dtype.kind == "f" and (c.values % 1 == 0.5).all() for c in own)
    steps = (np.abs(np.diff(c.values)).min() for c in own if c.size > 1)
    return all(counts) and (bool(grid and indices(array, grid)) or min(steps, default=1) == 1)


def indices(array: xr.DataArray | xr.Dataset, grid: Cells) -> list[np.ndarray | None] | None:
    """The k, j and i that an array has of a grid; None for an axis that has been summed over.

    Returns None if the array's coordinates are not the grid's.
    """
    found: list[np.ndarray | None] = []
    coordinates = grid.coordinates
    for axis in "zyx":
        if axis not in array.coords:
            found.append(None)
            continue
        whole, own = coordinates[axis].values, np.atleast_1d(array[axis].values)
        if own.ndim > 1 or own.dtype.kind not in "iuf":
            return None
        index = np.minimum(np.searchsorted(whole, own), len(whole) - 1)
        if not np.array_equal(whole[index], own):
            return None
        found.append(index)
    return found


def active_cells(array: xr.DataArray | xr.Dataset) -> np.ndarray | None:
    """An array's active cells, by its grid or its ACTNUM; None if all are, or nothing says."""
    grid, active = carried(array), None
    if grid is not None and (found := indices(array, grid)):
        active = grid.active_cube
        for axis, index in enumerate(found):
            active = active.any(axis, keepdims=True) if index is None else active.take(index, axis)
    elif isinstance(array, xr.Dataset) and "ACTNUM" in array:
        flags = array["ACTNUM"]
        active = flags.values > 0 if flags.dims == ("z", "y", "x") else None
    return None if active is None or active.all() or not active.any() else active


def _mark(coords: Any) -> str | None:
    text = str(coords[MARK].values) if MARK in coords else ""
    return text if text.startswith("corner points") else None
