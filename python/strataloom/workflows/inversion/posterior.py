"""The posterior of impedance given seismic."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...priors.prior import Prior
from .calibration import Calibration


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Frozen):
    """All that a worker needs to draw posterior realizations by number."""

    prior: Prior
    calibration: Calibration
    adapt: bool
    keep_histogram: bool
    calibrate: bool
    seed: int

    @property
    def prior_seed(self) -> int:
        return derived_seed(self.seed, "prior")

    def unconditional(self, batch: range, progress: Progress) -> np.ndarray:
        return self.prior.draw_for_update(batch, self.prior_seed, progress)

    def draw(self, batch: range, progress: Progress, synthetic: Any = None) -> np.ndarray:
        values = self.unconditional(batch, progress.part(0.3))
        seed = derived_seed(self.seed, "noise")
        found = engine.SeismicAlone.PredictAndUpdate(
            self._problem,
            self.calibration.logs,
            values,
            batch.start,
            seed,
            progress.part(0.7),
            synthetic,
        )
        if self.adapt and self.calibrate:
            self.calibration.predictions[:] = [found]
        return values

    @functools.cached_property
    def _problem(self) -> engine.BayesianProblem:
        return self.calibration.problem(self.prior, self.adapt, self.keep_histogram, self.calibrate)
