"""Fits a variogram model to an experimental variogram."""

from __future__ import annotations

import functools
import operator
from typing import Any, Sequence

import numpy as np
import pandas as pd

from .._core import checks
from .._core.bridge import engine
from .._core.progress import Progress
from ..errors import InputError, warn
from ..grids import tables
from .variogram import Cubic, Exponential, Gaussian, HoleEffect, Matern, Nugget, Spherical
from .variogram import Structure, Variogram

# A share of the total sill below which a part is left out of the model.
_NEGLIGIBLE = 1e-6


def fit_variogram(
    experimental: pd.DataFrame | Sequence[pd.DataFrame],
    model: type[Structure] | Sequence[type[Structure]] = Spherical,
    *,
    nugget: float | None = None,
    sill: float | None = None,
    azimuth: float | None = None,
    weights: str = "near",
    smoothness: float = 1.5,
) -> Variogram:
    """The model that fits best, by weighted least squares.

    It is as anisotropic as the directions given can show: two azimuths give two horizontal
    ranges, three or more give the major axis too, and a dip gives the vertical range.

    Parameters
    ----------
    experimental : DataFrame or list of DataFrame
        What :func:`experimental_variogram` returns, for one direction or several.
    model : type or list of types
        ``sl.Spherical``, ``sl.Exponential``, ``sl.Gaussian``, ``sl.Cubic``, ``sl.Matern`` or
        ``sl.HoleEffect``, or several to nest.
    nugget, sill : float, optional
        Values to hold the nugget and the total sill at. By default both are fitted.
    azimuth : float, optional
        Holds one horizontal axis at this many degrees clockwise from north.
    weights : {"near", "pairs"}
        Each point counts by its pairs over its distance squared, as in gstat, or by its pairs.
    smoothness : float
        That of an ``sl.Matern``. It is held.

    Returns
    -------
    Variogram
        The structures, shortest first, and the nugget. Parts with no sill are left out.

    Examples
    --------
    >>> distance = np.arange(50, 650, 50)
    >>> gamma = (sl.Spherical(range=400, sill=3) + sl.Nugget(1)).gamma(distance)
    >>> points = pd.DataFrame({"distance": distance, "gamma": gamma, "pairs": 100})
    >>> sl.fit_variogram(points, sl.Spherical)
    Spherical(range=(400, 400, 400), sill=3) + Nugget()
    """
    shapes = _shapes(model)
    points = checked_points(experimental)
    nugget = None if nugget is None else checks.number("nugget", nugget, 0)
    if sill is not None and checks.positive("sill", sill) <= (nugget or 0):
        raise InputError(f"sill is {sill:g}; expected a total above the nugget of {nugget:g}")
    if points["gamma"].max() <= 0:
        raise InputError("experimental's gamma is nowhere positive, so no variogram fits it")
    axes, azimuth = _axes(points, azimuth)
    unknowns = len(shapes) * (max(axes) + 2) + [nugget, azimuth].count(None) - (sill is not None)
    if len(points) < unknowns:
        raise InputError(
            f"experimental has {len(points)} points, too few for {unknowns} unknowns; use more "
            "lags or fewer structures, or fix the nugget"
        )
    # Each direction has its own scale, or a vertical one would outweigh all the others.
    spans = points.groupby(["azimuth", "dip"], dropna=False)["distance"].transform("max")
    power = 2 if checks.choice("weights", weights, ("near", "pairs")) == "near" else 0
    points["weight"] = points["pairs"] * (spans / points["distance"]) ** power

    rows = points.fillna({"dip": 0})[["distance", "azimuth", "dip", "gamma", "weight"]]
    names = [shape.__name__ for shape in shapes]
    sill = None if sill is None else float(sill)
    fit = engine.VariogramFit(rows.to_numpy().tolist(), names, axes, azimuth, nugget, sill)
    fit = fit.WithSmoothness(Matern(1, smoothness=smoothness).smoothness)
    makers = [functools.partial(s, smoothness=smoothness) if s is Matern else s for s in shapes]
    fitted = _model(makers, axes[2] == axes[1], *fit.Solve(Progress()))
    if any(part.ranges[0] > 5 * points["distance"].max() for part in fitted.structures):
        warn(
            "the variogram does not level off within its lags, so the fitted range and sill are "
            "guesses; use longer lags, remove a trend, or fix the sill"
        )
    return fitted


def checked_points(experimental: Any, value: str = "gamma") -> pd.DataFrame:
    """The points of one or more experimental variograms, with NaN for a direction they lack."""
    several = isinstance(experimental, (list, tuple)) and len(experimental) > 0
    parts = []
    for given in experimental if several else [experimental]:
        table = tables.frame("experimental", given)
        names = ["distance", value, "pairs"]
        names += [name for name in ("azimuth", "dip") if tables.has_column(table, name)]
        parts.append(pd.DataFrame({n: tables.numbers(table, n, "experimental") for n in names}))
    points = pd.concat(parts, ignore_index=True)
    points = points.reindex(columns=["distance", value, "pairs", "azimuth", "dip"])
    points = points[(points["pairs"] > 0) & (points["distance"] != 0)].copy()
    if points.empty or not (points["distance"] > 0).all() or points[value].isna().any():
        raise InputError(f"experimental needs a positive distance and a {value} where it has pairs")
    return points


def _shapes(model: Any) -> list[type]:
    given = list(model) if isinstance(model, (list, tuple)) else [model]
    shapes = [shape for shape in given if shape is not Nugget]
    known = (Spherical, Exponential, Gaussian, Cubic, Matern, HoleEffect)
    if not 1 <= len(shapes) <= 4 or not all(any(s is k for k in known) for s in shapes):
        raise InputError(
            f"model is {checks.describe(model)}; expected sl.Spherical, sl.Exponential or "
            "sl.Gaussian, or sl.Cubic, sl.Matern or sl.HoleEffect, without "
            "arguments, or a list of up to four"
        )
    return shapes


def _axes(points: pd.DataFrame, azimuth: Any) -> tuple[list[int], float | None]:
    """Which of the three ranges are distinct unknowns, and the azimuth unless it is one too."""
    dips = points["dip"].fillna(0).abs()
    azimuths = (points["azimuth"][dips < 90].dropna() % 180).round(3).unique()
    minor = int(len(azimuths) > 1)
    vertical = minor + 1 if dips.nunique() > 1 else minor
    if azimuth is not None:
        if not minor:
            raise InputError("azimuth is given, but experimental has fewer than two azimuths")
        return [0, minor, vertical], checks.number("azimuth", azimuth)
    return [0, minor, vertical], None if len(azimuths) > 2 else float(azimuths[0]) if minor else 0.0


def _model(shapes: list[Any], flat: bool, nugget: float, azimuth: float, fits: Any) -> Variogram:
    def rounded(value: float) -> float:
        return float(f"{value:.6g}")

    parts = []
    for shape, (sill, (along, across, vertical)) in zip(shapes, fits):
        major = round(azimuth + 90 * (across > along), 3) % 180
        ranges = (max(along, across), min(along, across), *([] if flat else [vertical]))
        parts.append(shape(tuple(map(rounded, ranges)), rounded(sill), major))
    parts = [*sorted(parts, key=lambda part: part.range), Nugget(rounded(nugget))]
    least = _NEGLIGIBLE * np.sum([part.sill for part in parts])
    return functools.reduce(operator.add, [part for part in parts if part.sill > least])
