"""The histogram that realizations of a continuous property reproduce."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from ._bridge import engine
from ._frozen import Frozen
from .errors import InputError, warn


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Frozen):
    """The distribution of a weighted sample, with straight lines between its values.

    Parameters
    ----------
    values : array
        The sample, of any shape. NaN is left out, with a warning.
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

    values: Any
    weights: Any = None
    tails: Any = None

    def __post_init__(self) -> None:
        values = _checks.floats("distribution", self.values).ravel()
        known = ~np.isnan(values)
        if known.any() and not known.all():
            warn(f"{(~known).sum()} of the distribution's {known.size} values are NaN: left out")
        self._set(values=_checks.vector("distribution", values[known]))
        if self.weights is not None:
            self._set(weights=checked_weights(self.weights, len(values))[known])
        if self.tails is not None:
            if np.shape(self.tails) != (2,):
                raise InputError(f"tails is {_checks.describe(self.tails)}; expected (low, high)")
            low, high = (None if t is None else _checks.number("tails", t) for t in self.tails)
            least, most = self.values.min(), self.values.max()
            if (low is not None and low > least) or (high is not None and high < most):
                raise InputError(
                    f"tails is {(low, high)}; expected ends around the values, "
                    f"which run from {least:g} to {most:g}"
                )
            self._set(tails=(low, high))

    def quantile(self, probability: Any) -> np.ndarray:
        """The values below which these shares of the distribution lie."""
        shares = _checks.floats("probability", probability)
        if ((shares < 0) | (shares > 1)).any():
            raise InputError("probability has values outside 0 to 1")
        return self._engine.Quantiles(shares.ravel()).reshape(shares.shape)

    def to_scores(self, values: Any) -> np.ndarray:
        """The normal scores of values. Tied values share the middle score of their tie."""
        values = _checks.floats("values", values)
        return self._engine.Scores(values.ravel()).reshape(values.shape)

    def from_scores(self, scores: Any) -> np.ndarray:
        """The values that have these normal scores."""
        scores = _checks.floats("scores", scores)
        return self._engine.FromScores(scores.ravel()).reshape(scores.shape)

    @functools.cached_property
    def _engine(self) -> Any:
        return engine.Distribution(self.values, self.weights, *(self.tails or ()))


def checked_weights(weights: Any, count: int) -> np.ndarray:
    values = _checks.vector("weights", np.ravel(weights))
    if len(values) != count:
        raise InputError(f"weights has {len(values)} values; expected {count}, one for each sample")
    if values.min() < 0 or values.max() == 0:
        raise InputError("weights has negative values or only zeros; expected positive weights")
    return values
