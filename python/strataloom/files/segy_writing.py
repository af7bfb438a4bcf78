"""Writes SEG-Y revision 1."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._core import checks
from .._core.types import Cube, FilePath
from ..errors import InputError, warn
from ..grids import exports
from ..grids.grid import Grid
from . import _streams
from ._segy_layout import BLOCK_BYTES, DEAD, FIELDS, FILE_HEADER, LIVE, TRACE_HEADER, trace_type


def write_segy(
    cube: Cube,
    path: FilePath,
    grid: Grid | None = None,
    *,
    like: FilePath | None = None,
    fill: float | None = None,
) -> None:
    """Write a cube or a line as big-endian SEG-Y with IEEE floats, in its survey's geometry.

    Inline and crossline numbers go to bytes 189 and 193, and map positions to 181 and 185.
    A trace that is all NaN is flagged as dead.

    Parameters
    ----------
    cube : DataArray or array
        One realization, ``(z, y, x)``, with z in ms or m.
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
    values = cubes["cube"].reshape(grid.nz, -1)
    headers = {**_sampling(grid), **_positions(grid), **_line_numbers(cube, like, grid)}
    headers |= {"cdp": headers["crossline"], "record": headers["inline"], "units": 1}
    headers["number"] = np.arange(grid.nx * grid.ny) + 1
    fields = FIELDS | {"number": (5, "i4"), "values": (TRACE_HEADER + 1, ("f4", (grid.nz,)))}
    record = trace_type(fields, ">", TRACE_HEADER + 4 * grid.nz)

    step = BLOCK_BYTES // 16 // record.itemsize + 1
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
        x, y = grid.native.ColumnCentres()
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
    """The textual and the binary header, as segyio writes them."""
    segyio = checks.optional("segyio", "segyio")
    lines = {
        1: "WRITTEN BY STRATALOOM",
        2: "INLINE AT BYTE 189, CROSSLINE 193, X 181, Y 185, COORDINATE SCALAR 71",
        3: f"GRID CORNER: {grid.origin[0]!r} {grid.origin[1]!r}",
        4: f"GRID CELL SIZES: {grid.dx!r} {grid.dy!r}",
        5: f"GRID ROTATION: {grid.rotation!r}",
        39: "SEG Y REV1",
        40: "END TEXTUAL HEADER",
    }
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, np.arange(max(2, grid.nz)), 1
    # By byte: traces, interval, samples, sorting (stacked), metres, and fixed trace length.
    binary = {3213: 1, 3215: 0, 3217: interval, 3219: interval, 3221: grid.nz, 3223: grid.nz}
    binary |= {3229: 4, 3255: 1, 3503: 1}
    with tempfile.TemporaryDirectory() as folder:
        with segyio.create(str(Path(folder, "header")), spec) as segy:
            segy.text[0] = segyio.tools.create_text_header(lines)
            segy.bin.update(binary)
        head = Path(folder, "header").read_bytes()[:FILE_HEADER]
    # Releases of segyio disagree on whether the revision is one field or two.
    return head[:3500] + b"\x01\x00" + head[3502:]
