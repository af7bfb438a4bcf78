"""Existing rock, times a random field."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, Sequence

import numpy as np

from .._core import checks
from .._core.progress import Progress
from .._core.types import Cube
from ..analysis.variogram import Variogram
from ..grids import on_grid
from ..grids.cells import Cells, checked_geometry
from ._sample import checked_bounds
from .continuous.sgs import SGS
from .prior import Prior

#: A tenth of the cells would else be multiplied or divided by over 3,700.
_LARGEST_DEVIATION = 5


@dataclass(frozen=True, eq=False, repr=False)
class Multiplied(Prior):
    """A cube that you have, such as a deck's permeability, times a lognormal field of median 1.

    A history match adjusts the field's logarithm, so the multiplier stays positive, and the cube's
    layers and barriers stay where they are.

    Parameters
    ----------
    grid : Grid or CornerPointGrid
    rock : cube
        Nowhere negative. Where it is 0, it stays 0.
    variogram : Variogram
        Of the multiplier's logarithm.
    deviation : float
        The standard deviation of its natural logarithm. With 0.5, nine cells in ten are within a
        factor of 2.3.
    bounds : (low, high), optional
        Of the product, as ``(None, 0.4)`` for porosity.

    Examples
    --------
    >>> grid = sl.Grid(nx=30, ny=30, nz=2)
    >>> prior = sl.Multiplied(grid, [0, 400], sl.Spherical(3), deviation=0.5)
    >>> prior.simulate(20, seed=1).median(["realization", "y", "x"]).round(-2).values.tolist()
    [0.0, 400.0]
    """

    grid: Cells
    rock: Cube
    variogram: Variogram
    deviation: float = 0.5
    bounds: Sequence[float | None] | None = None

    def __post_init__(self) -> None:
        grid = checked_geometry(self.grid)
        rock = on_grid.number_or_cube("rock", self.rock, grid, 0, np.inf)
        checks.number("deviation", self.deviation, high=_LARGEST_DEVIATION)
        self._set(rock=grid.blanked(np.broadcast_to(rock, grid.shape)))
        self._set(deviation=checks.positive("deviation", self.deviation))
        if self.bounds is not None:
            self._set(bounds=checked_bounds(self.bounds))
        self._scores

    @property
    def batch_size(self) -> int:
        return self._scores.batch_size

    @property
    def lateral_range(self) -> float:
        return self._scores.lateral_range

    def to_latent(self, values: np.ndarray, **conditions: Any) -> np.ndarray:
        rock = np.asarray(self.rock)
        ratios = np.divide(values, rock, out=np.ones(values.shape, np.float32), where=rock != 0)
        return np.log(ratios, out=ratios) / np.float32(self.deviation)

    def from_latent(self, latent: np.ndarray, **conditions: Any) -> np.ndarray:
        rock = np.asarray(self.rock)
        values = rock * np.exp(np.float32(self.deviation) * latent)
        if self.bounds is not None:
            low, high = np.array(self.bounds, np.float32)
            np.clip(values, low, high, out=values, where=rock != 0)
        return values

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        out[:] = self.from_latent(self._scores.draw(range(first, first + len(out)), seed, progress))

    @functools.cached_property
    def _scores(self) -> SGS:
        return SGS(self.grid, self.variogram)
