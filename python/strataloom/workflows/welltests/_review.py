"""What can be wrong with a set of well tests, before and after matching. Each message names one."""

from __future__ import annotations

import itertools
from typing import Any, Sequence

import numpy as np

from ...errors import InputError, warn
from ...forward.well_tests import Volume, WellTest
from .result import PoreVolumeMatch, within

# A change is large beyond this many of the volume's own standard deviations...
_SURPRISE = 2.5
# ...and beyond this many of the property's, which a histogram from a few wells can be off by.
_LEAST_LARGE = 0.5
# A change of the secondary, in its standard deviations, that takes it out of all that was recorded.
_ABSURD = 6


def refuse_mixed(tests: Sequence[WellTest]) -> None:
    for a, b in itertools.pairwise(tests):
        if a.parameter != b.parameter:
            raise InputError(
                f"{a.name} gives {a.quantity} and {b.name} gives {b.quantity}; match porosity "
                "first, and then permeability with its realizations as the secondary"
            )


def inside(volume: Volume, correlation: np.ndarray) -> np.ndarray:
    return correlation if correlation.size == 1 else correlation[volume.cells]


def refuse_unmovable(tests: Sequence[Any], volumes: list[Volume], correlation: np.ndarray) -> None:
    stuck = [t.name for t, volume in zip(tests, volumes) if not inside(volume, correlation).any()]
    if stuck:
        raise InputError(
            f"correlation is 0, or secondary is NaN, throughout {', '.join(stuck)}, so no change "
            "of the secondary can match it; leave secondary out to match without seismic"
        )


def refuse_contradictions(tests: Sequence[Any], volumes: list[Volume], tolerance: float) -> None:
    for (a, first), (b, second) in itertools.combinations(zip(tests, volumes), 2):
        if first.power == second.power and np.array_equal(first.cells, second.cells):
            agree = within(a.value / first.scale, b.value / second.scale, tolerance)
            if not agree or a.error or b.error:
                raise InputError(
                    f"{a.name} and {b.name} contradict each other: they have the same cells but "
                    f"not the same targets ({a.value:g} and {b.value:g}, with errors {a.error:g} "
                    f"and {b.error:g}); combine them into one test"
                )


def warn_of_misses(result: PoreVolumeMatch) -> None:
    misses = (~result.matched).sum("realization").to_series()
    if misses.any():
        counts = ", ".join(f"{name} in {count}" for name, count in misses[misses > 0].items())
        warn(
            f"of {len(result.realizations)} realizations, some did not converge in "
            f"{len(result.history)} iterations: {counts}. Tests may contradict each other, or "
            "targets lie beyond the distribution; result.converged marks the matched ones"
        )


def warn_of_weak_secondary(result: PoreVolumeMatch) -> None:
    if result.secondary_change is None:
        return
    for name, size in abs(result.secondary_change).median("realization").to_series().items():
        if size > _ABSURD:
            warn(
                f"{name} takes a change of {size:.0f} standard deviations in the secondary, whose "
                "correlation is too weak to explain it; the updated secondary means little there"
            )


def warn_if_large(test: WellTest, size: float, spread: float, seismic: bool) -> None:
    """``size`` is the typical change and ``spread`` what chance explains, in normal scores."""
    if size > max(_LEAST_LARGE, _SURPRISE * spread):
        warn(
            f"{test.name} disagrees with the other data: it takes a large change of {size:.1f} "
            f"standard deviations, where chance explains {spread:.1f}. Check its interpretation, "
            f"its volume{', the correlation' if seismic else ''} and the prior's histogram"
        )
