"""What an object realization holds in each column."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..._core import checks
from ...errors import InputError
from ...grids import on_grid

if TYPE_CHECKING:
    from .realization import ObjectRealization


def sand_fraction(objects: ObjectRealization, facies: Any) -> xr.DataArray:
    return _sand(objects, facies).mean("z").rename("sand fraction")


def net_oil_column(
    objects: ObjectRealization, porosity: Any, contact: Any, water_saturation: Any, facies: Any
) -> xr.DataArray:
    grid = objects.grid
    pores = on_grid.number_or_cube("porosity", porosity, grid, 0, 1)
    water = on_grid.number_or_cube("water_saturation", water_saturation, grid, 0, 1)
    depth = np.inf if contact is None else checks.number("contact", contact)
    above = np.clip(depth - grid.depths + grid.thicknesses / 2, 0, grid.thicknesses)
    column = (_sand(objects, facies) * (pores * (1 - water) * above)).sum("z", min_count=1)
    return column.rename("net oil column").assign_attrs(units="m")


def _sand(objects: ObjectRealization, facies: Any) -> xr.DataArray:
    """1 in sand, 0 in other facies and NaN in inactive cells."""
    made = sorted({code for family in objects.families for code in family._codes})
    codes = checks.vector("facies", made if facies is None else np.ravel(facies))
    if not np.isin(codes, [*made, objects.model.background]).all():
        raise InputError(f"facies is {checks.describe(facies)}; expected some of {made}")
    cube = objects.facies
    return cube.isin(codes).astype(np.float32).where(cube >= 0)
