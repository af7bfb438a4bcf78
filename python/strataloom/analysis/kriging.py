"""Kriging, on a grid or at points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.progress import progress_bar
from .._core.types import Table, Varying
from ..errors import InputError, warn
from ..grids import on_grid, tables
from ..grids.boxes import SameBox
from ..grids.cells import Cells, checked_geometry
from ..grids.grid import Grid
from ..grids.placing import placed
from ._kriging import Problem, block_points, refuse_lone_correlation, warn_if_lacking
from .variogram import Variogram


def krige(
    grid: Cells,
    variogram: Variogram,
    data: Table,
    column: str | None = None,
    mean: float | None = None,
    neighbours: int | None = 24,
    *,
    search: str = "variogram",
    trend: str | Varying | None = None,
    drift: Varying | Mapping[str, Varying] | None = None,
    secondary: Varying | None = None,
    correlation: Varying | None = None,
    block: bool = False,
    variance: bool = True,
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
    trend : {"linear", "quadratic"} or array, optional
        A polynomial in x, y and z that is fitted in each neighbourhood (universal kriging). Or a
        known cube, map or value a layer: the residual from it is kriged, and ``mean`` is its own.
    drift : array or dict of arrays, optional
        External drifts: cubes or maps of which the mean is an unknown linear function. A sample
        takes its cell's value, or its own if ``data`` has a column named as the drift is.
    secondary : array, optional
        A cube or map in any units, for collocated cokriging. Where it is NaN it has no say.
        The kriging is simple, by default about the samples' mean.
    correlation : float or array, optional
        That of the secondary with the property, from -1 to 1. By default it is the samples'.
    block : bool
        Whether to estimate each cell's average, and not the value at its centre.
    variance : bool
        Without it, kriging from all samples takes the dual form, and is far quicker.

    Returns
    -------
    xarray.Dataset
        ``estimate`` and, if asked for, ``variance``, as ``(z, y, x)``.

    Examples
    --------
    >>> wells = pd.DataFrame({"x": [50, 450], "y": [50, 50], "poro": [0.1, 0.3]})
    >>> grid = sl.Grid(nx=5, ny=1, dx=100, dy=100)
    >>> kriged = sl.krige(grid, sl.Spherical(range=600), data=wells, column="poro")
    >>> kriged.estimate.values.astype(float).round(2).ravel().tolist()
    [0.1, 0.15, 0.2, 0.25, 0.3]
    """
    checked_geometry(grid).warn_if_counting_cells("kriging")
    checks.memory(f"kriging a grid of {grid.size:,} cells", 8 * grid.size)
    refuse_lone_correlation(secondary, correlation)
    drifts = {} if drift is None else drift if isinstance(drift, Mapping) else {"drift": drift}
    frame = tables.frame("data", data)
    logged = [name for name in drifts if drifts is drift and tables.has_column(frame, name)]
    known = None if trend is None or isinstance(trend, str) else _cube("trend", trend, grid)
    inside = not isinstance(grid, Grid) or known is not None or len(logged) < len(drifts)
    table = tables.samples(frame, column, *logged, grid=grid, inside=inside)
    if isinstance(grid, Grid) and grid.nz == 1 and table["z"].nunique() == 1:
        table["z"] = grid.z[0]
    places = tables.places(table)
    cells = grid.cells_at(places)

    def at_samples(cube: np.ndarray) -> np.ndarray:
        return np.where(cells >= 0, cube.ravel()[cells], np.nan)

    values = table[column].to_numpy() - (0 if known is None else at_samples(known))
    problem = Problem.of(variogram, places, values, mean, neighbours, search)
    if isinstance(trend, str):
        problem.add_polynomial(trend)
    for name, given in drifts.items():
        cube = _cube(str(name), given, grid)
        problem.add_drift(
            name, table[name].to_numpy() if name in logged else at_samples(cube), cube
        )
    if secondary is not None:
        cube = grid.blanked(_cube("secondary", secondary, grid, nan=True))
        if correlation is not None:
            correlation = on_grid.number_or_cube("correlation", correlation, grid, -1, 1)
        problem.add_secondary(at_samples(cube), cube, correlation)

    flags = checks.flag("block", block), checks.flag("variance", variance)
    estimate, *spread = _on_grid(problem, grid, *flags, progress)
    if (cells < 0).all() and spread and variogram.structures:
        _warn_if_out_of_range(spread[0], variogram, grid)
    estimate = estimate if known is None else estimate + known
    found = {"estimate": grid.label(estimate, **tables.units(table, column))}
    return xr.Dataset(found | {"variance": grid.label(cube) for cube in spread})


