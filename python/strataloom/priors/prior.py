"""What all priors share: each draws realizations by number, here or on an executor."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import xarray as xr

from .._core import checks, executors
from .._core.frozen import Frozen
from .._core.progress import Progress, progress_bar
from ..grids import on_grid, tables
from ..grids.grid import Grid
from ._streaming import Stream, draw_batch


class Prior(Frozen):
    """A statement of what the reservoir may look like, which draws realizations.

    Examples
    --------
    >>> grid = sl.Grid(nx=30, ny=20)
    >>> facies = sl.SIS(grid, sl.Spherical(8), proportions={0: 0.7, 1: 0.3})
    >>> scores = sl.SGS(grid, sl.Spherical(8))
    >>> [prior.simulate(n=2, seed=1).dtype.name for prior in (facies, scores)]
    ['int16', 'float32']
    """

    grid: Grid
    data: Any
    column: Any

    #: float32 for a property, int16 for facies.
    _dtype: ClassVar[Any] = np.float32
    #: How many realizations cost little more than one.
    _lanes: ClassVar[int] = 1

    def simulate_to(
        self,
        path: Any,
        n: int,
        seed: int | None = None,
        *,
        executor: Any = None,
        progress: bool = True,
        **conditions: Any,
    ) -> xr.DataArray:
        """Draw an ensemble of any size into a file, a batch at a time, and map it from there.

        The other arguments and the values are those of ``simulate``; :func:`load` opens the file.

        Examples
        --------
        >>> prior = sl.SGS(sl.Grid(nx=20, ny=20), sl.Spherical(5))
        >>> prior.simulate_to("models.arrow", 40, seed=1).identical(prior.simulate(40, seed=1))
        True
        """
        return self._stream(n, seed, conditions).save(path, executor, progress)

    def simulate_lazily(self, n: int, seed: int | None = None, **conditions: Any) -> xr.DataArray:
        """An ensemble as a Dask array, whose batches are drawn when and where they are needed.

        The arguments and the values are those of ``simulate``.

        Examples
        --------
        >>> prior = sl.SGS(sl.Grid(nx=20, ny=20), sl.Spherical(5))
        >>> prior.simulate_lazily(200, seed=1).std("realization").compute().shape
        (1, 20, 20)
        """
        return self._stream(n, seed, conditions).lazy()

    def _stream(self, n: Any, seed: Any, given: dict[str, Any]) -> Stream:
        n, conditions = self._conditions(n, **given)
        return Stream(self, self._numbers(n, given.get("secondary")), conditions, seed)

    def _numbers(self, n: int, secondary: Any) -> np.ndarray:
        """A realization has the label of the one that guides it."""
        return on_grid.numbers(n, secondary)

    def _conditions(self, n: Any) -> tuple[int, dict[str, Any]]:
        """Check ``simulate``'s own arguments. Returns ``n``, and the keywords of :meth:`_draw`."""
        return checks.count("n", n), {}

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        """Fill ``out`` with realizations ``first``, ``first + 1``, ..., given conditions."""
        raise NotImplementedError

    def _simulate(
        self, n: Any, seed: Any, executor: Any, progress: bool, **given: Any
    ) -> xr.DataArray:
        """The body of a public ``simulate``."""
        (n, conditions), seed = self._conditions(n, **given), checks.seed(seed)
        with progress_bar(type(self).__name__, progress) as bar:
            ensemble = self._label(self._ensemble(n, seed, executor, bar, **conditions), seed=seed)
        return ensemble.assign_coords(realization=self._numbers(n, given.get("secondary")))

    def _ensemble(
        self, n: int, seed: int, executor: Any, progress: Progress, **conditions: Any
    ) -> np.ndarray:
        """Realizations 0 to ``n`` - 1, as a plain array."""
        if executor is None:
            return self._batch(range(n), seed, progress, **conditions)
        out, batches = self._allocate(n), executors.batches(executor, n, self._lanes)
        shared = (self, seed, conditions)
        drawn = executors.map_tasks(executor, draw_batch, shared, batches, progress)
        for batch, values in zip(batches, drawn):
            out[batch.start : batch.stop] = values
        return out

    def _batch(self, batch: range, seed: int, progress: Progress, **conditions: Any) -> np.ndarray:
        """The realizations with these numbers, drawn here."""
        out = self._allocate(len(batch))
        self._draw(out, batch.start, seed, progress, **conditions)
        return out

    def _allocate(self, n: int) -> np.ndarray:
        # The engine's scratch memory is about as much again as a vector's worth of realizations.
        cubes = n + min(n, self._lanes)
        size = cubes * self.grid.size * np.dtype(self._dtype).itemsize
        checks.memory(f"{n} realizations of a grid of {self.grid.size:,} cells", size)
        return np.empty((n, *self.grid.shape), self._dtype)

    def _label(self, values: np.ndarray, **attrs: Any) -> xr.DataArray:
        """Realizations under the property's name, with its unit if the data state one."""
        attrs |= tables.units(self.data, self.column)
        usual = "facies" if self._dtype == np.int16 else "value"
        return self.grid.label(values, usual if self.column is None else self.column, **attrs)
