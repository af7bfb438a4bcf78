"""Geostatistical history matching, with or without seismic (Oliveira, 2016)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...priors.continuous.secondary import ranked
from .chain import Models
from .properties import PropertyMatcher
from .result import HistoryMatch
from .simulator import Runs


class GeostatisticalMatch(PropertyMatcher):
    """The stepper of ``match_history(method="ghm")``, whose arguments it takes.

    ``flow`` may be None if you run the proposals yourself.

    Examples
    --------
    >>> grid = sl.Grid(nx=15, ny=15, dx=20, dy=20, dz=10)
    >>> wells = [sl.Injector("I", x=10, y=10, rate=200), sl.Producer("P", x=290, y=290, bhp=150)]
    >>> flow = sl.FlowModel(grid, wells, times=[100, 200, 300])
    >>> prior = sl.SGS(grid, sl.Spherical(150), distribution=np.geomspace(50, 2000))
    >>> observed = flow.run(0.2, prior.simulate(seed=9)[0])
    >>> match = sl.GeostatisticalMatch(None, observed, {"bhp": 1}, 0.2, prior, n=8, seed=1)
    >>> models = match.propose()
    >>> match.tell(flow.run(models.porosity, models.permeability))
    >>> match.history["flow_runs"].tolist()
    [8]
    """

    def __init__(
        self,
        flow: Any,
        observed: Any,
        sigma: Any,
        porosity: Any,
        permeability: Any,
        impedance: Any = None,
        seismic: Any = None,
        wavelet: Any = None,
        influence: Any = "auto",
        n: int = 32,
        seed: int | None = None,
        *,
        seismic_weight: float = 0.5,
        dynamic_weight: float = 0.5,
        max_correlation: float = 0.98,
        correct: bool = True,
        scale_wavelet: bool = False,
        wells: Any = None,
    ) -> None:
        weights = (
            checks.number("seismic_weight", seismic_weight, 0),
            checks.positive("dynamic_weight", dynamic_weight),
        )
        self._cap = checks.number("max_correlation", max_correlation, 0, 1)
        self._correct = checks.flag("correct", correct)
        super().__init__(
            flow,
            observed,
            sigma,
            impedance=impedance,
            porosity=porosity,
            permeability=permeability,
            seismic=seismic,
            wavelet=wavelet,
            scale_wavelet=scale_wavelet,
            influence=influence,
            n=n,
            seed=seed,
            wells=wells,
        )
        self._inputs.update(weights=weights, max_correlation=self._cap, correct=self._correct)
        self._weights = weights
        # Under global influence, all measurements count as one well's.
        self._data = self._observations.native
        if self._areas is None:
            self._data = self._data.AsOneWell()

    def result(self) -> HistoryMatch:
        if not self._rows or self._areas is None:
            return self._result()
        areas = self._kept["areas"].astype(np.int16)
        wells = self._observations.wells
        maps = self._kept["maps"].reshape(len(wells), -1, 2)
        x, y, _ = self._places.T
        return self._result(
            well_places=pd.DataFrame({"well": wells, "x": x, "y": y}),
            influence=self._grid.label_cells(areas, "influence"),
            mds=xr.DataArray(maps, {"well": wells}, ("well", "model", "axis")),
        )

    def _propose(self, executor: Any, progress: Progress) -> Models:
        seed, guides = derived_seed(self._seed, self.iteration), self._kept.get("guides", {})
        return self._chain.draw(self._n, seed, guides, executor, progress)

    def _accept(self, models: Models, runs: Runs) -> None:
        """The thesis's steps: areas, a winner for each, and the patchwork that guides the next."""
        self._kept.update(models=models, production=runs.production)
        rivals, residuals = self._rivals(models, runs)
        areas = self._find_areas(rivals, residuals)
        seismic = self._synthetics(rivals)
        winners = self._select(residuals, seismic, areas)
        remainders = self._corrected(rivals, residuals, runs)

        guides, closeness = {}, self._closeness(residuals, areas, winners)
        for name, scores in remainders.items():
            if name == "impedance":
                guides[name] = self._impedance_guide(rivals[name], seismic, scores, areas, winners)
            else:
                patchwork = engine.WellPatchwork.Of(scores, areas, winners)
                guides[name] = {"guide": patchwork[np.newaxis], "closeness": closeness}
        self._kept.update(guides=guides, areas=areas)
        self._close_iteration(runs.totals, **self._seismic_fit())

    def _rivals(self, models: Models, runs: Runs) -> tuple[Models, np.ndarray]:
        """The models that ran, and the best so far, so that a poor generation loses nothing."""
        kept, sound = self._kept, np.isfinite(runs.totals)
        rivals = {name: models[name][sound] for name in self._chain.priors}
        if kept["best_misfit"] >= np.nanmin(runs.totals):
            return rivals, runs.residuals[sound]
        best = self._observations.residuals(kept["best_production"])
        rivals = {k: np.concatenate([v, kept["best"][k][np.newaxis]]) for k, v in rivals.items()}
        return rivals, np.vstack([runs.residuals[sound], best])

    def _find_areas(self, models: Models, residuals: np.ndarray) -> np.ndarray:
        if self._areas is None:
            return np.zeros(self._grid.size, np.int32)
        if not isinstance(self._influence, str):
            return self._areas.ByRadius(self._influence)
        if self._influence == "auto":
            return self._areas.ByNearest()
        scores = ranked(models[list(models)[-1]], self._grid)
        return self._areas.ByCorrelation(scores, self._data.Deviations(residuals), Progress())

    def _synthetics(self, models: Models) -> Any:
        """Each model's seismic and then the observed; None in a match without seismic."""
        if self._survey is None:
            return None
        survey, impedance = self._survey.native, models["impedance"]
        seismic = np.empty((len(impedance) + 1, *self._survey.seismic.shape), np.float32)
        survey.Forward.Synthesize(impedance, seismic[:-1], Progress())
        seismic[-1] = survey.Observed.reshape(seismic.shape[1:])
        return seismic

    def _select(self, residuals: np.ndarray, seismic: Any, areas: np.ndarray) -> np.ndarray:
        """Each well's winner, and last the field's."""
        ratio = 1 if self._survey is None else self._survey.layers_per_sample
        sampled = areas.reshape(self._grid.shape)[ratio - 1 :: ratio]
        selection = engine.WellSelection(self._data, *self._weights)
        winners, self._kept["maps"] = selection.Select(residuals, seismic, sampled)
        return np.append(winners, np.int32(self._misfits(residuals)[:, -1].argmin()))

    def _corrected(self, models: Models, residuals: np.ndarray, runs: Runs) -> Models:
        """The models' remainders, moved by their regression on the residuals if that is asked."""
        remainders = self._chain.remainders(models)
        if self._correct:
            inflation = max(1.0, np.nanmedian(runs.totals) / self._data.Count)
            self._smooth(remainders, residuals, inflation, Progress())
        return remainders

    def _closeness(self, residuals: np.ndarray, areas: np.ndarray, winners: np.ndarray) -> Any:
        """How closely the next generation follows the winners, at each cell."""
        misfits = self._misfits(residuals)
        prior = self._kept.setdefault("prior_misfits", np.median(misfits, axis=0))
        reached = misfits[winners, np.arange(len(winners))]
        return engine.WellPatchwork.Correlation(areas, reached, prior, self._cap)

    def _misfits(self, residuals: np.ndarray) -> np.ndarray:
        """By model: each well's, and last the field's."""
        misfits = self._data.Misfits(residuals).reshape(len(residuals), -1)
        return np.column_stack([misfits, misfits.sum(axis=1)])

    def _impedance_guide(
        self, impedance: np.ndarray, seismic: np.ndarray, remainders: Any, areas: Any, winners: Any
    ) -> dict[str, Any]:
        """The seismic's best parts, moved by what production has told."""
        survey: Any = self._survey
        prior, corrected = self._chain.impedance.native, np.empty_like(impedance)
        prior.Restore(remainders, None, corrected, Progress())
        seed = derived_seed(self._seed, self.iteration, "segments")
        segments = engine.Segments.Draw(len(survey.seismic), survey.default_segment, seed)
        ranking = survey.native.Rank(seismic[:-1], segments, "similarity", Progress(), True)
        blended = engine.WellPatchwork.Blend(
            self._grid.native,
            engine.WellPatchwork.Shifted(ranking.Patchwork(impedance), impedance, corrected),
            engine.WellPatchwork.Of(corrected, areas, winners),
            areas,
            survey.default_segment * survey.layers_per_sample / 3,
            self._weights[1] / sum(self._weights),
        )
        scores, correlation = engine.Guide.From(
            prior, blended, ranking.BestCorrelation(), self._cap, Progress(), keep_mean=True
        )
        return {"scores": scores[np.newaxis], "correlation": correlation}
