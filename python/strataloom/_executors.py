"""Spreads batches of work over an executor, or runs them here."""

from __future__ import annotations

from typing import Any, Callable, Iterator, Sequence

from ._progress import Progress


def map_tasks(
    executor: Any,
    function: Callable[[Any, Any, Progress], Any],
    shared: Any,
    tasks: Sequence[Any],
    progress: Progress,
) -> Iterator[Any]:
    """Yield ``function(shared, task, progress)`` for each task, in order.

    ``function`` is a module's own, so that it can be pickled. ``shared`` holds the large inputs.
    """
    if executor is None:
        for task in tasks:
            yield function(shared, task, progress.part(1 / len(tasks)))
        return
    futures = [executor.submit(function, shared, task, Progress()) for task in tasks]
    try:
        for future in futures:
            yield future.result()
            progress.advance(1 / len(tasks))
    finally:
        for future in futures:
            future.cancel()


def batches(executor: Any, n: int, lanes: int = 16) -> list[range]:
    """Realizations 0 to ``n`` - 1 in batches: one with no executor, else multiples of ``lanes``."""
    size = n if executor is None else lanes
    return [range(start, min(n, start + size)) for start in range(0, n, size)]
