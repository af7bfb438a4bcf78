"""What a vertical well reaches of the cells around it."""

from __future__ import annotations

import numpy as np

from .._core.bridge import engine
from ..errors import InputError
from ..grids.cells import Cells
from ..grids.grid import Grid


def cells_under(grid: Cells, x: float, y: float) -> np.ndarray:
    """The cells on a vertical line, active or not."""
    if isinstance(grid, Grid):
        cells = grid.cells_at(np.column_stack(np.broadcast_arrays(x, y, grid.z)))
        return cells[cells >= 0]
    shape = grid.corner_points
    ends = np.array([(x, y, shape.zcorn.min() - 1), (x, y, shape.zcorn.max() + 1)])
    return shape.cells_along(ends)["cell"].to_numpy()


def barriers_in(
    grid: Cells,
    cells: np.ndarray,
    x: float,
    y: float,
    name: str,
    cutoff: float = 0,
    is_sum: bool = False,
) -> engine.Barriers:
    """Among some cells, in rising order, for a well at x and y."""
    slots = np.full(grid.size, -1, np.int32)
    slots[cells] = np.arange(len(cells))
    well = slots[cells_under(grid, x, y)]
    if not (well >= 0).any():
        raise InputError(f"{name}'s well is in no open cell of its volume, so it reaches none")
    first, second = (slots[own] for own in _open_pairs(grid))
    inside = (first >= 0) & (second >= 0)
    return engine.Barriers(
        len(cells), first[inside], second[inside], well[well >= 0], cutoff, is_sum
    )


def _open_pairs(grid: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The cells that touch, but not through a sealing fault."""
    sealed = [f.faces for f in getattr(grid, "faults", {}).values() if f.multiplier == 0]
    if not sealed:
        return grid.connections[:2]
    k, j, i, side = np.concatenate(sealed).T
    is_shut = np.zeros((grid.size, 6), bool)
    is_shut[np.ravel_multi_index((k, j, i), grid.shape), side] = True
    first, second, axis, _ = grid.corner_points.faces
    is_open = ~(is_shut[first, 2 * axis + 1] | is_shut[second, 2 * axis])
    return first[is_open], second[is_open]
