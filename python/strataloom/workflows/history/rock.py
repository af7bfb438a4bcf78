"""Porosity and permeability by facies, and their gradual deformation (Hu and Blanc, 1998)."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ..._core.types import Executor
from ...errors import InputError
from ...grids import on_grid
from ...priors.abilities import codes_of, require
from ...priors.by_facies import entries_by_facies
from ...priors.carried import facies_beside, fields_by_facies
from ...priors.ensemble import as_prior, is_ensemble, variable_of, varies
from ...priors.following import parameter_given, warn_of_no_parent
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
            is_dict = isinstance(given, Mapping) and not isinstance(given, xr.Dataset)
            if facies_beside(given) is not None:
                given = fields_by_facies(name, given, grid)
            elif not is_dict and getattr(given, "facies_source", None) is None:
                given = dict.fromkeys(codes_of(self.facies), given)
            checked = entries_by_facies(name, given, self.facies)
            for code, value in checked.items():
                label = f"{name}[{code}]"
                cubes = variable_of(label, value, name, grid)
                if isinstance(value, Prior) or varies(cubes):
                    checked[code] = as_prior(label, value, name, grid)
                    require(label, checked[code], "the rock of a facies", "continuous")
                    if checked[code].grid != grid:
                        raise InputError(f"{label}'s grid is {checked[code].grid}; expected {grid}")
                else:
                    if is_ensemble(cubes):
                        cubes = on_grid.shaped(label, cubes, grid, ensemble=True)[0]
                    checked[code] = on_grid.number_or_cube(label, cubes, grid, 0, highest)
            self._set(**{name: checked})
        self._parents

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

    def deformed(self, fields: Parameters, change: np.ndarray, chain: int, seed: int) -> Parameters:
        """One chain's fields, turned towards new ones by ``change`` quarter turns at each cell:
        cos θ old + sin θ new, in normal scores.
        """
        new, priors = {key: cube[np.newaxis] for key, cube in fields.items()}, self.priors.items()
        old = {
            key: prior.to_latent(new[key], **self._conditions(key, new)) for key, prior in priors
        }
        correlation = np.sin((1 - change) * np.float32(np.pi / 2))
        for key, prior in priors:
            guide = {"latent": old[key], "correlation": correlation}
            arguments = (range(chain, chain + 1), derived_seed(seed, key), Progress())
            drawn = prior.draw(*arguments, guide=guide, **self._conditions(key, new))
            new[key] = np.where(change.reshape(drawn.shape) > 0, drawn, new[key])
        return {key: cubes[0] for key, cubes in new.items()}

    def fill(self, facies: np.ndarray, fields: Parameters) -> Parameters:
        cubes = {name: np.full(facies.shape, np.nan, np.float32) for name in _HIGHEST}
        for name, cube in cubes.items():
            for code, value in getattr(self, name).items():
                values = fields[f"{name} {code}"] if isinstance(value, Prior) else value[np.newaxis]
                engine.RockByFacies.Fill(facies, code, values, cube)
        return cubes

    @functools.cached_property
    def _parents(self) -> dict[str, str]:
        """For each prior with ``given``, the other property of its facies, if that is the one."""
        parents = {}
        for key, prior in self.priors.items():
            name, code = key.split()
            other = "permeability" if name == "porosity" else "porosity"
            value = getattr(self, other)[int(code)]
            is_ready = other == "porosity" if isinstance(value, Prior) else value.size > 1
            if prior.given is None:
                continue
            if is_ready and parameter_given(prior, {other: value}, {}):
                parents[key] = other
            else:
                warn_of_no_parent(f"{name}[{code}]", prior)
        return parents

    def _conditions(self, key: str, fields: Parameters) -> dict[str, Any]:
        if key not in self._parents:
            return {}
        other, code = self._parents[key], int(key.split()[1])
        value = getattr(self, other)[code]
        cubes = fields[f"{other} {code}"] if isinstance(value, Prior) else value[np.newaxis]
        return self.priors[key].conditions_following(cubes)
