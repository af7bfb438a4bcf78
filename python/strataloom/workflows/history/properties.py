"""What the two methods of ``match_history`` share: a model, seismic, and influence."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, Callable, Union

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import same
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ..._core.types import Cube, Executor, Table
from ...errors import InputError
from ...forward.contracts import ForwardModel, Observations
from ...forward.flow.production import Sigma
from ...forward.functions import ROCK
from ...priors.abilities import realization_count
from ...priors.model import Model, Parameters
from ...priors.prior import Prior
from ...storage import Checkpoint
from ...storage.fingerprints import fingerprints
from ..inversion.calibration import calibrated, with_unscaled_wavelet
from ..inversion.impedance_prior import checked_impedance_prior
from ..inversion.survey import Survey
from ._well_tests import WellTestKeeper
from .adjusted import Rock, Scalars, checked_model, refuse_unphysical
from .evidence import Runs, misfits_of, read_by
from .influence import Influence, WellInfluence, checked_influence
from .matcher import Flow, HistoryMatcher
from .result import HistoryMatch

OtherObservations = Mapping[str, tuple[Union[ForwardModel, Callable[..., Any]], Observations]]

#: A model that fits the seismic better by this much in correlation is of a later generation, and
#: not of the same one by luck: those of one generation differ by about 0.02.
_SEISMIC_MARGIN = 0.05
#: How many ensembles of each property an iteration holds at once.
_COPIES = 5
#: A regression on fewer models has no spread to go by.
FEWEST_MODELS = 3
#: Each value that has no place gets an analysis of its own, if they are no more than this.
_MOST_SCALARS = 1000
#: Scalars alone need no tapers if there are so many models for each.
_MODELS_PER_SCALAR = 3


class PropertyMatcher(HistoryMatcher):
    """The base of :class:`GeostatisticalMatch` and :class:`EnsembleSmoother`."""

    _rules_needing_places: tuple[str, ...] = ("radius", "streamlines", "correlation")

    def __init__(
        self,
        flow: Flow | None,
        observed: xr.Dataset | Table,
        sigma: Sigma,
        *,
        rock: dict[str, Rock],
        parameters: Scalars | None,
        model: Model | None,
        seismic: Cube | None,
        wavelet: Any,
        scale_wavelet: bool,
        margin: bool | None,
        calibrate: bool,
        influence: Influence,
        n: int,
        seed: int | None,
        wells: Any,
        **evidence: Any,
    ) -> None:
        # An inversion through a velocity model has its seismic on another grid.
        is_elsewhere = getattr(rock["impedance"], "on_survey", None) is not None
        inverted = None if is_elsewhere else getattr(rock["impedance"], "seismic", None)
        if seismic is None and wavelet is None and inverted is not None:
            seismic, wavelet = inverted, getattr(rock["impedance"], "wavelet")
        own = self._model = checked_model(model, rock, parameters, flow)
        self._priors: dict[str, Prior] = getattr(own, "priors", {})
        self._n = realization_count(n, own, FEWEST_MODELS)
        cubes = _COPIES * self._n * max(1, len(self._priors))
        checks.memory(f"matching {self._n} models", 4 * cubes * getattr(own.grid, "size", 1))
        named = {name: own.parameters.get(name) for name in rock} if model is None else {}
        scalars = getattr(own, "scalars", {})
        others = {} if model else {k: v for k, v in own.parameters.items() if k not in rock}
        inputs: dict[str, Any] = {
            "n": self._n,
            **named,
            "parameters": {**others, **scalars} or None,
            "model": model,
        }
        means = [f"{name}_mean" for name in getattr(own, "means", None) or ()]
        keywords = [name for name in {**others, **scalars} if name not in means]
        has_rock = any(name in getattr(own, "parameters", ROCK) for name in ROCK)
        inputs.update(evidence, keywords=keywords, rock=ROCK if has_rock else ())
        super().__init__(flow, observed, sigma, own.grid, seed, **inputs)
        self._check_needs()
        keeps = self._tests is not None and self._priors
        self._keeper = WellTestKeeper(own, self._tests or ()) if keeps else None

        self._survey = None
        if seismic is not None or wavelet is not None:
            self._survey = self._checked_survey(seismic, wavelet, scale_wavelet, margin, calibrate)
        #: Whether the impedance is an inversion of this seismic already.
        self._is_inverted = self._survey is not None and same(
            np.asarray(inverted), self._survey.seismic
        )

        self._rule = checked_influence(influence, self._production.wells, own.grid)
        sources = (*self._priors.values(), *rock.values())
        self._place(self._well_places(wells, self._evidence.flow, *sources))
        #: Release 0.1.0 took no places from a deck.
        self._places_without_flow = self._well_places(wells, None, *sources)
        word = self._influence.word
        if word in self._rules_needing_places:
            self._require_places(self._places, "influence")
        if word == "streamlines" and not hasattr(flow, "streamlines"):
            raise InputError(
                "influence is 'streamlines', but flow traces none; expected an sl.FlowModel, or "
                "else a map of the areas"
            )

    def _place(self, places: np.ndarray | None) -> None:
        self._places = places
        own = self._influence = WellInfluence(
            self._rule, self._production.wells, self._grid, places
        )
        placed = self._production.replace(
            well_places=None if own.places is None else own.places[:, :2]
        )
        self._evidence = dataclasses.replace(self._evidence, production=placed)
        self._inputs.update(influence=self._rule, wells=None if own.word == "global" else places)

    def _upgraded_checkpoint(self, found: Checkpoint) -> Checkpoint:
        """A match that began without a deck's places goes on without them."""
        found = with_unscaled_wavelet(found, self._fingerprints)
        theirs, without = found.inputs.get("wells"), self._places_without_flow
        is_early = found.revision == 1 or theirs == "None"
        if is_early and theirs == fingerprints({"wells": without})["wells"]:
            if theirs != self._fingerprints["wells"]:
                self._place(without)
                del self._fingerprints
        return found

    def _check_needs(self) -> None:
        if hasattr(self._model, "parameters"):
            adjusted, fixed = [*self._priors, *self._model.scalars], [*self._model.parameters]
            if any(prior.facies_source is not None for prior in self._priors.values()):
                fixed.append("facies")
        else:
            adjusted, fixed = list(self._model.draw(1, self._seed, None, Progress())), []
        self._evidence.check(self._grid, adjusted, fixed)
        flow, others = self._evidence.flow, self._evidence.others.values()
        read = set().union(*map(read_by, [flow, *(forward for forward, _ in others)]))
        for name in self._keywords:
            if flow is not None and name not in read:
                known = sorted(read - set(ROCK))
                expected = f"one of {', '.join(known)}, or " if known else ""
                raise InputError(
                    f"parameters has {name!r}, which no forward model needs; expected {expected}"
                    "a flow that is a function, and takes it as a keyword"
                )

    def _pending(self, executor: Executor | None, progress: Progress) -> Parameters:
        models = super()._pending(executor, progress)
        if not self._kept["flow_runs"]:
            refuse_unphysical(self._evidence.flow, models)
        return models

    def _checked_survey(
        self, seismic: Any, wavelet: Any, scale_wavelet: bool, margin: Any, calibrate: bool
    ) -> Survey:
        given = {"impedance": self._priors.get("impedance"), "seismic": seismic, "wavelet": wavelet}
        if missing := [name for name, value in given.items() if value is None]:
            raise InputError(
                f"{missing[0]} is missing; seismic needs a prior of impedance and a wavelet"
            )
        impedance = checked_impedance_prior(self._priors["impedance"], "impedance")
        sample = impedance.draw(range(1), self._seed, Progress())
        own = calibrated(
            impedance, seismic, wavelet, sample, scale_wavelet, None, margin, calibrate
        )
        self._inputs.update(own.inputs, calibrate=calibrate)
        #: What an inversion of the same seismic is given.
        self._inversion: dict[str, Any] = {
            "seismic": own.given.seismic,
            "wavelet": wavelet if own.tied_noise else own.given.wavelet,
            "scale_wavelet": scale_wavelet and bool(own.tied_noise),
            "margin": margin,
            "calibrate": calibrate,
        }
        return own.judge(sample, searching=True)

    def _outclasses_best(self, model: Parameters) -> bool:
        """An early model may fit the production by luck, long before any fits the seismic."""
        if self._survey is None:
            return False
        return self._correlation(model) > self._correlation(self._kept["best"]) + _SEISMIC_MARGIN

    def _record(self, runs: Runs, start: bool = False, **more: float) -> None:
        """Close an iteration, with the fit to the seismic and to the other observations."""
        kept = self._kept
        if self._survey is not None or self._evidence.others:
            more["best_misfit"] = kept["best_misfit"]
        if self._survey is not None:
            more["correlation"] = self._correlation(kept["best"])
        for name, columns in self._evidence.columns.items():
            more[f"{name}_misfit"] = np.nanmedian(misfits_of(runs.residuals[:, columns]))
        kept["residuals"] = runs.residuals
        self._close_iteration(runs.totals, start, **more)

    def _result(self, **more: Any) -> HistoryMatch:
        self._require_an_iteration()
        columns = self._evidence.columns.items()
        residuals = {name: self._kept["residuals"][:, own] for name, own in columns}
        if (survey := self._survey) is not None:
            seismic = survey.seismic_grid.label(survey.seismic, "seismic")
            more.update(seismic=seismic, wavelet=survey.wavelet)
        more.update(prior=self._priors.get("facies"))
        return super()._result(tests=self._tests, residuals=residuals or None, **more)

    def _correlation(self, model: Parameters) -> float:
        survey: Any = self._survey
        return survey.native.Fit(model["impedance"][np.newaxis], Progress())[0].Correlation

    def _lines(self) -> Any:
        """The streamlines of the best model so far, if they set the influence."""
        if self._influence.word != "streamlines":
            return None
        return self._influence.traced(self._evidence.flow, dict(self._kept["best"]))

    def _cubes_of(self, latent: Parameters) -> Parameters:
        """The blocks of latent values that may be combined, and that have their cells' places."""
        shape = getattr(self._grid, "shape", None)
        return {
            k: v for k, v in latent.items() if v.dtype.kind == "f" and v.shape[1:][-3:] == shape
        }

    def _regression(self, residuals: np.ndarray, inflation: float) -> engine.EnsembleSmoother:
        data = engine.ProductionData.Grouped(self._evidence.groups[0])
        seed = derived_seed(self._seed, self.iteration, "noise")
        return engine.EnsembleSmoother(data, residuals, inflation, seed)

    def _smoothed(
        self,
        latent: Parameters,
        regression: engine.EnsembleSmoother,
        progress: Progress,
        lines: Any,
        cross_validate: bool = True,
    ) -> Parameters:
        """An ensemble after its linear regression on the residuals."""
        free = {k: np.asarray(v, np.float32) for k, v in latent.items() if v.dtype.kind == "f"}
        cubes, n = self._cubes_of(free), len(next(iter(latent.values())))
        moved = {name: np.empty(block.shape, np.float32) for name, block in cubes.items()}
        if cubes:
            places = self._evidence.groups[1][len(self._production.wells) :]
            others = np.column_stack([places, self._evidence.radii])
            reach, located = getattr(self._model, "lateral_range", None), self._kept.get("located")
            tapers = self._influence.tapers(regression, others, reach, n, located, lines)
            sources = [np.ascontiguousarray(block) for block in cubes.values()]
            regression.Assimilate(sources, [*moved.values()], tapers, progress, cross_validate)
        if blocks := {name: own.reshape(n, -1) for name, own in free.items() if name not in cubes}:
            scalars, tapers = np.hstack([*blocks.values()]), engine.TaperMap.Everywhere()
            is_few = not cubes and _MODELS_PER_SCALAR * scalars.shape[1] <= n
            if (
                self._influence.word != "global"
                and not is_few
                and scalars.shape[1] <= _MOST_SCALARS
            ):
                tapers = regression.ByCorrelation(scalars, regression.TaperFloor)
            regression.Assimilate([scalars], [scalars], tapers, Progress(), cross_validate)
            ends = np.cumsum([block.shape[1] for block in blocks.values()])
            for name, part in zip(blocks, np.hsplit(scalars, ends)):
                moved[name] = np.ascontiguousarray(part).reshape(free[name].shape)
        return latent | moved
