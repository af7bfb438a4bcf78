"""What all workflows share: a public stepper, and the loop that drives it."""

from __future__ import annotations

from typing import Any

import pandas as pd

from . import _checks
from ._progress import Progress, progress_bar


class Stepper:
    """A workflow, one iteration at a time, for those who want to look or act between iterations."""

    #: The column of ``history`` that the progress bar shows.
    _headline = ""

    def __init__(self, **inputs: Any) -> None:
        """``inputs`` are the checked arguments that decide the result, ``seed`` among them."""
        self._inputs = inputs
        self._rows: list[dict[str, Any]] = []

    @property
    def iteration(self) -> int:
        """How many iterations are done."""
        return len(self._rows)

    @property
    def history(self) -> pd.DataFrame:
        """A row for each iteration so far."""
        return pd.DataFrame(
            self._rows, index=pd.RangeIndex(1, self.iteration + 1, name="iteration")
        )

    @property
    def finished(self) -> bool:
        """Whether the workflow's own stopping rule is met."""
        return False

    def step(self, *, executor: Any = None, progress: bool = True) -> None:
        """Run one iteration."""
        with progress_bar(f"Iteration {self.iteration + 1}", progress) as bar:
            self._step(executor, bar)

    def result(self) -> Any:
        """The result as it stands."""
        raise NotImplementedError

    def _step(self, executor: Any, progress: Progress) -> None:
        """Run one iteration and append its row. An interrupted one leaves the state as it was."""
        raise NotImplementedError

    def _state(self) -> dict[str, Any]:
        """All but the inputs and the history that a resume needs, as plain values and arrays."""
        raise NotImplementedError

    def _restore(self, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__} after {self.iteration} iterations>"


def run(
    stepper: Stepper,
    label: str,
    iterations: Any,
    executor: Any,
    progress: bool,
    checkpoint: Any = None,
) -> Any:
    """Drive a stepper to its result."""
    iterations = _checks.count("iterations", iterations)
    with progress_bar(label, progress, keep=True) as bar:
        while stepper.iteration < iterations and not stepper.finished:
            stepper._step(executor, bar.part(1 / iterations))
            bar.note(f"{stepper._headline} {stepper._rows[-1][stepper._headline]:.3g}")
    return stepper.result()
