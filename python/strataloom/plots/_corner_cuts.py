"""Layers and sections of a corner-point grid, in true coordinates."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._core.bridge import engine
from .._core.types import Axes
from ..grids import tables
from ..grids.corner_point import CornerPointGrid
from ..grids.corners import pillars_at
from . import _faults
from .wells import Line, draw_names, draw_on_map, draw_paths

FAULT_COLOUR = "#b2182b"


class CornerCut:
    """The middles of the cells of a layer (axis 0), or of a section at one j (1) or one i (2).

    Cells do not share corners across a fault, so each has its own four in :attr:`corners`.
    """

    def __init__(self, grid: CornerPointGrid, indices: list[Any], axis: int, index: int) -> None:
        """``indices`` are the k, j and i that a cube has; a map has None for k."""
        self._grid, self._axis = grid, axis
        self._index = None if indices[axis] is None else int(indices[axis][index])
        k, j, i = np.ix_(*([self._index or 0] if n == axis else indices[n] for n in range(3)))
        if self._index is None:
            k = grid.active_cube.argmax(axis=0)[j, i]
        self._cells: np.ndarray = np.squeeze((k * grid.ny + j) * grid.nx + i, axis)
        self._active = grid.active_cube.flat[self._cells.ravel()].reshape(self._cells.shape)
        corners = engine.ChosenCells.Corners(grid.hexahedra, self._cells.astype(np.int32))
        # By row, column, the corner's row and column, and x, y and z.
        self._points = corners.reshape(*self._cells.shape, 2, 2, 2, 3).mean(axis=2 + axis)
        self._quads = self._points[..., :2]
        if axis:
            self._line = Line(self._pillars(indices[3 - axis]))
            ends = 2 * np.arange(self._cells.shape[1])[:, None, None] + np.arange(2)
            along = self._line.along_from(ends, self._points[..., :2])
            self._quads = np.stack([along, self._points[..., 2]], axis=-1)

    @property
    def corners(self) -> list[np.ndarray]:
        rows, columns = self._cells.shape
        return list(self._quads.transpose(4, 0, 2, 1, 3).reshape(2, 2 * rows, 2 * columns))

    @property
    def title(self) -> str:
        return "" if self._index is None else f"{'kji'[self._axis]} = {self._index}"

    @property
    def labels(self) -> tuple[str, str]:
        across, down = self._grid.xy_unit or "m", self._grid.z_unit or "m"
        if self._axis == 0:
            return f"x ({across})", f"y ({across})"
        return f"distance along {'ij'[self._axis - 1]} ({across})", f"z ({down})"

    @property
    def extent(self) -> np.ndarray:
        """The least and the greatest coordinates. Inactive cells may lie anywhere."""
        shown = self._quads[self._active if self._active.any() else ...].reshape(-1, 2)
        return np.array([shown.min(axis=0), shown.max(axis=0)])

    def spread(self, image: np.ndarray) -> np.ndarray:
        """Values for the quadrilaterals of :attr:`corners`, with NaN for those between cells."""
        spread = np.full(2 * np.array(image.shape) - 1, np.nan)
        spread[::2, ::2] = np.where(self._active, image, np.nan)
        return spread

    def draw_faults(self, ax: Axes, with_names: bool) -> None:
        from matplotlib.collections import LineCollection

        sides = {0: self._quads[:, :, :, 1], 1: self._quads[:, :, 1]}
        sides = sides if self._axis == 0 else {self._axis - 1: sides[0]}
        middles: dict[str, list[np.ndarray]] = {}
        for axis, edges in sides.items():
            lines = edges[_faults.beyond(self._grid, self._cells, axis) & self._active]
            ax.add_collection(LineCollection(lines, colors=FAULT_COLOUR, lw=1.2), autolim=False)
            for name, cells in _faults.named(self._grid, axis).items():
                middles.setdefault(name, []).extend(
                    edges[np.isin(self._cells, cells) & self._active, 0]
                )
        ends = {n: min(own, key=lambda place: place[1]) for n, own in middles.items() if own}
        names, places = pd.Series(list(ends), dtype=object), np.reshape(
            list(ends.values()), (-1, 2)
        )
        draw_names(ax, names, places, with_names, FAULT_COLOUR)

    def draw_wells(self, ax: Axes, wells: pd.DataFrame, with_names: bool) -> None:
        found = self._grid.locate(*tables.places(wells).T)
        if self._axis == 0:
            misses = np.where(found[0] < 0, np.inf, np.abs(found[0] - (self._index or 0)))
            depth = self._points[..., 2].mean(
                where=self._active[..., None, None] | ~self._active.any()
            )
            aside = self._grid.nz + np.abs(wells["z"].to_numpy() - depth)
            draw_on_map(ax, wells, np.minimum(misses, aside), with_names)
        else:
            draw_paths(ax, wells, self._line, found[self._axis] == self._index, with_names)

    def _pillars(self, columns: np.ndarray) -> np.ndarray:
        """The x and y of both sides of each column, at the section's mean depth."""
        coord = self._grid.coord if self._axis == 1 else self._grid.coord.swapaxes(0, 1)
        row = self._index or 0
        pairs = coord[row : row + 2, (columns[:, np.newaxis] + (0, 1)).ravel()]
        depth = self._points[self._active if self._active.any() else ...][..., 2].mean()
        return pillars_at(pairs, depth).mean(axis=0)
