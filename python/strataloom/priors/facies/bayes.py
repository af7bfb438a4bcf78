"""Facies probabilities from a seismic attribute, calibrated at the wells."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.types import Cube, Shares, Table
from ...errors import InputError, warn
from ...grids import on_grid, tables
from ...grids.cells import Cells, checked_geometry
from ...grids.labelled import grid_of
from . import facies_codes


def facies_probabilities(
    impedance: Cube,
    data: Table,
    column: str = "facies",
    *,
    grid: Cells | None = None,
    log: str | None = None,
    proportions: Shares | None = None,
    bandwidth: float | None = None,
) -> xr.DataArray:
    """The probability of each facies in each cell, given its impedance, by Bayes' rule.

    Parameters
    ----------
    impedance : DataArray or array
        A cube of impedance, or of any other attribute. NaN tells nothing: it gets the proportions.
    data, column : DataFrame and str
        Wells, and their column of facies codes.
    grid : Grid or CornerPointGrid, optional
        Needed if ``impedance`` is a plain array.
    log : str, optional
        A column of impedance to calibrate on. By default the cube's own values at the wells are
        used, which allows for its lower resolution.
    proportions : dict, optional
        The share of each facies before impedance is known; by default the wells'.
    bandwidth : float, optional
        The width of the kernel that smooths each facies' histogram, in the units of ``impedance``.
        By default Silverman's rule gives it.

    Returns
    -------
    DataArray
        ``(facies, z, y, x)``, which a prior's ``simulate`` takes as its ``probabilities``.

    Examples
    --------
    >>> impedance = sl.Grid(nx=5, ny=1).label(np.array([[7400, 7600, 9400, 9600, 7550]]))
    >>> wells = {"x": [0.5, 1.5, 2.5, 3.5], "y": 0.5, "facies": [1, 1, 0, 0]}
    >>> sl.facies_probabilities(impedance, wells).sel(facies=1).values.round(2).ravel().tolist()
    [1.0, 1.0, 0.0, 0.0, 1.0]
    """
    if grid is None:
        expected = "a labelled cube, or a plain one together with grid="
        grid = grid_of(checks.instance("impedance", impedance, xr.DataArray, expected))
    checked_geometry(grid)
    cube = on_grid.cube("impedance", impedance, grid, nan=True)
    codes, samples = _calibration(cube, grid, data, column, log)
    shares = np.array([len(sample) for sample in samples], float)
    if proportions is not None:
        given = facies_codes.shares("proportions", proportions, grid, codes)
        shares = np.array([checks.number(f"proportions[{c}]", given[c]) for c in codes])
    width = 0.0 if bandwidth is None else checks.positive("bandwidth", bandwidth)
    out = np.empty((len(codes), *grid.shape), np.float32)
    engine.BayesFacies(samples, shares / shares.sum(), width, Progress()).Classify(cube, out)
    return label_probabilities(grid, codes, out)


def label_probabilities(grid: Cells, codes: Any, cubes: np.ndarray) -> xr.DataArray:
    """A cube for each facies as one ``(facies, z, y, x)`` DataArray, NaN in inactive cells."""
    labelled = grid.label(grid.blanked(cubes), "probability").rename(realization="facies")
    return labelled.assign_coords(facies=list(codes))


def _calibration(
    cube: np.ndarray, grid: Cells, data: Any, column: Any, log: Any
) -> tuple[list[int], list[np.ndarray]]:
    """The wells' facies codes, and the impedances found in each."""
    table = tables.samples(data, column, *([] if log is None else [log]), grid=grid)
    facies = facies_codes.codes(f"data's column {column!r}", table[column].to_numpy())
    if log is None:
        values = cube.ravel()[grid.cells_at(tables.places(table))].astype(float)
    else:
        values = table[log].to_numpy()
        if ((cube >= values.min()) & (cube <= values.max())).sum() == 0:
            raise InputError(
                f"impedance lies wholly outside column {log!r}'s range of {values.min():g} to "
                f"{values.max():g}; expected the same units"
            )
    known = ~np.isnan(values)
    if not known.all():
        warn(f"{(~known).sum()} of data's rows were left out: impedance is NaN there")
    codes = np.unique(facies[known]).tolist()
    if len(codes) < 2:
        found = f"only facies {codes[0]}" if codes else "no facies"
        raise InputError(f"data has {found} where impedance is known; expected at least two")
    return codes, [values[known & (facies == code)] for code in codes]
