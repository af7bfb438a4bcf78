"""A grid as pillars and corner depths, as Eclipse's COORD and ZCORN give it."""

from __future__ import annotations

import numpy as np

from .grid import Grid

PILLAR_DIMS = ("pillar_y", "pillar_x", "pillar_end")
CORNER_DIMS = ("corner_z", "corner_y", "corner_x")


def pillars(grid: Grid) -> np.ndarray:
    """COORD: x, y and z of the top and of the base of each pillar, as ``(ny + 1, nx + 1, 6)``."""
    x, y = grid.pillars
    top, base = (np.full_like(x, z) for z in faces(grid)[[0, -1]])
    return np.stack([x, y, top, x, y, base], axis=-1).round(8)


def pillars_at(coord: np.ndarray, depths: np.ndarray | float) -> np.ndarray:
    """The x and y at which pillars pass some depths. One whose ends are level is vertical."""
    top, lag = coord[..., :3], coord[..., 3:] - coord[..., :3]
    shares = (depths - top[..., 2]) / np.where(lag[..., 2], lag[..., 2], np.inf)
    return top[..., :2] + shares[..., np.newaxis] * lag[..., :2]


def at_corners(centres: np.ndarray) -> np.ndarray:
    """A map at its cells' corners: the mean of the known cells around each, exact for a plane."""
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    around = np.ma.masked_invalid(np.lib.stride_tricks.sliding_window_view(padded, (2, 2)))
    return around.mean(axis=(2, 3)).filled(np.nanmean(centres))


def doubled(nodes: np.ndarray) -> np.ndarray:
    """ZCORN from depths by ``(nz + 1, ny + 1, nx + 1)``: inner ones once for each cell."""
    return nodes.repeat(2, 0).repeat(2, 1).repeat(2, 2)[1:-1, 1:-1, 1:-1]


def faces(grid: Grid) -> np.ndarray:
    """The depths of the top and the base of each layer in turn."""
    return (grid.origin[2] + grid.dz * ((np.arange(2 * grid.nz) + 1) // 2)).round(8)
