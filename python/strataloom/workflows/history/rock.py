"""Porosity and permeability by facies, and their gradual deformation (Hu and Blanc, 1998)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ..._core.types import Executor
from ...errors import InputError
from ...grids import on_grid
from ...priors.abilities import codes_of, require
from ...priors.by_facies import entries_by_facies
from ...priors.ensemble import as_prior, is_ensemble
from ...priors.model import Parameters
from ...priors.prior import Prior

_HIGHEST = {"porosity": 1.0, "permeability": np.inf}


@dataclass(frozen=True, eq=False, repr=False)
class FaciesRock(Frozen):
    """For each facies a number, a cube or a prior. A prior's *field* covers the whole grid, so it
    is there wherever the facies moves.
    """

    facies: Prior
    porosity: Any
    permeability: Any

    def __post_init__(self) -> None:
        grid = self.facies.grid
        for name, highest in _HIGHEST.items():
            given = getattr(self, name)
            if not isinstance(given, Mapping) and getattr(given, "facies_source", None) is None:
                given = dict.fromkeys(codes_of(self.facies), given)
            checked = entries_by_facies(name, given, self.facies)
            for code, value in checked.items():
                label = f"{name}[{code}]"
                if isinstance(value, Prior) or is_ensemble(value):
                    checked[code] = as_prior(label, value, name, grid)
                    require(label, checked[code], "the rock of a facies", "continuous")
                    if checked[code].grid != grid:
                        raise InputError(f"{label}'s grid is {value.grid}; expected {grid}")
                else:
                    checked[code] = on_grid.number_or_cube(label, value, grid, 0, highest)
            self._set(**{name: checked})

    @property
    def priors(self) -> dict[str, Prior]:
        return {
            f"{name} {code}": value
            for name in _HIGHEST
            for code, value in getattr(self, name).items()
            if isinstance(value, Prior)
        }

    def draw(self, n: int, seed: int, executor: Executor | None) -> Parameters:
        fields: Parameters = {}
        for key, prior in self.priors.items():
            own, conditions = derived_seed(seed, key), self._conditions(key, fields)
            fields[key] = prior.draw_ensemble(n, own, executor, Progress(), **conditions)
        return fields

    def deform(self, fields: Parameters, correlation: np.ndarray, chain: int, seed: int) -> None:
        """Turn one chain's fields towards new ones, in place: cos θ old + sin θ new, in scores."""
        priors = self.priors.items()
        old = {key: p.to_latent(fields[key], **self._conditions(key, fields)) for key, p in priors}
        for key, prior in priors:
            guide = {"latent": old[key], "correlation": correlation}
            arguments = (range(chain, chain + 1), derived_seed(seed, key), Progress())
            fields[key][:] = prior.draw(*arguments, guide=guide, **self._conditions(key, fields))

    def fill(self, facies: np.ndarray, fields: Parameters) -> Parameters:
        cubes = {name: np.full(facies.shape, np.nan, np.float32) for name in _HIGHEST}
        for name, cube in cubes.items():
            for code, value in getattr(self, name).items():
                values = fields[f"{name} {code}"] if isinstance(value, Prior) else value[np.newaxis]
                engine.RockByFacies.Fill(facies, code, values, cube)
        return cubes

    def _conditions(self, key: str, fields: Parameters) -> dict[str, Any]:
        """A permeability with ``given`` keeps its cross-plot with its facies' porosity."""
        name, code = key.split()
        prior, porosity = self.priors[key], self.porosity[int(code)]
        if name == "porosity" or prior.given is None:
            return {}
        if isinstance(porosity, Prior):
            return prior.conditions_following(fields[f"porosity {code}"])
        return prior.conditions_following(porosity[np.newaxis]) if porosity.size > 1 else {}
