"""What all priors share: each draws realizations by number, here or on an executor."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import xarray as xr

from . import _checks, _executors
from ._frozen import Frozen
from ._progress import Progress, progress_bar
from .grid import Grid


class Prior(Frozen):
    """A statement of what the reservoir may look like, which draws realizations."""

    grid: Grid
    #: float32 for a property, int16 for facies.
    _dtype: ClassVar[Any] = np.float32
    #: How many realizations cost little more than one.
    _lanes: ClassVar[int] = 1

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        """Fill ``out`` with realizations ``first``, ``first + 1``, ..., given conditions."""
        raise NotImplementedError

    def _simulate(
        self, name: str, n: Any, seed: Any, executor: Any, progress: bool, **conditions: Any
    ) -> xr.DataArray:
        """The body of a public ``simulate``, once its own conditions are checked."""
        n, seed = _checks.count("n", n), _checks.seed(seed)
        with progress_bar(type(self).__name__, progress) as bar:
            values = self._ensemble(n, seed, executor, bar, **conditions)
        return self.grid.label(values, name, seed=seed)

    def _ensemble(
        self, n: int, seed: int, executor: Any, progress: Progress, **conditions: Any
    ) -> np.ndarray:
        """Realizations 0 to ``n`` - 1, as a plain array."""
        out = self._allocate(n)
        if executor is None:
            self._draw(out, 0, seed, progress, **conditions)
            return out
        batches = _executors.batches(executor, n, self._lanes)
        shared = (self, seed, conditions)
        drawn = _executors.map_tasks(executor, _draw_batch, shared, batches, progress)
        for batch, values in zip(batches, drawn):
            out[batch.start : batch.stop] = values
        return out

    def _allocate(self, n: int) -> np.ndarray:
        # The engine's scratch memory is about as much again as a vector's worth of realizations.
        cubes = n + min(n, self._lanes)
        size = cubes * self.grid.size * np.dtype(self._dtype).itemsize
        _checks.memory(f"{n} realizations of a grid of {self.grid.size:,} cells", size)
        return np.empty((n, *self.grid.shape), self._dtype)


def _draw_batch(shared: Any, batch: range, progress: Progress) -> np.ndarray:
    prior, seed, conditions = shared
    out = prior._allocate(len(batch))
    prior._draw(out, batch.start, seed, progress, **conditions)
    return out
