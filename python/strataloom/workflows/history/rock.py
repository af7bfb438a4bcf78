"""Porosity and permeability by facies, and their gradual deformation (Hu and Blanc, 1998)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...errors import InputError
from ...grids import on_grid
from ...grids.grid import Grid
from ...priors.continuous import ContinuousPrior
from ...priors.facies.facies_codes import by_facies
from .chain import Models

_HIGHEST = {"porosity": 1.0, "permeability": np.inf}


@dataclass(frozen=True, eq=False, repr=False)
class FaciesRock(Frozen):
    """For each facies a number, a cube or a prior. A prior's *field* covers the whole grid, so it
    is there wherever the facies moves.
    """

    grid: Grid
    codes: tuple[int, ...]
    porosity: Any
    permeability: Any

    def __post_init__(self) -> None:
        for name, highest in _HIGHEST.items():
            given = getattr(self, name)
            given = given if isinstance(given, Mapping) else dict.fromkeys(self.codes, given)
            given = by_facies(name, given, self.codes)
            checked = {}
            for code in self.codes:
                value, label = given[code], f"{name}[{code}]"
                if not isinstance(value, ContinuousPrior):
                    value = on_grid.number_or_cube(label, value, self.grid, 0, highest)
                elif value.grid != self.grid:
                    raise InputError(f"{label}'s grid is {value.grid}; expected {self.grid}")
                checked[code] = value
            self._set(**{name: checked})

    @property
    def priors(self) -> dict[str, ContinuousPrior]:
        return {
            f"{name} {code}": value
            for name in _HIGHEST
            for code, value in getattr(self, name).items()
            if isinstance(value, ContinuousPrior)
        }

    def draw(self, n: int, seed: int, executor: Any) -> Models:
        return {
            key: prior._ensemble(n, derived_seed(seed, key), executor, Progress())
            for key, prior in self.priors.items()
        }

    def deform(self, fields: Models, closeness: np.ndarray, chain: int, seed: int) -> None:
        """Turn one chain's fields towards new ones, in place: cos θ old + sin θ new, in scores."""
        for key, prior in self.priors.items():
            scores = np.empty_like(fields[key])
            prior.native.Remainders(fields[key], None, scores, Progress())
            own = derived_seed(seed, key)
            prior._draw(fields[key], chain, own, Progress(), guide=scores, closeness=closeness)

    def fill(self, facies: np.ndarray, fields: Models) -> Models:
        cubes = {name: np.full(facies.shape, np.nan, np.float32) for name in _HIGHEST}
        for name, cube in cubes.items():
            for code, value in getattr(self, name).items():
                np.copyto(cube, fields.get(f"{name} {code}", value), where=facies == code)
        return cubes
