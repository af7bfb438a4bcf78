"""The regular boxes in which a corner-point grid's zones are simulated.

A box has its zone's mean cell sizes and direction. Its rows follow the layers and ignore throws, so
what was deposited side by side is simulated side by side.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._core.bridge import engine
from ..errors import warn
from .geometry import Box
from .grid import Grid

if TYPE_CHECKING:
    from .corner_point import CornerPointGrid

#: Sizes along an axis that scatter by less than this share are taken to be equal. It shifts a
#: spherical variogram by under 0.05 of its sill.
_UNEVEN = 0.2
#: Along x, y and z, an uneven axis gets at most so many times its cells in the box.
_MOST_REFINED = (2, 2, 3)
#: Cells whose axes differ from the box's by more degrees than this get a warning.
_MOST_SCATTER = 20


def of_zones(grid: CornerPointGrid) -> dict[int, Box]:
    if grid.zones is None:
        return {0: _box(grid, grid.active_cube, 0, grid.nz)}
    boxes = {}
    for code in np.flatnonzero(np.bincount(grid.zones[grid.active_cube])):
        members = (grid.zones == code) & grid.active_cube
        layers = np.flatnonzero(members.any(axis=(1, 2)))
        boxes[int(code)] = _box(grid, members, layers[0], layers[-1] + 1)
    return boxes


def mean_box(grid: CornerPointGrid, axes: engine.GridAxes) -> Grid:
    """A box with the grid's own shape, whose x runs against i if that is left-handed."""
    dx, dy, dz = (_tidy(_sizes(axes, axis, n).mean()) for axis, n in enumerate(grid.shape[::-1]))
    rotation = round(axes.Rotation, 7)
    return Grid(grid.nx, grid.ny, grid.nz, dx, dy, dz, rotation=rotation, active=grid.active)


def _box(grid: CornerPointGrid, members: np.ndarray, top: int, base: int) -> Box:
    axes = engine.GridAxes.Of(grid.hexahedra.WithActive(np.ascontiguousarray(members)))
    if axes.Scatter > _MOST_SCATTER:
        warn(
            f"the grid is bent or skewed: its cells' axes differ by {axes.Scatter:.0f} degrees "
            "from those of the box in which it is simulated, and so will azimuths"
        )
    ranges = [np.arange(grid.nx)[:: axes.Handedness], np.arange(grid.ny), np.arange(top, base)]
    steps, indices, faces = [], [], []
    for axis, own in enumerate(ranges):
        step, counts = _spacing(_sizes(axes, axis, grid.shape[2 - axis], own), _MOST_REFINED[axis])
        edges = np.cumsum([0, *counts])[:: axes.Handedness if axis == 0 else 1]
        steps.append(step)
        indices.append(np.repeat(own, counts).astype(np.int32))
        faces.append(np.pad(edges, (own.min(), grid.shape[2 - axis] - 1 - own.max()), "edge"))
    i, j, k = indices
    cells = (k[:, None, None] * grid.ny + j[:, None]) * grid.nx + i
    active = members[k][:, j][:, :, i]
    box = Grid(len(i), len(j), len(k), *steps, rotation=round(axes.Rotation, 7))  # type: ignore
    box = box.replace(
        origin=_origin(grid, box, cells, active),
        active=None if active.all() else active,
        z_unit=grid.z_unit,
        xy_unit=grid.xy_unit,
    )
    return Box(box, cells if box.active is None else np.where(active, cells, -1), tuple(faces))


def _sizes(axes: engine.GridAxes, axis: int, n: int, own: np.ndarray | None = None) -> np.ndarray:
    """The mean size at each index. One that has no cell gets that of the others."""
    sizes = axes.SizesAlong(axis) if axes.SizesAlong(axis).size else np.ones(n)
    sizes = sizes if own is None else sizes[own]
    return np.where(sizes > 0, sizes, sizes[sizes > 0].mean() if (sizes > 0).any() else 1.0)


def _spacing(sizes: np.ndarray, most_refined: int) -> tuple[float, np.ndarray]:
    """The box's cell size along an axis, and how many of its cells each of the grid's spans."""
    if sizes.std() <= _UNEVEN * sizes.mean():
        return _tidy(sizes.mean()), np.ones(len(sizes), int)
    step = max(sizes.min(), sizes.mean() / most_refined)
    counts = np.maximum(1, np.diff(np.rint(np.cumsum([0, *sizes]) / step))).astype(int)
    return _tidy(sizes.sum() / counts.sum()), counts


def _origin(grid: CornerPointGrid, box: Grid, cells: np.ndarray, active: np.ndarray) -> np.ndarray:
    """That which puts the box where its cells are, on average."""
    chosen = np.flatnonzero(active)
    chosen = chosen[:: max(1, len(chosen) // 1000)]
    k, j, i = np.unravel_index(chosen, box.shape)
    middle = box.native.Offset(i.mean() + 0.5, j.mean() + 0.5, k.mean() + 0.5)
    return np.subtract(grid.hexahedra.MeanCentre(cells.ravel()[chosen]), middle).round(6)


def _tidy(size: float) -> float:
    """Without the rounding of the corners, so that a regular grid is its own box."""
    return float(f"{size:.8g}")
