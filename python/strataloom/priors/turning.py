"""Variograms that turn with an azimuth map."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..analysis.variogram import Variogram
from ..errors import warn
from ..grids import on_grid
from ..grids.boxes import SameBox
from ..grids.cells import Cells


def checked_azimuth(azimuth: Any, grid: Cells, *variograms: Variogram) -> np.ndarray | None:
    """Float32 degrees, as a map if all layers have the same, and else as a cube."""
    if azimuth is None:
        return None
    cube = on_grid.cube("azimuth", on_grid.spread("azimuth", azimuth, grid), grid, nan=True)
    parts = [part for variogram in variograms for part in variogram.structures]
    if all(part.ranges[0] == part.ranges[1] and not (part.dip or part.rake) for part in parts):
        warn(
            "azimuth changes nothing, as the variogram's ranges are the same in all directions "
            "on the map; give it range=(major, minor, vertical)"
        )
    is_map = np.array_equal(cube[1:], cube[:-1], equal_nan=True)
    return cube[0].copy() if is_map else cube


def turns(azimuth: Any, variogram: Variogram, box: SameBox | None = None) -> np.ndarray | None:
    """How far a checked azimuth turns a variogram, in a box. NaN leaves it as it is."""
    if azimuth is None or not variogram.structures:
        return None
    main = max(variogram.structures, key=lambda part: part.sill)
    degrees = azimuth.reshape(-1, *azimuth.shape[-2:]) - np.float32(main.azimuth)
    degrees = np.nan_to_num(degrees, posinf=0, neginf=0)
    return degrees if box is None else box.into(degrees)
