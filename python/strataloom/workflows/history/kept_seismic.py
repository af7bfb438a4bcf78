"""The seismic that a facies match has to go on explaining."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ..._core.types import Cube
from ...errors import InputError
from ...forward.seismic.link import SurveyLink
from ...priors.abilities import codes_of
from ...priors.model import Parameters
from ...priors.prior import Prior
from ..inversion.calibration import WaveletOrTies, calibrated
from ..inversion.facies_impedance import as_histograms, checked_impedances, populate
from ..inversion.mending import Mending
from ..inversion.on_survey import Velocity, seen_by
from ..inversion.survey import Survey


@dataclass(frozen=True, eq=False, repr=False)
class KeptSeismic(Frozen):
    """Seismic as the judge of facies. Build it with :func:`kept_seismic`.

    A chain's *fields* hold what is random in its impedance, so that only its facies change the fit.
    """

    survey: Survey
    #: For each facies, as ``checked_impedances`` gives it.
    impedances: dict[int, Any]
    #: Of a model that does not lie on the seismic's grid.
    link: SurveyLink | None = None
    #: With a link: the impedance on the survey, of which the part outside the model is used.
    around: np.ndarray | None = None
    #: Without a link: what proposes facies that fit the seismic better.
    mending: Mending | None = None

    def fields(self, shape: tuple[int, ...], seed: int) -> Parameters:
        """For ``(chain, z, y, x)``, each facies' impedance over the whole grid, if it is random."""
        return {
            f"impedance {code}": populate(
                {code: source}, np.full(shape, code, np.int16), 0, seed, Progress()
            )
            for code, source in self.impedances.items()
            if not isinstance(source, (float, np.ndarray))
        }

    def impedance(self, facies: np.ndarray, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        """Of one chain's facies."""
        own = {c: fields.get(f"impedance {c}", source) for c, source in self.impedances.items()}
        return populate(own, facies[np.newaxis], 0, 0, Progress())[0]

    def synthetic(self, facies: np.ndarray, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        cubes = self.impedance(facies, fields)[np.newaxis]
        if self.link is not None:
            sampled = np.empty((1, *self.survey.grid.shape), np.float32)
            self.link.native.ToSurvey(cubes, self.around, sampled, False, Progress())
            cubes = sampled
        out = np.empty((1, *self.survey.seismic.shape), np.float32)
        self.survey.native.Forward.Synthesize(cubes, out, Progress())
        return out[0] if self.survey.outside is None else out[0] + self.survey.outside

    def correlation(self, synthetic: np.ndarray) -> float:
        return self._native.Correlation(synthetic)

    def spoiled(self, before: np.ndarray, after: np.ndarray, share: float) -> np.ndarray:
        """The model's cells, flat, about which the second synthetic has lost most of the first's
        fit. The others together have lost ``share`` of the whole loss.
        """
        losses = self._native.Losses(before, after).reshape(1, *before.shape)
        bearable = engine.SeismicFit.Bearable(losses, share)
        losses = losses.repeat(self.survey.layers_per_sample, axis=1)
        if self.link is not None:
            in_cells = np.empty((1, *self.link.grid.shape), np.float32)
            self.link.native.ToGrid(losses, in_cells, "mean", Progress())
            losses = in_cells
        return losses.ravel() > bearable

    @property
    def labelled(self) -> xr.DataArray:
        return self.survey.seismic_grid.label(self.survey.seismic, "seismic")

    @functools.cached_property
    def _native(self) -> engine.SeismicFit:
        survey = self.survey
        reach = survey.default_segment // 2
        return engine.SeismicFit(survey.seismic_grid.native, survey.seismic.ravel(), reach)


def seismic_arguments(start: Any, given: dict[str, Any]) -> dict[str, Any] | None:
    """The ``seismic``, ``wavelet``, ``impedance`` and ``velocity``: as given, or else those of the
    result that the chains start from. None if there is no seismic.
    """
    own = dict(given)
    if getattr(start, "seismic", None) is not None:
        link = getattr(getattr(getattr(start, "on_survey", None), "prior", None), "link", None)
        found = {"seismic": start.seismic, "wavelet": start.wavelet, "velocity": link}
        found["impedance"] = _impedances_of(start)
        own = {name: found[name] if value is None else value for name, value in own.items()}
    if all(value is None for value in own.values()):
        return None
    for name in ("seismic", "wavelet", "impedance"):
        if own[name] is None:
            raise InputError(f"{name} is missing; expected seismic, wavelet and impedance together")
    return own


def kept_seismic(
    prior: Prior,
    start: Any,
    seismic: Cube,
    wavelet: WaveletOrTies,
    impedance: Any,
    velocity: Velocity,
) -> KeptSeismic:
    """Check the seismic as an inversion does. Its scale does not matter to a correlation."""
    impedances = recipe = checked_impedances(impedance, prior)
    link, seen = None, seen_by(prior, seismic, velocity)
    if seen is not None:
        recipe, link = as_histograms(impedances, prior), seen[0].link
        prior, seismic = seen
    example = prior.draw(range(1), 0, Progress())
    sample = populate(recipe, example, 0, 0, Progress())
    options: dict[str, Any] = {"noise": None, "margin": None, "zeros_are_dead": False}
    calibration = calibrated(
        prior, seismic, wavelet, sample, scale_wavelet=True, calibrate=False, **options
    )
    survey = calibration.judge(sample, searching=True)
    if link is None:
        return KeptSeismic(
            survey, impedances, mending=Mending(prior, survey, impedances, example[0])
        )
    inverted: Any = getattr(getattr(start, "on_survey", None), "impedance", None)
    if np.shape(inverted) == link.survey.shape:
        around = np.asarray(inverted)
    else:
        around = link.around(link.survey.nz, link.outside or (np.nanmean(sample),) * 2)
    return KeptSeismic(survey, impedances, link, np.ascontiguousarray(around[np.newaxis]))


def _impedances_of(result: Any) -> dict[int, float] | None:
    """Each facies' mean in a result's best model."""
    result = getattr(result, "on_survey", None) or result
    if hasattr(result, "best_model"):
        facies, impedance = result.best_model.get("facies"), result.best_model.get("impedance")
    else:
        facies, impedance = result.best, getattr(result, "impedance", None)
    if facies is None or impedance is None:
        return None
    present = np.unique(facies.values[facies.values >= 0]).tolist()
    means = {code: impedance.values[facies.values == code].mean(dtype=float) for code in present}
    codes = present if result.prior is None else codes_of(result.prior)
    return {code: float(means.get(code, np.mean([*means.values()]))) for code in codes}
