"""Bayesian inversion: prior realizations updated into posterior ones."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks, _cubes, _executors
from .._bridge import engine
from .._frozen import Frozen
from .._progress import Progress, progress_bar
from .._seeds import derived_seed
from ..continuous import ContinuousPrior
from ..errors import InputError, warn
from ..stepper import Stepper
from ._priors import checked_impedance_prior
from .result import InversionResult
from .survey import Survey, history_row

#: Estimates of the noise are held within these shares of the signal.
_QUIETEST, _LOUDEST = 0.02, 3.0
_PROBABILITIES = (np.arange(1000) + 0.5) / 1000


class BayesianInversion(Stepper):
    """The stepper of Bayesian inversion. Its arguments are :func:`invert_impedance`'s.

    It has one iteration: :meth:`step`, or :meth:`propose` and then :meth:`tell`.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=30, ny=30, nz=24, noise=0.3)
    >>> prior = sl.DSS(field.grid, field.variogram, data=field.wells, column="ai")
    >>> inversion = sl.BayesianInversion(prior, field.seismic, field.wavelet, n=16, seed=1)
    >>> round(inversion.noise, 1)
    0.3
    >>> inversion.tell(sl.synthetic_seismic(inversion.propose(), field.wavelet))
    >>> inversion.result().realizations.shape
    (16, 24, 30, 30)
    """

    _headline = "correlation"

    def __init__(
        self,
        prior: ContinuousPrior,
        seismic: Any,
        wavelet: Any,
        n: int = 32,
        seed: int | None = None,
        *,
        noise: float | None = None,
        adapt: bool = True,
        keep_histogram: bool | None = None,
        scale_wavelet: bool = False,
    ) -> None:
        checked_impedance_prior(prior)
        self._n, seed = _checks.count("n", n), _checks.seed(seed)
        noise = None if noise is None else _checks.positive("noise", noise)
        if prior._histogram is not None and np.ptp(_quantiles(prior._histogram)) == 0:
            raise InputError("the prior's histogram is one value, so seismic cannot update it")
        if keep_histogram is None:
            keep_histogram = not _is_gaussian(prior._histogram)
        survey = Survey(prior.grid, seismic, wavelet)
        sample = prior._ensemble(1, derived_seed(seed, "scale"), None, Progress())
        survey = survey.in_scale_with(sample, scale_wavelet)
        self._posterior = _Posterior(
            prior,
            survey,
            noise or _estimated_noise(prior, survey),
            _checks.flag("adapt", adapt),
            _checks.flag("keep_histogram", keep_histogram),
            seed,
        )
        inputs = self._posterior._fields()
        del inputs["survey"]
        super().__init__(**inputs, seismic=survey.seismic, wavelet=survey.wavelet, n=self._n)
        self._realizations: Any = None
        self._correlations = np.empty(0)

    @property
    def noise(self) -> float:
        """The noise's standard deviation as a share of the signal's: as given, or as estimated."""
        return self._posterior.noise

    @property
    def finished(self) -> bool:
        """Whether the update is done."""
        return self.iteration > 0

    def propose(self, *, progress: bool = True) -> xr.DataArray:
        """The realizations to be updated. They fill every cell, and do not yet honour the wells."""
        with progress_bar("Prior", progress) as bar:
            return self._label(self._posterior.unconditional(range(self._n), bar))

    def tell(self, synthetic: Any = None, *, progress: bool = True) -> None:
        """Update the proposal, given its seismic by any forward model, or by ours."""
        if synthetic is not None:
            grid = self._posterior.survey.seismic_grid
            synthetic = _cubes.ensemble("synthetic", synthetic, grid)
            if len(synthetic) != self._n:
                raise InputError(f"synthetic has {len(synthetic)} realizations; expected {self._n}")
        self._require_no_update()
        with progress_bar("Updating", progress) as bar:
            self._keep(self._posterior.draw(range(self._n), bar, synthetic))

    def result(self) -> InversionResult:
        if not self.finished:
            raise InputError("no iteration has run yet; call step() first")
        posterior, survey = self._posterior, self._posterior.survey
        return InversionResult(
            realizations=self._label(self._realizations),
            correlations=self._correlations,
            synthetic=survey.synthetic(self._realizations[self._correlations.argmax()]),
            seismic=survey.seismic_grid.label(survey.seismic, "seismic"),
            wavelet=survey.wavelet,
            history=self.history,
            prior=posterior.prior,
            seed=posterior.seed,
            noise=self.noise,
        )

    def _step(self, executor: Any, progress: Progress) -> None:
        self._require_no_update()
        batches = _executors.batches(executor, self._n, self._posterior.prior._lanes)
        parts = list(_executors.map_tasks(executor, _draw, self._posterior, batches, progress))
        self._keep(parts[0] if len(parts) == 1 else np.concatenate(parts))

    def _keep(self, realizations: np.ndarray) -> None:
        fits = self._posterior.survey._engine.Fit(realizations, Progress())
        correlations, residuals = np.array([(fit.Correlation, fit.Residual) for fit in fits]).T
        self._realizations, self._correlations = realizations, correlations
        self._rows.append(history_row(correlations, residuals))

    def _require_no_update(self) -> None:
        if self.finished:
            raise InputError("the update is done, and a second would count the seismic twice")

    def _label(self, values: np.ndarray) -> xr.DataArray:
        prior = self._posterior.prior
        return prior.grid.label(values, prior.column or "value", seed=self._posterior.seed)

    def _state(self) -> dict[str, Any]:
        return {"realizations": self._realizations, "correlations": self._correlations}

    def _restore(self, state: dict[str, Any]) -> None:
        self._realizations, self._correlations = state["realizations"], state["correlations"]


@dataclass(frozen=True, eq=False, repr=False)
class _Posterior(Frozen):
    """All that a worker needs to draw posterior realizations by number."""

    prior: ContinuousPrior
    survey: Survey
    noise: float
    adapt: bool
    keep_histogram: bool
    seed: int

    def unconditional(self, batch: range, progress: Progress) -> np.ndarray:
        """Inactive cells are filled too, since the rock in them reflects."""
        prior = self.prior
        free = type(prior)(
            prior.grid.replace(active=None),
            prior.variogram,
            distribution=prior._histogram,
            trend=None if prior.trend is None else self._trend,
            neighbours=prior.neighbours,
        )
        values = free._allocate(len(batch))
        free._draw(values, batch.start, derived_seed(self.seed, "prior"), progress)
        return values

    def draw(self, batch: range, progress: Progress, synthetic: Any = None) -> np.ndarray:
        values = self.unconditional(batch, progress.part(0.3))
        residuals = _quantiles(self.prior._histogram)
        typical = np.log(self._trend.mean(dtype=float) + residuals)
        centre = np.exp(typical.mean()) - self._trend.mean(dtype=float)
        problem = engine.BayesianProblem(
            self.prior._conditioning,
            (self._trend + centre).astype(np.float32),
            typical.var(),
            self.survey._engine,
            _noise_model(self.survey),
            self.noise,
            self.adapt,
            typical - typical.mean() if self.keep_histogram else None,
        )
        seed = derived_seed(self.seed, "noise")
        engine.BayesianUpdate.Apply(
            problem, values, batch.start, seed, progress.part(0.7), synthetic
        )
        return values

    @functools.cached_property
    def _trend(self) -> np.ndarray:
        """The trend, carried along each trace into inactive cells so as not to reflect."""
        grid, trend = self.prior.grid, self.prior.trend
        if trend is None or grid.active is None:
            return np.zeros(grid.shape, np.float32) if trend is None else trend
        layers = np.arange(grid.nz)[:, np.newaxis, np.newaxis]
        above = np.maximum.accumulate(np.where(grid.active, layers, 0))
        carried = np.take_along_axis(trend, np.maximum(above, grid.active.argmax(axis=0)), axis=0)
        return np.where(grid.active.any(axis=0), carried, trend[grid.active].mean())


def _draw(posterior: _Posterior, batch: range, progress: Progress) -> np.ndarray:
    return posterior.draw(batch, progress)


def _quantiles(histogram: Any) -> np.ndarray:
    if histogram is None:
        return np.array([NormalDist().inv_cdf(p) for p in _PROBABILITIES])
    return histogram.quantile(_PROBABILITIES)


def _is_gaussian(histogram: Any) -> bool:
    """Whether it passes Lilliefors's test at 1%, with the limit held from 0.02 to 0.05."""
    if histogram is None:
        return True
    values = _quantiles(histogram)
    normal = NormalDist(values.mean(), values.std() or 1)
    distance = np.abs([normal.cdf(value) for value in values] - _PROBABILITIES).max()
    return bool(distance < np.clip(1.03 / np.sqrt(len(histogram.values)), 0.02, 0.05))


def _noise_model(survey: Survey) -> Any:
    return engine.SeismicNoise(survey.grid._engine, survey._engine, survey.wavelet._engine)


def _estimated_noise(prior: ContinuousPrior, survey: Survey) -> float:
    """From the wells' ties, which also count the wavelet's errors, or else from coherence."""
    model = _noise_model(survey)
    unexplained = model.AtWells(prior._conditioning.Data) / model.Power
    if unexplained > 0.5:
        warn(
            f"the wells tie poorly: their synthetics miss by {unexplained:.0%} of the seismic's "
            "power. The noise is taken from the traces' coherence, which is blind to a wrong "
            "wavelet or time shift, so the spread will be too narrow; check the tie, or pass noise="
        )
    if not unexplained <= 0.5:
        unexplained = model.FromCoherence() / model.Power
    if np.isnan(unexplained):
        raise InputError(
            "noise is missing, and there are too few logged samples and neighbouring traces to "
            "estimate it; expected its standard deviation as a share of the signal's"
        )
    share = np.sqrt(unexplained / max(1 - unexplained, 1e-9))
    return float(np.clip(share, _QUIETEST, _LOUDEST))
