"""Direct sequential simulation, with joint distributions."""

from __future__ import annotations

import functools
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..._core.bridge import engine
from ..._core.progress import Progress
from ...errors import InputError, warn
from ...grids import tables
from .prior import ContinuousPrior
from .secondary import FEWEST_PAIRS


@dataclass(frozen=True, eq=False, repr=False)
class DSS(ContinuousPrior):
    """Direct sequential simulation. The variogram is that of the property itself.

    Its arguments are :class:`ContinuousPrior`'s, and:

    Parameters
    ----------
    given : str, optional
        The column of ``data`` that ``simulate``'s ``secondary`` is a cube of, in the same units.
        Realizations then keep the data's whole cross-plot, however curved or skewed.

    Examples
    --------
    >>> skewed = np.random.default_rng(0).lognormal(4, 1, 500)
    >>> prior = sl.DSS(sl.Grid(nx=40, ny=30), sl.Exponential(range=10), distribution=skewed)
    >>> bool(prior.simulate(n=2, seed=1).min() > 0)
    True
    """

    _: KW_ONLY
    given: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.given is not None:
            if self.data is None:
                raise InputError(f"given is {self.given!r}, but there are no data to find it in")
            lacking = len(self._table) - len(self._pairs)
            if lacking:
                warn(f"{lacking} rows lack {self.given!r}: honoured, but not in the cross-plot")
            self._coupling

    def scores(self, cubes: np.ndarray) -> np.ndarray:
        """With ``given``, by the data's histogram of that, so that the cross-plot holds."""
        if self.given is None:
            return super().scores(cubes)
        known = tables.numbers(self._pairs, self.given)
        first = cubes[0][~np.isnan(cubes[0])]
        beyond = ((first < known.min()) | (first > known.max())).sum() / max(first.size, 1)
        if beyond > 0.25:
            warn(
                f"{beyond:.0%} of secondary lies outside the data's {self.given!r}, which runs "
                f"from {known.min():g} to {known.max():g}; are they in the same units?"
            )
        scores = np.empty_like(cubes)
        engine.Secondary.Transform(self._coupling.SecondaryScores, cubes, scores, Progress())
        return scores

    def _correlation_in_data(self, scores: np.ndarray) -> float:
        if self.given is None:
            return super()._correlation_in_data(scores)
        return self.cross_plot_correlation

    @property
    def cross_plot_correlation(self) -> float:
        """That of the normal scores of the property and of ``given``, in the data."""
        return self._coupling.Correlation if self.given is not None else math.nan

    @property
    def _pairs(self) -> Any:
        """The rows that have both the property and what it is given."""
        return self._table[~np.isnan(tables.numbers(self.data, self.given))]

    def correlation_with(self, cube: np.ndarray, cells: str) -> float:
        if self.given is None:
            return super().correlation_with(cube, cells)
        return self.cross_plot_correlation

    def _simulator(self, conditioning: engine.Conditioning) -> engine.ContinuousPrior:
        histogram: Any = self.histogram and self.histogram.native
        # To simulate a Gaussian or a constant directly is to simulate its scores.
        varies = histogram is not None and np.float32(histogram.Low) < np.float32(histogram.High)
        field = engine.DirectField(conditioning, histogram) if varies else None
        coupling = None if self.given is None else self._coupling
        return engine.ContinuousPrior(conditioning, histogram, field, coupling)

    @functools.cached_property
    def _coupling(self) -> engine.JointCoupling:
        given, own = (self._in_cells(name, self._pairs) for name in (self.given, self.column))
        residuals = own.Values - (0 if self._trend is None else self._trend.ravel()[own.Cells])
        if given.Count < FEWEST_PAIRS or np.ptp(given.Values) == 0 or np.ptp(residuals) == 0:
            raise InputError(
                f"{given.Count} cells have both {self.column!r} and {self.given!r}; a cross-plot "
                f"needs at least {FEWEST_PAIRS}, in which both vary"
            )
        weights = self._in_cells(self.weights, self._pairs).Values if self.weights else None
        return engine.JointCoupling(given.Values, residuals, weights)
