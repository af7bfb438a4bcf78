"""Whether a prior can hold what well tests measured."""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np

from ...errors import InputError
from ...forward.well_tests import Volume
from .result import within


def refuse_unreachable(
    tests: Sequence[Any], volumes: list[Volume], matcher: Any, tolerance: float | np.ndarray
) -> None:
    """``tolerance`` is the share by which a test may be missed, for all or for each."""
    tolerances = np.broadcast_to(tolerance, len(tests))
    for number, (test, volume) in enumerate(zip(tests, volumes)):
        least, low, high = matcher.Limits(number)
        if volume.power != 1 and least <= 0:
            raise InputError(
                f"{test.name} averages permeability, but the prior reaches {least:g} there; "
                "expected positive values in mD, not their logarithms"
            )
        low, high = low * volume.scale, high * volume.scale
        if not within(np.clip(test.value, low, high), test.value, tolerances[number]):
            raise InputError(
                f"{test.name}'s {test.quantity} is {test.value:g}, beyond the range of the prior's "
                f"distribution; with its wells, that volume can hold {low:g} to {high:g}"
            )
