"""Writes cubes for ParaView and other programs built on VTK."""

from __future__ import annotations

import os
import urllib.parse
from typing import Any

import numpy as np

from .._core import checks
from .._core.types import FilePath
from ..errors import InputError
from ..grids import exports
from ..grids.corner_point import CornerPointGrid
from ..grids.corners import pillars
from ..grids.grid import Grid
from . import _outgoing, _streams, _titles
from ._outgoing import Writable

_LONGEST_TITLE = 255
_HEXAHEDRON = 12
# VTK lists a face so that it turns anticlockwise seen from the opposite one, and then that one.
_RIGHT_HANDED, _LEFT_HANDED = [0, 1, 3, 2, 4, 5, 7, 6], [0, 2, 3, 1, 4, 6, 7, 5]


def write_vtk(data: Writable, path: FilePath, grid: Grid | CornerPointGrid | None = None) -> None:
    """Write cubes as the cell data of a binary .vtk file, in world coordinates with z down.

    A corner-point grid is written as the hexahedra of its active cells, with their ``I``, ``J`` and
    ``K`` from 1, their zones and their regions. The format has no named faults. Nor has it units,
    so the title states the grid's, unless they are metres.

    Parameters
    ----------
    data : DataArray, Dataset, dict of arrays, Grid or CornerPointGrid
        An ensemble gives an array for each realization, and a restart for each time:
        ``poro_0``, ``poro_1``...
    path : str or Path
        A name that ends in .vtk, or in .vtk.gz.
    grid : Grid or CornerPointGrid, optional
        Needed for arrays with no coordinates. Its inactive cells are blanked.

    Examples
    --------
    >>> sl.write_vtk(sl.Grid(nx=4, ny=3).label(np.ones((3, 4)), "poro"), "poro.vtk")
    >>> open("poro.vtk", "rb").read().split(b"\\n")[3:5]
    [b'DATASET STRUCTURED_POINTS', b'DIMENSIONS 5 4 2']
    """
    model = exports.model(data, grid, ensembles=True)
    name = os.fspath(checks.instance("path", path, (str, os.PathLike), "a file's path"))
    if not name.lower().endswith((".vtk", ".vtk.gz")):
        raise InputError(f"path is {name!r}; expected a name that ends in .vtk")
    cubes = {
        name if len(ensemble) == 1 else f"{name}_{number}": cube
        for name, ensemble in model.cubes.items()
        for number, cube in enumerate(ensemble)
    }
    model = exports.Model(cubes, *model[1:])
    cells = _outgoing.geometry(data, model, grid)
    cells.warn_if_counting_cells("a VTK file")
    if isinstance(cells, CornerPointGrid):
        added = {name: codes for name, (codes, _) in _outgoing.divisions(model, "Zone").items()}
        added |= dict(zip("KJI", np.indices(cells.shape, np.int32) + 1))
        cubes |= {name: cube for name, cube in added.items() if name not in cubes}
        cubes = {name: cube[cells.active_cube] for name, cube in cubes.items()}
    with _streams.writing(path) as stream:
        title = f"strataloom{_titles.of_grid(cells)}"[:_LONGEST_TITLE]
        stream.write(f"# vtk DataFile Version 3.0\n{title}\nBINARY\n".encode())
        if isinstance(cells, CornerPointGrid):
            count = _write_hexahedra(stream, cells)
        else:
            count = _write_regular(stream, model.box)
        stream.write(f"CELL_DATA {count}\n".encode())
        for name, cube in cubes.items():
            kind = "float" if cube.dtype.kind == "f" else "int"
            label = urllib.parse.quote(name, safe="")
            stream.write(f"SCALARS {label} {kind} 1\nLOOKUP_TABLE default\n".encode())
            stream.write(cube.astype(cube.dtype.newbyteorder(">")).tobytes() + b"\n")


def _write_hexahedra(stream: Any, grid: CornerPointGrid) -> int:
    """Cells share a point where they meet, so that contours are smooth and part at faults."""
    nz, ny, nx = grid.shape
    checks.memory("the cells of a VTK file", 500 * grid.size, "write a window of the grid")
    depths = _outgoing.around_nodes(grid.zcorn)
    # A point is named by its node, and by the first of the node's cells that has its depth.
    points = np.empty((*grid.shape, 8), np.int64)
    first_point = np.arange(0, depths.size, 8).reshape(depths.shape[:3])
    for corner, (dk, dj, di) in enumerate(np.ndindex(2, 2, 2)):
        nodes = np.s_[dk : nz + dk, dj : ny + dj, di : nx + di]
        same = depths[nodes] == grid.zcorn[dk::2, dj::2, di::2, np.newaxis]
        points[..., corner] = first_point[nodes] + same.argmax(axis=-1)
    points = points[grid.active_cube]
    is_used = np.zeros(depths.size, bool)
    is_used[points] = True
    points = np.cumsum(is_used)[points] - 1
    places = np.empty((is_used.sum(), 3))
    places[points] = grid.corners[grid.active_cube]
    cells = np.full((len(points), 9), 8, ">i4")
    cells[:, 1:] = points[:, _RIGHT_HANDED if grid.is_right_handed else _LEFT_HANDED]
    stream.write(b"DATASET UNSTRUCTURED_GRID\n")
    for head, values in (
        (f"POINTS {len(places)} double", places.astype(">f8")),
        (f"CELLS {len(cells)} {cells.size}", cells),
        (f"CELL_TYPES {len(cells)}", np.full(len(cells), _HEXAHEDRON, ">i4")),
    ):
        stream.writelines([f"{head}\n".encode(), values.tobytes(), b"\n"])
    return len(cells)


def _write_regular(stream: Any, grid: Grid) -> int:
    """An origin and a spacing; or, since those cannot be rotated, every corner."""
    kind = "GRID" if grid.rotation else "POINTS"
    size = f"{grid.nx + 1} {grid.ny + 1} {grid.nz + 1}"
    stream.write(f"DATASET STRUCTURED_{kind}\nDIMENSIONS {size}\n".encode())
    if not grid.rotation:
        origin = " ".join(map(repr, grid.origin))
        stream.write(f"ORIGIN {origin}\nSPACING {grid.dx!r} {grid.dy!r} {grid.dz!r}\n".encode())
        return grid.size
    corners = pillars(grid)[..., :3].astype(">f8")
    stream.write(f"POINTS {corners.size // 3 * (grid.nz + 1)} double\n".encode())
    for z in grid.origin[2] + grid.dz * np.arange(grid.nz + 1):
        corners[..., 2] = z
        stream.write(corners.tobytes())
    stream.write(b"\n")
    return grid.size
