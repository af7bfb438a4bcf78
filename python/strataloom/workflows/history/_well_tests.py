"""Keeps the models of a history match within its well tests' errors."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...errors import warn
from ...forward.well_test_model import WellTestModel, sigmas_of
from ...forward.well_tests import WellTest
from ...priors.abilities import populations_of
from ...priors.model import Model, Parameters
from ..welltests.reach import refuse_unreachable
from .result import HistoryMatch

#: In errors: a test is missed by more than this. Sound matches end within two.
_FURTHEST = 3


def warn_of_missed_tests(result: HistoryMatch) -> None:
    residuals = result.by_test["residual"].abs()
    if missed := [
        f"{name} by {size:.0f} σ" for name, size in residuals.items() if size > _FURTHEST
    ]:
        warn(
            f"the match misses {', '.join(missed)}. Tests may contradict each other or the prior; "
            "see result.by_test"
        )


class WellTestKeeper:
    def __init__(self, model: Model, tests: Sequence[WellTest]) -> None:
        self._model, self._keepers = model, {}
        for name, prior in model.priors.items():
            if own := [test for test in tests if test.parameter == name]:
                volumes = WellTestModel(model.grid, own).volumes
                scales = np.array([volume.scale for volume in volumes])
                self._keepers[name] = engine.TestKeeper(
                    populations_of(name, prior),
                    [volume.native for volume in volumes],
                    np.array([test.value for test in own]) / scales,
                    sigmas_of(own) / scales,
                )
                tolerances = _FURTHEST * sigmas_of(own) / [test.value for test in own]
                refuse_unreachable(own, volumes, self._keepers[name], tolerances)

    def held(self, models: Parameters, latent: Parameters, seed: int) -> Parameters:
        """The models after a local shift of those that stray. ``latent`` is changed to suit, and
        the properties that follow a shifted one move with it.
        """
        for name, keeper in self._keepers.items():
            values = np.array(models[name])
            by_facies = self._model.priors[name].facies_source is not None
            facies = np.array(models["facies"]) if by_facies else None
            if keeper.Hold(values, facies, derived_seed(seed, "tests", name), Progress()):
                shifted = self._model.to_latent(models | {name: values}, only=name)[name]
                latent[name] = np.where(values == models[name], latent[name], shifted)
                models = self._model.from_latent(latent)
        return models
