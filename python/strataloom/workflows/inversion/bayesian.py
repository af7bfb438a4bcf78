"""Bayesian inversion: prior realizations updated into posterior ones."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..._core import checks, executors
from ..._core.frozen import fields_of
from ..._core.progress import Progress, progress_bar
from ..._core.seeds import derived_seed
from ..._core.types import Cube, Ensemble, Executor, Numbers
from ...errors import InputError
from ...forward.seismic.wavelet import Wavelet
from ...priors.abilities import realization_count
from ...priors.prior import Prior
from ..stepper import Stepper
from .impedance_prior import checked_impedance_prior
from .posterior import Posterior, estimated_noise, log_prior
from .result import InversionResult
from .survey import Survey, history_row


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
        prior: Prior | Ensemble,
        seismic: Cube,
        wavelet: Wavelet | Numbers,
        n: int = 32,
        seed: int | None = None,
        *,
        noise: float | None = None,
        adapt: bool = True,
        keep_histogram: bool | None = None,
        scale_wavelet: bool = False,
    ) -> None:
        prior = checked_impedance_prior(prior, "prior", seismic)
        self._n, seed = realization_count(n, prior), checks.seed(seed)
        noise = None if noise is None else checks.positive("noise", noise)
        histogram = prior.linearised.Distribution
        if histogram is not None and histogram.Quantile(0.0005) == histogram.Quantile(0.9995):
            raise InputError("the prior's histogram is one value, so seismic cannot update it")
        if keep_histogram is None:
            keep_histogram = not log_prior(prior).IsGaussian
        survey = Survey(prior.grid, seismic, wavelet)
        sample = prior.draw_ensemble(1, derived_seed(seed, "scale"), None, Progress())
        survey = survey.in_scale_with(sample, scale_wavelet)
        self._posterior = Posterior(
            prior,
            survey,
            noise or estimated_noise(prior, survey),
            checks.flag("adapt", adapt),
            checks.flag("keep_histogram", keep_histogram),
            seed,
        )
        inputs = fields_of(self._posterior)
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
        """The realizations to be updated. Those of an SGS or a DSS do not yet honour the wells."""
        with progress_bar("Prior", progress) as bar:
            values = self._posterior.unconditional(range(self._n), bar)
        return self._posterior.prior.labelled(values, seed=self._posterior.seed)

    def tell(self, synthetic: Ensemble | None = None, *, progress: bool = True) -> None:
        """Update the proposal, given its seismic by any forward model, or by ours."""
        if synthetic is not None:
            synthetic = self._posterior.survey.told(synthetic, self._n, nan=False)
        self._require_no_update()
        with progress_bar("Updating", progress) as bar:
            self._keep(self._posterior.draw(range(self._n), bar, synthetic))

    def result(self) -> InversionResult:
        self._require_an_iteration()
        posterior = self._posterior
        return InversionResult(
            realizations=posterior.prior.labelled(self._realizations, seed=posterior.seed),
            correlations=self._correlations,
            **posterior.survey.beside(self._realizations[self._correlations.argmax()]),
            history=self.history,
            prior=posterior.prior,
            seed=posterior.seed,
            noise=self.noise,
        )

    def _step(self, executor: Executor | None, progress: Progress) -> None:
        self._require_no_update()
        batches = executors.batches(executor, self._n, self._posterior.prior.batch_size)
        tasks = (Posterior.draw, self._posterior, batches, progress)
        parts = list(executors.map_tasks(executor, *tasks))
        self._keep(parts[0] if len(parts) == 1 else np.concatenate(parts))

    def _keep(self, realizations: np.ndarray) -> None:
        realizations = self._posterior.prior.confined(realizations)
        fits = self._posterior.survey.native.Fit(realizations, Progress())
        correlations, residuals = np.array([(fit.Correlation, fit.Residual) for fit in fits]).T
        self._realizations, self._correlations = realizations, correlations
        self._rows.append(history_row(correlations, residuals))

    def _require_no_update(self) -> None:
        if self.finished:
            raise InputError("the update is done, and a second would count the seismic twice")

    def _state(self) -> dict[str, Any]:
        return {"realizations": self._realizations, "correlations": self._correlations}

    def _restore(self, state: dict[str, Any]) -> None:
        self._realizations, self._correlations = state["realizations"], state["correlations"]
