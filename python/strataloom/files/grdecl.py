"""Writes grids and properties for Eclipse and OPM Flow."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core import checks, units
from .._core.types import Cube, FilePath
from ..errors import InputError, warn
from ..grids import exports
from ..grids.corners import faces, pillars
from ..grids.grid import Grid
from . import _numbers, _streams
from ._deck_keywords import BLOCKS, INTEGERS, LENGTHS, RESERVED

_KEYWORDS = {"POROSITY": "PORO", "PERMEABILITY": "PERMX", "PERM": "PERMX", "IMPEDANCE": "AI"}

_ROCK_UNITS = {name: ("fraction", "fraction") for name in ("PORO", "NTG")}
_ROCK_UNITS |= {f"PERM{axis}": ("permeability", "mD") for axis in "XYZ"}

# Eclipse reads 132 columns.
_PER_LINE = 5


class _Lengths(NamedTuple):
    """A file's unit as GRIDUNIT spells it, and the factors that take lengths to it."""

    word: str
    xy: float
    z: float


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
        written in place of the regular grid's corner points. Lengths are written in metres, unless
        all are in feet or in centimetres; porosity as a fraction, and permeability in mD.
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
    stated = {_spelling(name): unit for name, unit in exports.stated(data, "units").items()}
    geometry = checks.flag("geometry", geometry)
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
    _rock_in_eclipse_units(keywords, stated)

    with _streams.writing(path) as stream:
        if geometry:
            stream.write(f"SPECGRID\n{grid.nx} {grid.ny} {grid.nz} 1 F /\n\n".encode())
        if geometry and isinstance(data, xr.Dataset) and "COORD" in data and "ZCORN" in data:
            _write_corner_points(stream, data, grid, stated)
        elif geometry and not (len(blocks) == len(BLOCKS) and grid.counts_cells):
            _write_regular(stream, grid)
        elif blocks:
            lengths = _own_lengths(stated, BLOCKS[:2], BLOCKS[2:], grid)
            if geometry or lengths.word != "METRES":
                stream.write(f"GRIDUNIT\n'{lengths.word}' /\n\n".encode())
            axes = next(iter(exports.stated(data, "mapaxes").values()), None)
            _write_blocks(stream, blocks, lengths, axes if geometry else None)
        _write_keyword(stream, "ACTNUM", active.astype(np.int32))
        for keyword, cube in keywords.items():
            cube = np.where(active, cube, cube.dtype.type(0))
            if INTEGERS.fullmatch(keyword) and (cube == np.rint(cube)).all():
                cube = cube.astype(np.int32)
            _write_keyword(stream, keyword, cube)


def _spelling(name: str) -> str:
    return _KEYWORDS.get(name.upper(), name.upper())


def _keyword(name: str) -> str:
    keyword = _spelling(name)
    if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,7}|MULT[XYZ]-", keyword) or keyword in RESERVED:
        raise InputError(
            f"data has a variable called {name!r}; expected a property's keyword, of up to "
            "8 letters and digits, such as PORO"
        )
    return keyword


def _rock_in_eclipse_units(keywords: dict[str, np.ndarray], stated: dict[str, Any]) -> None:
    for keyword in keywords.keys() & stated.keys() & _ROCK_UNITS.keys():
        unit, (kind, wanted) = stated[keyword], _ROCK_UNITS[keyword]
        if units.find(unit, kind):
            keywords[keyword] = units.convert(keywords[keyword], unit, wanted, keyword)
        elif units.is_stated(unit):
            warn(f"{keyword} is in {unit}, which a simulator takes for {wanted}; convert it")


def _lengths(xy_unit: str | None, z_unit: str | None) -> _Lengths:
    """A file has one unit. It is metres, unless all axes share another that Eclipse knows."""
    if units.role("z", z_unit) == "elevation":
        raise InputError(f"the grid's z is in {z_unit!r}; expected depths, which count downward")
    stated = {"x and y are": xy_unit, "z is": z_unit}
    xy, z = found = [units.find(unit, "length") for unit in stated.values()]
    if xy and xy == z and xy.name in LENGTHS:
        return _Lengths(LENGTHS[xy.name], 1.0, 1.0)
    scales = [unit.scale if unit else 1.0 for unit in found]
    for (axes, unit), length in zip(stated.items(), found):
        if not length and (unit or scales != [1, 1]):
            warn(
                f"the grid's {axes} in {unit or 'no stated unit'}, which a GRDECL file takes for "
                "metres; convert the grid, or state its xy_unit and z_unit"
            )
            break
    return _Lengths("METRES", *scales)


def _own_lengths(
    stated: dict[str, Any], plan: Sequence[str], depth: Sequence[str], grid: Grid
) -> _Lengths:
    """The units of the arrays that give the geometry, or else those of the grid."""
    xy, z = (
        next((stated[name] for name in names if name in stated), None)
        for names in ((*plan, *depth), (*depth, *plan))
    )
    if xy is None and grid.xy_unit == "cells":
        warn(f"{plan[0]} has lost its attrs['units'], and is taken to be in metres")
        return _lengths("m", "m")
    return _lengths(xy or grid.xy_unit, z or grid.z_unit)


def _write_corner_points(stream: Any, data: xr.Dataset, grid: Grid, stated: dict[str, Any]) -> None:
    coord, zcorn = (data[name].values.astype(float) for name in ("COORD", "ZCORN"))
    if zcorn.shape != tuple(2 * n for n in grid.shape):
        raise InputError(f"ZCORN has shape {zcorn.shape}; expected twice the grid's {grid.shape}")
    if coord.size != 6 * (grid.ny + 1) * (grid.nx + 1):
        raise InputError(f"COORD has shape {coord.shape}; expected {(grid.ny + 1, grid.nx + 1, 6)}")
    lengths = _own_lengths(stated, ["COORD"], ["ZCORN"], grid)
    _write_pillars(stream, coord, lengths)
    _write_keyword(stream, "ZCORN", zcorn * lengths.z)


def _write_regular(stream: Any, grid: Grid) -> None:
    lengths = _lengths(grid.xy_unit, grid.z_unit)
    _write_pillars(stream, pillars(grid), lengths)
    depths = (faces(grid) * lengths.z).round(8).tolist()
    layers = "".join(f"{4 * grid.nx * grid.ny}*{z!r}\n" for z in depths)
    stream.write(f"ZCORN\n{layers}/\n\n".encode())


def _write_pillars(stream: Any, coord: np.ndarray, lengths: _Lengths) -> None:
    stream.write(f"GRIDUNIT\n'{lengths.word}' /\n\n".encode())
    _write_keyword(stream, "COORD", coord.reshape(-1, 3) * (lengths.xy, lengths.xy, lengths.z))


def _write_blocks(
    stream: Any, blocks: dict[str, np.ndarray], lengths: _Lengths, axes: Sequence[float] | None
) -> None:
    if axes is not None:
        stream.write(f"MAPUNITS\n'{lengths.word}' /\n\n".encode())
        _write_keyword(stream, "MAPAXES", checks.vector("mapaxes", axes) * lengths.xy)
    for keyword, cube in blocks.items():
        scale = lengths.xy if keyword in ("DX", "DY") else lengths.z
        _write_keyword(stream, keyword, np.nan_to_num(cube if scale == 1 else cube * scale))


def _write_keyword(stream: Any, keyword: str, values: np.ndarray) -> None:
    stream.write(f"{keyword}\n".encode())
    _numbers.write(stream, values, 3 if keyword == "COORD" else _PER_LINE, deck=True)
    stream.write(b"/\n\n")
