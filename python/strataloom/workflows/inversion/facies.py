"""Facies from post-stack seismic, by global stochastic inversion (Caetano, 2012, section 5)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.types import Cube, Ensemble, Executor, FilePath
from ...priors.abilities import codes_of, require
from ...priors.by_facies import ByFacies
from ...priors.ensemble import as_prior
from ...priors.facies.bayes import label_probabilities
from ...priors.prior import Prior
from .. import stepper
from .calibration import WaveletOrTies
from .facies_impedance import FaciesImpedance, as_histograms, checked_impedances, populate, unit_of
from .facies_result import FaciesInversionResult
from .generations import GlobalInversion
from .mending import Mending
from .on_survey import OnSurvey, Velocity, seen_by


def invert_facies(
    prior: Prior | Ensemble,
    seismic: Cube,
    wavelet: WaveletOrTies,
    impedance: Mapping[int, FaciesImpedance] | ByFacies,
    n: int = 30,
    iterations: int = 6,
    seed: int | None = None,
    *,
    segment: int | None = None,
    criterion: str = "difference",
    threshold: float | str | None = None,
    max_correlation: float = 0.99,
    scale_wavelet: bool = False,
    margin: bool | None = None,
    velocity: Velocity = None,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> FaciesInversionResult:
    """Find facies models that honour the prior and its wells, and explain the seismic.

    Parameters
    ----------
    prior : Prior or result
        Of facies that probabilities can guide, such as a SNESIM, an SIS or objects, on a grid
        whose z is two-way time in ms, or with ``velocity`` on any.
    seismic : array
        ``(z, y, x)`` amplitudes. NaN marks dead samples; a trace of zeros says that nothing
        reflects there. It may have fewer samples than the grid has layers, if their number
        divides the layers'.
    wavelet : Wavelet, array, WellTie, or several ties
        At the seismic's interval, and in its units.
    impedance : dict or ByFacies
        For each facies code: a number or a cube; a distribution to draw from cell by cell, as a
        sample, an ``sl.Distribution`` or one of SciPy's; or a prior on the same grid.
    n : int
        Realizations in each generation.
    iterations : int
        The most generations.
    seed : int, optional
    segment : int, optional
        The length, in seismic samples, of the parts that compete; by default the wavelet's period.
    criterion : {"difference", "similarity", "correlation"}
        How parts are ranked. Only the difference can tell that a quiet part fits quiet seismic.
    threshold : float or "noise", optional
        Stop once the best realization's seismic correlation reaches this; "noise" is the
        correlation that the truth would have.
    max_correlation : float
        The cap on how closely a generation follows the best parts of the last.
    scale_wavelet : bool
        Whether to scale the wavelet so that the prior's synthetic has the seismic's energy.
    margin : bool, optional
        Whether rock outside the grid reflects into it. It does, unless the wells show otherwise.
    velocity : VelocityModel or SurveyLink, optional
        For a prior in depth. ``seismic`` then lies on the survey's own grid, and the realizations
        on the prior's.
    executor : Executor or Dask client, optional
    checkpoint : path, optional
        A file that is written after each iteration, and from which a second call resumes.

    Returns
    -------
    FaciesInversionResult

    Examples
    --------
    >>> z, _, x = np.indices((60, 1, 120))
    >>> image = (z + 3 * np.sin(x / 8)) % 12 < 4
    >>> wavelet = sl.ricker(35, dt=4)
    >>> seismic = sl.synthetic_seismic(np.where(image[5:29, :, 20:70], 7500, 9500), wavelet)
    >>> prior = sl.SNESIM(sl.Grid(nx=50, ny=1, nz=24, dz=4), image)
    >>> result = sl.invert_facies(prior, seismic.values, wavelet, {0: 9500, 1: 7500}, seed=1)
    >>> bool(result.history["correlation"].iloc[-1] > 0.9)
    True
    """
    prior = as_prior("prior", prior, "facies")
    if seen := seen_by(prior, seismic, velocity):
        impedance = as_histograms(checked_impedances(impedance, prior), prior)
        prior, seismic = seen
    inversion = FaciesInversion(
        prior,
        seismic,
        wavelet,
        impedance,
        n,
        seed,
        segment=segment,
        criterion=criterion,
        threshold=threshold,
        max_correlation=max_correlation,
        scale_wavelet=scale_wavelet,
        margin=margin,
    )
    return stepper.run(inversion, "Inverting", iterations, executor, progress, checkpoint)


class FaciesInversion(GlobalInversion):
    """The stepper of facies inversion. Its arguments are :func:`invert_facies`'s.

    Examples
    --------
    >>> z, _, x = np.indices((60, 1, 120))
    >>> image = (z + 3 * np.sin(x / 8)) % 12 < 4
    >>> wavelet = sl.ricker(35, dt=4)
    >>> seismic = sl.synthetic_seismic(np.where(image[5:29, :, 20:70], 7500, 9500), wavelet)
    >>> prior = sl.SNESIM(sl.Grid(nx=50, ny=1, nz=24, dz=4), image)
    >>> inversion = sl.FaciesInversion(prior, seismic.values, wavelet, {0: 9500, 1: 7500}, seed=1)
    >>> inversion.step()
    >>> facies = inversion.propose()
    >>> inversion.tell(sl.synthetic_seismic(9500 - 2000 * facies, wavelet))
    >>> inversion.iteration, inversion.probabilities.dims
    (2, ('facies', 'z', 'y', 'x'))
    """

    def __init__(
        self,
        prior: Prior | Ensemble,
        seismic: Cube,
        wavelet: WaveletOrTies,
        impedance: Mapping[int, FaciesImpedance] | ByFacies,
        n: int = 30,
        seed: int | None = None,
        *,
        segment: int | None = None,
        criterion: str = "difference",
        threshold: float | str | None = None,
        max_correlation: float = 0.99,
        scale_wavelet: bool = False,
        margin: bool | None = None,
    ) -> None:
        prior = as_prior("prior", prior, "facies")
        require("prior", prior, "inverting for facies", "facies", "probabilities")
        self._cap = checks.number("max_correlation", max_correlation, 0, 1)
        impedance = checked_impedances(impedance, prior)
        super().__init__(
            prior,
            seismic,
            wavelet,
            n=n,
            seed=seed,
            segment=segment,
            criterion=criterion,
            threshold=threshold,
            scale_wavelet=scale_wavelet,
            margin=margin,
            recipe=impedance,
            impedance=impedance,
            max_correlation=self._cap,
        )

    @property
    def best_facies(self) -> xr.DataArray:
        """The patchwork of the latest generation's best parts."""
        return self._prior.labelled(self._on_grid(self._best))

    @property
    def probabilities(self) -> xr.DataArray:
        """The soft data ``(facies, z, y, x)`` that will guide the next generation."""
        self._require_an_iteration()
        cubes = self._next_conditions()["probabilities"]
        return label_probabilities(self._prior.grid, codes_of(self._prior), cubes)

    def result(self) -> FaciesInversionResult:
        grid, realizations, best = self._prior.grid, self._realizations(), int(self._fits.argmax())
        seed = self._seed_of(self.iteration - 1)
        impedance = populate(self._recipe, realizations[best : best + 1], best, seed, Progress())[0]
        states = self._prior.draw_states(range(self._n), seed, **self._latest_conditions)
        result = FaciesInversionResult(
            realizations=self._prior.labelled(realizations, seed=self._seed),
            correlations=self._fits,
            **self._survey.beside(impedance),
            history=self.history,
            prior=self._prior,
            seed=self._seed,
            impedance=grid.label(impedance, "impedance", **unit_of(self._recipe)),
            best_facies=self.best_facies,
            best_correlation=self.best_correlation,
            states=tuple(states) or None,
        )
        return self._in_model(result) if isinstance(self._prior, OnSurvey) else result

    @staticmethod
    def _generate(
        prior: Any, recipe: Any, batch: range, seed: int, conditions: Any, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        facies = prior.draw(batch, seed, progress.part(0.9), **conditions)
        return facies, populate(recipe, facies, batch.start, seed, progress.part(0.1))

    def _mended(self, best: np.ndarray, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The other criteria forgive a wavelet that is out of scale, and mending would not.
        if self._criterion != "difference":
            return best, correlation
        mending = Mending(self._prior, self._survey, self._recipe, self._example[0])
        best = mending.mended(best)
        rule = ((self._edges(),), self._criterion, Progress(), False)
        return best, self._survey.native.Rank(mending.impedance(best), *rule).BestCorrelation()

    def _conditions(self, best: np.ndarray, correlation: np.ndarray) -> dict[str, Any]:
        prior, guide = self._prior, engine.FaciesGuide
        patchwork = best.reshape(1, *prior.grid.shape)
        impedance = populate(self._recipe, patchwork, 0, self._seed, Progress())[0]
        synthetic = self._survey.synthetic(impedance).values
        trust = guide.CreditQuiet(self._survey.native, synthetic, correlation, self._segment // 2)
        probabilities = np.empty((len(codes_of(prior)), *prior.grid.shape), np.float32)
        guide.Probabilities(prior.facies_targets, best, trust, self._cap, probabilities)
        return {"probabilities": probabilities}
