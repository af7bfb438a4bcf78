"""The posterior of impedance given seismic, and the noise that it allows for."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...errors import InputError, warn
from ...priors.continuous import ContinuousPrior
from .survey import Survey

#: Estimates of the noise are held within these shares of the signal.
_QUIETEST, _LOUDEST = 0.02, 3.0


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Frozen):
    """All that a worker needs to draw posterior realizations by number."""

    prior: ContinuousPrior
    survey: Survey
    noise: float
    adapt: bool
    keep_histogram: bool
    seed: int

    def unconditional(self, batch: range, progress: Progress) -> np.ndarray:
        """Inactive cells are filled too, since the rock in them reflects."""
        prior, trend = self.prior, self._problem.Prior.Trend
        free = type(prior)(
            prior.grid.replace(active=None),
            prior.variogram,
            distribution=prior._histogram,
            trend=None if trend is None else trend.reshape(prior.grid.shape),
            neighbours=prior.neighbours,
        )
        return free._batch(batch, derived_seed(self.seed, "prior"), progress)

    def draw(self, batch: range, progress: Progress, synthetic: Any = None) -> np.ndarray:
        values, seed = self.unconditional(batch, progress.part(0.3)), derived_seed(
            self.seed, "noise"
        )
        engine.BayesianUpdate.Apply(
            self._problem, values, batch.start, seed, progress.part(0.7), synthetic
        )
        return values

    @functools.cached_property
    def _problem(self) -> engine.BayesianProblem:
        data = self.survey.native, _noise_model(self.survey), self.noise
        return engine.BayesianProblem(log_prior(self.prior), *data, self.adapt, self.keep_histogram)


def log_prior(prior: ContinuousPrior) -> engine.LogPrior:
    return engine.LogPrior(
        prior._conditioning, None if prior._histogram is None else prior._histogram.native
    )


def estimated_noise(prior: ContinuousPrior, survey: Survey) -> float:
    """From the wells' ties, which also count the wavelet's errors, or else from coherence."""
    model = _noise_model(survey)
    unexplained = model.AtWells(prior._conditioning.Data) / survey.native.Power
    if unexplained > 0.5:
        warn(
            f"the wells tie poorly: their synthetics miss by {unexplained:.0%} of the seismic's "
            "power. The noise is taken from the traces' coherence, which is blind to a wrong "
            "wavelet or time shift, so the spread will be too narrow; check the tie, or pass noise="
        )
    if not unexplained <= 0.5:
        unexplained = model.FromCoherence() / survey.native.Power
    if np.isnan(unexplained):
        raise InputError(
            "noise is missing, and there are too few logged samples and neighbouring traces to "
            "estimate it; expected its standard deviation as a share of the signal's"
        )
    share = np.sqrt(unexplained / max(1 - unexplained, 1e-9))
    return float(np.clip(share, _QUIETEST, _LOUDEST))


def _noise_model(survey: Survey) -> engine.SeismicNoise:
    return engine.SeismicNoise(survey.grid.native, survey.native, survey.wavelet.native)
