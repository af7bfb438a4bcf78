"""What all workflows share: a public stepper, and the loop that drives it."""

from __future__ import annotations

import functools
import inspect
from pathlib import Path
from typing import Any, Self

import pandas as pd

from .._core import atomic, checks, executors
from .._core.frozen import same, saved_name
from .._core.progress import Progress, progress_bar
from .._core.types import Executor, FilePath
from .._version import __version__
from ..errors import InputError, already_warned, warn
from ..storage import Checkpoint, checkpoints, save
from ..storage.fingerprints import fingerprints


class Stepper:
    """A workflow, one iteration at a time, for those who want to look or act between iterations.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=20, ny=20, nz=24)
    >>> prior = sl.SGS(field.grid, field.variogram, data=field.wells, column="ai")
    >>> stepper = sl.ImpedanceInversion(prior, field.seismic, field.wavelet, n=4, seed=1)
    >>> stepper.step()
    >>> stepper
    <ImpedanceInversion at iteration 1>
    """

    #: The column of ``history`` that the progress bar shows.
    _headline = ""
    #: Raise it when the layout of ``_state`` changes, and convert older ones in ``_upgraded``.
    _revision = 1
    #: Where :func:`run` keeps the checkpoint, for a stepper that can save within an iteration.
    _checkpoint: Path | None = None
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        # A stepper that drew its own seed is set up again from these, with a checkpoint's seed.
        stepper = super().__new__(cls)
        stepper._arguments = arguments, keywords
        return stepper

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

    def step(self, *, executor: Executor | None = None, progress: bool = True) -> None:
        """Run one iteration."""
        with progress_bar(f"Iteration {self.iteration + 1}", progress) as bar:
            self._step(executor, bar)

    def result(self) -> Any:
        """The result as it stands."""
        raise NotImplementedError

    def save(self, path: FilePath) -> None:
        """Write a checkpoint, for :meth:`resume` or for the workflow's ``checkpoint`` argument."""
        inputs = {name: str.__str__(text) for name, text in self._fingerprints.items()}
        run = (saved_name(type(self)), __version__, self._inputs.get("seed"), inputs)
        save(Checkpoint(*run, self._rows, self._state(), self._revision), path)

    def resume(self, path: FilePath) -> None:
        """Go on from a checkpoint of the same inputs. If no seed was given, its seed is taken."""
        found = checkpoints.read(path)
        twin = self._seeded(found.seed)
        found = twin._upgraded_checkpoint(found)
        found.require(path, saved_name(type(self)), twin._fingerprints, self._revision)
        self.__dict__ = twin.__dict__
        self._rows = list(found.rows)
        self._restore(self._upgraded(found.state, found.revision))

    def _seeded(self, seed: int | None) -> Self:
        """This stepper if it was given a seed, or else one like it that has this seed."""
        arguments, keywords = self._arguments
        call = inspect.signature(type(self).__init__).bind(self, *arguments, **keywords)
        given = call.arguments.get("seed", keywords.get("seed"))
        if given is not None or seed == self._inputs.get("seed"):
            return self
        if "seed" in call.signature.parameters:
            call.arguments["seed"] = seed
            arguments, keywords = call.args[1:], call.kwargs
        elif "seed" in keywords:
            keywords = {**keywords, "seed": seed}
        with already_warned():
            return type(self)(*arguments, **keywords)

    @functools.cached_property
    def _fingerprints(self) -> dict[str, str]:
        known = inspect.signature(type(self).__init__).parameters
        usual = {name: known[name].default if name in known else None for name in self._inputs}
        defaults = {name for name, value in self._inputs.items() if same(value, usual[name])}
        return fingerprints(self._inputs, defaults)

    def _require_an_iteration(self) -> None:
        if not self._rows:
            raise InputError("no iteration has run yet; call step() first")

    def _gather(self, executor: Executor | None, progress: bool) -> None:
        """Do the part of :meth:`result` that is worth an executor and a progress bar."""

    def _step(self, executor: Executor | None, progress: Progress) -> None:
        """Run one iteration and append its row. An interrupted one leaves the state as it was."""
        raise NotImplementedError

    def _state(self) -> dict[str, Any]:
        """All but the inputs and the history that a resume needs, as plain values and arrays."""
        raise NotImplementedError

    def _restore(self, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def _upgraded(self, state: dict[str, Any], revision: int) -> dict[str, Any]:
        """Today's state, from that of this or an earlier revision."""
        return state

    def _upgraded_checkpoint(self, found: Checkpoint) -> Checkpoint:
        """A checkpoint with its inputs as they are named today, before they are compared."""
        return found

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at iteration {self.iteration}>"


def run(
    stepper: Stepper,
    label: str,
    iterations: Any,
    executor: Executor | None,
    progress: bool,
    checkpoint: FilePath | None = None,
) -> Any:
    """Drive a stepper to its result, from its checkpoint if there is one."""
    iterations = checks.count("iterations", iterations)
    executors.check(executor)
    path = None if checkpoint is None else atomic.claim("checkpoint", checkpoint)
    if path and path.exists():
        stepper.resume(path)
        if stepper.iteration > iterations:
            warn(
                f"checkpoint {checkpoint} holds {stepper.iteration} iterations, more than the "
                f"{iterations} asked for; the result is that of all {stepper.iteration}"
            )
    stepper._checkpoint = path
    with progress_bar(label, progress, keep=True) as bar:
        bar.advance(stepper.iteration / iterations)
        while stepper.iteration < iterations and not stepper.finished:
            stepper._step(executor, bar.part(1 / iterations))
            if path:
                stepper.save(path)
            bar.note(f"{stepper._headline} {stepper._rows[-1][stepper._headline]:.3g}")
    stepper._gather(executor, progress)
    return stepper.result()
