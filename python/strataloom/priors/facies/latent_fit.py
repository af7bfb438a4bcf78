"""The variograms of facies, as the points that latent fields are fitted to."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core import checks
from ...analysis.experimental import experimental_variogram
from ...analysis.variogram import Structure, Variogram
from ...errors import InputError, already_warned
from ...grids.cells import Cells
from . import facies_codes

#: A model is sampled at so many distances along each axis, and a cube at up to so many.
_LAGS = 16
#: In the order of the engine's points.
_COLUMNS = ["distance", "azimuth", "dip", "gamma", "pairs"]


def points(
    given: Any, shares: Mapping[int, float], grid: Cells, fields: Sequence[Variogram]
) -> tuple[list[Any], np.ndarray]:
    """The engine's points, with semivariances as shares of the sill, and each one's facies."""
    if not isinstance(given, Mapping):
        given = _measured(given, grid, fields)
    rows, facies = [], []
    for code, entry in facies_codes.by_facies("facies", given).items():
        if not 0 < shares.get(code, 0) < 1:
            known = facies_codes.listed(code for code in shares if shares[code])
            raise InputError(f"facies has code {code}; expected some of the prior's, {known}")
        table = _sampled(entry) if isinstance(entry, Variogram) else _checked(code, entry)
        sill = table.attrs.get("variance") or shares[code] * (1 - shares[code])
        table = table[table["distance"] > 0].reindex(columns=_COLUMNS)
        # Short lags set the size of bodies, and long ones mostly show the proportions' scatter.
        rank = table.groupby(["azimuth", "dip"], dropna=False)["distance"].rank()
        weights = np.sqrt(table["pairs"] / table["pairs"].max()).fillna(1) / rank
        table = table.assign(dip=table["dip"].fillna(0), gamma=table["gamma"] / sill, pairs=weights)
        rows += table.to_numpy(float).tolist()
        facies += [list(shares).index(code)] * len(table)
    if not rows or not np.isfinite(np.delete(rows, 1, axis=1)).all():
        raise InputError("facies has no semivariance at a distance above 0, or one that is NaN")
    return rows, np.array(facies, np.int32)


def scaled(variogram: Variogram, factors: np.ndarray) -> Variogram:
    """With its major, minor and vertical ranges times these."""
    parts = [
        part.replace(range=[float(f"{length:.4g}") for length in factors * part.ranges])
        if isinstance(part, Structure)
        else part
        for part in variogram.parts
    ]
    return functools.reduce(operator.add, parts)


def _checked(code: int, table: Any) -> pd.DataFrame:
    expected = "a variogram, or a table from sl.experimental_variogram"
    checks.instance(f"facies[{code}]", table, pd.DataFrame, expected)
    if not {"distance", "gamma"} <= {*table}:
        raise InputError(f"facies[{code}] lacks distance or gamma; expected {expected}")
    return table.reset_index(drop=True)


def _sampled(model: Variogram) -> pd.DataFrame:
    if not model.structures:
        raise InputError("a variogram in facies is a nugget alone; expected one with a range")
    widest = max(model.structures, key=lambda part: part.ranges[0])
    ways = [(widest.azimuth, widest.dip), (widest.azimuth + 90, 0), (0, 90)]
    parts = []
    for length, (azimuth, dip) in zip(widest.ranges, ways):
        distance = length * np.arange(1, _LAGS + 1) / _LAGS
        gamma = model.gamma(distance, azimuth, dip)
        parts.append(pd.DataFrame(dict(distance=distance, gamma=gamma, azimuth=azimuth, dip=dip)))
    table = pd.concat(parts, ignore_index=True)
    table.attrs["variance"] = model.sill
    return table


def _measured(given: Any, grid: Cells, fields: Sequence[Variogram]) -> dict[int, pd.DataFrame]:
    """Of cubes: each facies' variogram along the fields' axes, and down."""
    cubes = facies_codes.image("facies", given, ensemble=True)
    if cubes.shape[1:] != grid.shape:
        box = next(iter(grid.zone_boxes.values())).grid
        grid = box.replace(**dict(zip(("nz", "ny", "nx"), cubes.shape[1:])), active=None)
    azimuths = {(p.azimuth + turn) % 180 for f in fields for p in f.structures for turn in (0, 90)}
    ways: list[dict[str, Any]] = [{"azimuth": sorted(azimuths)}] if azimuths else []
    ways += [{"dip": 90}] if grid.nz > 1 else []
    values, found = np.where(cubes < 0, np.nan, cubes.astype(np.float32)), {}
    for code in np.unique(cubes[cubes >= 0]).tolist():
        options: dict[str, Any] = {"facies": code, "grid": grid, "progress": False}
        with already_warned():
            tables = [experimental_variogram(values, lags=_LAGS, **way, **options) for way in ways]
        found[code] = pd.concat(tables, ignore_index=True)
        found[code].attrs = tables[0].attrs
    return found
