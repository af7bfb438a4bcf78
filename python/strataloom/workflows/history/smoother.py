"""The ensemble smoother with multiple data assimilation (Emerick and Reynolds, 2013)."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...errors import InputError
from ..inversion import BayesianInversion
from .chain import Models
from .properties import PropertyMatcher
from .result import HistoryMatch
from .simulator import Runs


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
        iterations: int = 6,
        seed: int | None = None,
        *,
        noise: float | None = None,
        scale_wavelet: bool = False,
        wells: Any = None,
    ) -> None:
        self._steps = checks.count("iterations", iterations)
        self._noise = None if noise is None else checks.positive("noise", noise)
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
        self._inputs.update(iterations=self._steps, noise=self._noise)
        self._updated: Models = {}

    @property
    def finished(self) -> bool:
        """Whether all the assimilations are done."""
        return self.iteration >= self._steps

    def result(self) -> HistoryMatch:
        return self._result()

    @property
    def _rounds(self) -> int:  # type: ignore[override]
        return 1 if "start" in self._kept else 2

    def _fewest_runs(self) -> int:
        return 3

    def _propose(self, executor: Any, progress: Progress) -> Models:
        if "start" not in self._kept:
            models = self._prior_ensemble(executor, progress)
            self._updated = self._chain.remainders(models)
            return models
        if self.finished:
            raise InputError(f"all {self._steps} assimilations are done; more would overfit")
        kept, data = self._kept, self._observations.native
        sound = np.isfinite(kept["residuals"]).all(axis=1)
        self._updated = {name: scores[sound] for name, scores in kept["remainders"].items()}
        inflation = engine.EnsembleSmoother.Inflation(
            self.iteration, self._steps, kept["start"]["median_misfit"] / data.Count
        )
        self._smooth(self._updated, kept["residuals"][sound], inflation, progress)
        return self._chain.restore(self._updated)

    def _accept(self, models: Models, runs: Runs) -> None:
        start = "start" not in self._kept
        self._kept.update(
            models=models,
            production=runs.production,
            residuals=runs.residuals,
            remainders=self._updated,
        )
        self._close_iteration(runs.totals, start, **self._seismic_fit())

    def _prior_ensemble(self, executor: Any, progress: Progress) -> Models:
        known = {}
        if self._survey is not None:
            prior, seed = self._chain.impedance, derived_seed(self._seed, "inversion")
            inversion = BayesianInversion(
                prior, self._survey.seismic, self._survey.wavelet, self._n, seed, noise=self._noise
            )
            inversion._step(executor, progress.part(0.5))
            known["impedance"] = inversion.result().realizations.values
        return self._chain.draw(self._n, self._seed, {}, executor, progress.part(0.5), **known)
