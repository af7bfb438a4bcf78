"""Writes GSLIB's grids and tables."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.types import Cube, FilePath
from ..errors import InputError
from ..grids import exports, tables
from ..grids.corner_point import CornerPointGrid
from ..grids.grid import Grid
from . import _geoeas, _numbers, _streams, _titles


def write_gslib(
    data: Cube | xr.Dataset | Mapping[str, Cube],
    path: FilePath,
    grid: Grid | CornerPointGrid | None = None,
    *,
    missing: float = -999,
) -> None:
    """Write cubes, ensembles or a table of numbers in GSLIB's Geo-EAS format.

    Parameters
    ----------
    data : DataArray, Dataset, dict of arrays or DataFrame
        Cells are written x fastest, then y, then z, then realization.
    path : str or Path
        A name that ends in .gz is gzipped.
    grid : Grid or CornerPointGrid, optional
        Needed for arrays with no coordinates. Its inactive cells are blanked. The format has no
        corner points, so their cells are written with a size of 1.
    missing : float
        What is written for NaN. The title records it, with any rotation and units.

    Examples
    --------
    >>> poro = sl.Grid(nx=2, ny=1, dx=25, dy=25).label([[0.25, np.nan]], "poro")
    >>> sl.write_gslib(poro, "poro.gslib")
    >>> sl.read_grid("poro.gslib")["poro"].values.ravel().tolist()
    [0.25, nan]
    """
    missing = checks.number("missing", missing, -1e38, 1e38)
    title, geometry = f"strataloom: missing={missing!r}", ""
    if isinstance(data, pd.DataFrame):
        columns = {str(name): tables.numbers(data, name) for name in data.columns}
        stated = data.attrs["units"] if isinstance(data.attrs.get("units"), Mapping) else {}
    else:
        columns, _, grid, _ = exports.model(data, grid, ensembles=True)
        counts = {len(cube) for cube in columns.values()}
        if len(counts) > 1:
            raise InputError(f"data has {sorted(counts)} realizations; expected as many of each")
        sizes = (*grid.shape[::-1], grid.x[0], grid.y[0], grid.z[0], grid.dx, grid.dy, grid.dz)
        geometry = "".join(f" {size:.15g}" for size in (*sizes, *counts))
        title += f" rotation={grid.rotation!r}" if grid.rotation else ""
        title += _titles.of_grid(grid)
        stated = exports.stated(data, "units")
    if not columns:
        raise InputError("data is empty; expected at least one variable")
    names = [" ".join(name.split()) for name in columns]
    for name, values in zip(names, columns.values()):
        if not name or not name.isprintable() or _geoeas.numbers_in(name):
            raise InputError(f"data has a variable called {name!r}; expected a name in words")
        if (values == missing).any():
            raise InputError(f"{name} holds {missing:g}, the code for NaN; pass another missing=")
    title += _titles.of_variables({new: stated.get(old) for new, old in zip(names, columns)})

    dtype = np.float32 if geometry else np.float64
    rows = np.stack([values.ravel().astype(dtype, copy=False) for values in columns.values()], 1)
    rows[np.isnan(rows)] = missing
    with _streams.writing(path) as stream:
        stream.write("\n".join([title, f"{len(names)}{geometry}", *names, ""]).encode())
        _numbers.write(stream, rows, len(names))
