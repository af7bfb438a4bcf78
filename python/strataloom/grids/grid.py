"""The regular grid."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._core import checks
from .._core.bridge import engine
from .._core.frozen import identity
from .._core.types import Cube
from ..errors import InputError, warn
from . import carrying
from .cells import Cells
from .geometry import Box, Connections

if TYPE_CHECKING:
    from .boxes import SameBox
    from .corner_point import CornerPointGrid

_MOST_CELLS = 2_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Cells):
    """A regular 2D or 3D grid. Its arrays are ``(z, y, x)``, with z down.

    Parameters
    ----------
    nx, ny, nz : int
        Cells along each axis. A 2D grid has ``nz=1``.
    dx, dy, dz : float
        Cell sizes, in metres; ``dz`` is in milliseconds on a grid in seismic time.
    origin : (x, y, z) or (x, y)
        The outer corner of the first cell, not its centre.
    rotation : float
        The azimuth of the grid's y axis, in degrees clockwise from north, about the origin.
    active : array of bool, optional
        ``(z, y, x)``, or a ``(y, x)`` map for every layer. Other cells are NaN, or -1 for facies.
    z_unit, xy_unit : str, optional
        Such as "m", "ft" or "ms". They label results and figures, and a table that states its own
        units is converted to them. Work that needs metres warns of any other.
    lost_geometry : bool
        Set by :meth:`from_array` where the cube lay on corner points, so that work in metres warns.

    Examples
    --------
    >>> grid = sl.Grid(nx=100, ny=130, nz=30, dx=25, dy=25, dz=4, origin=(606000, 6080000, 900))
    >>> grid.shape
    (30, 130, 100)
    >>> float(grid.x[0])
    606012.5
    """

    nx: int
    ny: int
    nz: int = 1
    dx: float = 1.0
    dy: float = 1.0
    dz: float = 1.0
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation: float = 0.0
    active: Cube | None = None
    z_unit: str | None = field(default=None, compare=False, kw_only=True)
    xy_unit: str | None = field(default=None, compare=False, kw_only=True)
    lost_geometry: bool = field(default=False, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        self._set(**{name: checks.count(name, getattr(self, name)) for name in ("nx", "ny", "nz")})
        self._set(**{d: checks.positive(d, getattr(self, d)) for d in ("dx", "dy", "dz")})
        if self.size > _MOST_CELLS:
            raise InputError(
                f"the grid has {self.size:,} cells, too large for memory: one cube would take "
                f"{self.size / 2**28:,.0f} GiB; expected at most {_MOST_CELLS:,} cells"
            )
        origin = checks.vector("origin", self.origin).tolist()
        if len(origin) not in (2, 3):
            raise InputError(f"origin has {len(origin)} values; expected (x, y, z) or (x, y)")
        self._set(origin=(*origin, 0.0)[:3], rotation=checks.number("rotation", self.rotation))
        self._check_units_and_active()

    @classmethod
    def from_array(cls, array: xr.DataArray | xr.Dataset, active: Cube | None = None) -> Grid:
        """The grid of a labelled cube or ensemble, or of a window of one, with its active cells.

        That of a cube on corner points only counts cells: :func:`geometry_of` gives the true one.

        Examples
        --------
        >>> cube = sl.Grid(nx=8, ny=6, dx=25, dy=25).label(np.zeros((6, 8)))
        >>> sl.Grid.from_array(cube.isel(x=slice(2, None)))
        Grid(nx=6, ny=6, dx=25, dy=25, origin=(50, 0, 0))
        """
        checks.instance("array", array, (xr.DataArray, xr.Dataset), "a labelled xarray object")
        grid = cls._of_coordinates(array)
        source = carrying.carried(array)
        if active is None:
            active = carrying.active_cells(array)
        lost = carrying.is_on_corner_points(array) or getattr(source, "lost_geometry", False)
        return grid.replace(active=active, lost_geometry=lost)

    @classmethod
    def _of_coordinates(cls, array: xr.DataArray | xr.Dataset) -> Grid:
        (nx, ny, nz), (dx, dy, dz), starts = zip(*(_axis(array, name) for name in "xyz"))
        rotation = _rotation(array)
        grid = cls(nx, ny, nz, dx, dy, dz, rotation=rotation).replace(
            z_unit=array["z"].attrs.get("units") if "z" in array.coords else None,
            xy_unit=array["x"].attrs.get("units"),
        )
        if rotation:
            starts = (array["easting"].values.flat[0], array["northing"].values.flat[0], starts[2])
        return grid.replace(origin=np.subtract(starts, grid.native.Centre(0)))

    @property
    def x(self) -> np.ndarray:
        """Cell centres along the grid's x axis: the eastings, unless the grid is rotated."""
        return self.origin[0] + (np.arange(self.nx) + 0.5) * self.dx

    @property
    def y(self) -> np.ndarray:
        """Cell centres along the grid's y axis: the northings, unless the grid is rotated."""
        return self.origin[1] + (np.arange(self.ny) + 0.5) * self.dy

    @property
    def z(self) -> np.ndarray:
        """The depths or times of the layers' centres."""
        return self.origin[2] + (np.arange(self.nz) + 0.5) * self.dz

    @property
    def zones(self) -> None:
        """A regular grid is one zone."""
        return None

    @property
    def centres(self) -> np.ndarray:
        """``(z, y, x, 3)``: the easting, northing and z of each cell."""
        checks.memory("the cells' centres", 24 * self.size)
        return engine.GridGeometry.Centres(self.native).reshape(*self.shape, 3)

    @property
    def volumes(self) -> np.ndarray:
        """Each cell's bulk volume, active or not, as a read-only cube."""
        return np.broadcast_to(self.dx * self.dy * self.dz, self.shape)

    @property
    def depths(self) -> np.ndarray:
        """The z of each cell's centre, as a read-only cube."""
        return np.broadcast_to(self.z[:, None, None], self.shape)

    @property
    def thicknesses(self) -> np.ndarray:
        """Each cell's thickness, as a read-only cube."""
        return np.broadcast_to(self.dz, self.shape)

    @property
    def connections(self) -> Connections:
        """The pairs of active cells that share a face, and its area."""
        checks.memory("the cells' connections", 100 * self.size)
        return Connections(*engine.GridGeometry.Connections(self.native))

    @property
    def boxes(self) -> dict[int, Box]:
        """A regular grid is its own box."""
        return {0: Box(self, np.arange(self.size).reshape(self.shape))}

    @property
    def zone_boxes(self) -> Mapping[int, SameBox]:
        """As :attr:`boxes`, with the means to move cubes and places into them and back."""
        from .boxes import of_zones

        return of_zones(self)

    @property
    def corner_points(self) -> CornerPointGrid:
        """The same cells as a :class:`CornerPointGrid`."""
        from .corner_point import CornerPointGrid

        return CornerPointGrid.from_grid(self)

    @property
    def coordinates(self) -> dict[str, xr.Variable]:
        """A cube's coordinates. On a rotated grid they have ``easting`` and ``northing`` maps."""
        attrs: dict[str, dict[str, Any]] = {
            "z": {"step": self.dz},
            "y": {"step": self.dy},
            "x": {"step": self.dx, "rotation": self.rotation},
        }
        for axis, unit in zip("xyz", (self.xy_unit, self.xy_unit, self.z_unit)):
            attrs[axis].update({"units": unit} if unit else {})
        coords = {axis: xr.Variable(axis, getattr(self, axis), own) for axis, own in attrs.items()}
        if self.rotation:
            for axis, centres in zip(("easting", "northing"), self.native.ColumnCentres()):
                coords[axis] = xr.Variable(("y", "x"), centres.reshape(self.ny, self.nx))
        return coords

    @property
    def is_told_by_coordinates(self) -> bool:
        return self.active is None and not self.lost_geometry

    def other_place_of(self, array: object) -> Grid | None:
        """A labelled array's own grid, if a cell of it lies over half a cell from this one's."""
        if not isinstance(array, (xr.DataArray, xr.Dataset)):
            return None
        try:
            own = Grid._of_coordinates(array)
        except InputError:
            return None
        if (own.nx, own.ny) != (self.nx, self.ny) or own.counts_cells:
            return None
        corners = (0, self.nx - 1, self.nx * self.ny - 1)
        lags = np.array([np.subtract(own.native.Centre(c), self.native.Centre(c)) for c in corners])
        apart = np.hypot(*lags.T[:2]).max() / np.hypot(self.dx, self.dy)
        if own.nz == self.nz > 1:
            apart = max(apart, np.abs(own.z - self.z).max() / self.dz)
        return own if apart > 0.51 else None

    @property
    def counts_cells(self) -> bool:
        """Whether its coordinates are only the cells' numbers, and so state no place."""
        return self.dx == self.dy == self.dz == 1 and np.abs(self.origin).max() <= 0.5

    def warn_if_counting_cells(self, use: str) -> None:
        if self.lost_geometry:
            warn(
                f"the grid only counts the cells of a corner-point grid, which {use} takes for "
                "metres; for its true sizes, use sl.geometry_of(cube) or sl.read_geometry"
            )

    def warn_unless_metres(self, use: str) -> None:
        if self.lost_geometry:
            return self.warn_if_counting_cells(use)
        super().warn_unless_metres(use)

    def _layer_of_maps(self) -> float:
        return self.z[0]

    @property
    def plan(self) -> Grid:
        """The grid of a map: one layer, active where any cell of the column is."""
        return self.replace(nz=1, active=None if self.active is None else self.active.any(axis=0))

    @property
    def pillars(self) -> tuple[np.ndarray, np.ndarray]:
        """The eastings and the northings of the columns' corners, as ``(ny + 1, nx + 1)``."""
        i, j = np.meshgrid(np.arange(self.nx + 1), np.arange(self.ny + 1))
        along_x, along_y = self.native.Offset(1, 0, 0), self.native.Offset(0, 1, 0)
        east, north = (self.origin[n] + i * along_x[n] + j * along_y[n] for n in (0, 1))
        return east, north

    @functools.cached_property
    def native(self) -> engine.Grid:
        return engine.Grid(**identity(self))


