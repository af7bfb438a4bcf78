"""What the two methods of ``match_history`` share: a chain of priors, seismic, and influence."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import fields_of
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...errors import InputError
from ..inversion._priors import checked_impedance_prior
from ..inversion.survey import Survey
from .chain import Chain, Models
from .matcher import HistoryMatcher

_SEISMIC_MARGIN = 0.05
#: How many ensembles of each property an iteration holds at once.
_COPIES = 5


class PropertyMatcher(HistoryMatcher):
    """The base of :class:`GeostatisticalMatch` and :class:`EnsembleSmoother`."""

    def __init__(
        self,
        flow: Any,
        observed: Any,
        sigma: Any,
        *,
        impedance: Any,
        porosity: Any,
        permeability: Any,
        seismic: Any,
        wavelet: Any,
        scale_wavelet: Any,
        influence: Any,
        n: Any,
        seed: Any,
        wells: Any,
    ) -> None:
        priors = impedance, porosity, permeability
        given = {"impedance": impedance, "seismic": seismic, "wavelet": wavelet}
        if 0 < len(missing := [name for name, value in given.items() if value is None]) < 3:
            raise InputError(f"{missing[0]} is missing; seismic needs all of {', '.join(given)}")
        if impedance is not None:
            checked_impedance_prior(impedance, "impedance")
        self._chain, self._n = Chain(*priors), checks.count("n", n, low=3)
        grid = self._chain.grid
        cubes = _COPIES * self._n * len(self._chain.priors)
        checks.memory(f"matching {self._n} models", 4 * cubes * grid.size)
        super().__init__(flow, observed, sigma, grid, seed, n=self._n, **fields_of(self._chain))

        self._survey = None
        if impedance is not None:
            sample = impedance._ensemble(1, self._seed, None, Progress())
            self._survey = Survey(grid, seismic, wavelet).in_scale_with(sample, scale_wavelet)
            self._inputs.update(seismic=self._survey.seismic, wavelet=self._survey.wavelet)

        self._influence = _checked_influence(influence, self._observations.wells)
        word = self._influence if isinstance(self._influence, str) else None
        places = None if word == "global" else self._well_places(wells, *priors)
        if word not in ("global", "auto"):
            self._require_places(places, "influence")
        self._areas = None if places is None else engine.InfluenceAreas(grid.native, places)
        self._places: Any = places
        self._inputs.update(influence=self._influence, wells=places)

    def _outclasses_best(self, model: Models) -> bool:
        """An early model may fit the production by luck, long before any fits the seismic."""
        if self._survey is None:
            return False
        return self._correlation(model) > self._correlation(self._kept["best"]) + _SEISMIC_MARGIN

    def _seismic_fit(self) -> dict[str, Any]:
        """The best model's fit to both kinds of data, as columns of the history."""
        if self._survey is None:
            return {}
        kept = self._kept
        return {"best_misfit": kept["best_misfit"], "correlation": self._correlation(kept["best"])}

    def _correlation(self, model: Models) -> float:
        survey: Any = self._survey
        return survey.native.Fit(model["impedance"][np.newaxis], Progress())[0].Correlation

    def _smooth(self, remainders: Models, residuals: Any, inflation: float, bar: Progress) -> None:
        """Move an ensemble, in place, by its linear regression on the residuals."""
        seed = derived_seed(self._seed, self.iteration, "noise")
        smoother = engine.EnsembleSmoother(self._observations.native, residuals, inflation, seed)
        smoother.Update(list(remainders.values()), self._tapers(), bar)

    def _tapers(self) -> np.ndarray:
        """A well informs its own area, and the cells within the priors' range of that."""
        wells = len(self._observations.wells)
        if self._areas is None:
            return np.ones(wells)
        radii = self._areas.Spacing if isinstance(self._influence, str) else self._influence
        structures = [s for p in self._chain.priors.values() for s in p.variogram.structures]
        longest = max((max(structure.range[:2]) for structure in structures), default=0)
        return self._areas.Tapers(np.broadcast_to(2 * (radii + longest), wells))


def _checked_influence(influence: Any, wells: list[str]) -> Any:
    """A word, or an array with a radius for each well."""
    if influence is None or isinstance(influence, str):
        return checks.choice("influence", influence or "global", ("auto", "global", "correlation"))
    if not isinstance(influence, Mapping):
        return np.full(len(wells), checks.positive("influence", influence))
    radii = {str(name): radius for name, radius in influence.items()}
    if lacking := [well for well in wells if well not in radii]:
        raise InputError(f"influence lacks a radius for {', '.join(lacking)}")
    return np.array([checks.positive(f"influence[{well!r}]", radii[well]) for well in wells])
