"""Writes cubes for ParaView and other programs built on VTK."""

from __future__ import annotations

import os
import urllib.parse
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core import checks
from .._core.types import Cube, FilePath
from ..errors import InputError
from ..grids import exports
from ..grids.corners import pillars
from ..grids.grid import Grid
from . import _streams, _titles

_LONGEST_TITLE = 255


def write_vtk(
    data: Cube | xr.Dataset | Mapping[str, Cube], path: FilePath, grid: Grid | None = None
) -> None:
    """Write cubes as the cell data of a binary .vtk file, in world coordinates with z down.

    The format has no units, so the title states the grid's, unless they are metres.

    Parameters
    ----------
    data : DataArray, Dataset or dict of arrays
        An ensemble gives an array for each realization: ``poro_0``, ``poro_1``...
    path : str or Path
        A name that ends in .vtk, or in .vtk.gz.
    grid : Grid, optional
        Needed for arrays with no coordinates. Its inactive cells are blanked.

    Examples
    --------
    >>> sl.write_vtk(sl.Grid(nx=4, ny=3).label(np.ones((3, 4)), "poro"), "poro.vtk")
    >>> open("poro.vtk", "rb").read().split(b"\\n")[3:5]
    [b'DATASET STRUCTURED_POINTS', b'DIMENSIONS 5 4 2']
    """
    ensembles, grid = exports.cubes(data, grid, ensembles=True)
    name = os.fspath(checks.instance("path", path, (str, os.PathLike), "a file's path"))
    if not name.lower().endswith((".vtk", ".vtk.gz")):
        raise InputError(f"path is {name!r}; expected a name that ends in .vtk")
    cubes = {
        name if len(ensemble) == 1 else f"{name}_{number}": cube
        for name, ensemble in ensembles.items()
        for number, cube in enumerate(ensemble)
    }
    with _streams.writing(path) as stream:
        title = f"strataloom{_titles.of_grid(grid)}"[:_LONGEST_TITLE]
        stream.write(f"# vtk DataFile Version 3.0\n{title}\nBINARY\n".encode())
        _write_geometry(stream, grid)
        stream.write(f"CELL_DATA {grid.size}\n".encode())
        for name, cube in cubes.items():
            kind = "float" if cube.dtype.kind == "f" else "int"
            label = urllib.parse.quote(name, safe="")
            stream.write(f"SCALARS {label} {kind} 1\nLOOKUP_TABLE default\n".encode())
            stream.write(cube.astype(cube.dtype.newbyteorder(">")).tobytes() + b"\n")


def _write_geometry(stream: Any, grid: Grid) -> None:
    """An origin and a spacing; or, since those cannot be rotated, every corner."""
    kind = "GRID" if grid.rotation else "POINTS"
    size = f"{grid.nx + 1} {grid.ny + 1} {grid.nz + 1}"
    stream.write(f"DATASET STRUCTURED_{kind}\nDIMENSIONS {size}\n".encode())
    if not grid.rotation:
        origin = " ".join(map(repr, grid.origin))
        stream.write(f"ORIGIN {origin}\nSPACING {grid.dx!r} {grid.dy!r} {grid.dz!r}\n".encode())
        return
    corners = pillars(grid)[..., :3].astype(">f8")
    stream.write(f"POINTS {corners.size // 3 * (grid.nz + 1)} double\n".encode())
    for z in grid.origin[2] + grid.dz * np.arange(grid.nz + 1):
        corners[..., 2] = z
        stream.write(corners.tobytes())
    stream.write(b"\n")
