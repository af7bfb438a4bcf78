"""Writes grids and properties for Eclipse and OPM Flow."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._core import checks
from .._core.types import Cube, FilePath
from ..errors import InputError, warn
from ..grids import exports
from ..grids.corners import faces, pillars
from ..grids.grid import Grid
from . import _numbers, _streams
from ._deck_keywords import BLOCKS, INTEGERS, LENGTHS, RESERVED

_KEYWORDS = {"POROSITY": "PORO", "PERMEABILITY": "PERMX", "PERM": "PERMX", "IMPEDANCE": "AI"}

_UNITS = {unit: word for word, unit in LENGTHS.items()}

# Eclipse reads 132 columns.
_PER_LINE = 5


def write_grdecl(
    data: Cube | xr.Dataset | Mapping[str, Cube],
    path: FilePath,
    grid: Grid | None = None,
    *,
    geometry: bool = True,
) -> None:
    """Write a corner-point grid with its ACTNUM and properties.

    Parameters
    ----------
    data : DataArray, Dataset or dict of arrays
        Names become keywords, in capitals: "porosity" is PORO, "permeability" PERMX and
        "impedance" AI. A cell that is NaN or -1 in any of them is inactive, and is written as 0.
        A Dataset's own ``COORD`` and ``ZCORN``, or its ``DX``, ``DY``, ``DZ`` and ``TOPS``, are
        written in place of the regular grid's corner points.
    path : str or Path
        A name that ends in .gz is gzipped.
    grid : Grid, optional
        Needed for arrays with no coordinates.
    geometry : bool
        False leaves out SPECGRID, COORD and ZCORN, for a deck that has its own.

    Examples
    --------
    >>> grid = sl.Grid(nx=3, ny=1)
    >>> sl.write_grdecl({"porosity": [[0.25, 0.25, np.nan]]}, "poro.inc", grid, geometry=False)
    >>> print(open("poro.inc").read())
    ACTNUM
    2*1 0
    /
    <BLANKLINE>
    PORO
    2*0.25 0.0
    /
    """
    cubes, grid = exports.cubes(data, grid)
    keywords = {_keyword(name): cube for name, cube in cubes.items()}
    if len(keywords) < len(cubes):
        raise InputError(f"data's names {list(cubes)} share a keyword; expected different ones")
    blocks = {name: keywords.pop(name) for name in BLOCKS if name in keywords}
    active = keywords.pop("ACTNUM", grid.active_cube) > 0
    known = [
        ~np.isnan(cube) if cube.dtype.kind == "f" else cube != -1 for cube in keywords.values()
    ]
    if known:
        partial = active & np.any(known, 0) & ~np.all(known, 0)
        active &= np.all(known, 0)
        if lacking := [name for name, has in zip(keywords, known) if (partial & ~has).any()]:
            warn(f"{partial.sum():,} cells lack some of {lacking} and were made inactive")

    with _streams.writing(path) as stream:
        if checks.flag("geometry", geometry):
            _write_geometry(stream, data, grid, blocks)
        else:
            _write_blocks(stream, blocks)
        _write_keyword(stream, "ACTNUM", active.astype(np.int32))
        for keyword, cube in keywords.items():
            cube = np.where(active, cube, cube.dtype.type(0))
            if INTEGERS.fullmatch(keyword) and (cube == np.rint(cube)).all():
                cube = cube.astype(np.int32)
            _write_keyword(stream, keyword, cube)


def _keyword(name: str) -> str:
    keyword = _KEYWORDS.get(name.upper(), name.upper())
    if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,7}|MULT[XYZ]-", keyword) or keyword in RESERVED:
        raise InputError(
            f"data has a variable called {name!r}; expected a property's keyword, of up to "
            "8 letters and digits, such as PORO"
        )
    return keyword


def _write_geometry(stream: Any, data: Any, grid: Grid, blocks: dict[str, np.ndarray]) -> None:
    """One geometry: the data's corner points, or its blocks, or else the grid's corner points."""
    has_points = isinstance(data, xr.Dataset) and "COORD" in data and "ZCORN" in data
    has_blocks = len(blocks) == len(BLOCKS) and grid.counts_cells
    if has_points or has_blocks:
        own = data["COORD"] if has_points else data.get("DX")
        unit = _UNITS.get(getattr(own, "attrs", {}).get("units", "m"), "METRES")
    elif grid.xy_unit == grid.z_unit and grid.z_unit in _UNITS:
        unit = _UNITS[grid.z_unit]
    else:
        unit = "METRES"
        grid.warn_unless_metres("a GRDECL file")
    stream.write(
        f"SPECGRID\n{grid.nx} {grid.ny} {grid.nz} 1 F /\n\nGRIDUNIT\n'{unit}' /\n\n".encode()
    )
    if has_points:
        coord, zcorn = (data[name].values.astype(float) for name in ("COORD", "ZCORN"))
        if zcorn.shape != tuple(2 * n for n in grid.shape):
            raise InputError(
                f"ZCORN has shape {zcorn.shape}; expected twice the grid's {grid.shape}"
            )
        _write_keyword(stream, "COORD", coord)
        _write_keyword(stream, "ZCORN", zcorn)
    elif has_blocks:
        _write_blocks(stream, blocks)
    else:
        _write_keyword(stream, "COORD", pillars(grid))
        layers = "".join(f"{4 * grid.nx * grid.ny}*{z!r}\n" for z in faces(grid).tolist())
        stream.write(f"ZCORN\n{layers}/\n\n".encode())


def _write_blocks(stream: Any, blocks: dict[str, np.ndarray]) -> None:
    for keyword, cube in blocks.items():
        _write_keyword(stream, keyword, np.nan_to_num(cube))


def _write_keyword(stream: Any, keyword: str, values: np.ndarray) -> None:
    stream.write(f"{keyword}\n".encode())
    _numbers.write(stream, values, 3 if keyword == "COORD" else _PER_LINE, deck=True)
    stream.write(b"/\n\n")
