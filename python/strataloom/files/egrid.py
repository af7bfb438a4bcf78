"""Writes a grid as EGRID, for GDFILE and for viewers such as ResInsight."""

from __future__ import annotations

import os
import re

import numpy as np

from .._core import checks
from .._core.types import FilePath
from ..errors import warn
from ..grids import exports
from ..grids.corner_point import CornerPointGrid
from ..grids.grid import Grid
from . import _outgoing, _streams
from ._outgoing import Writable
from .eclipse_arrays import write_array

# MAPAXES is of single precision, which holds multiples of this exactly up to 2e9.
_MAP_STEP = 1000


def write_egrid(data: Writable, path: FilePath, grid: Grid | CornerPointGrid | None = None) -> None:
    """Write a grid's corner points and active cells as an EGRID file.

    The format holds no properties, zones, regions or named faults. :func:`write_grdecl` and
    :func:`write_roff` do. It has single precision, so x and y count from an origin in MAPAXES.

    Parameters
    ----------
    data : Grid, CornerPointGrid, or cubes that carry one
        Lengths are written in metres, unless all are in feet or in centimetres.
    path : str or Path
        A name that ends in .FEGRID is formatted, and one that ends in .gz is gzipped.
    grid : Grid or CornerPointGrid, optional
        In place of the one that the cubes carry.

    Examples
    --------
    >>> grid = sl.Grid(nx=4, ny=3, nz=2, dx=50, dy=50, dz=2, origin=(460000, 5930000, 1700))
    >>> sl.write_egrid(grid, "BOX.EGRID")
    >>> sl.read_geometry("BOX.EGRID") == grid
    True
    """
    formatted = bool(re.search(r"(?i)\.FEGRID(\.gz)?$", os.fspath(checks.path("path", path))))
    model = exports.model(data, grid, ensembles=True)
    flags = {name: cube[0] for name, cube in model.cubes.items() if name == "ACTNUM"}
    cells = _outgoing.corner_points(data, exports.Model(flags, *model[1:]), grid)
    lengths = _outgoing.lengths(cells.xy_unit, cells.z_unit)
    if model.faults:
        warn(
            f"an EGRID file keeps the throws of the grid's {len(model.faults)} faults, but not "
            "their names and multipliers; write_grdecl and write_roff keep those"
        )
    coord = lengths.of_pillars(cells.coord)
    origin = _MAP_STEP * np.trunc(np.median(coord[:, :2], axis=0) / _MAP_STEP)
    coord[:, :2] -= origin
    about, head = np.zeros((2, 100), np.int32)
    about[[0, 1, 6]] = 3, 2007, 1  # The format's version and year; made from corner points.
    head[[0, 1, 2, 3, 24, 25]] = 1, cells.nx, cells.ny, cells.nz, 1, 1  # One reservoir and segment.
    arrays = {
        "FILEHEAD": about,
        "MAPUNITS": np.array([lengths.word]),
        "MAPAXES": origin + [(0, _MAP_STEP), (0, 0), (_MAP_STEP, 0)],
        "GRIDUNIT": np.array([lengths.word, ""]),
        "GRIDHEAD": head,
        "COORD": coord,
        "ZCORN": cells.zcorn * lengths.z,
        "ACTNUM": cells.active_cube,
        "ENDGRID": np.zeros(0, np.int32),
    }
    with _streams.writing(path) as stream:
        for name, values in arrays.items():
            write_array(stream, name, values, formatted)
