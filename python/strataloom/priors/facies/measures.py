"""Measures by which to judge facies models: proportions, patterns and connectivity."""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np
import pandas as pd

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.types import Cube, Ensemble
from ...errors import InputError
from ...grids import on_grid
from . import facies_codes

_CONNECTIVITY = ["bodies", "largest", "connection", "spanning_x", "spanning_y", "spanning_z"]


def facies_proportions(models: Ensemble, by_layer: bool = False) -> pd.Series | pd.DataFrame:
    """The share of each facies among the active cells.

    Parameters
    ----------
    models : array or result
        A map, a cube or an ensemble of facies codes. NaN and -1 are left out.
    by_layer : bool
        Whether to give a row for each layer, over all realizations: the vertical proportion
        curve, which a prior takes as its ``proportions``.

    Returns
    -------
    Series or DataFrame
        A column for each code; for an ensemble, a row for each realization.

    Examples
    --------
    >>> sl.facies_proportions([[0, 0, 3], [0, -1, -1]]).to_dict()
    {0: 0.75, 3: 0.25}
    """
    ensemble = facies_codes.image("models", models, ensemble=True)
    groups = ensemble.swapaxes(0, 1) if checks.flag("by_layer", by_layer) else ensemble
    bins = int(ensemble.max()) + 1
    counts = np.array([np.bincount(group[group >= 0], minlength=bins) for group in groups])
    codes = np.flatnonzero(counts.any(axis=0))
    table = pd.DataFrame(counts[:, codes], columns=pd.Index(codes, name="facies"))
    table = table.div(table.sum(axis=1), axis=0)
    return table.rename_axis(index="layer") if by_layer else _rows(table, models)


def pattern_divergence(
    models: Ensemble, training_image: Cube, window: Sequence[int] | None = None
) -> float | pd.Series:
    """How far the frequencies of small patterns lie from a training image's.

    This is their Jensen-Shannon divergence in bits: 0 if they are equal, 1 if none is shared.

    Parameters
    ----------
    models, training_image : array
        Facies codes: a map, a cube or an ensemble, and a map or a cube of any size.
    window : (z, y, x) or (y, x), optional
        A pattern's size in cells: by default 4 by 4 on maps and sections, and (2, 3, 3) in 3D.
        Windows with an inactive cell are left out.

    Returns
    -------
    float, or a Series for an ensemble

    Examples
    --------
    >>> stripes = np.indices((19, 19))[0] % 2
    >>> sl.pattern_divergence(stripes, stripes), sl.pattern_divergence(stripes.T, stripes)
    (0.0, 1.0)
    """
    ensemble = facies_codes.image("models", models, ensemble=True)
    image = facies_codes.image("training_image", training_image)
    room = np.minimum(ensemble.shape[1:], image.shape).tolist()
    if window is None:
        window = [4 if size > 1 else 1 for size in room] if 1 in room else (2, 3, 3)
    sizes = [checks.count("window", size) for size in checks.vector("window", window)]
    sizes = [1, *sizes] if len(sizes) == 2 else sizes
    if len(sizes) != 3 or np.greater(sizes, room).any():
        raise InputError(
            f"window is {tuple(sizes)}; expected (z, y, x) of at most {tuple(room)}, to fit in "
            "both the models and the image"
        )
    divergences = engine.FaciesMeasures.PatternDivergence(
        ensemble, ensemble.shape[:0:-1], image, image.shape[::-1], sizes[::-1], Progress()
    )
    series = pd.Series(divergences, name="pattern_divergence").rename_axis("realization")
    return series if _is_ensemble(models) else float(series[0])


def connectivity(models: Ensemble, facies: int | Sequence[int] = 1) -> pd.Series | pd.DataFrame:
    """How well a facies hangs together, through the faces of cells.

    Parameters
    ----------
    models : array or result
        A map, a cube or an ensemble of facies codes.
    facies : int or list of int
        The code, or several that count as one, such as channel and levee.

    Returns
    -------
    Series, or a DataFrame for an ensemble
        ``bodies``, their number; ``largest``, the share of the facies in the largest;
        ``connection``, the chance that two of its cells lie in one body; and ``spanning_x``,
        ``spanning_y`` and ``spanning_z``, its share in bodies that reach both ends of the active
        cells along that axis. Shares are NaN in a realization without the facies.

    Examples
    --------
    >>> found = sl.connectivity([[1, 1, 1], [0, 0, 0], [0, 1, 0]], facies=1)
    >>> found[["bodies", "spanning_x", "spanning_y"]].tolist()
    [2.0, 0.75, 0.0]
    """
    ensemble = facies_codes.image("models", models, ensemble=True)
    codes = facies_codes.codes("facies", facies).ravel()
    if not np.isin(ensemble, codes).any():
        present = facies_codes.listed(np.unique(ensemble[ensemble >= 0]))
        raise InputError(f"facies is {checks.describe(facies)}; the models have only {present}")
    rows = engine.FaciesMeasures.Connectivity(ensemble, ensemble.shape[:0:-1], codes, Progress())
    table = pd.DataFrame(rows.reshape(len(ensemble), -1), columns=_CONNECTIVITY)
    return _rows(table.astype({"bodies": int}), models)


def _is_ensemble(models: Any) -> bool:
    models = on_grid.of_result(models)
    return np.ndim(models) == 4 or "realization" in getattr(models, "dims", ())


def _rows(table: pd.DataFrame, models: Any) -> pd.Series | pd.DataFrame:
    if _is_ensemble(models):
        return table.rename_axis(index="realization")
    return table.iloc[0].rename(None)
