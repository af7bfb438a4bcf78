"""The loop of global stochastic inversion (Caetano, 2012), for impedance and for facies alike."""

from __future__ import annotations

from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from ..._core import checks, executors
from ..._core.bridge import engine
from ..._core.progress import Progress, progress_bar
from ..._core.seeds import derived_seed
from ..._core.types import Ensemble, Executor
from ...errors import InputError
from ...forward.seismic.wavelet import Wavelet
from ...priors.abilities import realization_count
from ...priors.prior import Prior
from ...storage.checkpoints import Checkpoint
from ..stepper import Stepper
from .calibration import calibrated, with_unscaled_wavelet
from .on_survey import OnSurvey
from .result import SeismicMatch
from .survey import Survey, history_row

_Result = TypeVar("_Result", bound=SeismicMatch)


class GlobalInversion(Stepper):
    """Draws a generation, keeps the best parts of it, and lets them guide the next.

    A subclass says how to draw a generation, and how best parts become its conditions. A
    generation can be drawn again from its seed and conditions, so the state holds no ensemble.
    """

    _headline = "correlation"

    def __init__(
        self,
        prior: Prior,
        seismic: Any,
        wavelet: Any,
        *,
        n: Any,
        seed: Any,
        segment: Any,
        criterion: Any,
        threshold: Any,
        scale_wavelet: Any,
        margin: Any,
        noise: Any = None,
        calibrate: Any = False,
        recipe: Any = None,
        **inputs: Any,
    ) -> None:
        """``recipe`` is whatever else :meth:`_generate` needs; ``inputs`` decide the result too."""
        self._prior, self._recipe = prior, recipe
        self._n, self._seed = realization_count(n, prior, low=2), checks.seed(seed)
        criteria = ("similarity", "correlation", "difference")
        self._criterion = checks.choice("criterion", criterion, criteria)
        self._example, sample = self._generate(
            prior, recipe, range(1), self._seed_of(0), {}, Progress()
        )
        # A column of one facies reflects nothing, so there a trace of zeros is not dead.
        options = scale_wavelet, noise, margin, calibrate, prior.codes is None
        self._calibration = calibrated(prior, seismic, wavelet, sample, *options)
        self._survey = self._calibration.judge(sample, searching=True)
        self._threshold = self._checked_threshold(threshold)
        segment = self._calibration.given.default_segment if segment is None else segment
        self._segment = checks.count("segment", segment, low=3)
        super().__init__(
            prior=prior,
            n=self._n,
            seed=self._seed,
            segment=self._segment,
            criterion=criterion,
            **self._calibration.inputs,
            **inputs,
        )
        self._is_calibrated = True
        self._best: Any = None
        self._best_correlation: Any = None
        self._fits = np.empty(0)
        self._latest_conditions: dict[str, Any] = {}
        self._latest: np.ndarray | None = None
        self._proposal: Any = None

    def _checked_threshold(self, threshold: Any) -> float | None:
        if not isinstance(threshold, str):
            return (
                None
                if threshold is None or threshold is False
                else checks.number("threshold", threshold, 0, 1)
            )
        checks.choice("threshold", threshold, ("noise",))
        self._calibration.warn_if_unsure()
        return float(1 / np.hypot(1, self._calibration.noise))

    @staticmethod
    def _generate(
        prior: Any, recipe: Any, batch: range, seed: int, conditions: Any, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Some models of a generation, and their impedance."""
        raise NotImplementedError

    def _conditions(self, best: np.ndarray, correlation: np.ndarray) -> dict[str, Any]:
        """What guides the generation after the one that gave these best parts."""
        raise NotImplementedError

    def _mended(self, best: np.ndarray, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The patchwork of best parts and its correlation cube, after any repair of its seams."""
        return best, correlation

    @property
    def finished(self) -> bool:
        """Whether the best realization's seismic correlation has reached the threshold."""
        return bool(self._threshold and self._rows and self._fits.max() >= self._threshold)

    @property
    def wavelet(self) -> Wavelet:
        """The one in use, after any scaling or rotation."""
        return self._survey.wavelet

    @property
    def best_correlation(self) -> xr.DataArray:
        """How well the best part fits the seismic at each cell; 0 on dead traces."""
        return self._prior.grid.label(self._on_grid(self._best_correlation), "correlation")

    def propose(self, *, progress: bool = True) -> xr.DataArray:
        """The next generation, for :meth:`tell` to judge. Asking again gives the same one."""
        if self._proposal is None:
            conditions, seed = self._next_conditions(), self._seed_of(self.iteration)
            with progress_bar(f"Generation {self.iteration + 1}", progress) as bar:
                arguments = (self._prior, self._recipe, range(self._n), seed, conditions, bar)
                self._proposal = (conditions, *self._generate(*arguments))
        return self._prior.labelled(self._proposal[1])

    def tell(self, synthetic: Ensemble | None = None) -> None:
        """Finish the iteration, given the proposal's seismic by any forward model, or by ours."""
        if self._proposal is None:
            raise InputError("there is no generation to judge; call propose() before tell()")
        conditions, models, judged = self._proposal
        if synthetic is not None:
            judged = self._survey.told(synthetic, self._n, nan=True)
        rule = (self._edges(), self._criterion, synthetic is not None)
        parts = [_best_parts(self._survey, models, judged, rule, Progress())]
        self._keep(parts, conditions, is_own_forward=synthetic is None)
        self._latest = models

    def _step(self, executor: Executor | None, progress: Progress) -> None:
        conditions, self._latest = self._next_conditions(), None
        rule = (self._edges(), self._criterion, False)
        parts = list(self._map(_judge, self.iteration, conditions, rule, executor, progress))
        self._keep(parts, conditions)
        self._latest = parts[0]["models"]

    def _keep(
        self, parts: list[dict[str, Any]], conditions: dict[str, Any], is_own_forward: bool = True
    ) -> None:
        """Take the best of the batches' best parts, and close the iteration."""
        best, correlation = parts[0]["best"], parts[0]["correlation"]
        if len(parts) > 1:
            scores = [part["scores"] for part in parts]
            ranking = engine.Ranking.Among(self._survey.native, (self._edges(),), scores)
            best, correlation = (
                ranking.Patchwork(np.stack([part[cube] for part in parts]))
                for cube in ("best", "correlation")
            )
        if is_own_forward:
            best, correlation = self._mended(best, correlation)
        fits, residuals = np.concatenate([part["fits"] for part in parts]).T
        self._best, self._best_correlation, self._fits = best, correlation, fits
        self._latest_conditions, self._proposal = conditions, None
        self._rows.append(history_row(fits, residuals))

    def _gather(self, executor: Executor | None, progress: bool) -> None:
        """Draw the latest generation again, if it stayed on workers or in an earlier process."""
        if self._latest is None:
            last, conditions = self.iteration - 1, self._latest_conditions
            with progress_bar("Collecting", progress) as bar:
                drawn = list(self._map(_draw, last, conditions, None, executor, bar))
            self._latest = drawn[0] if len(drawn) == 1 else np.concatenate(drawn)

    def _realizations(self) -> Any:
        self._require_an_iteration()
        self._gather(None, progress=False)
        return self._latest

    def _in_model(self, result: _Result) -> _Result:
        """The same result with the latest generation as the prior in depth drew it."""
        seed, prior = self._seed_of(self.iteration - 1), cast(OnSurvey, self._prior)
        cubes = prior.in_model(range(self._n), seed, Progress(), **self._latest_conditions)
        return result.in_model(prior.model, cubes)

    def _map(
        self,
        task: Any,
        iteration: int,
        conditions: Any,
        rule: Any,
        executor: Executor | None,
        bar: Progress,
    ) -> Any:
        fixed = (type(self), self._prior, self._recipe, self._survey)
        shared = (*fixed, self._seed_of(iteration), conditions, rule, executor is None)
        batches = executors.batches(executor, self._n, self._prior.batch_size)
        return executors.map_tasks(executor, task, shared, batches, bar)

    def _next_conditions(self) -> dict[str, Any]:
        return self._conditions(self._best, self._best_correlation) if self._rows else {}

    def _seed_of(self, iteration: int) -> int:
        return derived_seed(self._seed, iteration)

    def _edges(self) -> np.ndarray:
        seed = derived_seed(self._seed, self.iteration, "segments")
        return engine.Segments.Draw(len(self._survey.seismic), self._segment, seed).Edges

    def _on_grid(self, cube: Any) -> np.ndarray:
        self._require_an_iteration()
        return self._prior.grid.blanked(cube.reshape(self._prior.grid.shape))

    def _upgraded_checkpoint(self, found: Checkpoint) -> Checkpoint:
        return with_unscaled_wavelet(found, self._fingerprints)

    def _state(self) -> dict[str, Any]:
        return {
            "best": self._best,
            "best_correlation": self._best_correlation,
            "fits": self._fits,
            "conditions": self._latest_conditions,
            "calibrated": self._is_calibrated,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._best, self._best_correlation = state["best"], state["best_correlation"]
        self._fits, self._latest_conditions = state["fits"], dict(state["conditions"])
        self._latest = self._proposal = None
        self._is_calibrated = state.get("calibrated", False)
        if not self._is_calibrated:
            self._calibration = self._calibration.plain()
            self._survey = self._calibration.given


def _draw(shared: Any, batch: range, progress: Progress) -> np.ndarray:
    inversion, prior, recipe, _, seed, conditions, *_ = shared
    return inversion._generate(prior, recipe, batch, seed, conditions, progress)[0]


def _judge(shared: Any, batch: range, progress: Progress) -> dict[str, Any]:
    """Draw a batch and reduce it where it is: a worker sends back best parts, not models."""
    inversion, prior, recipe, survey, seed, conditions, rule, local = shared
    models, impedance = inversion._generate(
        prior, recipe, batch, seed, conditions, progress.part(0.9)
    )
    parts = _best_parts(survey, models, impedance, rule, progress.part(0.1))
    return {**parts, "models": models if local else None}


def _best_parts(
    survey: Survey, models: np.ndarray, judged: np.ndarray, rule: Any, progress: Progress
) -> dict[str, Any]:
    edges, criterion, is_synthetic = rule
    ranking = survey.native.Rank(judged, (edges,), criterion, progress, is_synthetic)
    return {
        "best": ranking.Patchwork(models),
        "correlation": ranking.BestCorrelation(),
        "scores": ranking.Scores,
        "fits": [(fit.Correlation, fit.Residual) for fit in ranking.Fits],
    }
