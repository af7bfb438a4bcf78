"""A prior whose mean is itself uncertain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core import checks
from .._core.bridge import engine
from .._core.frozen import Frozen
from .._core.types import ScipyDistribution
from ..analysis.distribution import Distribution
from ..errors import InputError
from ._sample import sampled
from .abilities import require
from .prior import Prior


@dataclass(frozen=True, eq=False, repr=False)
class UncertainMean(Frozen):
    """Stands for a prior in ``match_history(method="esmda")``, which then adjusts its mean too.

    A few wells say little of a field's mean. The mean becomes a scalar parameter, such as
    ``permeability_mean``. A positive property is scaled to it, and any other is shifted. The wells
    hold, and the change grows from them to its full size at the prior's range.

    Parameters
    ----------
    prior : Prior
        Of a continuous property.
    mean : Distribution or SciPy distribution
        Of the arithmetic mean away from the wells, in the property's unit.

    Examples
    --------
    >>> rock = sl.SGS(sl.Grid(nx=40, ny=40), sl.Spherical(3), distribution=[50, 100, 150])
    >>> model = sl.Model({"permeability": sl.UncertainMean(rock, sl.Distribution([200, 900]))})
    >>> drawn = model.draw(3, seed=1)
    >>> np.allclose(drawn["permeability"].mean((1, 2, 3)), drawn["permeability_mean"], rtol=0.05)
    True
    """

    prior: Prior
    mean: Distribution | ScipyDistribution

    def __post_init__(self) -> None:
        checks.instance("prior", self.prior, Prior, "a prior")
        require("prior", self.prior, "an uncertain mean", "continuous")
        if not isinstance(self.mean, Distribution):
            if not hasattr(self.mean, "ppf"):
                raise InputError(
                    f"mean is {checks.describe(self.mean)}; expected an sl.Distribution, or one "
                    "of SciPy's"
                )
            self._set(mean=Distribution(self.mean))


class MeanShift:
    """Takes a prior's realizations to other means, and back."""

    def __init__(self, name: str, prior: Prior, means: Distribution) -> None:
        cubes, histogram = sampled(prior), getattr(prior, "distribution", None)
        self._scales = bool(np.nanmin(cubes) >= 0)
        if self._scales and (least := float(means.quantile(0))) <= 0:
            raise InputError(
                f"the mean of {name} can be {least:g}, but {name} is never negative; expected a "
                "distribution of positive values, such as scipy.stats.lognorm"
            )
        if isinstance(histogram, Distribution):
            self._usual = float(histogram.quantile(np.arange(0.0005, 1, 0.001)).mean())
        else:
            self._usual = float(np.nanmean(cubes, dtype=float))
        self._shares = _shares(prior, (cubes == cubes[0]).all(axis=0))

    def applied(self, values: np.ndarray, means: np.ndarray, sign: int = 1) -> np.ndarray:
        """Realizations that have ``means``; with ``sign`` -1, those that had them, without."""
        steps = np.log(means / self._usual) if self._scales else means - self._usual
        change = (sign * steps).astype(np.float32)[:, None, None, None] * self._shares
        return values * np.exp(change) if self._scales else values + change


def _shares(prior: Prior, is_known: np.ndarray) -> np.ndarray:
    """How much of a change of the mean each cell takes: what the nearest known cell of its layer
    leaves open, by a spherical variogram.
    """
    shares = np.ones(prior.grid.shape, np.float32)
    if is_known.any():
        columns = engine.Localisation.ColumnPlaces(prior.grid.native).reshape(-1, 3)
        for layer, known in zip(shares.reshape(len(shares), -1), is_known.reshape(len(shares), -1)):
            if known.any():
                nearest = columns[known][engine.Localisation.NearestWells(columns[known], columns)]
                lags = np.minimum(1, np.hypot(*(columns - nearest).T[:2]) / prior.lateral_range)
                layer[:] = 1.5 * lags - 0.5 * lags**3
    return shares
