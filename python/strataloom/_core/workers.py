"""What runs on an executor's worker: it keeps inputs, limits its threads, and stops when told."""

from __future__ import annotations

import contextlib
import pickle
import threading
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, Callable, Iterator

from .progress import Progress
from .runtime import set_threads

_lock = threading.Lock()
#: Unpickled inputs by digest. A prior that stays here keeps its engine object.
_inputs: dict[str, Any] = {}
_running, _own_limit = 0, 0


class Job:
    """One task. It is a plain class, which Dask passes along without looking inside."""

    def __init__(
        self, function: Any, task: Any, threads: int, abandoned: Callable[[], bool]
    ) -> None:
        self._function, self._task = function, task
        self._threads, self._abandoned = threads, abandoned

    def run(self, shared: Any) -> Any:
        with thread_limit(self._threads):
            return self._function(shared, self._task, _Watch(self._abandoned))


class _Watch(Progress):
    """A progress that stops the engine, which reports to it ten times a second."""

    def __init__(self, abandoned: Callable[[], bool]) -> None:
        super().__init__()
        self._abandoned = abandoned
        self.advance(0)

    def part(self, share: float) -> Progress:
        return self

    def advance(self, share: float) -> None:
        if self._abandoned():
            raise CancelledError


class Manifest:
    """The digests of a call's inputs, and of all those that a worker should go on keeping."""

    def __init__(self, digests: list[str], is_tuple: bool, kept: set[str]) -> None:
        self._digests, self._is_tuple, self._kept = digests, is_tuple, kept

    def unpack(self, sources: tuple[bytes | Path, ...]) -> Any:
        with _lock:
            for digest in _inputs.keys() - self._kept:
                del _inputs[digest]
            for digest, source in zip(self._digests, sources):
                if digest not in _inputs:
                    pickled = source.read_bytes() if isinstance(source, Path) else source
                    _inputs[digest] = pickle.loads(pickled)
            parts = tuple(_inputs[digest] for digest in self._digests)
        return parts if self._is_tuple else parts[0]


def run(job: Job, manifest: Manifest, *sources: bytes | Path) -> Any:
    return job.run(manifest.unpack(sources))


def dask_forgot(key: str) -> bool:
    """Whether the task that this Dask worker runs has been cancelled."""
    from distributed import get_worker

    return getattr(get_worker().state.tasks.get(key), "state", None) == "cancelled"


@contextlib.contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Lower the engine's limit, which is the whole process's, until the last task here ends."""
    global _running, _own_limit
    with _lock:
        before = set_threads(threads)
        _own_limit = _own_limit if _running else before
        set_threads(min(threads, _own_limit))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                set_threads(_own_limit)
