"""An ensemble argument, in whatever form it comes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._core import checks
from ..errors import InputError
from ..grids import on_grid
from ..grids.cells import Cells, checked_geometry
from ..grids.grid import Grid
from ..grids.labelled import grid_of


@dataclass(frozen=True)
class Members:
    """Float32 ``values`` by ``(realization, z, y, x)``, NaN in inactive cells."""

    values: np.ndarray
    grid: Cells
    name: str
    labels: np.ndarray
    #: The attribute ``units``, if the ensemble has it.
    units: dict[str, str]


def members(
    ensemble: Any,
    grid: Cells | None = None,
    column: str | None = None,
    *,
    name: str = "ensemble",
    placed: bool = False,
    least: int = 2,
) -> Members:
    """From a DataArray, a Dataset, a workflow's result or an array, which ``placed`` refuses
    without a grid.
    """
    ensemble, column = on_grid.of_result(ensemble), checks.label("column", column)
    if isinstance(ensemble, xr.Dataset):
        if column not in ensemble:
            raise InputError(
                f"{name} is a Dataset, and column is {column!r}; expected one of {list(ensemble)}"
            )
        ensemble = ensemble[column]
    labelled = isinstance(ensemble, xr.DataArray) and "x" in ensemble.coords
    if grid is not None:
        checked_geometry(grid)
    elif labelled:
        grid = grid_of(ensemble)
    elif placed:
        raise InputError(f"{name} has no coordinates; pass grid=, or grid.label it")
    elif checks.ndim(ensemble) != 4:
        raise InputError(f"{name} is {checks.describe(ensemble)}; expected (realization, z, y, x)")
    else:
        sizes = getattr(ensemble, "sizes", {})
        grid = Grid(*(sizes.get(d, size) for d, size in zip("xyz", np.shape(ensemble)[::-1])))
    values = on_grid.known(name, ensemble, grid)
    if len(values) < least:
        raise InputError(f"{name} has one realization; expected at least {least}")
    for number, cube in enumerate(values):
        if np.isnan(cube).all():
            raise InputError(f"{name}'s realization {number} is NaN everywhere; leave it out")
    labels = getattr(ensemble, "coords", {}).get("realization", np.arange(len(values)))
    attrs, own = getattr(ensemble, "attrs", {}), str(getattr(ensemble, "name", None) or "value")
    units = {"units": attrs["units"]} if "units" in attrs else {}
    return Members(values, grid, own, np.ravel(labels), units)
