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
from ...priors.prior import Prior
from .survey import Survey


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Frozen):
    """All that a worker needs to draw posterior realizations by number."""

    prior: Prior
    survey: Survey
    noise: float
    adapt: bool
    keep_histogram: bool
    seed: int

    def unconditional(self, batch: range, progress: Progress) -> np.ndarray:
        return self.prior.draw_for_update(batch, derived_seed(self.seed, "prior"), progress)

    def draw(self, batch: range, progress: Progress, synthetic: Any = None) -> np.ndarray:
        values = self.unconditional(batch, progress.part(0.3))
        seed = derived_seed(self.seed, "noise")
        engine.BayesianUpdate.Apply(
            self._problem, values, batch.start, seed, progress.part(0.7), synthetic
        )
        return values

    @functools.cached_property
    def _problem(self) -> engine.BayesianProblem:
        data = self.survey.native, _noise_model(self.survey), self.noise
        return engine.BayesianProblem(log_prior(self.prior), *data, self.adapt, self.keep_histogram)


def log_prior(prior: Prior) -> engine.LogPrior:
    return engine.LogPrior(prior.linearised.Conditioning, prior.linearised.Distribution)


def estimated_noise(prior: Prior, survey: Survey) -> float:
    share, missed = _noise_model(survey).Estimate(prior.linearised.Conditioning.Data)
    if missed:
        warn(
            f"the wells tie poorly: their synthetics miss by {missed:.0%} of the seismic's "
            "power. The noise is taken from the traces' coherence, which is blind to a wrong "
            "wavelet or time shift, so the spread will be too narrow; check the tie, or pass noise="
        )
    if np.isnan(share):
        raise InputError(
            "noise is missing, and there are too few logged samples and neighbouring traces to "
            "estimate it; expected its standard deviation as a share of the signal's"
        )
    return share


def _noise_model(survey: Survey) -> engine.SeismicNoise:
    return engine.SeismicNoise(survey.grid.native, survey.native, survey.wavelet.native)