def checked_grid(grid: Any) -> Grid:
    """A regular grid, for work that can take no other."""
    expected = "a regular sl.Grid here" if isinstance(grid, Cells) else "an sl.Grid"
    return checks.instance("grid", grid, Grid, expected)


def _rotation(array: xr.DataArray | xr.Dataset) -> float:
    """Many of xarray's operations drop the attribute, but keep the eastings and northings."""
    stated = array["x"].attrs.get("rotation")
    if not {"easting", "northing"} <= set(array.coords):
        if stated:
            raise InputError(
                "array is rotated, but has lost its easting and northing; use grid.label(array)"
            )
        return 0.0
    if stated is not None:
        return stated
    for axis, other, turn in (("y", "x", 0), ("x", "y", 90)):
        if array["easting"].sizes.get(axis, 1) > 1:
            edge = array.isel({axis: [0, -1], other: 0}, missing_dims="ignore")
            east, north = (np.diff(edge[name].values)[0] for name in ("easting", "northing"))
            return round(float(np.degrees(np.arctan2(east, north)) - turn), 7)
    return 0.0


def _axis(array: xr.DataArray | xr.Dataset, name: str) -> tuple[int, float, float]:
    """The cell count, cell size and first centre along one axis of a labelled array."""
    if name not in array.coords:
        if name == "z" and "z" not in array.dims:
            return 1, 1.0, 0.5
        raise InputError(f"array has no {name} coordinate; expected cell centres along z, y and x")
    centres = np.atleast_1d(array[name].values).astype(float)
    if centres.size == 0:
        raise InputError(f"array has no cells along {name}; expected a window within its range")
    step = array[name].attrs.get("step", 1.0)
    if not np.allclose(np.diff(centres), step):
        step = (centres[-1] - centres[0]) / (len(centres) - 1)
    if step <= 0 or not np.allclose(np.diff(centres), step, rtol=1e-3):
        raise InputError(f"array's {name} coordinate does not rise in even steps")
    return len(centres), float(step), float(centres[0])
