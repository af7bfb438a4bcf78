"""Facies changed trace by trace, until their own synthetic fits the seismic."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ...analysis.distribution import Distribution
from ...grids import tables
from ...priors.abilities import codes_of
from ...priors.prior import Prior
from .facies_impedance import as_histograms, populate
from .survey import Survey


@dataclass(frozen=True, eq=False, repr=False)
class Mending(Frozen):
    """``example`` is a realization of the prior, which shows how likely each contact is."""

    prior: Prior
    survey: Survey
    #: For each facies, as ``checked_impedances`` gives it.
    impedances: dict[int, Any]
    example: np.ndarray

    def mended(self, facies: np.ndarray, within: np.ndarray | None = None) -> np.ndarray:
        """A copy with changes only ``within`` some cells, and none at wells."""
        prior = self.prior
        is_held = np.zeros(prior.grid.size, bool) if within is None else ~within.ravel()
        if prior.data is not None:
            is_held[prior.grid.cells_at(tables.places(prior.data))] = True
        setting = (prior.grid.native, prior.facies_targets, self._rock, self.example, is_held)
        cells = engine.FaciesMending.Mend(facies, self.survey.native, *setting, Progress())
        return cells.reshape(facies.shape)

    def impedance(self, facies: np.ndarray) -> np.ndarray:
        """The one that mending gives a model, as an ensemble of one."""
        cubes = dict(zip(codes_of(self.prior), self._rock))
        return populate(cubes, facies.reshape(1, *self.prior.grid.shape), 0, 0, Progress())

    @functools.cached_property
    def _rock(self) -> np.ndarray:
        """For each facies a cube of its impedance, without what is random in it."""
        codes = codes_of(self.prior)
        cubes = np.empty((len(codes), *self.prior.grid.shape), np.float32)
        for cube, code in zip(cubes, codes):
            source = self.impedances[code]
            if isinstance(source, Prior):
                source = as_histograms({code: source}, self.prior)[code]
            cube[:] = source.quantile(0.5) if isinstance(source, Distribution) else source
        return cubes
