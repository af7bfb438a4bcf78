"""What every writer of grids takes: labelled cubes, arrays and their grid, or a grid alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core import checks
from ..errors import InputError
from . import on_grid
from .cells import Cells, checked_geometry
from .corner_point import CornerPointGrid
from .faults import Fault
from .grid import Grid, checked_grid
from .labelled import grid_of

_FAULTS = "strataloom_faults"


class Model(NamedTuple):
    """Float32 or int32 arrays by name, and where they lie.

    Only a grid that was passed blanks them, so that values filled in by the user are kept.
    """

    cubes: dict[str, np.ndarray]
    grid: Cells
    #: What the cubes' coordinates describe. For corner points it counts cells.
    box: Grid
    faults: Mapping[str, Fault]


def model(data: Any, grid: Any, ensembles: bool = False) -> Model:
    if isinstance(data, Cells):
        if grid is not None:
            raise InputError("data is a grid, and so is grid; expected cubes as data, or no grid=")
        data, grid = {}, data
    arrays = _arrays(data)
    if grid is None:
        source = _labelled(data, arrays)
        grid, box = grid_of(source), Grid.from_array(source).replace(active=None)
        found = {name: _cube(name, array, box, ensembles) for name, array in arrays.items()}
        return Model(found, grid, box, getattr(grid, "faults", None) or _kept_faults(source))
    checked_geometry(grid)
    found = {name: _cube(name, array, grid, ensembles) for name, array in arrays.items()}
    if isinstance(grid, CornerPointGrid):
        box = Grid(grid.nx, grid.ny, grid.nz, xy_unit="cells", z_unit="cells")
        return Model(found, grid, box, grid.faults)
    return Model(found, grid, grid, {})


def cubes(data: Any, grid: Any, ensembles: bool = False) -> tuple[dict[str, np.ndarray], Grid]:
    """As :func:`model`, for work that takes only a regular grid."""
    data = data if isinstance(data, Mapping) else _named(data)
    found = model(data, None if grid is None else checked_grid(grid), ensembles)
    return found.cubes, found.box


def stated(data: Any, attribute: str) -> dict[str, Any]:
    """An attribute, such as "units", of each variable that has it."""
    return {name: own[attribute] for name, own in attrs(data).items() if attribute in own}


def attrs(data: Any) -> dict[str, Mapping[str, Any]]:
    """Each variable's attributes."""
    named = {} if isinstance(data, Cells) else _named(data)
    return {name: getattr(array, "attrs", {}) for name, array in named.items()}


def blanked(name: str, cubes: np.ndarray, grid: Cells) -> np.ndarray:
    """Blank in the grid's inactive cells, which for ACTNUM is 0."""
    return cubes * grid.active_cube if name == "ACTNUM" else grid.blanked(cubes)


def keep_faults(data: xr.Dataset, faults: Mapping[str, Fault]) -> None:
    """A regular grid has no faults, so a regular deck's cubes hold them for the writers."""
    if faults:
        data["x"].encoding[_FAULTS] = ([data[axis].values for axis in "zyx"], dict(faults))


def _kept_faults(array: xr.DataArray | xr.Dataset) -> dict[str, Fault]:
    """Those in the array's window of the grid."""
    if _FAULTS not in array["x"].encoding or "z" not in array.coords:
        return {}
    axes, faults = array["x"].encoding[_FAULTS]
    window = []
    for whole, axis in zip(axes, "zyx"):
        own = np.atleast_1d(array[axis].values)
        start = int(np.searchsorted(whole, own[0]))
        window.append(slice(start, start + len(own)))
        if not np.array_equal(whole[window[-1]], own):
            return {}
    return {name: fault.within(tuple(window)) for name, fault in faults.items()}


def _named(data: Any) -> dict[str, Any]:
    if not isinstance(data, Mapping):
        checks.instance("data", data, (xr.DataArray, np.ndarray), "a cube, a Dataset or a dict")
        data = {getattr(data, "name", None) or "value": data}
    return {str(name): data[name] for name in data}


def _arrays(data: Any) -> dict[str, Any]:
    arrays = {name: item for name, item in _named(data).items() if name not in ("COORD", "ZCORN")}
    for name, array in arrays.items():
        if 0 in getattr(array, "shape", ()):
            raise InputError(f"{name} has shape {array.shape}; expected at least one cell")
    return arrays


def _labelled(data: Any, arrays: dict[str, Any]) -> xr.DataArray | xr.Dataset:
    labelled = [array for array in arrays.values() if isinstance(array, xr.DataArray)]
    if not labelled and not isinstance(data, xr.Dataset):
        raise InputError("data has no coordinates; pass grid=, or label it with grid.label")
    return labelled[0] if labelled else data


def _cube(name: str, array: Any, grid: Cells, ensembles: bool) -> np.ndarray:
    if not ensembles and getattr(array, "sizes", {}).get("time", 1) > 1:
        raise InputError(f"{name} has several times; expected one: pick it with .isel(time=-1)")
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
