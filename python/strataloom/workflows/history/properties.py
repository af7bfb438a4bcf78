"""What the two methods of ``match_history`` share: a model, seismic, and influence."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Mapping
from typing import Any, Callable, Union

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import same
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ..._core.types import Cube, Ensemble, Numbers, ScipyDistribution, Table
from ...analysis.distribution import Distribution
from ...errors import InputError
from ...forward.contracts import ForwardModel, Observations
from ...forward.flow.production import Sigma
from ...forward.functions import ROCK
from ...grids.grid import Grid
from ...priors.abilities import realization_count, require
from ...priors.model import Model, Parameters
from ...priors.prior import Prior
from ..inversion.calibration import calibrated
from ..inversion.impedance_prior import checked_impedance_prior
from ..inversion.survey import Survey
from ._well_tests import WellTestKeeper
from .evidence import Runs, misfits_of
from .matcher import Flow, HistoryMatcher
from .result import HistoryMatch

#: A parameter of a history match: a prior, an ensemble or a result, or what stays fixed.
Rock = Union[Prior, Ensemble, float, None]
Influence = Union[str, float, Mapping[str, float], None]
OtherObservations = Mapping[str, tuple[Union[ForwardModel, Callable[..., Any]], Observations]]
Scalars = Union[Mapping[str, Union[Distribution, ScipyDistribution, Numbers]], pd.DataFrame]

#: A model that fits the seismic better by this much in correlation is of a later generation, and
#: not of the same one by luck: those of one generation differ by about 0.02.
_SEISMIC_MARGIN = 0.05
#: How many ensembles of each property an iteration holds at once.
_COPIES = 5
#: A regression on fewer models has no spread to go by.
FEWEST_MODELS = 3


class PropertyMatcher(HistoryMatcher):
    """The base of :class:`GeostatisticalMatch` and :class:`EnsembleSmoother`."""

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
        inverted = getattr(rock["impedance"], "seismic", None)
        if seismic is None and wavelet is None and inverted is not None:
            seismic, wavelet = inverted, getattr(rock["impedance"], "wavelet")
        own = self._model = _checked_model(model, rock, parameters, getattr(flow, "grid", None))
        self._priors: dict[str, Prior] = getattr(own, "priors", {})
        self._n = realization_count(n, own, FEWEST_MODELS)
        cubes = _COPIES * self._n * max(1, len(self._priors))
        checks.memory(f"matching {self._n} models", 4 * cubes * own.grid.size)
        named = {name: own.parameters.get(name) for name in rock} if model is None else {}
        scalars = getattr(own, "scalars", {})
        inputs = {"n": self._n, **named, "parameters": scalars or None, "model": model}
        super().__init__(
            flow, observed, sigma, own.grid, seed, scalars=list(scalars), **evidence, **inputs
        )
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

        self._influence = _checked_influence(influence, self._production.wells)
        word = self._influence if isinstance(self._influence, str) else None
        sources = (*self._priors.values(), *rock.values())
        self._places = self._well_places(wells, *sources)
        places = None if word == "global" else self._places
        if word not in ("global", "auto"):
            self._require_places(places, "influence")
        self._areas = None if places is None else engine.InfluenceAreas(own.grid.native, places)
        if places is not None:
            placed = self._production.replace(well_places=places[:, :2])
            self._evidence = dataclasses.replace(self._evidence, production=placed)
        self._inputs.update(influence=self._influence, wells=places)

    def _check_needs(self) -> None:
        if hasattr(self._model, "parameters"):
            adjusted, fixed = [*self._priors, *self._model.scalars], [*self._model.parameters]
            if any(prior.facies_source is not None for prior in self._priors.values()):
                fixed.append("facies")
        else:
            adjusted, fixed = list(self._model.draw(1, self._seed, None, Progress())), []
        self._evidence.check(self._grid, adjusted, fixed)
        flow, others = self._evidence.flow, self._evidence.others.values()
        readers = [flow, *(forward for forward, _ in others)]
        read = {n for r in readers for n in (*getattr(r, "needs", ()), *getattr(r, "keywords", ()))}
        for name in getattr(self._model, "scalars", {}):
            if flow is not None and name not in read:
                raise InputError(
                    f"parameters has {name!r}, which no forward model needs; expected a flow that "
                    "is a function, and takes it as a keyword"
                )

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

    def _record(self, runs: Runs, start: bool = False) -> None:
        """Close an iteration, with the fit to the seismic and to the other observations."""
        kept, more = self._kept, {}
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

    def _smooth(
        self, latent: Parameters, residuals: np.ndarray, inflation: float, progress: Progress
    ) -> None:
        """Move an ensemble, in place, by its linear regression on the residuals."""
        groups, places = self._evidence.groups
        seed = derived_seed(self._seed, self.iteration, "noise")
        data = engine.ProductionData.Grouped(groups)
        smoother = engine.EnsembleSmoother(data, residuals, inflation, seed)
        free = [block for block in latent.values() if block.dtype.kind == "f"]
        placed = [block for block in free if block.shape[1:][-3:] == self._grid.shape]
        if placed:
            smoother.Update(placed, self._tapers(places), progress)
        if unplaced := [block for block in free if block.shape[1:][-3:] != self._grid.shape]:
            smoother.Update(unplaced, np.ones(len(places)), Progress())

    def _tapers(self, places: np.ndarray) -> np.ndarray:
        """A well sees as far as its influence, and any other observation as a usual well does."""
        if self._areas is None or not hasattr(self._model, "lateral_range"):
            return np.ones(len(places))
        radii = np.full(len(places), self._areas.Spacing)
        if not isinstance(self._influence, str):
            radii[: len(self._influence)] = self._influence
        points = np.column_stack([places, np.zeros(len(places))])
        return engine.Localisation.Tapers(
            self._grid.native, points, radii, self._model.lateral_range
        )


def _checked_model(model: Any, rock: dict[str, Rock], scalars: Any, grid: Grid | None) -> Model:
    given = {name: value for name, value in rock.items() if value is not None}
    scalars = dict(scalars.items()) if isinstance(scalars, pd.DataFrame) else scalars
    if model is not None:
        if given or scalars:
            other = next(iter(given), "parameters")
            raise InputError(f"model and {other} are both given; expected {other} in the model")
        for name in ("grid", "draw", "to_latent", "from_latent"):
            if not hasattr(model, name):
                raise InputError(f"model has no {name}; expected an sl.Model, or its like")
        return model
    if lacking := [name for name in ROCK if name not in given]:
        raise InputError(f"{lacking[0]} is missing; expected a prior, a number or a cube")
    scalars = checks.instance("parameters", {} if scalars is None else scalars, Mapping, "a dict")
    scalars = {name: _checked_scalar(name, value, rock) for name, value in scalars.items()}
    checked = Model({**given, **scalars}, grid)  # type: ignore[arg-type]
    for name in checked.priors.keys() & given.keys():
        require(name, checked.priors[name], "match_history", "continuous")
    return checked


def _checked_scalar(name: str, value: Any, taken: Container[str]) -> Any:
    """A distribution, or a number for each realization."""
    if name not in taken:
        if isinstance(value, Distribution) or hasattr(value, "ppf"):
            return value
        if isinstance(value, HistoryMatch) and name in value.parameters:
            return value.parameters[name]
        if isinstance(value, pd.Series) and value.index.name == "realization":
            return value
        if getattr(value, "dims", None) == ("realization",):
            return value
        if isinstance(value, (pd.Series, np.ndarray)):
            return xr.DataArray(checks.vector(f"parameters[{name!r}]", value), dims="realization")
    raise InputError(
        f"parameters[{name!r}] is {checks.describe(value)}; expected a new name, with an "
        "sl.Distribution, one of SciPy's, or an array with a number for each realization"
    )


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