def krige_at(
    points: Table,
    variogram: Variogram,
    data: Table,
    column: str | None = None,
    mean: float | None = None,
    neighbours: int | None = 24,
    *,
    search: str = "variogram",
    trend: str | None = None,
    drift: str | Sequence[str] | None = None,
    secondary: str | None = None,
    correlation: float | None = None,
    block: Sequence[float] | None = None,
    variance: bool = True,
    grid: Cells | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Estimate a property at scattered points, such as along a planned well.

    The arguments are those of :func:`krige`, but for these:

    Parameters
    ----------
    points : DataFrame
        With ``x``, ``y`` and, if the data have it, ``z``.
    drift : str or list of str, optional
        Columns of both ``points`` and ``data``.
    secondary : str, optional
        A column of ``points``, and of ``data`` unless ``correlation`` is given.
    block : (dx, dy) or (dx, dy, dz), optional
        The sides of a block around each point, whose average is estimated.
    grid : CornerPointGrid, optional
        To krige along its layers, and within its zones.

    Returns
    -------
    DataFrame
        ``points``, with ``estimate`` and ``variance``. They are NaN in a row that lacks a
        coordinate or a drift, or that lies in no active cell of corner points.

    Examples
    --------
    >>> wells = pd.DataFrame({"x": [0, 400], "y": [0, 0], "poro": [0.1, 0.3]})
    >>> sl.krige_at({"x": [200], "y": [50]}, sl.Spherical(600), wells, "poro").estimate.round(2)[0]
    0.2
    """
    refuse_lone_correlation(secondary, correlation)
    grid = None if grid is None else checked_geometry(grid)
    names = [] if drift is None else [drift] if isinstance(drift, str) else list(drift)
    if not all(isinstance(name, str) for name in (*names, secondary or "")):
        raise InputError("drift and secondary are columns of points and data; expected their names")
    frame, asked = tables.frame("data", data), tables.frame("points", points)
    table = tables.samples(frame, column, *names, grid=grid, inside=not isinstance(grid, Grid))
    targets = _targets(asked, placed(frame, grid), table, grid)
    values = table[column].to_numpy()
    problem = Problem.of(variogram, tables.places(table), values, mean, neighbours, search)
    if trend is not None:
        problem.add_polynomial(trend)
    for name in names:
        problem.add_drift(name, table[name].to_numpy(), tables.numbers(asked, name, "points"))
    if secondary is not None:
        paired = tables.numbers(table, secondary) if tables.has_column(table, secondary) else None
        stated = None if correlation is None else checks.number("correlation", correlation, -1, 1)
        problem.add_secondary(paired, tables.numbers(asked, secondary, "points"), stated)
    found = _at_points(problem, targets, grid, block, checks.flag("variance", variance), progress)
    return asked.assign(**dict(zip(("estimate", "variance"), found)))


def _cube(name: str, value: Any, grid: Cells, nan: bool = False) -> np.ndarray:
    return on_grid.cube(name, on_grid.spread(name, value, grid), grid, nan)


def _on_grid(
    problem: Problem, grid: Cells, block: bool, variance: bool, progress: bool
) -> list[np.ndarray]:
    cubes = [np.full(grid.shape, np.nan, np.float32) for _ in range(1 + variance)]
    given, lacking = problem.at_targets, 0
    with progress_bar("Kriging", progress) as bar:
        for zone, box in grid.zone_boxes.items():
            inside, places = box.flattened(problem.places)
            own, cells = [box.scratch(cube) for cube in cubes], box.grid.native
            if inside.any():
                # The samples of a map have no thickness to be averaged over.
                sides = np.array([cells.Offset(*axis) for axis in np.diag([1, 1, grid.nz > 1])])
                kriger = problem.kriger(inside, places, block_points(sides) if block else None)
                spread = own[1] if variance else np.empty(0, np.float32)
                part = bar.part(1 / len(grid.zone_boxes))
                lacking += kriger.OnGrid(cells, own[0], spread, box.into(given), part)
            else:
                for cube, value in zip(own, problem.without_samples(zone)):
                    cube[:] = value
            for source, cube in zip(own, cubes):
                box.put(source, cube)
    warn_if_lacking(lacking)
    return cubes


def _warn_if_out_of_range(variance: np.ndarray, variogram: Variogram, grid: Cells) -> None:
    if np.nanmin(variance) > 0.999 * variogram.sill:
        warn(
            "no sample is within the variogram's range of the grid, so the estimate is a mean; "
            f"compare the data's coordinates with the grid's origin, {getattr(grid, 'origin')}"
        )


def _targets(
    points: pd.DataFrame, data: pd.DataFrame, samples: pd.DataFrame, grid: Cells | None
) -> np.ndarray:
    """On a map, points lie at the samples' level."""
    points = placed(points, grid, "points")
    is_map = samples["z"].nunique() == 1
    if is_map and not (tables.has_column(points, "z") and tables.has_column(data, "z")):
        plan = [tables.numbers(points, axis, "points") for axis in "xy"]
        return np.column_stack([*plan, np.full(len(points), samples["z"].iloc[0])])
    return tables.places(points, "points")


def _at_points(
    problem: Problem,
    targets: np.ndarray,
    grid: Cells | None,
    block: Any,
    variance: bool,
    progress: bool,
) -> np.ndarray:
    if block is not None:
        sides = checks.floats("block", block)
        if sides.shape not in ((2,), (3,)) or not (np.isfinite(sides) & (sides >= 0)).all():
            raise InputError(f"block is {checks.describe(block)}; expected (dx, dy, dz)")
        block = block_points(np.diag([*sides, 0][:3]))
    found, given, lacking = np.full((1 + variance, len(targets)), np.nan), problem.at_targets, 0
    usable = np.flatnonzero(np.isfinite(targets).all(axis=1))
    boxes = {0: SameBox(Grid(1, 1))} if grid is None else grid.zone_boxes
    with progress_bar("Kriging", progress) as bar:
        for zone, box in boxes.items():
            (inside, places), (within, own) = map(box.flattened, (problem.places, targets[usable]))
            rows = usable[within]
            if len(rows) and inside.any():
                at = None if given is None else np.ascontiguousarray(given[:, rows])
                kriger, part = problem.kriger(inside, places, block), bar.part(1 / len(boxes))
                *columns, count = kriger.AtPoints(own, at, variance, part)
                found[:, rows], lacking = columns[: len(found)], lacking + count
            elif len(rows):
                found[:, rows] = np.c_[problem.without_samples(zone)[: len(found)]].T
    warn_if_lacking(lacking)
    return found
