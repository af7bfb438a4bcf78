"""The regular grid on which every model lives."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._core import checks, units
from .._core.bridge import engine
from .._core.frozen import Frozen, identity
from .._core.types import Cube
from ..errors import InputError, warn
from . import on_grid
from .geometry import Box, Connections

_MOST_CELLS = 2_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Frozen):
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
        for name in ("z_unit", "xy_unit"):
            checks.instance(name, getattr(self, name), (str, type(None)), 'text, such as "m"')
        if self.active is not None:
            active = on_grid.mask("active", self.active, self)
            if not active.any():
                raise InputError("active is false everywhere; expected at least one active cell")
            self._set(active=active)

    @classmethod
    def from_array(cls, array: xr.DataArray | xr.Dataset, active: Cube | None = None) -> Grid:
        """The grid of a labelled cube or ensemble, or of a window of one.

        Examples
        --------
        >>> cube = sl.Grid(nx=8, ny=6, dx=25, dy=25).label(np.zeros((6, 8)))
        >>> sl.Grid.from_array(cube.isel(x=slice(2, None)))
        Grid(nx=6, ny=6, dx=25, dy=25, origin=(50, 0, 0))
        """
        checks.instance("array", array, (xr.DataArray, xr.Dataset), "a labelled xarray object")
        (nx, ny, nz), (dx, dy, dz), starts = zip(*(_axis(array, name) for name in "xyz"))
        rotation = _rotation(array)
        grid = cls(nx, ny, nz, dx, dy, dz, rotation=rotation, active=active).replace(
            z_unit=array["z"].attrs.get("units") if "z" in array.coords else None,
            xy_unit=array["x"].attrs.get("units"),
        )
        if rotation:
            starts = (array["easting"].values.flat[0], array["northing"].values.flat[0], starts[2])
        return grid.replace(origin=np.subtract(starts, grid.native.Centre(0)))

    @property
    def shape(self) -> tuple[int, int, int]:
        """``(nz, ny, nx)``."""
        return self.nz, self.ny, self.nx

    @property
    def size(self) -> int:
        """The number of cells, active or not."""
        return self.nx * self.ny * self.nz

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
    def connections(self) -> Connections:
        """The pairs of active cells that share a face, and its area."""
        checks.memory("the cells' connections", 100 * self.size)
        return Connections(*engine.GridGeometry.Connections(self.native))

    @property
    def boxes(self) -> dict[int, Box]:
        """A regular grid is its own box."""
        return {0: Box(self, np.arange(self.size).reshape(self.shape))}

    def locate(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike | None = None
    ) -> tuple[np.ndarray, ...]:
        """The k, j and i of the cells that hold some points, active or not; -1 outside.

        Without ``z``, the points lie in the first layer.

        Examples
        --------
        >>> k, j, i = sl.Grid(nx=4, ny=3, nz=2, dx=10, dy=10).locate([35, 99], 12, 1.5)
        >>> k.tolist(), j.tolist(), i.tolist()
        ([1, -1], [1, -1], [3, -1])
        """
        given = {"x": x, "y": y, "z": self.z[0] if z is None else z}
        axes = [checks.floats(name, values) for name, values in given.items()]
        try:
            points = np.stack(np.broadcast_arrays(*axes), axis=-1)
        except ValueError:
            shapes = ", ".join(str(axis.shape) for axis in axes)
            raise InputError(f"x, y and z have shapes {shapes}; expected one shape") from None
        cells = self.native.CellsAt(points.reshape(-1, 3)).reshape(points.shape[:-1])
        indices = np.unravel_index(np.maximum(cells, 0), self.shape)
        return tuple(np.where(cells < 0, -1, index) for index in indices)

    def label(self, values: ArrayLike, name: str | None = None, **attrs: Any) -> xr.DataArray:
        """A cube or an ensemble as a DataArray with this grid's coordinates, not copied.

        On a rotated grid it also has ``easting`` and ``northing`` maps.

        Examples
        --------
        >>> sl.Grid(nx=4, ny=3, nz=2).label(np.zeros((5, 2, 3, 4)), "poro").dims
        ('realization', 'z', 'y', 'x')
        """
        values = on_grid.fitted("values", values, self, ensemble=checks.ndim(values) == 4)
        coords: dict[str, Any] = {
            "z": ("z", self.z, {"step": self.dz}),
            "y": ("y", self.y, {"step": self.dy}),
            "x": ("x", self.x, {"step": self.dx, "rotation": self.rotation}),
        }
        for axis, unit in zip("xyz", (self.xy_unit, self.xy_unit, self.z_unit)):
            coords[axis][2].update({"units": unit} if unit else {})
        if self.rotation:
            for axis, centres in zip(("easting", "northing"), self.native.ColumnCentres()):
                coords[axis] = (("y", "x"), centres.reshape(self.ny, self.nx))
        if values.ndim == 4:
            coords["realization"] = np.arange(len(values))
        return xr.DataArray(values, coords, on_grid.DIMS[-values.ndim :], name, attrs)

    def label_cells(self, cells: np.ndarray, name: str | None = None, **attrs: Any) -> xr.DataArray:
        """Label a cube as the engine returns it, flat."""
        return self.label(cells.reshape(self.shape), name, **attrs)

    def other_place_of(self, array: object) -> Grid | None:
        """A labelled array's own grid, if a cell of it lies over half a cell from this one's."""
        try:
            own = Grid.from_array(array)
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

    def warn_unless_metres(self, use: str) -> None:
        """Warn if the grid states another unit than the metres that ``use`` takes it to have."""
        for name, axes in (("xy_unit", "x and y are"), ("z_unit", "z is")):
            if (unit := getattr(self, name)) and units.find(unit) != units.find("m"):
                warn(
                    f"the grid's {axes} in {unit}, which {use} takes for metres; convert the "
                    f"grid, or if that will do, use grid.replace({name}='m')"
                )
                return

    def blanked(self, values: np.ndarray) -> np.ndarray:
        """Cubes with NaN, or -1 for facies, in inactive cells. They are copied only if need be."""
        if self.active is None:
            return values
        blank = values.dtype.type(np.nan if values.dtype.kind == "f" else -1)
        return np.where(self.active, values, blank)

    @property
    def active_cube(self) -> np.ndarray:
        """``active``, also where it is None."""
        return np.broadcast_to(True, self.shape) if self.active is None else self.active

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
    return checks.instance("grid", grid, Grid, "an sl.Grid")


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
