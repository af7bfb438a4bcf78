"""What a prior that can only draw shows of itself in a sample of its realizations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.bridge import engine
from .._core.progress import Progress
from .._core.seeds import derived_seed
from ..errors import InputError
from ..grids import on_grid, tables

if TYPE_CHECKING:
    from .prior import Prior

#: As many as a generation has, so that measuring a prior costs about one more. The mean of so many
#: is off by 0.18 of a standard deviation.
_SIZE = 32


def sampled(prior: Prior) -> np.ndarray:
    """The same realizations each time: all of a finite prior's."""
    numbers = range(prior.most_realizations or _SIZE)
    return prior.draw(numbers, derived_seed(0, "sample"), Progress())


def checked_bounds(bounds: Any) -> tuple[float, float]:
    """``(low, high)``, of which either may be None."""
    if isinstance(bounds, (tuple, list, np.ndarray)) and len(bounds) == 2:
        ends = [far if end is None else end for end, far in zip(bounds, (-np.inf, np.inf))]
        low, high = checks.floats("bounds", ends).tolist()
        if low < high:
            return low, high
    raise InputError(f"bounds is {checks.describe(bounds)}; expected (low, high), low below high")


def _bounds(prior: Prior, cubes: np.ndarray) -> np.ndarray | None:
    """How far the histogram's tails may go on. A finite prior has no more than its members."""
    if prior.bounds is not None:
        low, high = np.array(checked_bounds(prior.bounds), np.float32)
        name, outside = f"{type(prior).__name__}'s realization", (cubes < low) | (cubes > high)
        on_grid.refuse(name, cubes, outside, prior.grid, f"its bounds, {low:g} to {high:g}")
        return np.array([low, high], float)
    if prior.most_realizations:
        return None
    # What is never negative stays so, and a fraction stays one.
    if np.nanmin(cubes) < 0:
        return np.array([-np.inf, np.inf])
    return np.array([0, 1 if np.nanmax(cubes) <= 1 else np.inf], float)


class Sample:
    def __init__(self, prior: Prior) -> None:
        self._grid, self._is_facies = prior.grid, prior.can("facies")
        cubes, grid = sampled(prior), prior.grid.native
        cells = np.empty(0, np.int32)
        if prior.data is not None:
            cells = grid.CellsAt(tables.places(tables.samples(prior.data, grid=prior.grid)))
        values = cubes.astype(np.float32, copy=False)
        bounds = None if self._is_facies else _bounds(prior, values)
        self.native = engine.PriorSample(grid, values, cells, Progress(), bounds)
        if self._is_facies:
            #: Each cell's facies if all realizations agree on it, be it by chance; otherwise -1.
            self.agreed = np.where((cubes == cubes[0]).all(axis=0), cubes[0], -1).ravel()
            counts = np.bincount(cubes[:, prior.grid.active_cube].ravel(), minlength=2**15)
            codes = np.array(prior.codes or np.flatnonzero(counts), np.int16)
            shares = (counts[codes] / counts.sum()).astype(np.float32)
            self.targets = engine.FaciesTargets(grid, codes, shares)
            self.levels = engine.FaciesLevelSets(grid, codes, self.native.Known)

    def to_latent(self, values: np.ndarray) -> np.ndarray:
        if self._is_facies:
            latent = np.empty((len(values), self.targets.Count, *self._grid.shape), np.float32)
            self.levels.ToLevels(values, latent, Progress())
        else:
            latent = np.empty(values.shape, np.float32)
            self.native.Stationary.Remainders(values, None, latent, Progress())
        return latent

    def from_latent(self, latent: np.ndarray) -> np.ndarray:
        dtype = np.int16 if self._is_facies else np.float32
        values = np.empty((len(latent), *self._grid.shape), dtype)
        if self._is_facies:
            self.levels.ToFacies(latent, values)
        else:
            self.native.Stationary.Restore(latent, None, values, Progress())
        return values
