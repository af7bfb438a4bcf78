"""The ensemble smoother with multiple data assimilation (Emerick and Reynolds, 2013)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Sequence

import numpy as np
import pandas as pd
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
from ..inversion import BayesianInversion
from ..inversion.calibration import WaveletOrTies
from . import diagnostics
from .adjusted import Rock, Scalars
from .evidence import Runs
from .influence import Influence
from .matcher import Day, Flow
from .properties import FEWEST_MODELS, OtherObservations, PropertyMatcher
from .result import HistoryMatch

#: The first step's inflation is at most this share of the prior's misfit for each measurement. With
#: all of it, the last steps are so long that a nonlinear match ends 10% to 25% worse.
_FIRST_INFLATION = 0.2


class EnsembleSmoother(PropertyMatcher):
    """The stepper of ``match_history(method="esmda")``, whose arguments it takes.

    The number of ``iterations`` sets the size of each step, so it is fixed from the start. The
    first one takes two proposals: the prior ensemble, and its update. ``flow`` may be None if you
    run the proposals yourself.

    Examples
    --------
    >>> grid = sl.Grid(nx=15, ny=15, dx=20, dy=20, dz=10)
    >>> wells = [sl.Injector("I", x=10, y=10, rate=200), sl.Producer("P", x=290, y=290, bhp=150)]
    >>> flow = sl.FlowModel(grid, wells, times=[100, 200, 300])
    >>> prior = sl.SGS(grid, sl.Spherical(150), distribution=np.geomspace(50, 2000))
    >>> observed = flow.run(0.2, prior.simulate(seed=9)[0])
    >>> smoother = sl.EnsembleSmoother(flow, observed, {"bhp": 1}, 0.2, prior, iterations=3, seed=1)
    >>> while not smoother.finished:
    ...     smoother.step()
    >>> smoother.history["flow_runs"].tolist()
    [32, 64, 96, 128]
    """

    _rules_needing_places = ("radius", "streamlines")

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
        iterations: int = 6,
        seed: int | None = None,
        *,
        noise: float | None = None,
        scale_wavelet: bool = False,
        margin: bool | None = None,
        calibrate: bool = True,
        wells: Mapping[str, Sequence[float]] | None = None,
        tests: WellTest | Sequence[WellTest] | None = None,
        observations: OtherObservations | None = None,
        parameters: Scalars | None = None,
        model: Model | None = None,
        correlation_time: float | Mapping[str, float] | None = None,
        until: Day | None = None,
        retries: int = 0,
    ) -> None:
        self._steps = checks.count("iterations", iterations)
        self._noise = None if noise is None else checks.positive("noise", noise)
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
        self._inputs.update(iterations=self._steps, noise=self._noise)
        self._correlation_times = diagnostics.correlation_times(correlation_time, self._production)
        self._inputs.update(correlation_time=correlation_time)
        self._updated: Parameters = {}

    @property
    def finished(self) -> bool:
        """Whether all the assimilations are done."""
        return self.iteration >= self._steps

    def result(self) -> HistoryMatch:
        drawn = self._kept.get("prior_scalars")
        drawn = pd.DataFrame(drawn).rename_axis("realization") if drawn else None
        result = self._result(method="esmda", prior_parameters=drawn)
        if self.finished:
            can_collapse = self._kept.get("can_collapse", False)
            diagnostics.warn_of_doubts(result, self._production, can_collapse)
        return result

    @property
    def _rounds(self) -> int:  # type: ignore[override]
        return 1 if "start" in self._kept else 2

    def _fewest_runs(self) -> int:
        return FEWEST_MODELS

    def _propose(self, executor: Executor | None, progress: Progress) -> Parameters:
        kept = self._kept
        if "start" not in kept:
            models = self._prior_ensemble(executor, progress)
            is_drawn = type(self._model) is Model and (self._survey is None or self._is_inverted)
            drawn: dict[str, Any] = {"seed": self._seed} if is_drawn else {}
            self._updated = self._model.to_latent(models, **drawn)
            return models
        if self.finished:
            raise InputError(f"all {self._steps} assimilations are done; more would overfit")
        sound = np.isfinite(kept["residuals"]).all(axis=1)
        latent = {name: own if sound.all() else own[sound] for name, own in kept["latent"].items()}
        residuals = self._independent(kept["residuals"][sound])
        regression = self._regression(residuals, self._inflation())
        self._updated = self._smoothed(latent, regression, progress, self._lines())
        models = self._model.from_latent(self._updated)
        # The regression has the first half of the steps to itself, as it moves all that a test
        # bears on. In the second half, production can still answer to the local shifts.
        if self._keeper is not None and self.iteration >= self._steps // 2:
            models = self._keeper.held(models, self._updated, self._seed)
        return models

    def _accept(self, models: Parameters, runs: Runs) -> None:
        kept, cubes = self._kept, self._cubes_of(self._updated)
        is_start, variance = "start" not in kept, diagnostics.cube_variance(cubes)
        kept.update(models=models, production=runs.production, latent=self._updated)
        if is_start:
            kept.update(first_inflation=_FIRST_INFLATION, prior_variance=variance)
            regression = self._regression(runs.residuals[np.isfinite(runs.totals)], 1)
            kept["can_collapse"] = diagnostics.varies_freely(cubes) and regression.TaperFloor < 1
            scalars = (name for name in self._updated if getattr(models.get(name), "ndim", 0) == 1)
            kept["prior_scalars"] = {name: models[name] for name in scalars}
            self._locate_wells(cubes, runs)
        more = {}
        if (varies := kept.get("prior_variance", variance * 0) > 0).any():
            more["spread"] = np.sqrt(np.mean(variance[varies] / kept["prior_variance"][varies]))
        self._record(runs, start=is_start, **more)

    def _locate_wells(self, cubes: Parameters, runs: Runs) -> None:
        """Where no places are known, or if it is asked for, the prior's ensemble tells them."""
        influence, sound = self._influence, np.isfinite(runs.totals)
        is_unplaced = influence.word == "auto" and self._places is None
        is_wanted = is_unplaced or influence.word == "correlation"
        if is_wanted and cubes and hasattr(self._model, "lateral_range"):
            scores = cubes.get("permeability", [*cubes.values()][-1])[sound].astype(np.float32)
            self._kept["located"] = influence.located(
                scores, runs.residuals[sound], self._production
            )

    def _inflation(self) -> float:
        """A match that an earlier release began keeps its own steps, whose inverses sum to 1."""
        kept, misfits = self._kept, ("median", *self._evidence.others)
        first = sum(kept["start"][f"{name}_misfit"] for name in misfits) / kept["residuals"][0].size
        first *= kept.get("first_inflation", 1)
        return engine.EnsembleSmoother.Inflation(self.iteration, self._steps, first)

    def _independent(self, residuals: np.ndarray) -> np.ndarray:
        """With the production's outliers weighed down, and its errors made independent."""
        errors = engine.MeasurementErrors(self._production.native)
        count = len(self._correlation_times)
        own = np.ascontiguousarray(residuals[:, :count])
        own = errors.Independent(own, errors.Inflations(own), self._correlation_times)
        return np.hstack([own.reshape(-1, count), residuals[:, count:]])

    def _prior_ensemble(self, executor: Executor | None, progress: Progress) -> Parameters:
        """With seismic, impedance starts from its Bayesian inversion."""
        if self._survey is None or self._is_inverted:
            return self._model.draw(self._n, self._seed, executor, progress)
        prior, seed = self._priors["impedance"], derived_seed(self._seed, "inversion")
        inversion = BayesianInversion(
            prior, n=self._n, seed=seed, noise=self._noise, **self._inversion
        )
        inversion._step(executor, progress.part(0.5))
        known = {"impedance": inversion._realizations}
        return self._model.draw(self._n, self._seed, executor, progress.part(0.5), known=known)

    def _upgraded(self, state: dict[str, Any], revision: int) -> dict[str, Any]:
        if revision == 1 and "remainders" in state:
            state["latent"] = state.pop("remainders")
            if self._model.follows_a_fixed_cube:  # Those latent values took no account of it.
                state["latent"] = self._model.to_latent(state["models"])
        return super()._upgraded(state, revision)
