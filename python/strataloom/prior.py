"""What all priors share: each draws realizations by number, here or on an executor."""

from __future__ import annotations

import contextlib
import uuid
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from . import _atomic, _checks, _executors, _workers
from ._frozen import Frozen
from ._progress import Progress, progress_bar
from .errors import InputError
from .grid import Grid
from .storage import saving

#: In place of an executor, this makes ``simulate`` check its arguments and return a ``_Plan``.
_LATER = object()
#: About how many bytes of a streamed ensemble are drawn at a time, if the lanes allow so few.
_BATCH_BYTES = 2**26


class Prior(Frozen):
    """A statement of what the reservoir may look like, which draws realizations.

    Examples
    --------
    >>> prior = sl.SIS(sl.Grid(nx=30, ny=20), sl.Spherical(8), proportions={0: 0.7, 1: 0.3})
    >>> isinstance(prior, sl.Prior), prior.simulate(n=2, seed=1).dtype
    (True, dtype('int16'))
    """

    grid: Grid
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
        plan = self._plan(n, seed, conditions)
        path, blank = _atomic.claim("path", path), plan.blank()
        with progress_bar(type(self).__name__, progress) as bar:
            tasks = (_draw_batch, plan.shared, plan.batches, bar)
            with contextlib.closing(_executors.map_tasks(executor, *tasks, paced=True)) as drawn:
                saving.write(blank, path, {id(blank.data): drawn})
        return saving.load(path, verify=False)

    def simulate_lazily(self, n: int, seed: int | None = None, **conditions: Any) -> xr.DataArray:
        """An ensemble as a Dask array, whose batches are drawn when and where they are needed.

        The arguments and the values are those of ``simulate``.

        Examples
        --------
        >>> prior = sl.SGS(sl.Grid(nx=20, ny=20), sl.Spherical(5))
        >>> prior.simulate_lazily(200, seed=1).std("realization").compute().shape
        (1, 20, 20)
        """
        arrays = _checks.optional("dask.array", "'strataloom[dask]'")
        plan, name = self._plan(n, seed, conditions), f"simulate-{uuid.uuid4().hex}"
        graph: dict[Any, Any] = {f"{name}-plan": plan}
        for index in range(len(plan.batches)):
            graph[name, index, 0, 0, 0] = (_Plan.draw, f"{name}-plan", index)
        chunks = (tuple(map(len, plan.batches)), *((size,) for size in self.grid.shape))
        return plan.blank().copy(deep=False, data=arrays.Array(graph, name, chunks, self._dtype))

    def _plan(self, n: int, seed: int | None, conditions: dict[str, Any]) -> _Plan:
        simulate = getattr(self, "simulate")
        plan = simulate(n=n, seed=seed, executor=_LATER, progress=False, **conditions)
        if not isinstance(plan, _Plan):
            raise InputError(f"with {', '.join(conditions)}, simulate gives no single ensemble")
        return plan

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        """Fill ``out`` with realizations ``first``, ``first + 1``, ..., given conditions."""
        raise NotImplementedError

    def _simulate(
        self, name: str, n: Any, seed: Any, executor: Any, progress: bool, **conditions: Any
    ) -> Any:
        """The body of a public ``simulate``, once its own conditions are checked."""
        n, seed = _checks.count("n", n), _checks.seed(seed)
        if executor is _LATER:
            return _Plan(self, name, n, seed, conditions)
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


class _Plan:
    """An ensemble that is not yet drawn."""

    def __init__(self, prior: Prior, name: str, n: int, seed: int, conditions: Any) -> None:
        self.shared, self._name = (prior, seed, conditions), name
        lane_bytes = prior._lanes * prior.grid.size * np.dtype(prior._dtype).itemsize
        size = prior._lanes * max(1, min(_BATCH_BYTES // lane_bytes, 64 // prior._lanes))
        self.batches = [range(start, min(n, start + size)) for start in range(0, n, size)]

    def blank(self) -> xr.DataArray:
        """The ensemble's labels, around an array that takes no memory."""
        prior, seed, _ = self.shared
        shape = (self.batches[-1].stop, *prior.grid.shape)
        zeros = np.broadcast_to(np.zeros((), prior._dtype), shape)
        return prior.grid.label(zeros, self._name, seed=seed)

    def draw(self, index: int) -> np.ndarray:
        with _workers.thread_limit(1):  # Dask runs a task on each of its own threads.
            return _draw_batch(self.shared, self.batches[index], Progress())


def _draw_batch(shared: Any, batch: range, progress: Progress) -> np.ndarray:
    prior, seed, conditions = shared
    out = prior._allocate(len(batch))
    prior._draw(out, batch.start, seed, progress, **conditions)
    return out
