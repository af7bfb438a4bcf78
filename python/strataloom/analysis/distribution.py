"""Histograms, and the normal scores of their values."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._core import checks
from .._core.bridge import engine
from .._core.frozen import Frozen
from .._core.types import Numbers, ScipyDistribution
from ..errors import InputError, warn

#: Values for each call of the engine. Ctrl-C is heard between calls.
_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Frozen):
    """The distribution of a weighted sample, with straight lines between its values.

    Parameters
    ----------
    values : array or SciPy distribution
        The sample, of any shape and in any unit. NaN is left out, with a warning. Of SciPy's,
        2,000 even quantiles are taken.
    weights : array, optional
        One for each value, such as declustering gives.
    tails : (low, high), optional
        The least and greatest possible values. By default, or for None, the sample's own.

    Examples
    --------
    >>> porosity = sl.Distribution([0.1, 0.2, 0.3, 0.4], tails=(0, 0.45))
    >>> porosity.quantile([0, 0.5, 1]).round(2).tolist()
    [0.0, 0.25, 0.45]
    """

    values: ArrayLike | ScipyDistribution
    weights: Numbers | None = None
    tails: Sequence[float | None] | None = None

    def __post_init__(self) -> None:
        sample = self.values.ppf(even_shares(2000)) if hasattr(self.values, "ppf") else self.values
        values = checks.floats("distribution", sample).ravel()
        known = ~np.isnan(values)
        if known.any() and not known.all():
            warn(f"{(~known).sum()} of the distribution's {known.size} values are NaN: left out")
        self._set(values=checks.vector("distribution", values[known]))
        if self.weights is not None:
            self._set(weights=checked_weights(self.weights, len(values))[known])
        if self.tails is not None:
            if np.shape(np.array(self.tails, object)) != (2,):
                raise InputError(f"tails is {checks.describe(self.tails)}; expected (low, high)")
            low, high = (None if t is None else checks.number("tails", t) for t in self.tails)
            least, most = values[known].min(), values[known].max()
            if (low is not None and low > least) or (high is not None and high < most):
                raise InputError(
                    f"tails is {(low, high)}; expected ends around the values, "
                    f"which run from {least:g} to {most:g}"
                )
            self._set(tails=(low, high))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """The values below which these shares of the distribution lie."""
        shares = checks.floats("probability", probability)
        if ((shares < 0) | (shares > 1)).any():
            raise InputError("probability has values outside 0 to 1")
        return _mapped(self.native.Quantiles, shares)

    def to_scores(self, values: ArrayLike) -> np.ndarray:
        """The normal scores of values. Tied values share the middle score of their tie."""
        return _mapped(self.native.Scores, checks.floats("values", values))

    def from_scores(self, scores: ArrayLike) -> np.ndarray:
        """The values that have these normal scores."""
        return _mapped(self.native.FromScores, checks.floats("scores", scores))

    @functools.cached_property
    def native(self) -> engine.Distribution:
        return engine.Distribution(np.asarray(self.values), self.weights, *(self.tails or ()))


def normal_scores(values: ArrayLike, weights: Numbers | None = None) -> Any:
    """The standard normal values that have the same ranks. Tied values share a score.

    ``sl.Distribution(values, weights).from_scores`` is the way back.

    Parameters
    ----------
    values : array, Series or DataArray
        The result has the same shape and labels. NaN stays NaN.
    weights : array, optional
        One for each value, such as :func:`decluster` gives.

    Examples
    --------
    >>> sl.normal_scores([500, 1, np.nan, 20]).round(2).tolist()
    [0.97, -0.97, nan, 0.0]
    """
    numbers = checks.floats("values", values)
    known = ~np.isnan(numbers)
    sample = checks.vector("values", numbers[known])
    if weights is not None:
        weights = checks.floats("weights", weights)
        if weights.shape != numbers.shape:
            raise InputError(f"weights has shape {weights.shape}; expected {numbers.shape}")
        weights = checked_weights(weights[known], len(sample))
    scores = np.full(numbers.shape, np.nan)
    scores[known] = Distribution(sample, weights).to_scores(sample)
    if isinstance(values, pd.Series):
        return pd.Series(scores, values.index, name=values.name)
    if isinstance(values, xr.DataArray):
        return xr.DataArray(scores, values.coords, values.dims, values.name)
    return scores


def _mapped(transform: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    flat, out = values.ravel(), np.empty(values.size)
    for start in range(0, values.size, _AT_ONCE):
        out[start : start + _AT_ONCE] = transform(flat[start : start + _AT_ONCE])
    return out.reshape(values.shape)


def even_shares(count: int) -> np.ndarray:
    """The middles of ``count`` equal shares of probability."""
    return (np.arange(count) + 0.5) / count


def checked_weights(weights: Any, count: int) -> np.ndarray:
    values = checks.vector("weights", checks.floats("weights", weights).ravel())
    if len(values) != count:
        raise InputError(f"weights has {len(values)} values; expected {count}, one for each sample")
    if values.min() < 0 or values.max() == 0:
        raise InputError("weights has negative values or only zeros; expected positive weights")
    return values
