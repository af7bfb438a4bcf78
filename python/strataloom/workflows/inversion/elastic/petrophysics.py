"""Facies probabilities and porosity, from an ensemble of Vp, Vs and density."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...._core import checks, units
from ...._core.bridge import engine
from ...._core.progress import progress_bar
from ...._core.types import Table
from ....analysis.variogram import Nugget, Variogram
from ....errors import InputError, already_warned, warn
from ....forward.rock.samples import ELASTIC, elastic_logs, physical
from ....forward.rock.sands import SandModel
from ....forward.seismic.angles import Elastic, elastic_parts
from ....grids import on_grid, tables
from ....grids.cells import Cells, checked_geometry
from ....grids.labelled import grid_of
from ....priors.continuous.secondary import FEWEST_PAIRS
from ....priors.continuous import GRFS
from ....priors.facies import facies_codes
from ....priors.facies.bayes import label_probabilities

#: Samples of the same rock differ by less than this factor, and different units by more.
_OTHER_UNIT = 2.5


def facies_from_elastic(
    elastic: Elastic,
    data: Table | Mapping[int, Table],
    column: str = "facies",
    *,
    columns: Mapping[str, str] | None = None,
    proportions: Mapping[int, float] | None = None,
    grid: Cells | None = None,
    progress: bool = True,
) -> xr.DataArray:
    """The probability of each facies in each cell, given an ensemble of Vp, Vs and density.

    It is Bayes' rule with a kernel density for each facies, and allows for each cell's spread.

    Parameters
    ----------
    elastic : result, Dataset or dict
        ``vp``, ``vs`` and ``density``. One cube of each is taken for exact.
    data : DataFrame, or a dict of them by facies code
        Samples of the three at the cells' scale: blocked wells, or a rock model's
        :meth:`~SandModel.sample`. Rows that have a place in the grid fix the facies there.
    column : str
        Of the facies codes.
    columns : dict, optional
        The columns of "vp", "vs" and "density", if they have other names.
    proportions : dict, optional
        Each facies' share before the seismic is known; by default its share of the samples.
    grid : Grid or CornerPointGrid, optional
        Needed if the cubes are plain arrays.

    Returns
    -------
    DataArray
        ``(facies, z, y, x)``, which a prior's ``simulate`` takes as its ``probabilities``.

    Examples
    --------
    >>> field = sl.datasets.elastic_reservoir(nx=16, ny=16, nz=30)
    >>> sand = sl.facies_from_elastic(field.truth, field.wells).sel(facies=1)
    >>> bool(((sand > 0.5) == field.truth["facies"]).mean() > 0.95)
    True
    """
    grid, cubes, stated = _ensembles(elastic, grid)
    if isinstance(data, Mapping) and all(isinstance(own, pd.DataFrame) for own in data.values()):
        parts: Any = facies_codes.by_facies("data", data)
        joined = pd.concat([own.assign(**{column: code}) for code, own in parts.items()])
        data, joined.attrs = joined, next(iter(parts.values())).attrs
    rows, samples, values = _samples(data, column, columns, cubes, stated)
    known = facies_codes.codes(f"data's column {column!r}", values)
    codes, facies, shares = np.unique(known, return_inverse=True, return_counts=True)
    if len(codes) < 2:
        raise InputError(f"data has only facies {codes[0]}; expected at least two")
    if proportions is not None:
        given = facies_codes.shares("proportions", proportions, grid, codes.tolist())
        shares = np.array([checks.number(f"proportions[{c}]", given[c]) for c in codes.tolist()])
    out = np.empty((len(codes), *grid.shape), np.float32)
    with progress_bar("Facies", progress) as bar:
        classes = samples.ravel(), facies.astype(np.int32), shares / shares.sum()
        engine.ElasticFacies.Probabilities(*classes, cubes, out, bar)
    if (places := _places(rows, grid)) is not None:
        wells = engine.CellData.MostFrequent(grid.native, places[1], known[places[0]])
        out.reshape(len(codes), -1)[:, wells.Cells] = codes[:, None] == wells.Values
    return label_probabilities(grid, codes.tolist(), out)


def porosity_from_elastic(
    elastic: Elastic,
    data: Table | SandModel,
    column: str = "poro",
    *,
    columns: Mapping[str, str] | None = None,
    scatter: bool = True,
    variogram: Variogram | None = None,
    seed: int | None = None,
    grid: Cells | None = None,
    progress: bool = True,
) -> xr.DataArray:
    """Porosity, or any other logged property, for each realization of Vp, Vs and density.

    It is a kernel regression on the three. The other arguments are :func:`facies_from_elastic`'s.

    Parameters
    ----------
    data : DataFrame or SandModel
        Blocked wells, which the realizations then pass through; a rock model's
        :meth:`~SandModel.sample`; or the model, for any porosity, clay and water saturation.
    scatter : bool
        Whether to add what the three leave unexplained, so that the spread is the uncertainty.
    variogram : Variogram, optional
        Of that scatter. By default it is that of an inversion's prior of Vp, or else a nugget.

    Returns
    -------
    DataArray
        ``(realization, z, y, x)``. It stands as a prior, or as the ``secondary`` of one.

    Examples
    --------
    >>> field = sl.datasets.elastic_reservoir(nx=16, ny=16, nz=30)
    >>> porosity = sl.porosity_from_elastic(field.truth, field.wells, scatter=False)
    >>> bool(abs(porosity - field.truth["poro"]).mean() < 0.01)
    True
    """
    grid, cubes, stated = _ensembles(elastic, grid)
    seed, scatter = checks.seed(seed), checks.flag("scatter", scatter)
    if isinstance(data, SandModel):
        data = data.sample(2000, sw=[0, 1], clay=[0, 1], seed=0)
    rows, samples, values = _samples(data, column, columns, cubes, stated)
    out, deviations = np.empty_like(cubes[0]), np.empty_like(cubes[0])
    wells = None
    if (places := _places(rows, grid)) is not None:
        wells = engine.CellData.Average(grid.native, places[1], values[places[0]])
    with progress_bar("Porosity", progress) as bar, already_warned():
        engine.ElasticRegression.Predict(
            samples.ravel(), values, cubes, out, deviations, bar.part(0.5)
        )
        if scatter:
            model = variogram or getattr(elastic, "variogram", None) or Nugget()
            misses = None
            if places is not None:
                cells = grid.cells_at(places[1])
                scores = (values[places[0]] - out[0].flat[cells]) / (
                    deviations[0].flat[cells] + 1e-30
                )
                misses = pd.DataFrame(places[1], columns=list("xyz")).assign(score=scores).dropna()
            normal = np.random.default_rng(0).standard_normal(4000)
            prior = GRFS(grid, model, misses, "score", np.append(normal, -normal))
            out += np.multiply(
                deviations, prior.draw(range(len(out)), seed, bar.part(0.5)), out=deviations
            )
    np.clip(out, values.min(), values.max(), out=out)
    if wells is not None:
        out.reshape(len(out), -1)[:, wells.Cells] = wells.Values
    labels = on_grid.numbers(len(out), elastic_parts("elastic", elastic)[0])
    found = grid.label(grid.blanked(out), column, seed=seed, **tables.units(rows, column))
    return found.assign_coords(realization=labels)


def _ensembles(elastic: Any, grid: Cells | None) -> tuple[Cells, list[np.ndarray], list[Any]]:
    """The grid, the three ensembles, and the units that they state."""
    parts = elastic_parts("elastic", elastic)
    if grid is None:
        expected = "labelled cubes, or plain ones together with grid="
        grid = grid_of(checks.instance("elastic's vp", parts[0], xr.DataArray, expected))
    checked_geometry(grid)
    cubes = [on_grid.ensemble(name, own, grid, nan=True) for name, own in zip(ELASTIC, parts)]
    if len({len(own) for own in cubes}) > 1:
        counts = ", ".join(str(len(own)) for own in cubes)
        raise InputError(f"vp, vs and density have {counts} realizations; expected as many of each")
    for name, own in zip(ELASTIC, cubes):
        on_grid.refuse(name, own, own <= 0, grid, "positive numbers, or NaN")
    return grid, cubes, [getattr(own, "attrs", {}).get("units") for own in parts]


def _samples(
    data: Any, column: str, columns: Any, cubes: list[np.ndarray], wanted: list[Any]
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The complete rows, their Vp, Vs and density in the cubes' units, and their ``column``."""
    table = tables.frame("data", data)
    (logs, stated), values = elastic_logs(table, columns, "data"), tables.numbers(table, column)
    for name, own, unit in zip(ELASTIC, cubes, wanted):
        if units.is_stated(unit):
            logs[name] = units.convert(logs[name], stated[name], unit, f"data's {name}")
        usual, logged = physical(name, np.nanmedian(own[0]), "positive"), np.nanmedian(logs[name])
        if not 1 / _OTHER_UNIT < usual / logged < _OTHER_UNIT:
            raise InputError(
                f"{name} is about {usual:.4g} in the cubes but {logged:.4g} in data; expected one "
                "unit, or each to state its own in attrs['units']"
            )
    samples = np.column_stack([*logs.values()])
    complete = ~np.isnan(samples).any(axis=1) & ~np.isnan(values)
    if complete.sum() < FEWEST_PAIRS:
        raise InputError(
            f"{complete.sum()} of data's rows have vp, vs, density and {column!r}; expected at "
            f"least {FEWEST_PAIRS}"
        )
    if not complete.all():
        warn(f"{(~complete).sum()} of data's {len(table)} rows were left out: with NaN")
    return table[complete], samples[complete], values[complete]


def _places(rows: pd.DataFrame, grid: Cells) -> tuple[np.ndarray, np.ndarray] | None:
    """Which rows lie in active cells, and where; None if none does."""
    if not all(tables.has_column(rows, axis) for axis in "xyz"):
        return None
    places = tables.places(tables.placed(rows, grid))
    cells = grid.cells_at(places)
    inside = (cells >= 0) & grid.active_cube.ravel()[cells]
    return (inside, places[inside]) if inside.any() else None
