"""Acoustic impedance from post-stack seismic."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.progress import Progress
from ..._core.types import Cube, Ensemble, Executor, FilePath
from ...priors.prior import Prior
from .. import stepper
from .bayesian import BayesianInversion
from .calibration import WaveletOrTies
from .diagnostics import diagnose
from .generations import GlobalInversion
from .impedance_prior import checked_impedance_prior
from .on_survey import OnSurvey, Velocity, seen_by
from .result import InversionResult


def invert_impedance(
    prior: Prior | Ensemble,
    seismic: Cube,
    wavelet: WaveletOrTies,
    n: int = 32,
    iterations: int = 6,
    seed: int | None = None,
    method: str = "gsi",
    *,
    noise: float | None = None,
    adapt: bool | None = None,
    keep_histogram: bool | None = None,
    segment: int | None = None,
    criterion: str | None = None,
    threshold: float | str | None = None,
    max_correlation: float | None = None,
    scale_wavelet: bool = False,
    margin: bool | None = None,
    calibrate: bool = True,
    velocity: Velocity = None,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> InversionResult:
    """Find impedance models that honour the prior and its wells, and explain the seismic.

    Parameters
    ----------
    prior : Prior, ensemble or result
        Of acoustic impedance, on a grid whose z is two-way time in ms, or with ``velocity`` on any.
    seismic : array
        ``(z, y, x)`` amplitudes. NaN samples and all-zero traces are dead. It may have fewer
        samples than the grid has layers, if their number divides the layers'.
    wavelet : Wavelet, array, WellTie, or several ties
        At the seismic's interval, and in its units. A tie brings the noise too.
    n : int
        Realizations in each generation.
    iterations : int
        The most generations. The Bayesian method has one.
    seed : int, optional
    method : {"gsi", "bayesian"}
        Global stochastic inversion, whose spread understates the uncertainty, or samples of the
        posterior. ``adapt`` and ``keep_histogram`` are the Bayesian method's, and the four after
        them are GSI's.
    noise : float, optional
        The noise's standard deviation as a share of the signal's. By default it is the tie's, or
        what the wells' synthetics miss; with neither it is a cautious 0.75, with a warning.
    adapt : bool
        Whether to add the lateral variability that the seismic shows and the variogram lacks, as
        is done by default.
    keep_histogram : bool, optional
        Whether to give each realization the prior's histogram back. By default that is done
        unless the histogram is Gaussian, for which the linear update is already the posterior.
    segment : int, optional
        The length, in seismic samples, of the parts that compete; by default the wavelet's period.
    criterion : {"similarity", "correlation", "difference"}
        How parts are ranked: by 2 Σab / (Σa² + Σb²), the default, Pearson's r, or Σ(a - b)².
    threshold : float or "noise", optional
        Stop once the best realization's seismic correlation reaches this; "noise" is the
        correlation that the truth would have, beyond which the noise is being fitted.
    max_correlation : float
        The cap on how closely a generation follows the best parts of the last; 0.95 by default.
    scale_wavelet : bool
        Whether to scale the wavelet so that the prior's synthetic has the seismic's energy.
    margin : bool, optional
        Whether rock outside the grid reflects into it. It does, unless the wells show otherwise.
    calibrate : bool
        Whether the wells may correct the wavelet's amplitude and phase. The Bayesian method then
        allows for coherent noise and smearing, and for errors in the wavelet, the wells' times
        and the prior's mean. False takes them all for exact.
    velocity : VelocityModel or SurveyLink, optional
        For a prior in depth. ``seismic`` then lies on the survey's own grid, and the realizations
        on the prior's.
    executor : Executor or Dask client, optional
    checkpoint : path, optional
        A file that is written after each iteration, and from which a second call resumes.

    Returns
    -------
    InversionResult

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=30, ny=30, nz=24)
    >>> prior = sl.DSS(field.grid, field.variogram, data=field.wells, column="ai")
    >>> result = sl.invert_impedance(prior, field.seismic, field.wavelet, seed=1)
    >>> bool(result.history["correlation"].iloc[-1] > 0.8)
    True
    >>> result = sl.invert_impedance(prior, field.seismic, field.wavelet, seed=1, method="bayesian")
    >>> result.collapsed
    False
    """
    steppers: dict[str, Any] = {"gsi": ImpedanceInversion, "bayesian": BayesianInversion}
    options: dict[str, dict[str, Any]] = {
        "gsi": {
            "segment": segment,
            "criterion": criterion,
            "threshold": threshold,
            "max_correlation": max_correlation,
        },
        "bayesian": {"adapt": adapt, "keep_histogram": keep_histogram},
    }
    own = checks.method_options(method, options)
    own.update(noise=noise, scale_wavelet=scale_wavelet, margin=margin, calibrate=calibrate)
    prior = checked_impedance_prior(prior, "prior", seismic)
    prior, seismic = seen_by(prior, seismic, velocity) or (prior, seismic)
    inversion = steppers[method](prior, seismic, wavelet, n, seed, **own)
    iterations = checks.count("iterations", iterations) if method == "gsi" else 1
    return stepper.run(inversion, "Inverting", iterations, executor, progress, checkpoint)


class ImpedanceInversion(GlobalInversion):
    """The stepper of global stochastic inversion. Its arguments are :func:`invert_impedance`'s.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=30, ny=30, nz=24)
    >>> prior = sl.DSS(field.grid, field.variogram, data=field.wells, column="ai")
    >>> inversion = sl.ImpedanceInversion(prior, field.seismic, field.wavelet, n=16, seed=1)
    >>> inversion.step()
    >>> models = inversion.propose()
    >>> inversion.tell(sl.synthetic_seismic(models, field.wavelet))
    >>> inversion.iteration, inversion.best_impedance.shape
    (2, (24, 30, 30))
    """

    _revision = 2

    def __init__(
        self,
        prior: Prior | Ensemble,
        seismic: Cube,
        wavelet: WaveletOrTies,
        n: int = 32,
        seed: int | None = None,
        *,
        segment: int | None = None,
        criterion: str = "similarity",
        threshold: float | str | None = None,
        max_correlation: float = 0.95,
        scale_wavelet: bool = False,
        noise: float | None = None,
        margin: bool | None = None,
        calibrate: bool = True,
    ) -> None:
        self._cap = checks.number("max_correlation", max_correlation, 0, 1)
        super().__init__(
            checked_impedance_prior(prior, "prior", seismic),
            seismic,
            wavelet,
            n=n,
            seed=seed,
            segment=segment,
            criterion=criterion,
            threshold=threshold,
            scale_wavelet=scale_wavelet,
            noise=noise,
            margin=margin,
            calibrate=calibrate,
            max_correlation=self._cap,
        )
        self._inputs["calibrate"] = calibrate

    @property
    def noise(self) -> float:
        """The noise's standard deviation as a share of the signal's: as given, or as estimated."""
        return self._calibration.noise

    @property
    def best_impedance(self) -> xr.DataArray:
        """The patchwork of the latest generation's best parts."""
        return self._prior.labelled(self._on_grid(self._best))

    def result(self) -> InversionResult:
        realizations = self._realizations()
        best = realizations[self._fits.argmax()]
        result = InversionResult(
            realizations=self._prior.labelled(realizations, seed=self._seed),
            correlations=self._fits,
            **self._survey.beside(best),
            history=self.history,
            prior=self._prior,
            seed=self._seed,
            best_impedance=self.best_impedance,
            best_correlation=self.best_correlation,
            noise=self.noise,
            diagnostics=diagnose(self._calibration, self._prior, self._survey, best),
        )
        return self._in_model(result) if isinstance(self._prior, OnSurvey) else result

    @staticmethod
    def _generate(
        prior: Any, recipe: Any, batch: range, seed: int, conditions: Any, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        impedance = prior.draw(batch, seed, progress, **conditions)
        return impedance, impedance

    def _conditions(self, best: np.ndarray, correlation: np.ndarray) -> dict[str, Any]:
        return {"guide": self._prior.guide_towards(best, correlation, self._cap)}

    def _upgraded(self, state: dict[str, Any], revision: int) -> dict[str, Any]:
        if revision == 1 and (old := state["conditions"]):
            guide = {"latent": old["scores"], "correlation": old["correlation"]}
            return state | {"conditions": {"guide": guide}}
        return state
