"""The regions of a facies match, each judged by the wells in it."""

from __future__ import annotations

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.types import Cube
from ...errors import InputError
from ...grids import on_grid
from ...grids.cells import Cells


def checked_regions(
    regions: str | Cube, grid: Cells, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's region and each well's, numbered from 0.

    It is -1 for a locked cell, and for a well in one. The field's totals have no place, and so no
    region either.
    """
    areas, is_placed = engine.InfluenceAreas(grid.native, places), ~np.isnan(places[:, 0])
    if isinstance(regions, str):
        checks.choice("regions", regions, ("wells",))
        return areas.ByNearest(), np.where(is_placed, np.arange(len(places)), -1)
    numbers = on_grid.cube("regions", on_grid.spread("regions", regions, grid), grid)
    on_grid.refuse("regions", numbers, numbers % 1 != 0, grid, "whole numbers")
    numbers, columns = np.nan_to_num(grid.blanked(numbers), nan=-1), areas.WellColumns
    if not (used := np.unique(numbers[numbers >= 0])).size:
        raise InputError("regions is negative in every cell; expected some that may change")
    cells = np.where(numbers < 0, -1, np.searchsorted(used, numbers)).astype(np.int32)
    at_wells = np.where(columns < 0, -1, cells.reshape(grid.nz, -1)[:, columns].max(axis=0))
    if len(used) == 1 and (at_wells < 0).all():
        return cells.ravel(), np.zeros(len(places), int)
    if (empty := np.setdiff1d(np.arange(len(used)), at_wells)).size:
        raise InputError(f"region {used[empty[0]]:g} holds no observed well to judge it by")
    return cells.ravel(), at_wells
