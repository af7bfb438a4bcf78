"""The runs of an iteration that are done, so that a resume need not repeat them."""

from __future__ import annotations

import contextlib
import hashlib
import time
from collections.abc import Mapping
from typing import Callable

import numpy as np
import xarray as xr

from ..._core.progress import Progress
from ..._core.types import Executor
from ...errors import InputError
from ...forward.contracts import ForwardModel
from ...forward.flow.production import Production
from ...forward.functions import Outcome, each_outcome, joined
from ...priors.model import Parameters

#: In seconds: a checkpoint that is written faster than this is written after every run. A slower
#: one waits, so that writing takes no more than this share of the time.
_QUICK_SAVE, _SHARE_SAVING = 0.25, 0.1


class FinishedRuns:
    """Sound responses, each by the digest of its model. A failed run is not kept."""

    def __init__(self, responses: Mapping[str, xr.Dataset] | None = None) -> None:
        self.responses = dict(responses or {})

    def completed(
        self,
        flow: ForwardModel,
        production: Production,
        models: Parameters,
        labelled: xr.Dataset,
        *,
        retries: int,
        save: Callable[[], None],
        executor: Executor | None,
        progress: Progress,
    ) -> xr.Dataset | xr.DataArray:
        """The models' responses. Only those that are not known are run, and ``save`` is called
        as they finish.
        """
        keys = [_digest(models, row) for row in range(labelled.sizes["realization"])]
        outcomes: dict[int, Outcome] = {}
        due, is_unsaved = 0.0, False
        progress.advance(sum(key in self.responses for key in keys) / len(keys))
        try:
            for attempt in range(1 + retries):
                rows = [row for row, key in enumerate(keys) if key not in self.responses]
                if not rows:
                    break
                bar = progress.part(0 if attempt else len(rows) / len(keys))
                ended = each_outcome(flow, labelled.isel(realization=rows), executor, bar)
                with contextlib.closing(ended):
                    for at, each in ended:
                        outcomes[rows[at]] = each = _storable(each, hasattr(flow, "extends"))
                        if isinstance(each, xr.Dataset) and _is_sound(each, production):
                            self.responses[keys[rows[at]]], is_unsaved = each, True
                        if is_unsaved and time.monotonic() >= due:
                            due, is_unsaved = _saved(save), False
        finally:
            if is_unsaved:
                save()
        return joined([self.responses.get(key, outcomes.get(row)) for row, key in enumerate(keys)])


def _digest(models: Parameters, row: int) -> str:
    digest = hashlib.sha256()
    for name in sorted(models):
        digest.update(np.nan_to_num(models[name][row]).tobytes())
    return digest.hexdigest()[:24]


def _storable(outcome: Outcome, keeps_cubes: bool) -> Outcome:
    """Without attributes that a file cannot hold, and without cubes unless they are observed."""
    if not isinstance(outcome, xr.Dataset):
        return outcome
    dropped = [] if keeps_cubes else ["z", "y", "x"]
    kept = outcome.drop_dims(dropped, errors="ignore").copy(deep=True)
    for part in (kept, *kept.variables.values()):
        part.attrs = {name: own for name, own in part.attrs.items() if isinstance(own, str)}
    return kept


def _is_sound(response: xr.Dataset, production: Production) -> bool:
    """One that lacks a well or ends early is judged with the others, which may have them."""
    try:
        return bool(np.isfinite(production.residuals(response)).all())
    except InputError:
        return False


def _saved(save: Callable[[], None]) -> float:
    """Save, and return when the next save is due."""
    start = time.monotonic()
    save()
    taken = time.monotonic() - start
    return 0 if taken < _QUICK_SAVE else start + taken / _SHARE_SAVING
