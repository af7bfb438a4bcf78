"""An ensemble as a prior."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.bridge import engine
from .._core.progress import Progress
from .._core.types import Ensemble
from ..errors import InputError
from ..grids import on_grid
from ..grids.grid import Grid, checked_grid
from .facies import facies_codes
from .prior import Prior


@dataclass(frozen=True, eq=False, repr=False)
class EnsemblePrior(Prior):
    """Realizations that exist already: your own, or a workflow's.

    Workflows make one of any ensemble or result that stands where a prior does. They use its first
    ``n`` members, or all if it has fewer, and keep the cells in which all members agree.

    Parameters
    ----------
    realizations : array
        ``(realization, z, y, x)``. Integers are facies codes.
    grid : Grid, optional
        By default that of the labels, active where the realizations have values.
    source : Prior, optional
        The prior that drew them. It lends its wells, and for facies, its way of drawing others.

    Examples
    --------
    >>> models = sl.SGS(sl.Grid(nx=20, ny=20), sl.Spherical(5)).simulate(10, seed=1)
    >>> sl.EnsemblePrior(models).simulate(3).values.tolist() == models[:3].values.tolist()
    True
    """

    realizations: xr.DataArray
    grid: Grid = None  # type: ignore[assignment]
    source: Prior | None = None

    def __post_init__(self) -> None:
        checks.instance("source", self.source, (Prior, type(None)), "a prior")
        given = on_grid.of_result(self.realizations)
        grid = self.grid or getattr(self.source, "grid", None) or _own_grid(given)
        cubes = on_grid.shaped("the ensemble", given, checked_grid(grid), ensemble=True)
        if len(cubes) < 2:
            raise InputError("the ensemble has one realization; expected at least two")
        if cubes.dtype.kind in "biu" and cubes.max() <= on_grid.LARGEST_CODE:
            cubes = facies_codes.codes("the ensemble", cubes, gaps=True)
            on_grid.refuse("the ensemble", cubes, cubes < 0, grid, "a facies in each active cell")
        else:
            cubes = on_grid.ensemble("the ensemble", cubes, grid)
        labelled = grid.label(grid.blanked(cubes), getattr(given, "name", None))
        labelled.attrs.update(getattr(given, "attrs", {}))
        numbers = on_grid.numbers(len(cubes), given)
        self._set(grid=grid, realizations=labelled.assign_coords(realization=numbers))

    @property
    def data(self) -> pd.DataFrame | None:  # type: ignore[override]
        """The source's wells."""
        return None if self.source is None else self.source.data

    @property
    def column(self) -> Any:  # type: ignore[override]
        """The property's name."""
        return self.realizations.name

    @functools.cached_property
    def codes(self) -> tuple[int, ...] | None:  # type: ignore[override]
        """The facies codes, rising; None for a continuous property."""
        if self.realizations.dtype != np.int16:
            return None
        present = np.unique(self.realizations.values)
        return getattr(self.source, "codes", None) or tuple(present[present >= 0].tolist())

    @property
    def most_realizations(self) -> int:  # type: ignore[override]
        """How many members it has."""
        return len(self.realizations)

    def can(self, ability: str) -> bool:
        if self.source is not None and ability in ("probabilities", "nearby"):
            return self.source.can("probabilities")
        return super().can(ability)

    def labelled(self, values: np.ndarray, **attrs: Any) -> xr.DataArray:
        units = {k: v for k, v in self.realizations.attrs.items() if k == "units"}
        return super().labelled(values, **units, **attrs)

    def realization_labels(self, n: int, secondary: Ensemble | None = None) -> np.ndarray:
        return on_grid.numbers(n, self.realizations)

    @property
    def facies_targets(self) -> engine.FaciesTargets:
        return super().facies_targets if self.source is None else self.source.facies_targets

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        if conditions and self.source is not None:
            out[:] = self.source.draw(range(first, first + len(out)), seed, progress, **conditions)
            return
        if first + len(out) > self.most_realizations:
            raise InputError(
                f"the ensemble has {self.most_realizations} realizations; expected an n of at "
                "most that"
            )
        out[:] = self.realizations.values[first : first + len(out)]
        progress.advance(1)

    def _fresh_latent(self, numbers: range, seed: int, progress: Progress) -> np.ndarray:
        members = self._members_latent
        fresh = np.empty((len(numbers), *members.shape[1:]), np.float32)
        recombine = engine.GradualDeformation.Recombine
        recombine(members, self._latent_mean, fresh, numbers.start, seed, progress)
        return fresh

    @functools.cached_property
    def _members_latent(self) -> np.ndarray:
        return self.to_latent(self.realizations.values)


def as_prior(name: str, value: Prior | Ensemble, variable: str, grid: Grid | None = None) -> Prior:
    """A prior, from one, an ensemble or a result. Of a Dataset, ``variable`` is taken."""
    if isinstance(value, Prior):
        checks.instance(f"{name}'s grid", getattr(value, "grid", None), Grid, "an sl.Grid")
        return value
    cubes, source = variable_of(name, value, variable), getattr(value, "prior", None)
    if not is_ensemble(cubes):
        raise InputError(
            f"{name} is {checks.describe(cubes)}; expected a prior, an ensemble as "
            "(realization, z, y, x), or a workflow's result"
        )
    source = source if isinstance(source, Prior) else None
    if source is not None:
        source, grid = getattr(source, "source", None) or source, source.grid
    try:
        return EnsemblePrior(cubes, grid, source)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def variable_of(name: str, value: Any, variable: str) -> Any:
    """One property of a result or a Dataset; anything else as it is."""
    value = getattr(value, "models", None) or on_grid.of_result(value)
    if not isinstance(value, xr.Dataset):
        return value
    if variable not in value:
        raise InputError(f"{name} has no {variable}; expected one of its variables {list(value)}")
    return value[variable]


def is_ensemble(value: Any) -> bool:
    """Whether an array has several realizations."""
    if isinstance(value, xr.DataArray) and "realization" in value.dims:
        return value.sizes["realization"] > 1
    return isinstance(value, (np.ndarray, xr.DataArray)) and value.ndim == 4 and len(value) > 1


def _own_grid(cubes: Any) -> Grid:
    if not isinstance(cubes, xr.DataArray) or "x" not in cubes.coords:
        raise InputError("the ensemble has no coordinates; label it with grid.label")
    grid = Grid.from_array(cubes)
    active = ~np.isnan(on_grid.known("the ensemble", cubes, grid)).all(axis=0)
    return grid if active.all() else grid.replace(active=active)
