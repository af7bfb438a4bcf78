"""What every writer of grids takes: labelled cubes, or arrays and their grid."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core import checks
from ..errors import InputError
from . import on_grid
from .grid import Grid, checked_grid


def cubes(data: Any, grid: Any, ensembles: bool = False) -> tuple[dict[str, np.ndarray], Grid]:
    """Float32 or int32 arrays by name, blank in inactive cells, and their grid."""
    arrays = {name: item for name, item in _named(data).items() if name not in ("COORD", "ZCORN")}
    for name, array in arrays.items():
        if 0 in getattr(array, "shape", ()):
            raise InputError(f"{name} has shape {array.shape}; expected at least one cell")
    if grid is None:
        labelled = [array for array in arrays.values() if isinstance(array, xr.DataArray)]
        if not labelled and not isinstance(data, xr.Dataset):
            raise InputError("data has no coordinates; pass grid=, or label it with grid.label")
        grid = Grid.from_array(labelled[0] if labelled else data)
    checked_grid(grid)
    return {name: _cube(name, array, grid, ensembles) for name, array in arrays.items()}, grid


def stated(data: Any, attribute: str) -> dict[str, Any]:
    """An attribute, such as "units", of each variable that has it."""
    attrs = {name: getattr(array, "attrs", {}) for name, array in _named(data).items()}
    return {name: own[attribute] for name, own in attrs.items() if attribute in own}


def _named(data: Any) -> dict[str, Any]:
    if not isinstance(data, Mapping):
        checks.instance("data", data, (xr.DataArray, np.ndarray), "a cube, a Dataset or a dict")
        data = {getattr(data, "name", None) or "value": data}
    return {str(name): data[name] for name in data}


def _cube(name: str, array: Any, grid: Grid, ensembles: bool) -> np.ndarray:
    values = on_grid.shaped(name, array, grid, ensemble=True)
    if len(values) > 1 and not ensembles:
        raise InputError(f"{name} is an ensemble; expected one realization: pick it with .isel")
    is_whole = values.dtype.kind in "biu" and not np.ma.is_masked(values)
    if is_whole and np.abs(values).max() < 2**24:
        values = np.asarray(values, np.int32)
    else:
        values = checks.floats(name, values, np.float32)
        on_grid.refuse(name, values, np.isinf(values), grid, "finite numbers or NaN")
    values = blanked(name, values, grid)
    return values if ensembles else values[0]


def blanked(name: str, cubes: np.ndarray, grid: Grid) -> np.ndarray:
    """Blank in the grid's inactive cells, which for ACTNUM is 0."""
    return cubes * grid.active_cube if name == "ACTNUM" else grid.blanked(cubes)
