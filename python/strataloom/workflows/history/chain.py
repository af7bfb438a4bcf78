"""Impedance, porosity and permeability, each co-simulated from the one before."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Iterator

import numpy as np

from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...errors import InputError
from ...grids import on_grid
from ...grids.grid import Grid
from ...priors.continuous import ContinuousPrior
from ...priors.continuous.secondary import FEWEST_PAIRS
from ...priors.prior import Prior

Models = dict[str, np.ndarray]
_NAMES = ("impedance", "porosity", "permeability")


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Frozen):
    """Each property is a prior, or a number or cube that stays fixed; impedance may be absent.

    A prior follows the prior before it through its cross-plot if it has ``given``, else by the
    correlation in its wells if it has enough, and else not at all. Its *remainder* is its normal
    score once that part is taken out: remainders can change freely and the cross-plots still hold.
    """

    impedance: Any
    porosity: Any
    permeability: Any

    def __post_init__(self) -> None:
        for name in _NAMES[1:]:
            if isinstance(value := getattr(self, name), Prior) and name not in self.priors:
                raise InputError(
                    f"{name} is an sl.{type(value).__name__}; expected an SGS, a DSS, a number or "
                    "a cube. To match a model of facies, use sl.match_facies"
                )
        if not self.priors:
            raise InputError("neither porosity nor permeability is an sl.SGS or sl.DSS to adjust")
        for (name, prior), parent in zip(self.priors.items(), [None, *self.priors.values()]):
            if prior.grid != self.grid:
                raise InputError(f"{name}'s grid is {prior.grid}; expected {self.grid}")
            given = getattr(prior, "given", None)
            if given is not None and parent is not None and parent.column not in (None, given):
                raise InputError(
                    f"{name} is given {given!r}, but the prior before it is of {parent.column!r}"
                )
        for name in _NAMES[1:]:
            if name not in self.priors:
                self._set(
                    **{
                        name: on_grid.number_or_cube(
                            name, getattr(self, name), self.grid, 0, np.inf
                        )
                    }
                )

    @property
    def priors(self) -> dict[str, ContinuousPrior]:
        values = {name: getattr(self, name) for name in _NAMES}
        return {name: p for name, p in values.items() if isinstance(p, ContinuousPrior)}

    @property
    def grid(self) -> Grid:
        return next(iter(self.priors.values())).grid

    def draw(
        self, n: int, seed: int, guides: Any, executor: Any, progress: Progress, **known: Any
    ) -> Models:
        """An ensemble of each property that is not ``known``; ``guides`` are more conditions."""
        models: Models = {}
        for name, prior, secondary in self._links(models):
            conditions = {**secondary, **guides.get(name, {})}
            arguments = (n, derived_seed(seed, name), executor, progress.part(1 / len(self.priors)))
            models[name] = (
                known[name] if name in known else prior._ensemble(*arguments, **conditions)
            )
        return self._with_fixed(models, n)

    def remainders(self, models: Models) -> Models:
        remainders = {name: np.empty_like(models[name]) for name in self.priors}
        for name, prior, secondary in self._links(models):
            pair: Any = tuple(secondary.values()) or None
            prior.native.Remainders(models[name], pair, remainders[name], Progress())
        return remainders

    def restore(self, remainders: Models) -> Models:
        models = {name: np.empty_like(remainders[name]) for name in self.priors}
        for name, prior, secondary in self._links(models):
            pair: Any = tuple(secondary.values()) or None
            prior.native.Restore(remainders[name], pair, models[name], Progress())
        return self._with_fixed(models, len(models[name]))

    def _links(self, models: Models) -> Iterator[tuple[str, ContinuousPrior, dict[str, Any]]]:
        """Each prior with its secondary, which is read from ``models`` only when its turn comes."""
        parent = None
        for name, prior in self.priors.items():
            secondary: dict[str, Any] = {}
            follows = (
                getattr(prior, "given", None) or len(prior._conditioning.Residuals) >= FEWEST_PAIRS
            )
            if parent is not None and follows:
                scores = prior._scores(models[parent])
                correlation = np.float32([prior._correlation_in_data(scores)])
                secondary = {"scores": scores, "correlation": correlation}
            yield name, prior, secondary
            parent = name

    def _with_fixed(self, models: Models, n: int) -> Models:
        for name in _NAMES[1:]:
            if name not in models:
                cube = self.grid.blanked(getattr(self, name))
                models[name] = np.broadcast_to(cube, (n, *self.grid.shape))
        return models
