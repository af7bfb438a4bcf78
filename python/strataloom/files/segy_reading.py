"""Reads stacked seismic from SEG-Y."""

from __future__ import annotations

import contextlib
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, Iterator

import numpy as np
import xarray as xr

from .._core import checks
from .._core.progress import progress_bar
from .._core.types import FilePath, Window
from ..errors import InputError, warn
from . import _geoeas, _streams
from ._segy_layout import BLOCK_BYTES, DEAD, FIELDS, Layout, scaled
from ._trace_map import TraceMap, window

_FOOT = 0.3048
_ADVICE = "Pass inline_byte= and crossline_byte=, or line=True for a line in the file's order"


def read_segy(
    path: FilePath,
    *,
    inlines: Window | None = None,
    crosslines: Window | None = None,
    z: Window | None = None,
    inline_byte: int = 189,
    crossline_byte: int = 193,
    x_byte: int = 181,
    y_byte: int = 185,
    scalar: float | None = None,
    dt: float | None = None,
    line: bool = False,
    z_unit: str = "ms",
    progress: bool = True,
) -> xr.DataArray:
    """Read a stacked SEG-Y cube or line, in either byte order, onto the survey's grid.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped.
    inlines, crosslines, z : (first, last) or a number, optional
        A window, both ends included, in line numbers and in ms. Other traces are not loaded.
    inline_byte, crossline_byte, x_byte, y_byte : int
        Where these four-byte fields start in a trace's header, counted from 1.
    scalar : float, optional
        In place of the coordinate scalar at byte 71: -100 divides by 100.
    dt : float, optional
        The sample interval in ms, in place of the file's.
    line : bool
        Take the traces as one line, in the file's order. A file with no line numbers is one.
    z_unit : str
        What z is labelled with: "m" for a cube in depth, which SEG-Y does not mark.

    Returns
    -------
    xarray.DataArray
        ``(z, y, x)``, with ``crossline`` numbers along x and ``inline`` numbers along y, and the
        samples' times as z. Dead and missing traces are NaN. ``sl.Grid.from_array`` gives its grid.

    Examples
    --------
    >>> grid = sl.Grid(nx=5, ny=4, nz=10, dx=25, dy=25, dz=4, origin=(6e5, 6e6, 998), rotation=30)
    >>> sl.write_segy(grid.label(np.ones(grid.shape)), "cube.sgy")
    >>> sl.read_segy("cube.sgy", inlines=(2, 3), z=(1000, 1016)).shape
    (5, 2, 5)
    """
    existing = checks.existing_file(path)
    segyio = checks.optional("segyio", "segyio")
    given = {"inline": inline_byte, "crossline": crossline_byte, "x": x_byte, "y": y_byte}
    fields = FIELDS | {n: (checks.count(f"{n}_byte", at, 1, 237), "i4") for n, at in given.items()}
    scalar = scalar if scalar is None else checks.number("scalar", scalar)
    checks.instance("z_unit", z_unit, str, 'text, such as "m"')
    with _unpacked(existing) as file:
        layout = Layout(file, path)
        headers = layout.headers(fields)
        survey = _survey(path, layout, headers, scalar, checks.flag("line", line))
        times, dt = _times(path, layout, headers, dt)
        samples = window("z", z, times)
        cube = survey.blank_cube(times[samples], dt, z_unit, inlines, crosslines)
        columns = np.where(headers["kind"] == DEAD, -1, survey.columns_in(cube))
        flat = cube.values.reshape(len(cube), -1)
        shown = progress and cube.size > 10**8
        with _opened(segyio, layout, path) as segy, progress_bar("Reading SEG-Y", shown) as bar:
            for run in _runs(columns >= 0, BLOCK_BYTES // 16 // layout.trace_bytes + 1):
                flat[:, _as_slice(columns[run])] = segy.trace.raw[run][:, samples].T
                bar.advance((run.stop - run.start) / flat.shape[1])
    _blank_huge(path, flat)
    return cube.assign_attrs(text=layout.text)


@contextlib.contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    if not _streams.is_gzip(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "unpacked.sgy").open("wb") as copy:
            copy.writelines(_streams.blocks(path))
        yield Path(copy.name)


def _opened(segyio: Any, layout: Layout, name: Any) -> Any:
    try:
        with warnings.catch_warnings():
            # segyio reads a sample format that it does not know as IBM floats, with a warning.
            warnings.filterwarnings("error", "Unknown trace value format")
            return segyio.open(str(layout.path), ignore_geometry=True, endian=layout.endian)
    except (RuntimeError, ValueError, IndexError, OSError, UserWarning) as error:
        raise InputError(f"segyio cannot read {name}: {error}") from None


def _survey(path: Any, layout: Layout, headers: Any, scalar: Any, line: bool) -> TraceMap:
    inline, crossline = headers["inline"], headers["crossline"]
    if not (line or inline.any() or crossline.any()):
        if 1 < len(np.unique(headers["cdp"])) <= layout.count / 2:
            raise InputError(
                f"{path} has no line numbers at the bytes given, and the numbers at byte 21 "
                f"repeat as those of a cube do. {_ADVICE}"
            )
        line = True
    if line:
        steps = np.diff(headers["cdp"])
        numbered = steps.size and steps[0] > 0 and (steps == steps[0]).all()
        inline = np.ones(layout.count, int)
        crossline = headers["cdp"] if numbered else np.arange(layout.count) + 1
    survey = TraceMap(path, inline, crossline, _ADVICE)

    names = ("x", "y") if headers["x"].any() or headers["y"].any() else ("source_x", "source_y")
    scalar = headers["scalar"] if scalar is None else scalar
    places = np.column_stack([scaled(headers[name], scalar) for name in names])
    known = places.any(axis=1)
    if np.isin(headers["units"], (2, 3, 4)).any() and np.abs(places).max() <= 648_000:
        warn(f"{path} gives longitudes and latitudes, not map positions; its grid counts traces")
    elif known.any():
        places *= _FOOT if layout.in_feet else 1
        survey.locate(survey.i[known], survey.j[known], places[known], 1.0)
        _use_exact_grid(survey, layout.text)
    return survey


def _use_exact_grid(survey: TraceMap, text: str) -> None:
    """Headers round positions, so write_segy also states its grid; it counts if they agree."""
    values = _geoeas.numbers_in(" ".join(re.findall(r"GRID [A-Z ]+: (.*)", text)))
    if len(values) == 5 and min(values[2:4]) > 0:
        x, y, dx, dy, rotation = values
        exact = survey.grid.replace(origin=(x, y), dx=dx, dy=dy, rotation=rotation)
        ours, theirs = (np.array(grid.native.ColumnCentres()) for grid in (exact, survey.grid))
        if np.abs(ours - theirs).max() < 0.2:
            survey.grid = exact


def _times(path: Any, layout: Layout, headers: Any, dt: Any) -> tuple[np.ndarray, float]:
    stated = {layout.interval, int(headers["interval"][0])} - {0}
    if dt is None and len(stated) != 1:
        raise InputError(
            f"{path} states sample intervals of {sorted(stated)} microseconds; "
            "expected one. Pass dt= in ms"
        )
    dt = stated.pop() / 1000 if dt is None else checks.positive("dt", dt)
    scalars = headers["time_scalar"]
    usable = layout.revised and np.isin(np.abs(scalars), (0, 1, 10, 100, 1000, 10000)).all()
    delays = scaled(headers["delay"], scalars if usable else 1)
    live = headers["kind"] != DEAD
    start = delays[live.argmax()]
    if (late := live & (delays != start)).any():
        raise InputError(
            f"{path}, trace {late.argmax() + 1}: it starts at {delays[late][0]:g} ms; expected "
            f"{start:g}, like the first"
        )
    return start + dt * np.arange(layout.samples), dt


def _runs(wanted: np.ndarray, longest: int) -> Iterator[slice]:
    """Runs of neighbouring traces that are wanted."""
    edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2)
    for first, end in edges.tolist():
        yield from (slice(at, min(at + longest, end)) for at in range(first, end, longest))


def _as_slice(indices: np.ndarray) -> Any:
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices


def _blank_huge(path: Any, samples: np.ndarray) -> None:
    """Amplitudes may be -999, but never 1e30. -999.25 is a code where it is the lowest value."""
    low, high = np.fmin.reduce(samples, None), np.fmax.reduce(samples, None)
    if max(-low, high) >= 1e29 or low == -999.25:
        coded = (np.abs(samples) >= 1e29) | (samples == -999.25)
        warn(f"{path}: took {samples[coded][0]:g} in {coded.sum():,} samples for missing, now NaN")
        samples[coded] = np.nan
