"""The faulted grid on which real reservoir models live."""

from __future__ import annotations

import functools
import weakref
import zlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Sequence, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._core import checks
from .._core.bridge import engine
from .._core.types import Cube, Table, Varying
from ..errors import InputError, already_warned, warn
from . import carrying, corners, on_grid, tables
from .boxes import SameBox, ZoneBox, of_mean_cells, of_zones
from .cells import Cells
from .faults import Fault
from .geometry import Box, Connections, Faces
from .grid import Grid, checked_grid
from .layering import Layout
from .surface import Surface

#: The engine's cells and the COORD that they were made with, by the identity of their ZCORN.
_built: dict[int, tuple[np.ndarray, engine.CornerPointGrid]] = {}


@dataclass(frozen=True, eq=False, repr=False)
class CornerPointGrid(Cells):
    """Cells with corners on straight pillars, so that layers may dip, pinch out and be faulted.

    :func:`read_geometry` reads one. Its arrays are ``(z, y, x)``, that is ``(k, j, i)``, and its
    cubes' coordinates count cells. The i and j axes may be of either handedness.

    Parameters
    ----------
    coord : (ny + 1, nx + 1, 6) array
        The easting, northing and depth of two points on each pillar, as Eclipse's COORD.
    zcorn : (2 nz, 2 ny, 2 nx) array
        The depth of each corner of each cell, as Eclipse's ZCORN.
    active : array of bool, optional
    zones : array of int, optional
        A code for each layer or each cell. Each zone is simulated on its own.
    zone_names : dict, optional
        By code.
    regions : dict of arrays of int, optional
        Other divisions of the cells, such as FIPNUM, by name.
    faults : dict of Fault, optional
        By name. Throws come from ``zcorn``, and need none.
    z_unit, xy_unit : str

    Examples
    --------
    Two columns of two layers, the second thrown down by half a layer:

    >>> flat = sl.Grid(nx=2, ny=1, nz=2, dx=50, dy=40, dz=10).corner_points
    >>> grid = sl.CornerPointGrid(flat.coord, flat.zcorn + [0, 0, 5, 5])
    >>> grid.connections.area.tolist()
    [200.0, 2000.0, 2000.0, 200.0, 200.0]
    >>> [int(index) for index in grid.locate(75, 20, 12)]
    [0, 0, 1]
    """

    coord: np.ndarray
    zcorn: np.ndarray
    active: Cube | None = None
    zones: np.ndarray | None = None
    _: KW_ONLY
    zone_names: Mapping[int, str] = field(default_factory=dict, compare=False)
    regions: Mapping[str, np.ndarray] = field(default_factory=dict)
    faults: Mapping[str, Fault] = field(default_factory=dict)
    z_unit: str | None = field(default="m", compare=False)
    xy_unit: str | None = field(default="m", compare=False)

    def __post_init__(self) -> None:
        self._check_corners()
        is_new = id(self.zcorn) not in _built
        self._check_units_and_active()
        if self.active is not None and self.active.all():
            self._set(active=None)
        names, regions, faults = (
            checks.instance(name, getattr(self, name) or {}, Mapping, "a dict")
            for name in ("zone_names", "regions", "faults")
        )
        self._set(
            zones=None if self.zones is None else self._codes("zones", self.zones),
            zone_names={checks.count("a zone's code", c, 0): str(n) for c, n in names.items()},
            regions={str(n): self._codes(f"region {n}", cube) for n, cube in regions.items()},
            faults={str(n): self._checked_fault(n, fault) for n, fault in faults.items()},
        )
        if is_new:
            self._warn_of_broken_cells()

    @classmethod
    def from_grid(cls, grid: Grid) -> CornerPointGrid:
        """A regular grid's cells, as corner points."""
        nz, ny, nx = checked_grid(grid).shape
        depths = np.broadcast_to(corners.faces(grid)[:, None, None], (2 * nz, 2 * ny, 2 * nx))
        stated = {"z_unit": grid.z_unit, "xy_unit": grid.xy_unit}
        return cls(corners.pillars(grid), depths, grid.active, **stated)  # type: ignore[arg-type]

    @classmethod
    def from_surfaces(
        cls,
        surfaces: Sequence[Surface],
        layers: int | Sequence[int] | None = None,
        dx: float | None = None,
        dy: float | None = None,
        *,
        dz: float | Sequence[float] | None = None,
        layering: str | Sequence[str] = "proportional",
        zone_names: Sequence[str] | None = None,
        rotation: float | None = None,
        outline: Table | ArrayLike | Sequence[Table] | None = None,
        faults: Mapping[str, Table | ArrayLike] | Sequence[Table] | None = None,
        fault_dip: float | Mapping[str, float] = 90.0,
        fault_width: float | None = None,
        min_thickness: float = 0.001,
    ) -> CornerPointGrid:
        """A grid with a zone between each surface and the next, numbered from 1.

        Cells are inactive where either of their zone's surfaces is undefined. Where surfaces
        cross, the upper erodes the lower, with a warning.

        Parameters
        ----------
        surfaces : list of Surface
            Depths, from the top down. They need not share their nodes.
        layers : int, or one for each zone
        dx, dy : float
            The columns' sizes, in metres. By default ``dy`` is ``dx``, and that the top's spacing.
        dz : float, or one for each zone
            The layers' thickness, in place of their number; for proportional ones, their mean.
        layering : {"proportional", "top", "base"}, or one for each zone
            Layers divide the zone evenly, or are parallel to its top or its base and pinch out.
        zone_names : list of str, optional
        rotation : float, optional
            The azimuth of the j axis, in degrees clockwise from north; by default the top's.
        outline : table or (n, 2) array, or a list of them, optional
            Columns whose centres lie outside it are inactive. A polygon within another is a hole.
        faults : dict or list of tables or (n, 2) arrays, optional
            Each fault's trace or polygon on the top surface, or at its own z if it has one. Faults
            zigzag between columns, and take their throws from the surfaces to either side.
        fault_dip : float, or a dict of them
            Degrees from level, towards the side thrown down. The pillars lean with it.
        fault_width : float, optional
            How far from a trace the surfaces are smeared, and so passed over. By default two of
            their nodes and half a cell.
        min_thickness : float
            Cells that are no thicker are inactive.

        Examples
        --------
        >>> top = sl.Surface([[2000, 2040], [2000, 2040]], dx=1000, dy=500)
        >>> grid = sl.CornerPointGrid.from_surfaces([top, top + 10, top + 28], [5, 9], dx=50, dy=50)
        >>> grid.shape, round(grid.volumes[grid.zones == 2].sum())
        ((14, 10, 20), 9000000)
        """
        layout = Layout(surfaces, (dx, dy), rotation, outline, faults, fault_dip, fault_width)
        return cls(**layout.layered(layers, dz, layering, zone_names, min_thickness))

    @property
    def nx(self) -> int:
        """The number of cells along i."""
        return self.zcorn.shape[2] // 2

    @property
    def ny(self) -> int:
        """The number of cells along j."""
        return self.zcorn.shape[1] // 2

    @property
    def nz(self) -> int:
        """The number of layers."""
        return self.zcorn.shape[0] // 2

    @functools.cached_property
    def volumes(self) -> np.ndarray:
        """Each cell's bulk volume, active or not."""
        return _read_only(self.hexahedra.Volumes().reshape(self.shape))

    @functools.cached_property
    def centres(self) -> np.ndarray:
        """``(z, y, x, 3)``: the easting, northing and depth of the mean of each cell's corners."""
        return _read_only(self.hexahedra.Centres().reshape(*self.shape, 3))

    @property
    def depths(self) -> np.ndarray:
        """The z of each cell's centre."""
        return self.centres[..., 2]

    @property
    def thicknesses(self) -> np.ndarray:
        """Each cell's mean vertical thickness at its four pillars."""
        return self.hexahedra.Thicknesses().reshape(self.shape)

    @property
    def plan(self) -> Grid:
        """The grid of a map. It counts columns, which are active where any of their cells is."""
        return Grid(self.nx, self.ny, active=self.active_cube.any(axis=0))

    @property
    def corners(self) -> np.ndarray:
        """``(z, y, x, 8, 3)``. A corner's number is di + 2 dj + 4 dk."""
        checks.memory("the cells' corners", 192 * self.size)
        return self.hexahedra.Corners().reshape(*self.shape, 8, 3)

    @property
    def connections(self) -> Connections:
        """The pairs of active cells that touch, also across faults and collapsed layers."""
        return Connections(*engine.CellFaces.Connections(self.hexahedra))

    @property
    def faces(self) -> Faces:
        """As :attr:`connections`, with each one's axis and normal."""
        first, second, axes, areas = engine.CellFaces.Faces(self.hexahedra)
        return Faces(first, second, axes, areas.reshape(-1, 3))

    @property
    def boxes(self) -> dict[int, Box]:
        """By zone, 0 if there are none: the regular grid in which it is simulated."""
        own = cast("dict[int, ZoneBox]", self.zone_boxes)
        return {code: Box(box.grid, box.cells) for code, box in own.items()}

    @functools.cached_property
    def zone_boxes(self) -> Mapping[int, SameBox]:
        """As :attr:`boxes`, with the means to move cubes and places into them and back."""
        return of_zones(self)

    @property
    def corner_points(self) -> CornerPointGrid:
        """The grid itself."""
        return self

    @property
    def is_right_handed(self) -> bool:
        """Whether j lies anticlockwise of i on the map, as y does of x."""
        return self._axes.Handedness > 0

    @property
    def coordinates(self) -> dict[str, xr.Variable]:
        """A cube's coordinates: they count cells, and name this grid."""
        counting = Grid(self.nx, self.ny, self.nz, z_unit="cells", xy_unit="cells")
        return counting.coordinates | {carrying.MARK: xr.Variable((), self._mark)}

    def cells_along(self, path: Table | np.ndarray) -> pd.DataFrame:
        """The cells that a well or any line crosses, active or not, in order.

        Parameters
        ----------
        path : DataFrame or (n, 3) array
            The x, y and z of points that are joined by straight lines.

        Returns
        -------
        DataFrame
            A row for each stay in a cell: ``k``, ``j``, ``i`` and the flat number ``cell``;
            ``entry`` and ``exit``, as distances along the path, and ``length``; the ``x``, ``y``
            and ``z`` half-way; and ``dx``, ``dy`` and ``dz`` from the entry to the exit.

        Examples
        --------
        >>> grid = sl.Grid(nx=2, ny=1, nz=2, dx=40, dy=40, dz=30).corner_points
        >>> grid.cells_along(np.array([[20, 5, 0], [100, 5, 60]]))["length"].round(3).tolist()
        [25.0, 25.0, 25.0]
        """
        if not isinstance(path, (np.ndarray, list, tuple)):
            path = tables.places(tables.placed(tables.frame("path", path), self, "path"), "path")
        points = checks.floats("path", path)
        if points.ndim != 2 or points.shape[1] != 3 or len(points) < 2:
            raise InputError(f"path has shape {points.shape}; expected two or more x, y and z")
        if not (np.abs(points) < 1e9).all():
            raise InputError("path holds NaN or a missing-value code; expected finite places")
        cells, entry, leave = engine.PathCells.Along(self.hexahedra, points)
        along = np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1)])
        table: dict[str, Any] = dict(zip("kji", np.unravel_index(cells, self.shape)), cell=cells)
        table |= {"entry": entry, "exit": leave, "length": leave - entry}
        for axis, values in zip("xyz", points.T):
            table[axis] = np.interp((entry + leave) / 2, along, values)
        for axis, values in zip("xyz", points.T):
            table[f"d{axis}"] = np.interp(leave, along, values) - np.interp(entry, along, values)
        return pd.DataFrame(table)

    def window(
        self, z: slice = slice(None), y: slice = slice(None), x: slice = slice(None)
    ) -> CornerPointGrid:
        """The grid of some neighbouring layers, rows and columns."""
        parts = tuple(slice(*own.indices(n)) for own, n in zip((z, y, x), self.shape))
        if any(part.step != 1 or part.stop <= part.start for part in parts):
            raise InputError(f"the window {(z, y, x)} is empty or skips cells of {self.shape}")
        if tuple(part.stop - part.start for part in parts) == self.shape:
            return self
        if not self.active_cube[parts].any():
            raise InputError("the window has no active cell")
        faults = {name: fault.within(parts) for name, fault in self.faults.items()}
        with already_warned():
            return self.replace(
                coord=self.coord[tuple(slice(p.start, p.stop + 1) for p in parts[1:])],
                zcorn=self.zcorn[tuple(slice(2 * p.start, 2 * p.stop) for p in parts)],
                active=self.active_cube[parts],
                zones=None if self.zones is None else self.zones[parts],
                regions={name: cube[parts] for name, cube in self.regions.items()},
                faults={name: fault for name, fault in faults.items() if len(fault.faces)},
            )

    def other_place_of(self, array: object) -> Cells | None:
        """A labelled array's own grid, if that has other cells."""
        if not isinstance(array, (xr.DataArray, xr.Dataset)):
            return None
        own = carrying.carried(array)
        if isinstance(own, CornerPointGrid):
            elsewhere = own.shape == self.shape and own._shape_digest != self._shape_digest
            return own if elsewhere and not self._lies_on(own) else None
        try:
            regular = Grid.from_array(array)
        except InputError:
            return None
        is_elsewhere = regular.shape == self.shape and not regular.counts_cells
        return regular if is_elsewhere and not self._lies_on(regular) else None

    @functools.cached_property
    def hexahedra(self) -> engine.CornerPointGrid:
        """The engine's true cells."""
        return self._all_cells.WithActive(self.active)

    @property
    def _all_cells(self) -> engine.CornerPointGrid:
        """Built once for all the grids that differ only in their active cells, zones or faults."""
        key = id(self.zcorn)
        if key not in _built or _built[key][0] is not self.coord:
            cells = engine.CornerPointGrid(self.nx, self.ny, self.nz, self.coord, self.zcorn)
            _built[key] = self.coord, cells
            weakref.finalize(self.zcorn, lambda: _built.pop(key, None))
        return _built[key][1]

    @functools.cached_property
    def native(self) -> engine.Grid:
        """For work that goes cell by cell: a box of the mean sizes that locates points truly."""
        return of_mean_cells(self, self._axes).native.StandingFor(self.hexahedra)

    @functools.cached_property
    def _axes(self) -> engine.GridAxes:
        return engine.GridAxes.Of(self.hexahedra)

    @functools.cached_property
    def _shape_digest(self) -> int:
        return zlib.crc32(self.zcorn.data, zlib.crc32(self.coord.data))

    @functools.cached_property
    def _mark(self) -> str:
        digest = self._shape_digest
        for cube in (self.active, self.zones):
            digest = digest if cube is None else zlib.crc32(np.asarray(cube).data, digest)
        return f"corner points {digest:08x}"

    def _lies_on(self, other: Cells) -> bool:
        """Whether most active cells have their centres in the same cells of another grid."""
        cells = np.flatnonzero(other.active_cube)
        cells = cells[:: max(1, len(cells) // 50)]
        centres = np.array([self._all_cells.Centre(int(cell)) for cell in cells])
        return bool((other.cells_at(centres) == cells).mean() > 0.5)

    def _summary(self) -> dict[str, str]:
        shown = {"nx": self.nx, "ny": self.ny, "nz": self.nz}
        shown["active"] = int(self.active_cube.sum())
        if self.zones is not None:
            shown["zones"] = len(np.unique(self.zones[self.active_cube]))
        shown |= {name: len(own) for name in ("regions", "faults") if (own := getattr(self, name))}
        return {name: str(value) for name, value in shown.items()}

    def _check_corners(self) -> None:
        coord, zcorn = (checks.floats(name, getattr(self, name)) for name in ("coord", "zcorn"))
        if zcorn.ndim != 3 or zcorn.size == 0 or any(n % 2 for n in zcorn.shape):
            raise InputError(f"zcorn has shape {zcorn.shape}; expected (2 nz, 2 ny, 2 nx)")
        if zcorn.size >= 2**31 - 64:
            raise InputError(f"the grid has {zcorn.size // 8:,} cells; expected under 268 million")
        expected = (zcorn.shape[1] // 2 + 1, zcorn.shape[2] // 2 + 1, 6)
        if coord.shape not in (expected, (*expected[:2], 2, 3)):
            raise InputError(f"coord has shape {coord.shape}; expected {expected}, for this zcorn")
        for name, values in (("coord", coord), ("zcorn", zcorn)):
            if not np.isfinite(values.sum()):
                raise InputError(f"{name} holds NaN or infinity; expected finite numbers")
        checks.memory("the grid", 2 * zcorn.nbytes)
        self._set(coord=coord if coord.ndim == 3 else coord.reshape(expected), zcorn=zcorn)

    def _codes(self, name: str, value: Varying) -> np.ndarray:
        """Whole numbers from 0, with -1 in inactive cells that have none."""
        codes = on_grid.spread(name, value, self)
        if codes.dtype.kind not in "iu":
            codes = checks.floats(name, codes)
            on_grid.refuse(name, codes, codes != np.rint(codes), self, "whole numbers")
            codes = np.nan_to_num(codes, nan=-1)
        on_grid.refuse(name, codes, (codes < 0) | (codes >= 2**31), self, "codes from 0")
        return codes.astype(np.int32, copy=False)

    def _checked_fault(self, name: str, fault: Any) -> Fault:
        checks.instance(f"fault {name}", fault, Fault, "an sl.Fault")
        if len(outside := fault.faces[(fault.faces[:, :3] >= self.shape).any(axis=1)]):
            raise InputError(
                f"fault {name} has a face of cell (k, j, i) = {tuple(outside[0, :3].tolist())}, "
                f"but the grid is {self.shape}, counted from 0"
            )
        return fault

    def _warn_of_broken_cells(self) -> None:
        flaws = engine.BrokenCells.Find(self.hexahedra, self._axes.Handedness)
        if not flaws.any():
            return
        kinds = ("are twisted", "are inside out", "overlap the cell above")
        counts = np.bincount(flaws, minlength=4)[1:]
        if counts[1] > self.active_cube.sum() / 2:
            raise InputError(
                f"{counts[1]:,} of the grid's active cells are inside out; expected zcorn to be "
                "depths, which grow with k, and not elevations"
            )
        first = tuple(map(int, np.unravel_index((flaws > 0).argmax(), self.shape)))
        found = ", ".join(f"{count:,} {kind}" for count, kind in zip(counts, kinds) if count)
        warn(
            f"of the grid's active cells, {found}; the first is (k, j, i) = {first}. Their "
            "volumes and connections may be wrong: make them inactive if they matter"
        )


def _read_only(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
