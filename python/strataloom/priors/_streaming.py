"""Ensembles that need not fit in memory, as they are drawn a batch at a time."""

from __future__ import annotations

import contextlib
import uuid
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._core import atomic, checks, executors, workers
from .._core.progress import Progress, progress_bar
from .._core.types import Executor
from ..storage import saving

if TYPE_CHECKING:
    from .prior import Prior

#: About how many bytes are drawn at a time, if the lanes allow so few.
_BATCH_BYTES = 2**26


class Stream:
    """An ensemble that is not yet drawn."""

    def __init__(
        self, prior: Prior, numbers: np.ndarray, conditions: dict[str, Any], seed: Any
    ) -> None:
        self._prior, self._seed, self._conditions = prior, checks.seed(seed), conditions
        self._numbers, n = numbers, len(numbers)
        lane_bytes = prior.batch_size * prior.grid.size * prior.cell_type.itemsize
        size = prior.batch_size * max(1, min(_BATCH_BYTES // lane_bytes, 64 // prior.batch_size))
        self._batches = [range(start, min(n, start + size)) for start in range(0, n, size)]

    def save(self, path: Any, executor: Executor | None, progress: bool) -> xr.DataArray:
        """Draw it into a file, and map it from there if it is larger than a batch may be."""
        path, blank = atomic.claim("path", path), self._blank()
        shared = (self._prior, self._seed, self._conditions)
        with progress_bar(type(self._prior).__name__, progress) as bar:
            tasks = (draw_batch, shared, self._batches, bar)
            with contextlib.closing(executors.map_tasks(executor, *tasks, paced=True)) as drawn:
                saving.write(blank, path, {id(blank.data): drawn})
        return saving.load(
            path, mmap="always" if blank.nbytes > _BATCH_BYTES else False, verify=False
        )

    def lazy(self) -> xr.DataArray:
        """It as a Dask array, with a chunk for each batch."""
        arrays = checks.optional("dask.array", "'strataloom[dask]'")
        name = f"simulate-{uuid.uuid4().hex}"
        graph: dict[Any, Any] = {f"{name}-stream": self}
        for index in range(len(self._batches)):
            graph[name, index, 0, 0, 0] = (Stream._draw, f"{name}-stream", index)
        chunks = (tuple(map(len, self._batches)), *((size,) for size in self._prior.grid.shape))
        lazy = arrays.Array(graph, name, chunks, self._prior.cell_type)
        return self._blank().copy(deep=False, data=lazy)

    def _blank(self) -> xr.DataArray:
        """The ensemble's labels, around an array that takes no memory."""
        shape = (len(self._numbers), *self._prior.grid.shape)
        zeros = np.broadcast_to(np.zeros((), self._prior.cell_type), shape)
        return self._prior.labelled(zeros, seed=self._seed).assign_coords(realization=self._numbers)

    def _draw(self, index: int) -> np.ndarray:
        batch = self._batches[index]
        with workers.thread_limit(1):  # Dask runs a task on each of its own threads.
            return self._prior.draw(batch, self._seed, Progress(), **self._conditions)


def draw_batch(shared: Any, batch: range, progress: Progress) -> np.ndarray:
    """The task that an executor is given."""
    prior, seed, conditions = shared
    return prior.draw(batch, seed, progress, **conditions)
