"""Sequential indicator simulation."""

from __future__ import annotations

import functools
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.types import Shares, Table
from ...analysis import variogram as variograms
from ...analysis.variogram import Variogram
from ...errors import InputError
from ...grids.grid import Grid, checked_grid
from .prior import FaciesPrior


@dataclass(frozen=True, eq=False, repr=False)
class SIS(FaciesPrior):
    """Sequential indicator simulation of any number of facies.

    Parameters
    ----------
    grid : Grid
    variogram : Variogram
        That of the facies' indicators. Only its shape counts, and all facies share it.
    data : DataFrame, optional
        Hard data with ``x``, ``y`` and, in 3D, ``z``. A cell takes its most frequent facies.
    column : str, optional
        The facies codes in ``data``.
    proportions : dict, optional
        For each facies code a number, a value for each layer, a map or a cube, which together sum
        to 1. By default they are those of the data's cells.
    neighbours : int
        How many data and earlier cells inform each cell.
    servo : float
        How hard each realization is steered to the proportions: 0 for not at all, up to 0.99.
    tau : float
        The weight of soft ``probabilities`` in :meth:`simulate`.

    Examples
    --------
    >>> shares = {0: 0.6, 1: 0.3, 2: 0.1}
    >>> prior = sl.SIS(sl.Grid(nx=80, ny=60), sl.Exponential(range=12), proportions=shares)
    >>> round(float((prior.simulate(n=4, seed=1) == 1).mean()), 1)
    0.3
    """

    grid: Grid
    variogram: Variogram
    data: Table | None = None
    column: str | None = None
    proportions: Shares | None = None
    _: KW_ONLY
    neighbours: int = 24
    servo: float = 0.5
    tau: float = 1.0

    _lanes: ClassVar[int] = 16

    def __post_init__(self) -> None:
        grid = checked_grid(self.grid)
        variograms.checked(self.variogram)
        self._set(
            neighbours=checks.count("neighbours", self.neighbours, high=256),
            servo=checks.number("servo", self.servo, 0, 0.99),
        )
        if self.data is None and self.proportions is None:
            raise InputError("data and proportions are both missing; SIS needs at least one")
        self._check_facies()
        size = 4 * len(self.codes) * grid.size
        checks.memory(f"{len(self.codes)} facies on a grid of {grid.size:,} cells", size)

    def _default_proportions(self) -> dict[int, Any]:
        codes, counts = np.unique(self._wells.Values, return_counts=True)
        return dict(zip(codes.tolist(), (counts / counts.sum()).tolist()))

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        self.native.Simulate(out, first, seed, progress, conditions.get("probabilities"), self.tau)

    @functools.cached_property
    def native(self) -> engine.SequentialIndicator:
        grid, variogram = self.grid.native, self.variogram.native
        return engine.SequentialIndicator(
            grid, variogram, self.facies_targets, self._wells, self.neighbours, self.servo
        )
