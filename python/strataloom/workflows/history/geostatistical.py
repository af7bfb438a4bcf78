"""Geostatistical history matching, with or without seismic (Oliveira, 2016)."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, Sequence

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ..._core.types import Cube, Executor, Table
from ...errors import InputError
from ...forward.flow.production import Sigma
from ...forward.well_tests import WellTest
from ...priors.model import Model, Parameters
from ...priors.prior import Guide
from ..inversion.calibration import WaveletOrTies
from .adjusted import Rock, Scalars
from .evidence import Runs, misfits_of
from .influence import Influence
from .matcher import Day, Flow
from .properties import OtherObservations, PropertyMatcher
from .result import HistoryMatch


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
        flow: Flow | None,
        observed: xr.Dataset | Table,
        sigma: Sigma,
        porosity: Rock = None,
        permeability: Rock = None,
        impedance: Rock = None,
        seismic: Cube | None = None,
        wavelet: WaveletOrTies | None = None,
        influence: Influence = "auto",
        n: int = 32,
        seed: int | None = None,
        *,
        seismic_weight: float = 0.5,
        dynamic_weight: float = 0.5,
        max_correlation: float = 0.98,
        correct: bool = True,
        scale_wavelet: bool = False,
        margin: bool | None = None,
        calibrate: bool = True,
        wells: Mapping[str, Sequence[float]] | None = None,
        tests: WellTest | Sequence[WellTest] | None = None,
        observations: OtherObservations | None = None,
        parameters: Scalars | None = None,
        model: Model | None = None,
        threshold: float | None = None,
        until: Day | None = None,
        retries: int = 0,
    ) -> None:
        weights = self._weights = (
            checks.number("seismic_weight", seismic_weight, 0),
            checks.positive("dynamic_weight", dynamic_weight),
        )
        self._cap = checks.number("max_correlation", max_correlation, 0, 1)
        self._correct = checks.flag("correct", correct)
        super().__init__(
            flow,
            observed,
            sigma,
            rock={"impedance": impedance, "porosity": porosity, "permeability": permeability},
            parameters=parameters,
            model=model,
            seismic=seismic,
            wavelet=wavelet,
            scale_wavelet=scale_wavelet,
            margin=margin,
            calibrate=calibrate,
            influence=influence,
            n=n,
            seed=seed,
            wells=wells,
            tests=tests,
            observations=observations,
            until=until,
            retries=retries,
        )
        self._inputs.update(weights=weights, max_correlation=self._cap, correct=self._correct)
        if not self._priors or getattr(self._model, "scalars", None):
            raise InputError(
                "method 'ghm' patches cubes from priors, and cannot adjust parameters or a model "
                "of your own; use method='esmda'"
            )
        self._threshold = None if threshold is None else checks.number("threshold", threshold, 0, 1)
        if threshold is not None and self._survey is None:
            raise InputError("threshold is a correlation with the seismic, but there is no seismic")

    @property
    def finished(self) -> bool:
        """Whether the best model's correlation with the seismic has reached ``threshold``."""
        if self._threshold is None or not self._rows:
            return False
        return bool(self._rows[-1]["correlation"] >= self._threshold)

    @functools.cached_property
    def _data(self) -> engine.ProductionData:
        return engine.ProductionData.Grouped(self._judges())

    @functools.cached_property
    def _rules(self) -> engine.GenerationRules:
        survey = self._survey
        return engine.GenerationRules(
            self._grid.native,
            self._data,
            None if survey is None else survey.native,
            0 if survey is None else survey.default_segment,
            *self._weights,
            self._cap,
        )

    def result(self) -> HistoryMatch:
        if not self._rows or self._influence.places is None:
            return self._result(method="ghm")
        areas = self._kept["areas"].astype(np.int16)
        wells = self._production.wells
        maps = self._kept["maps"].reshape(len(wells), -1, 2)
        return self._result(
            method="ghm",
            influence=self._grid.label_cells(areas, "influence"),
            mds=xr.DataArray(maps, {"well": wells}, ("well", "model", "axis")),
        )

    def _judges(self) -> np.ndarray:
        """The well whose area each measurement is for: its own, or else the nearest.

        Under global influence, all count as one well's.
        """
        groups, places = self._evidence.groups
        if (heads := self._influence.places) is None:
            return np.zeros_like(groups)
        wells, points = len(heads), np.column_stack([places, np.zeros(len(places))])
        nearest = engine.Localisation.NearestWells(heads, points[wells:])
        return np.append(np.arange(wells, dtype=np.int32), nearest)[groups]

    def _propose(self, executor: Executor | None, progress: Progress) -> Parameters:
        seed, guides = derived_seed(self._seed, self.iteration), self._kept.get("guides")
        models = self._model.draw(self._n, seed, executor, progress, guides)
        if self._keeper is not None and guides is not None:
            models = self._keeper.held(models, self._model.to_latent(models), seed)
        return models

    def _accept(self, models: Parameters, runs: Runs) -> None:
        """The thesis's steps: areas, a winner for each, and the patchwork that guides the next."""
        rivals, residuals = self._rivals(models, runs)
        lines, last = self._lines(), rivals[list(self._priors)[-1]]
        areas = self._influence.areas(last, self._data.Deviations(residuals), lines)
        impedance = None if self._survey is None else rivals["impedance"]
        seed = derived_seed(self._seed, self.iteration, "segments")
        generation = engine.Generation(self._rules, residuals, areas, impedance, seed, Progress())

        latent = self._model.to_latent(rivals)
        if self._correct:
            median = np.nanmedian(misfits_of(runs.residuals))
            inflation = engine.Generation.Inflation(median, self._data.Count)
            regression = self._regression(residuals, inflation)
            latent = self._smoothed(latent, regression, Progress(), lines, cross_validate=False)
        first = self._kept.setdefault("prior_misfits", generation.MedianMisfits)
        correlation = generation.Correlation(first)
        guides: dict[str, Guide] = {}
        for name in self._priors:
            patchwork = generation.Patchwork(latent[name]).reshape(1, *latent[name].shape[1:])
            guides[name] = {"latent": patchwork, "correlation": correlation}
        if impedance is not None:
            guides |= self._seismic_guides(generation, impedance, latent)

        self._kept.update(models=models, production=runs.production, guides=guides)
        self._kept.update(areas=areas, maps=generation.Maps)
        self._record(runs)

    def _rivals(self, models: Parameters, runs: Runs) -> tuple[Parameters, np.ndarray]:
        """The models that ran, and the best so far, so that a poor generation loses nothing."""
        kept, sound = self._kept, np.isfinite(runs.totals)
        varying = [name for name in models if name in self._priors or name == "facies"]
        rivals = {name: models[name][sound] for name in varying}
        if self._best_total >= np.nanmin(misfits_of(runs.residuals)):
            return rivals, runs.residuals[sound]
        rivals = {k: np.concatenate([v, kept["best"][k][np.newaxis]]) for k, v in rivals.items()}
        return rivals, np.vstack([runs.residuals[sound], kept["best_residuals"]])

    def _seismic_guides(
        self, generation: engine.Generation, impedance: np.ndarray, latent: Parameters
    ) -> dict[str, Guide]:
        """Impedance follows the seismic's best parts, and so do the facies if it has them."""
        own: Parameters = {name: latent[name] for name in ("facies", "impedance") if name in latent}
        corrected = self._model.from_latent(own)["impedance"]
        patchwork, correlation = generation.ImpedancePatchwork(impedance, corrected)
        guide = self._priors["impedance"].guide_towards(patchwork, correlation, self._cap, True)
        return {"impedance": guide, **({"facies": guide["facies"]} if "facies" in guide else {})}

    def _upgraded(self, state: dict[str, Any], revision: int) -> dict[str, Any]:
        if revision == 1:
            guides = state.get("guides", {})
            for name, old in guides.items():
                guides[name] = dict(zip(("latent", "correlation"), old.values()))
        return super()._upgraded(state, revision)
