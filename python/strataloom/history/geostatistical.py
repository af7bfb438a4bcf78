"""Geostatistical history matching, with or without seismic (Oliveira, 2016)."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from .. import _checks
from .._bridge import engine
from .._progress import Progress
from .._seeds import derived_seed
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
            _checks.number("seismic_weight", seismic_weight, 0),
            _checks.positive("dynamic_weight", dynamic_weight),
        )
        self._cap = _checks.number("max_correlation", max_correlation, 0, 1)
        self._correct = _checks.flag("correct", correct)
        super().__init__(
            (flow, observed, sigma),
            (impedance, porosity, permeability),
            (seismic, wavelet, scale_wavelet),
            influence,
            n,
            seed,
            wells,
        )
        self._inputs.update(weights=weights, max_correlation=self._cap, correct=self._correct)
        self._weights = weights
        # Under global influence, all measurements count as one well's.
        self._data = self._observations._engine
        if self._areas is None:
            self._data = self._data.AsOneWell()

    def result(self) -> HistoryMatch:
        if not self._rows or self._areas is None:
            return self._result()
        areas = self._kept["areas"].astype(np.int16)
        wells = self._observations.wells
        maps = self._kept["maps"].reshape(len(wells), -1, 2)
        return self._result(
            influence=self._grid._label_cube(areas, "influence"),
            mds=xr.DataArray(maps, {"well": wells}, ("well", "model", "axis")),
        )

    def _propose(self, executor: Any, progress: Progress) -> Models:
        seed, guides = derived_seed(self._seed, self.iteration), self._kept.get("guides", {})
        return self._chain.draw(self._n, seed, guides, executor, progress)

    def _accept(self, models: Models, runs: Runs) -> None:
        kept = self._kept
        kept.update(models=models, production=runs.production)
        # The best model so far competes again, so that a poor generation loses nothing.
        sound = np.isfinite(runs.totals)
        residuals = runs.residuals[sound]
        rivals = {name: models[name][sound] for name in self._chain.priors}
        if kept["best_misfit"] < np.nanmin(runs.totals):
            residuals = np.vstack(
                [residuals, self._observations.residuals(kept["best_production"])]
            )
            rivals = {
                k: np.concatenate([v, kept["best"][k][np.newaxis]]) for k, v in rivals.items()
            }

        remainders = self._chain.remainders(rivals)
        areas = self._find_areas(rivals, residuals)
        winners, closeness = self._select(rivals, residuals, areas)
        if self._correct:
            inflation = max(1.0, np.nanmedian(runs.totals) / self._data.Count)
            self._smooth(remainders, residuals, inflation, Progress())
        guides = {}
        for name, scores in remainders.items():
            patchwork = engine.WellPatchwork.Of(scores, areas, winners)
            guides[name] = {"guide": patchwork[np.newaxis], "closeness": closeness}
        if self._survey is not None:
            guides["impedance"] = self._impedance_guide(rivals, remainders, areas, winners)
        kept.update(guides=guides, areas=areas)
        self._close_iteration(runs.totals, **self._seismic_fit())

    def _find_areas(self, models: Models, residuals: np.ndarray) -> np.ndarray:
        if self._areas is None:
            return np.zeros(self._grid.size, np.int32)
        if not isinstance(self._influence, str):
            return self._areas.ByRadius(self._influence)
        if self._influence == "auto":
            return self._areas.ByNearest()
        cubes = models[list(models)[-1]]
        scores = np.empty_like(cubes)
        engine.Secondary.Rank(self._grid._engine, cubes, scores, Progress())
        return self._areas.ByCorrelation(scores, self._data.Deviations(residuals), Progress())

    def _select(self, models: Models, residuals: np.ndarray, areas: np.ndarray) -> Any:
        """Each well's winner and then the field's, and how closely to follow them at each cell."""
        seismic, sampled = None, areas
        if self._survey is not None:
            seismic = np.empty((len(residuals) + 1, *self._survey.seismic.shape), np.float32)
            self._survey._engine.Forward.Synthesize(models["impedance"], seismic[:-1], Progress())
            seismic[-1] = self._survey._engine.Observed.reshape(seismic.shape[1:])
            ratio = self._survey.layers_per_sample
            sampled = areas.reshape(self._grid.shape)[ratio - 1 :: ratio]
        selection = engine.WellSelection(self._data, *self._weights)
        winners, self._kept["maps"] = selection.Select(residuals, seismic, sampled)

        misfits = self._data.Misfits(residuals).reshape(len(residuals), -1)
        misfits = np.column_stack([misfits, misfits.sum(axis=1)])
        winners = np.append(winners, np.int32(misfits[:, -1].argmin()))
        prior = self._kept.setdefault("prior_misfits", np.median(misfits, axis=0))
        reached = misfits[winners, np.arange(len(winners))]
        return winners, engine.WellPatchwork.Correlation(areas, reached, prior, self._cap)

    def _impedance_guide(self, models: Models, remainders: Models, areas: Any, winners: Any) -> Any:
        """The seismic's best parts, moved by what production has told."""
        survey: Any = self._survey
        impedance, corrected = models["impedance"], np.empty_like(models["impedance"])
        self._chain.impedance._engine.Restore(remainders["impedance"], None, corrected, Progress())
        seed = derived_seed(self._seed, self.iteration, "segments")
        segments = engine.Segments.Draw(len(survey.seismic), survey.default_segment, seed)
        ranking = survey._engine.Rank(impedance, segments, "similarity", Progress())
        blended = engine.WellPatchwork.Blend(
            self._grid._engine,
            engine.WellPatchwork.Shifted(ranking.Patchwork(impedance), impedance, corrected),
            engine.WellPatchwork.Of(corrected, areas, winners),
            areas,
            survey.default_segment * survey.layers_per_sample / 3,
            self._weights[1] / sum(self._weights),
        )
        prior, local = self._chain.impedance._engine, ranking.BestCorrelation()
        scores, correlation = engine.Guide.From(
            prior, blended, local, self._cap, Progress(), keep_mean=True
        )
        return {"scores": scores[np.newaxis], "correlation": correlation}
