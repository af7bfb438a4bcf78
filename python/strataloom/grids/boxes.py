"""The regular boxes in which a grid is simulated, kriged and measured.

A corner-point grid has one for each zone, of that zone's mean cell sizes and direction. Its rows
follow the layers and ignore throws, so what was deposited side by side is simulated side by side.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.bridge import engine
from .._core.frozen import identity
from ..errors import InputError, warn
from .cells import Cells
from .grid import Grid

if TYPE_CHECKING:
    from .corner_point import CornerPointGrid

#: Sizes along an axis that scatter by less than this share are taken to be equal. It shifts a
#: spherical variogram by under 0.05 of its sill.
_UNEVEN = 0.2
#: Along z, y and x, an uneven axis gets at most so many times its cells in the box.
_MOST_REFINED = (3, 2, 2)
#: Cells whose axes differ from the box's by more degrees than this get a warning.
_MOST_SCATTER = 20
#: Axes that are within so many degrees of a right angle are taken to be at one.
_LEAST_SKEW = 1


@dataclass(frozen=True, eq=False, repr=False)
class _SkewedGrid(Grid):
    """A box whose x axis is turned towards its y axis by ``skew`` degrees."""

    skew: float = field(default=0.0, kw_only=True)

    @functools.cached_property
    def native(self) -> engine.Grid:
        given = identity(self)
        del given["skew"]
        return engine.Grid(**given).Skewed(self.skew)


class SameBox:
    """A regular grid as its own box: nothing is moved or copied."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    def into(self, cubes: Any) -> Any:
        """Cubes of the grid as cubes of the box. What is the same in all cells passes as it is."""
        return cubes

    def scratch(self, out: np.ndarray) -> np.ndarray:
        """Cubes of the box to fill, and then to :meth:`put` into ``out``."""
        return out

    def put(self, cubes: np.ndarray, out: np.ndarray) -> None:
        """Write the box's cubes into the zone's cells of the grid's."""

    def back(self, cubes: np.ndarray) -> np.ndarray:
        """The box's cubes on the grid, blank outside the zone."""
        return cubes

    def once(self, cubes: np.ndarray) -> np.ndarray:
        """As :meth:`into`, with each of the zone's cells in one of the box's, and NaN elsewhere."""
        return cubes

    def at_centres(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which places lie in the zone, and places in the box's cells that stand for theirs."""
        return np.ones(len(places), bool), places

    def flattened(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which places lie in the zone, and where those lie in the box."""
        return self.at_centres(places)


class ZoneBox(SameBox):
    """The box of some cells of a corner-point grid, which lie in a range of ``layers``.

    With ``refined``, layers, rows or columns that are much larger than others span several of the
    box's, and take the value of the middle one. A left-handed grid's i runs against the box's x.
    With ``skewed``, the box's axes have the angle that the grid's have, and otherwise a right one.
    """

    def __init__(
        self,
        whole: CornerPointGrid,
        members: np.ndarray,
        layers: range,
        refined: bool,
        skewed: bool,
    ) -> None:
        axes = engine.GridAxes.Of(whole.hexahedra.WithActive(np.ascontiguousarray(members)))
        skew = axes.Skew if skewed and abs(axes.Skew) > _LEAST_SKEW else 0.0
        if (scatter := np.hypot(axes.Scatter, (axes.Skew - skew) / 2)) > _MOST_SCATTER:
            warn(
                f"the grid is bent or skewed: its cells' axes differ by {scatter:.0f} degrees "
                "from those of the box in which it is simulated, and so will azimuths"
            )
        self._cells, self._shape = whole.hexahedra, whole.shape
        self._layers = slice(layers.start, layers.stop)
        self._members = members[self._layers]
        #: Along z, y and x: the grid's index of each of the box's, the box's in the middle of each
        #: of the grid's, and the box's at each of the grid's faces.
        self._sources, self._middles, self._faces, steps = [], [], [], []
        for axis, own in enumerate((layers, range(whole.ny), range(whole.nx))):
            sizes = _sizes(axes, 2 - axis, own)
            step, counts = _spacing(sizes, _MOST_REFINED[axis] if refined else 1)
            way = axes.Handedness if axis == 2 else 1
            faces = np.cumsum([0, *counts[::way]])[::way]
            self._sources.append(np.repeat(own, counts)[::way])
            self._middles.append((faces[1:] + faces[:-1]) // 2)
            self._faces.append(faces)
            steps.append(step)
        nz, ny, nx = map(len, self._sources)
        rotation = round(axes.Rotation - (axes.Skew - skew) / 2, 7)
        box = Grid(nx, ny, nz, steps[2], steps[1], steps[0], rotation=rotation)
        box = _SkewedGrid(**identity(box), skew=skew) if skew else box
        active = _taken(members, self._sources)
        self.grid = box.replace(
            origin=self._origin(box, active),
            active=None if active.all() else active,
            z_unit=whole.z_unit,
            xy_unit=whole.xy_unit,
        )
        self._is_same = box.shape == whole.shape and axes.Handedness > 0
        self._is_same &= np.array_equal(members, whole.active_cube)

    @property
    def cells(self) -> np.ndarray:
        """For each of the box's cells, the number of the grid's that it lies in, or -1."""
        cells = np.ravel_multi_index(np.ix_(*self._sources), self._shape)
        return np.where(self.grid.active_cube, cells, -1)

    def into(self, cubes: Any) -> Any:
        if isinstance(cubes, tuple):
            return tuple(map(self.into, cubes))
        if self._is_same or not isinstance(cubes, np.ndarray) or cubes.size == 1:
            return cubes
        if cubes.shape[-3:] != self._shape and cubes.shape[-1] == np.prod(self._shape):
            cubes = cubes.reshape(*cubes.shape[:-1], *self._shape)
        if cubes.ndim < 3:
            raise InputError(f"an array of shape {cubes.shape} is no cube of {self._shape}")
        sources = [own if n > 1 else own[:1] * 0 for own, n in zip(self._sources, cubes.shape[-3:])]
        return np.ascontiguousarray(_taken(cubes, sources))

    def scratch(self, out: np.ndarray) -> np.ndarray:
        return out if self._is_same else np.empty((*out.shape[:-3], *self.grid.shape), out.dtype)

    def put(self, cubes: np.ndarray, out: np.ndarray) -> None:
        if cubes is not out:
            where: Any = True if self._members.all() else self._members
            np.copyto(out[..., self._layers, :, :], _taken(cubes, self._middles), where=where)

    def back(self, cubes: np.ndarray) -> np.ndarray:
        blank = np.nan if cubes.dtype.kind == "f" else -1
        out = np.full((*cubes.shape[:-3], *self._shape), blank, cubes.dtype)
        self.put(cubes, out)
        return out

    def once(self, cubes: np.ndarray) -> np.ndarray:
        out = np.full((*cubes.shape[:-3], *self.grid.shape), np.nan, cubes.dtype)
        own = np.where(self._members, cubes[..., self._layers, :, :], np.nan)
        out[(..., *np.ix_(*self._middles))] = own
        return out

    def at_centres(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inside, units = self._units(places)
        return inside, self._placed(np.floor(units) + 0.5)

    def flattened(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inside, units = self._units(places)
        return inside, self._placed(units)

    def _units(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which places lie in the zone, and their k, j and i, with fractions, from its top."""
        units = self._cells.ToCellUnits(places).reshape(-1, 3)[:, ::-1] - [self._layers.start, 0, 0]
        inside = (units[:, 0] >= 0) & (units[:, 0] < len(self._members))
        inside[inside] = self._members[tuple(units[inside].astype(int).T)]
        return inside, units[inside]

    def _placed(self, units: np.ndarray) -> np.ndarray:
        along = []
        for own, faces, middles in zip(units.T, self._faces, self._middles):
            knots = np.insert(faces.astype(float), np.arange(1, len(faces)), middles + 0.5)
            along.append(np.interp(2 * own, np.arange(len(knots)), knots))
        steps = np.array([self.grid.native.Offset(*axis) for axis in np.eye(3)[::-1]])
        return self.grid.origin + np.column_stack(along) @ steps

    def _origin(self, box: Grid, active: np.ndarray) -> np.ndarray:
        """That which puts the box where its cells are, on average."""
        chosen = np.flatnonzero(active)
        k, j, i = np.unravel_index(chosen[:: max(1, len(chosen) // 997)], box.shape)
        own = [sources[index] for sources, index in zip(self._sources, (k, j, i))]
        centre = self._cells.MeanCentre(np.ravel_multi_index(own, self._shape).astype(np.int32))
        middle = box.native.Offset(i.mean() + 0.5, j.mean() + 0.5, k.mean() + 0.5)
        return np.subtract(centre, middle).round(6)


def of_zones(grid: Cells, refined: bool = True) -> dict[int, SameBox]:
    """A box for each zone, by its code, or else one, by 0. Without ``refined``, boxes have the
    grid's own cells, at right angles.
    """
    if isinstance(grid, Grid):
        return {0: SameBox(grid)}
    if grid.zones is None:
        return {0: ZoneBox(grid.corner_points, grid.active_cube, range(grid.nz), refined, refined)}
    boxes: dict[int, SameBox] = {}
    for code in zone_codes(grid):
        members = (grid.zones == code) & grid.active_cube
        top, base = np.flatnonzero(members.any(axis=(1, 2)))[[0, -1]]
        boxes[code] = ZoneBox(grid.corner_points, members, range(top, base + 1), refined, refined)
    return boxes


def of_all(grid: Cells) -> SameBox:
    """One box for all zones, with its axes at a right angle."""
    if isinstance(grid, Grid):
        return SameBox(grid)
    return ZoneBox(grid.corner_points, grid.active_cube, range(grid.nz), True, False)


def zone_codes(grid: Cells) -> list[int]:
    """Those of the zones that have active cells."""
    zones = np.zeros(1, int) if grid.zones is None else grid.zones[grid.active_cube]
    return np.unique(zones[np.flatnonzero(np.diff(zones, prepend=-1))]).tolist()


def flattened(grid: Cells, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where places in active cells lie in their zones' boxes, and a number for each one's zone."""
    moved, numbers = np.full(places.shape, np.nan), np.full(len(places), -1)
    for number, box in enumerate(grid.zone_boxes.values()):
        inside, own = box.flattened(places)
        moved[inside], numbers[inside] = own, number
    return moved, numbers


def of_mean_cells(grid: CornerPointGrid, axes: engine.GridAxes) -> Grid:
    """A grid of the same shape and active cells, and of the mean sizes. It has no true place."""
    counts = grid.shape[::-1]
    dx, dy, dz = (_tidy(_sizes(axes, axis, range(n)).mean()) for axis, n in enumerate(counts))
    return Grid(
        *counts, dx, dy, dz, rotation=round(axes.Rotation - axes.Skew / 2, 7), active=grid.active
    )


def _taken(cubes: np.ndarray, indices: list[np.ndarray]) -> np.ndarray:
    """Cubes at some indices along z, y and x; a view if those run on in steps of one."""
    for axis, index in zip((-3, -2, -1), indices):
        first, way = index[0], 1 if index[-1] >= index[0] else -1
        if np.array_equal(index, first + way * np.arange(len(index))):
            run = slice(first, index[-1] + way if index[-1] + way >= 0 else None, way)
            cubes = np.moveaxis(np.moveaxis(cubes, axis, 0)[run], 0, axis)
        else:
            cubes = cubes.take(index, axis)
    return cubes


def _sizes(axes: engine.GridAxes, axis: int, indices: range) -> np.ndarray:
    """The mean size at each index. One that has no cell gets that of the others."""
    sizes = axes.SizesAlong(axis)
    sizes = sizes[indices] if sizes.size else np.ones(len(indices))
    return np.where(sizes > 0, sizes, sizes[sizes > 0].mean() if (sizes > 0).any() else 1.0)


def _spacing(sizes: np.ndarray, most_refined: int) -> tuple[float, np.ndarray]:
    """The box's cell size along an axis, and how many of its cells each of the grid's spans."""
    if most_refined == 1 or sizes.std() <= _UNEVEN * sizes.mean():
        return _tidy(sizes.mean()), np.ones(len(sizes), int)
    step = max(sizes.min(), sizes.mean() / most_refined)
    counts = np.maximum(1, np.diff(np.rint(np.cumsum([0, *sizes]) / step))).astype(int)
    return _tidy(sizes.sum() / counts.sum()), counts


def _tidy(size: float) -> float:
    """Without the rounding of the corners, so that a regular grid is its own box."""
    return float(f"{size:.8g}")
