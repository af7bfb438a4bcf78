"""Simple and ordinary kriging."""

from __future__ import annotations

import numpy as np
import xarray as xr

from .._core import checks
from .._core.bridge import engine
from .._core.progress import progress_bar
from .._core.types import Table
from ..errors import InputError, warn
from ..grids import tables
from ..grids.cells import Cells, checked_geometry
from ..grids.grid import Grid
from . import variogram as variograms
from .variogram import Variogram

_MOST_NEIGHBOURS = 10_000


def krige(
    grid: Cells,
    variogram: Variogram,
    data: Table,
    column: str | None = None,
    mean: float | None = None,
    neighbours: int | None = 24,
    *,
    search: str = "variogram",
    progress: bool = True,
) -> xr.Dataset:
    """Estimate a property at every cell's centre from scattered samples.

    Parameters
    ----------
    grid : Grid or CornerPointGrid
    variogram : Variogram
        Its sill is in the property's units, squared, and scales the variance.
    data : DataFrame
        Samples with ``x``, ``y`` and, in 3D, ``z``. Those at one place are averaged. Those
        outside a regular grid count too; on corner points, each zone is kriged from its own, along
        the layers.
    column : str
        The property.
    mean : float, optional
        The known mean, for simple kriging. Without it, kriging is ordinary.
    neighbours : int or None
        How many of the nearest samples inform each cell; None for all.
    search : {"variogram", "euclidean"}
        Whether "nearest" is in units of the variogram's ranges, or plain distance as in gstat.

    Returns
    -------
    xarray.Dataset
        ``estimate`` and ``variance``, as ``(z, y, x)``.

    Examples
    --------
    >>> wells = pd.DataFrame({"x": [50, 450], "y": [50, 50], "poro": [0.1, 0.3]})
    >>> grid = sl.Grid(nx=5, ny=1, dx=100, dy=100)
    >>> kriged = sl.krige(grid, sl.Spherical(range=600), data=wells, column="poro")
    >>> kriged.estimate.values.astype(float).round(2).ravel().tolist()
    [0.1, 0.15, 0.2, 0.25, 0.3]
    """
    checked_geometry(grid).warn_if_counting_cells("kriging")
    variogram = variograms.checked(variogram)
    mean = None if mean is None else checks.number("mean", mean)
    euclidean = checks.choice("search", search, ("variogram", "euclidean")) == "euclidean"
    checks.memory(f"kriging a grid of {grid.size:,} cells", 8 * grid.size)
    is_regular = isinstance(grid, Grid)
    table = tables.samples(data, column, grid=grid, inside=not is_regular)
    if isinstance(grid, Grid) and grid.nz == 1 and table["z"].nunique() == 1:
        table["z"] = grid.z[0]
    size = len(table) if neighbours is None else checks.count("neighbours", neighbours)
    if min(size, len(table)) > _MOST_NEIGHBOURS:
        raise InputError(f"neighbours is {size:,}; expected at most {_MOST_NEIGHBOURS:,}")

    places, values = tables.places(table), table[column].to_numpy()
    cubes = {name: np.full(grid.shape, np.nan, np.float32) for name in ("estimate", "variance")}
    with progress_bar("Kriging", progress) as bar:
        for zone, box in grid.zone_boxes.items():
            inside, own = box.flattened(places)
            estimate, variance = map(box.scratch, cubes.values())
            if inside.any():
                kriger = engine.Kriger(variogram.native, own, values[inside], mean, size, euclidean)
                variograms.warn_if_steadied(variogram, kriger.Variogram)
                part = bar.part(1 / len(grid.zone_boxes))
                kriger.OnGrid(box.grid.native, estimate, variance, part)
            else:
                warn(f"zone {zone} has no sample, so its estimate is a mean")
                estimate[:], variance[:] = values.mean() if mean is None else mean, variogram.sill
            box.put(estimate, cubes["estimate"])
            box.put(variance, cubes["variance"])
    outside = (grid.cells_at(places) < 0).all()
    if outside and variogram.structures and np.nanmin(cubes["variance"]) > 0.999 * variogram.sill:
        warn(
            "no sample is within the variogram's range of the grid, so the estimate is a mean; "
            f"compare the data's coordinates with the grid's origin, {getattr(grid, 'origin')}"
        )
    labelled = grid.label(cubes["estimate"], **tables.units(table, column))
    return xr.Dataset({"estimate": labelled, "variance": grid.label(cubes["variance"])})
