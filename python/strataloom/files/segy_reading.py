"""Reads stacked seismic from SEG-Y."""

from __future__ import annotations

import contextlib
import tempfile
from pathlib import Path
from typing import IO, Iterator

import numpy as np
import xarray as xr

from .._core import checks, units
from .._core.bridge import engine
from .._core.progress import progress_bar
from .._core.types import FilePath, Window
from ..errors import InputError, warn
from . import _streams
from ._segy_layout import SAMPLE_BYTES, Layout
from ._segy_sampling import read_sampling
from ._segy_survey import is_blank, read_survey
from ._trace_map import window

# Of IEEE floats that are taken for IBM's, one in 16 starts with a zero digit; of IBM's, none.
_MOST_UNNORMALIZED = 0.01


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
    start: float | None = None,
    xy_unit: str | None = None,
    sample_format: int | None = None,
) -> xr.DataArray:
    """Read a stacked SEG-Y cube or line, of revision 0, 1 or 2, onto the survey's grid.

    Parameters
    ----------
    path : str or Path
        The file, in either byte order. It may be gzipped.
    inlines, crosslines, z : (first, last) or a number, optional
        A window, both ends included, in line numbers and in ms. Other traces are not loaded.
    inline_byte, crossline_byte, x_byte, y_byte : int
        Where these four-byte fields start in a trace's header, counted from 1.
    scalar : float, optional
        In place of the coordinate scalar at byte 71: -100 divides by 100.
    dt, start : float, optional
        The sample interval and the time of the first sample in ms, in place of the file's.
    line : bool
        Take the traces as one line, in the file's order. A file with no line numbers is one.
    z_unit : str
        The unit of z, ``dt`` and ``start``: "m" or "ft" for a cube in depth, which most files do
        not mark. One that does is read in metres, unless this is another length.
    xy_unit : str, optional
        The unit of the positions in the file, such as "usft", in place of the one that it states.
        The result's are in metres.
    sample_format : int, optional
        In place of the code at byte 3225: 1 for IBM floats, 5 for IEEE floats.

    Returns
    -------
    xarray.DataArray
        ``(z, y, x)``, with ``crossline`` numbers along x and ``inline`` numbers along y, and the
        samples' times as z. Dead, dummy and missing traces are NaN. ``sl.Grid.from_array`` gives
        its grid.

    Examples
    --------
    >>> grid = sl.Grid(nx=5, ny=4, nz=10, dx=25, dy=25, dz=4, origin=(6e5, 6e6, 998), rotation=30)
    >>> sl.write_segy(grid.label(np.ones(grid.shape)), "cube.sgy")
    >>> sl.read_segy("cube.sgy", inlines=(2, 3), z=(1000, 1016)).shape
    (5, 2, 5)
    """
    existing = checks.existing_file(path)
    given = {"inline": inline_byte, "crossline": crossline_byte, "x": x_byte, "y": y_byte}
    at = {name: checks.count(f"{name}_byte", byte, 1, 237) for name, byte in given.items()}
    scalar = scalar if scalar is None else checks.number("scalar", scalar)
    dt = dt if dt is None else checks.positive("dt", dt)
    start = start if start is None else checks.number("start", start)
    checks.instance("z_unit", z_unit, str, 'text, such as "m"')
    if xy_unit is not None:
        units.require(xy_unit, "length", "xy_unit")
    if sample_format is not None:
        sample_format = checks.count("sample_format", sample_format)
        if sample_format not in SAMPLE_BYTES:
            raise InputError(f"sample_format is {sample_format}; expected one of {[*SAMPLE_BYTES]}")

    with _opened(existing) as file:
        layout = Layout(file, str(path), sample_format)
        survey = read_survey(layout, at, scalar, xy_unit, checks.flag("line", line))
        sampling = read_sampling(layout, survey.headers, survey.live, dt, start, z_unit)
        samples = window("z", z, sampling.z)
        cube = survey.map.blank_cube(
            sampling.z[samples], sampling.step, sampling.unit, inlines, crosslines
        )
        columns = np.full(layout.count, -1, np.int32)
        columns[survey.kept] = survey.map.columns_in(cube)
        columns[~survey.live | is_blank(survey.headers["kind"])] = -1
        unnormalized = _fill(cube.values, layout, columns, samples.start or 0, progress)
    count = len(cube) * np.count_nonzero(columns >= 0)
    if sample_format is None and unnormalized > _MOST_UNNORMALIZED * count:
        warn(
            f"{path} states IBM floats, but {unnormalized:,} samples look more like IEEE floats. "
            "Pass sample_format=5 if the amplitudes are wrong, or sample_format=1 if not"
        )
    _blank_huge(path, cube)
    return cube.assign_attrs(text=layout.text)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """The file itself, or an unpacked copy in which one can seek."""
    is_packed = _streams.is_gzip(path)
    with tempfile.TemporaryFile() if is_packed else path.open("rb") as file:
        if is_packed:
            file.writelines(_streams.blocks(path))
        yield file


def _fill(cube: np.ndarray, layout: Layout, columns: np.ndarray, first: int, shown: bool) -> int:
    """Put each trace, from its sample ``first`` on, in its column. Counts unnormalized floats."""
    decoder = engine.SegySamples(
        layout.format, layout.sample_bytes, layout.order == ">", layout.trace_bytes
    )
    offset, unnormalized = layout.header_bytes + first * layout.sample_bytes, 0
    with progress_bar("Reading SEG-Y", shown and cube.size > 10**8) as bar:
        for block in range(0, layout.count, layout.traces_at_once):
            wanted = block + np.flatnonzero(columns[block : block + layout.traces_at_once] >= 0)
            if wanted.size:
                count = int(wanted[-1] - wanted[0]) + 1
                traces = layout.traces(int(wanted[0]), count)
                if count > len(wanted):
                    traces = traces.reshape(count, -1)[wanted - wanted[0]].ravel()
                unnormalized += decoder.Read(
                    traces, offset, len(cube), columns[wanted], cube.ravel()
                )
                bar.advance(len(wanted) / cube[0].size)
    return unnormalized


def _blank_huge(path: FilePath, cube: xr.DataArray) -> None:
    """Amplitudes may be -999, but never 1e30. -999.25 is a code where it is the lowest value."""
    samples = cube.values
    low, high = np.fmin.reduce(samples, None), np.fmax.reduce(samples, None)
    if max(-low, high) >= 1e29 or low == -999.25:
        coded = (np.abs(samples) >= 1e29) | (samples == -999.25)
        first = cube[np.unravel_index(coded.argmax(), coded.shape)]
        warn(
            f"{path}: took {first.item():g} in {coded.sum():,} samples for missing, now NaN; the "
            f"first is at inline {first['inline'].item()}, crossline {first['crossline'].item()}, "
            f"z = {first['z'].item():g}"
        )
        samples[coded] = np.nan
