"""Writes SEG-Y revision 1."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
import xarray as xr

from .._core import checks, units
from .._core.types import Cube, FilePath
from ..errors import InputError, warn
from ..grids import exports
from ..grids.grid import Grid
from . import _streams
from ._segy_layout import (
    BLOCK_BYTES,
    DEAD,
    FEET,
    FIELDS,
    FILE_HEADER,
    LIVE,
    METRES,
    STACKED,
    TRACE_HEADER,
    trace_type,
)
from ._segy_sampling import DEPTH_NOTE

_FEET = ("ft", "usft")


def write_segy(
    cube: Cube,
    path: FilePath,
    grid: Grid | None = None,
    *,
    like: xr.DataArray | None = None,
    fill: float | None = None,
) -> None:
    """Write a cube or a line as big-endian SEG-Y with IEEE floats, in its survey's geometry.

    Inline and crossline numbers go to bytes 189 and 193, and map positions to 181 and 185.
    A trace that is all NaN is flagged as dead. Feet stay feet, and the file says so; other lengths
    become metres, and times milliseconds.

    Parameters
    ----------
    cube : DataArray or array
        One realization, ``(z, y, x)``, in time or in depth.
    path : str or Path
        A name that ends in .gz is gzipped.
    grid : Grid, optional
        Needed for an array with no coordinates, unless ``like`` has its shape.
    like : DataArray, optional
        A cube from :func:`read_segy` that covers this one, whose line numbers are used. By
        default the cube's own are, or else numbers from 1.
    fill : float, optional
        What to write for NaN, for programs that cannot take it.

    Examples
    --------
    >>> grid = sl.Grid(nx=5, ny=4, nz=10, dx=25, dy=25, dz=4, origin=(6e5, 6e6, 998), rotation=30)
    >>> sl.write_segy(grid.label(np.ones(grid.shape)), "impedance.sgy")
    >>> sl.Grid.from_array(sl.read_segy("impedance.sgy")).rotation
    30.0
    """
    if like is not None and not (isinstance(like, xr.DataArray) and "inline" in like.coords):
        raise InputError(f"like is {checks.describe(like)}; expected a cube from read_segy")
    if grid is None and like is not None and not isinstance(cube, xr.DataArray):
        grid = Grid.from_array(like)
    checks.instance("cube", cube, (xr.DataArray, np.ndarray), "one cube")
    fill = fill if fill is None else checks.number("fill", fill)
    cubes, grid = exports.cubes({"cube": cube}, grid)
    grid.warn_if_counting_cells("SEG-Y")
    values = cubes["cube"].reshape(grid.nz, -1)
    grid = _in_units(grid, _stored(grid.xy_unit, "length"), _stored(grid.z_unit, "length", "time"))
    headers = {**_sampling(grid), **_positions(grid), **_line_numbers(cube, like, grid)}
    headers |= {"cdp": headers["crossline"], "record": headers["inline"], "units": 1}
    headers["number"] = np.arange(grid.nx * grid.ny) + 1
    fields = FIELDS | {"number": (5, "i4"), "values": (TRACE_HEADER + 1, ("f4", (grid.nz,)))}
    record = trace_type(fields, ">", TRACE_HEADER + 4 * grid.nz)

    step = BLOCK_BYTES // 4 // record.itemsize + 1
    with _streams.writing(path) as stream:
        stream.write(_file_header(grid, headers["interval"]))
        for first in range(0, values.shape[1], step):
            samples = values[:, first : first + step].T
            traces = np.zeros(len(samples), record)
            for name, field in headers.items():
                traces[name] = field[first : first + step] if np.ndim(field) else field
            blank = np.isnan(samples)
            traces["kind"] = np.where(blank.all(axis=1), DEAD, LIVE)
            traces["values"] = samples if fill is None else np.where(blank, fill, samples)
            stream.write(traces.view(np.uint8).data)


def _stored(unit: str | None, *kinds: str) -> str | None:
    """The unit of SEG-Y's that holds a grid's; None if the grid states none, or counts cells."""
    if not units.is_stated(unit) or unit == "cells":
        return None
    found = units.find(unit)
    if found is None or found.kind not in kinds:
        warn(f"the grid is in {unit!r}, which SEG-Y cannot state; its numbers are not converted")
        return None
    return "ms" if found.kind == "time" else found.name if found.name in _FEET else "m"


def _in_units(grid: Grid, xy_unit: str | None, z_unit: str | None) -> Grid:
    xy, z = (
        units.convert(1.0, own, unit, "the grid") if unit else 1.0
        for own, unit in ((grid.xy_unit, xy_unit), (grid.z_unit, z_unit))
    )
    sizes = {"dx": grid.dx * xy, "dy": grid.dy * xy, "dz": grid.dz * z}
    origin = np.multiply(grid.origin, (xy, xy, z))
    return grid.replace(**sizes, origin=origin, xy_unit=xy_unit, z_unit=z_unit)


def _sampling(grid: Grid) -> dict[str, Any]:
    interval, start = round(grid.dz * 1000), grid.z[0]
    if abs(interval - grid.dz * 1000) > 1e-3 or not 0 < interval < 2**15 or grid.nz >= 2**15:
        raise InputError(
            f"cube has {grid.nz} samples of {grid.dz:g}; SEG-Y holds up to 32,767 samples, whose "
            "interval is a whole number of thousandths up to 32.767"
        )
    scales = [scale for scale in (1, 10, 100, 1000) if abs(round(start * scale)) < 2**15]
    if not scales:
        raise InputError(f"cube starts at z = {start:g}; SEG-Y holds up to 32,767")
    scale = min(scales, key=lambda scale: round(abs(round(start * scale) / scale - start), 7))
    delay = round(start * scale)
    if abs(delay / scale - start) > 1e-6:
        warn(f"cube starts at z = {start:.10g}, which SEG-Y's header rounds to {delay / scale:g}")
    scalar = -scale if scale > 1 else 1
    return {"samples": grid.nz, "interval": interval, "delay": delay, "time_scalar": scalar}


def _positions(grid: Grid) -> dict[str, Any]:
    centres = np.array(grid.native.ColumnCentres())
    scale = next((s for s in (1000, 100, 10, 1) if s * np.abs(centres).max() < 2**31 - 1), None)
    if scale is None:
        raise InputError(f"cube lies at {grid.origin[:2]}; SEG-Y holds positions up to 2e9")
    x, y = np.rint(centres * scale)
    return {"scalar": -scale, "x": x, "y": y, "source_x": x, "source_y": y}


def _line_numbers(cube: Any, like: Any, grid: Grid) -> dict[str, np.ndarray]:
    j, i = np.divmod(np.arange(grid.nx * grid.ny), grid.nx)
    if like is not None:
        survey = Grid.from_array(like)
        # A survey that states no unit is in metres, as read_segy gives it.
        scale = units.convert(1.0, grid.xy_unit, survey.xy_unit or "m", "the grid")
        x, y = scale * np.array(grid.native.ColumnCentres())
        cells = survey.native.CellsAt(np.column_stack([x, y, np.full_like(x, survey.z[0])]))
        if cells.min() < 0 or len(np.unique(cells)) < len(cells):
            raise InputError(
                f"cube lies on {grid}; expected traces of like, which lies on {survey}"
            )
        j, i = np.divmod(cells, survey.nx)
    numbered = cube if like is None else like
    if not {"inline", "crossline"} <= set(getattr(numbered, "coords", ())):
        return {"inline": j + 1, "crossline": i + 1}
    return {n: np.atleast_1d(numbered[n].values)[at] for n, at in (("inline", j), ("crossline", i))}


def _file_header(grid: Grid, interval: int) -> bytes:
    """The textual header, in EBCDIC, and the binary one."""
    lines = {
        1: "WRITTEN BY STRATALOOM",
        2: "INLINE AT BYTE 189, CROSSLINE 193, X 181, Y 185, COORDINATE SCALAR 71",
        3: f"GRID CORNER: {grid.origin[0]!r} {grid.origin[1]!r}",
        4: f"GRID CELL SIZES: {grid.dx!r} {grid.dy!r}",
        5: f"GRID ROTATION: {grid.rotation!r}",
        6: f"COORDINATE UNITS: {grid.xy_unit}" if grid.xy_unit else "",
        7: f"{DEPTH_NOTE} {grid.z_unit}" if grid.z_unit not in (None, "ms") else "",
        39: "SEG Y REV1",
        40: "END TEXTUAL HEADER",
    }
    text = "".join(f"C{n:2} {lines.get(n, ''):76}" for n in range(1, 41))
    head = bytearray(text.encode("cp037").ljust(FILE_HEADER, b"\0"))
    # By byte: traces in an ensemble, interval, samples, IEEE floats, revision 1.0, fixed length.
    binary = {3213: 1, 3217: interval, 3219: interval, 3221: grid.nz, 3223: grid.nz, 3225: 5}
    binary |= {3501: 0x0100, 3503: 1, 3229: STACKED}
    binary[3255] = FEET if grid.xy_unit in _FEET else METRES
    for byte, value in binary.items():
        struct.pack_into(">H", head, byte - 1, value)
    return bytes(head)
