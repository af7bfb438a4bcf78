"""Reads grid properties from GSLIB, SGeMS and GRDECL files."""

from __future__ import annotations

import functools
from typing import Any, Sequence

import numpy as np
import xarray as xr

from .._core import checks, units
from .._core.types import FilePath
from ..errors import InputError, warn
from ..grids import exports, on_grid
from ..grids.grid import Grid, checked_grid
from . import _corners, _deck, _deck_syntax, _geoeas, _numbers, _titles, decks
from ._deck_keywords import BLOCKS, INTEGERS, RESERVED, SYSTEMS
from ._missing import Missing
from ._text import Text, unique
from .surfaces import gridded_surface


def read_grid(
    path: FilePath,
    grid: Grid | None = None,
    *,
    flip: str = "",
    missing: float | Sequence[float] | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read the properties in a GSLIB, SGeMS or GRDECL file, an Eclipse deck, or bare values.

    Parameters
    ----------
    path : str, Path or a list of them
        The file, which may be gzipped. Several GRDECL files are read in turn, as one.
    grid : Grid, optional
        Needed if the file does not state its size. It gives the result its coordinates, and its
        inactive cells are blanked.
    flip : str
        The axes that the file runs along the other way: "z" if its first layer is the deepest,
        "y" if its first row is the northernmost. By default the file's order is kept.
    missing : number or list, optional
        What stands for a missing value; ``[]`` for nothing. By default likely codes, such as -999
        and 1e31, become NaN with a warning.
    encoding : str, optional
        Needed only for code pages other than Windows-1252.

    Returns
    -------
    xarray.Dataset
        A ``(z, y, x)`` variable for each property, or an ensemble if a GSLIB file holds several
        realizations. Inactive cells are NaN, or -1 in codes. A corner-point grid that is not
        regular gets coordinates in cells, and keeps its ``COORD`` and ``ZCORN``. Lengths stay in
        the file's unit, which the coordinates state.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("poro.inc").write_text("ACTNUM\\n 1 0 2*1 /\\nPORO\\n 3*0.25 5D-1 /\\n")
    >>> sl.read_grid("poro.inc", sl.Grid(nx=4, ny=1))["PORO"].values.ravel().tolist()
    [0.25, nan, 0.25, 0.5]
    """
    if grid is not None:
        checked_grid(grid)
    if not isinstance(flip, str) or set(flip) - set("xyz"):
        raise InputError(f"flip is {checks.describe(flip)}; expected some of the letters x, y, z")
    first, *others = path if isinstance(path, (list, tuple)) and path else [path]
    text, codes = Text(first, encoding), Missing(missing)
    if surface := gridded_surface(text):
        if others or flip or grid is not None:
            raise text.error(0, "found a surface, which has its own nodes; use read_surface")
        return surface.labelled().expand_dims(z=surface.grid.z).to_dataset()
    opening = next(line for _, line in text.lines() if line)
    is_deck = opening.startswith("--") or opening.upper() in RESERVED
    closed = text.data.rstrip().endswith(b"/")
    header = None if is_deck or closed else _geoeas.header(text)
    if not others and (header or _geoeas.numbers_in(opening)):
        result = _labelled(*_columns(text, header, grid, codes), flip)
        for name, unit in _titles.variable_units(header.title if header else "").items():
            if name in result.data_vars:
                result[name].attrs["units"] = unit
        return result
    if not _deck_syntax.is_deck(text):
        raise text.error(0, "found no header that is known; expected GSLIB, SGeMS or GRDECL")

    keywords = decks.scan([text, *others], encoding, until=("SUMMARY", "SCHEDULE"))
    deck = _deck.Deck(keywords, grid.shape if grid else None)
    return _from_deck(deck, text, grid, codes, flip)


def _columns(
    text: Text, header: _geoeas.Header | None, grid: Grid | None, missing: Missing
) -> tuple[dict[str, np.ndarray], Grid]:
    """The cubes of a GSLIB file, or of bare values, and their grid."""
    header = header or _geoeas.Header("", ["value"], 0)
    if header.shape:
        error = functools.partial(text.error, 0)
        _deck.check_shape(error, header.shape[::-1], grid.shape if grid else None)
    if grid is None and not header.shape:
        raise text.error(0, "the file does not state the grid's size; pass grid=")
    if grid is None:
        if min(header.spacing, default=1) <= 0:
            raise text.error(0, f"the cell sizes are {header.spacing}; expected positive numbers")
        geometry: list[Any] = [*header.shape, *header.spacing]
        origin = tuple(round(value, 8) for value in header.origin or (0, 0, 0))
        grid = Grid(*geometry) if header.spacing else _in_cells(*geometry)
        grid = grid.replace(origin=origin, rotation=header.setting("rotation") or 0)
        grid = grid.replace(**_titles.grid_units(header.title))
    elif header.spacing:
        grid = _in_units_of(text, grid, header.spacing, _titles.grid_units(header.title))

    rows = _numbers.rows(text, header.start, len(header.names), wrapped=True, dtype=np.float32)
    count = header.realizations or (max(1, len(rows) // grid.size) if header.start else 1)
    if len(rows) != count * grid.size:
        raise text.error(
            len(text.data),
            f"the file ends after {len(rows):,} cells; expected {count * grid.size:,}, for "
            f"{grid.nx} x {grid.ny} x {grid.nz}" + f" x {count} realizations" * (count > 1),
        )
    shape = grid.shape if count == 1 else (count, *grid.shape)
    cubes = {
        n: np.ascontiguousarray(rows[:, at]).reshape(shape) for at, n in enumerate(header.names)
    }
    missing.blank(text.path, cubes, header.setting("missing"))
    for name, cube in cubes.items():
        if (
            -1 <= cube.min()
            and cube.max() <= on_grid.LARGEST_CODE
            and (cube == np.rint(cube)).all()
        ):
            cubes[name] = cube.astype(np.int16)
    return cubes, grid


def _from_deck(
    deck: _deck.Deck, text: Text, grid: Grid | None, missing: Missing, flip: str
) -> xr.Dataset:
    points = _corners.corner_points(deck)
    if deck.shape is None or not (deck.cubes or points):
        raise text.error(len(text.data), "found no property; expected GSLIB, SGeMS or GRDECL")
    regular = _corners.regular_grid(deck)
    active = deck.cubes["ACTNUM"] > 0 if "ACTNUM" in deck.cubes else None
    cubes = {name: cube.astype(np.float32, copy=False) for name, cube in deck.cubes.items()}
    sizes = _corners.block_sizes(deck)
    if "TOPS" in cubes and "DZ" in sizes:
        _corners.stack_tops(cubes["TOPS"], sizes["DZ"])
    if not (regular or points):
        cubes |= {name: size.astype(np.float32) for name, size in sizes.items()}
    properties = {name: cube for name, cube in cubes.items() if name != "ACTNUM"}
    if active is not None:
        for name in properties.keys() - BLOCKS:
            properties[name][~active] = np.nan
    missing.blank(text.path, properties)
    for name, cube in cubes.items():
        if name in deck.integers or INTEGERS.fullmatch(name):
            codes = np.nan_to_num(cube, nan=-1)
            largest = on_grid.LARGEST_CODE if name in deck.integers else np.iinfo(np.int16).max
            if np.abs(codes).max() <= largest and (codes == np.rint(codes)).all():
                cubes[name] = codes.astype(np.int16)

    nz, ny, nx = deck.shape
    given = grid.xy_unit if grid and units.kind_of(grid.xy_unit) == "length" else None
    unit = deck.unit or given or "m"
    stated = {"xy_unit": unit, "z_unit": unit}
    if grid is None:
        grid = regular.replace(**stated) if regular else _in_cells(nx, ny, nz)
    elif regular and deck.unit:
        grid = _in_units_of(text, grid, (regular.dx, regular.dy, regular.dz), stated)
    result = _labelled(cubes, grid, flip)
    if points and not (regular and cubes):
        result = result.assign(points)
    for name in {*BLOCKS, *points} & set(result):
        result[name].attrs["units"] = unit
        if name in BLOCKS and not (regular or points) and deck.map_axes is not None:
            result[name].attrs["mapaxes"] = deck.map_axes.ravel().tolist()
    if deck.system not in ("", "METRIC"):
        for name, unit in zip(("DEPTH", "PRESSURE", "PORV"), SYSTEMS[deck.system]):
            if name in result:
                result[name].attrs["units"] = unit
    return result


def _in_units_of(text: Text, grid: Grid, sizes: Sequence[float], stated: dict[str, str]) -> Grid:
    """The user's grid, in the file's units where it has the file's cell sizes and states none."""
    same = np.isclose((grid.dx, grid.dy, grid.dz), sizes)
    for name, unit in stated.items():
        own = getattr(grid, name)
        if not (same[2] if name == "z_unit" else same[:2].all()):
            continue
        if own is None and unit != "m":
            grid = grid.replace(**{name: unit})
        elif units.find(own) and units.find(own) != units.find(unit):
            warn(f"{text.path} has the grid's cell sizes in {unit}, but the grid's {name} is {own}")
    return grid


def _in_cells(nx: int, ny: int, nz: int) -> Grid:
    return Grid(nx, ny, nz, z_unit="cells", xy_unit="cells")


def _labelled(cubes: dict[str, np.ndarray], grid: Grid, flip: str) -> xr.Dataset:
    coords, variables = grid.label(np.broadcast_to(0, grid.shape)).coords, {}
    # A column called x or z is numbered, as any repeated name is.
    taken = [*map(str, coords), "realization"]
    for name, cube in zip(unique([*taken, *cubes])[len(taken) :], cubes.values()):
        axes = tuple(-1 - "xyz".index(axis) for axis in set(flip))
        cube = np.ascontiguousarray(np.flip(cube, axes))
        variables[name] = grid.label(exports.blanked(name, cube, grid))
    return xr.Dataset(variables, coords)
