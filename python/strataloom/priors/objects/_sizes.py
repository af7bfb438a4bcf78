"""Sizes and azimuths: a number, a (mean, standard deviation) pair or a distribution."""

from __future__ import annotations

from typing import Any, Union

import numpy as np

from ..._core import checks
from ..._core.types import ScipyDistribution
from ...analysis.distribution import Distribution
from ...errors import InputError
from ...grids import on_grid

# The normal scores at which the engine's ObjectSize holds a distribution.
_SCORES = np.linspace(-3.5, 3.5, 71)

#: A number, a (mean, standard deviation), or a distribution.
Size = Union[float, tuple[float, float], Distribution, ScipyDistribution]


def size(name: str, value: Any, zero: bool = False) -> Any:
    """A checked size, which is positive; with ``zero`` it may be zero too."""
    value = _variable(name, value)
    least = value.quantile(0).item() if isinstance(value, Distribution) else np.ravel(value)[0]
    if least < 0 or (least == 0 and not zero):
        raise InputError(f"{name} can be {least:g}; expected a positive size, in metres")
    return value


def azimuth(value: Any) -> Any:
    """A checked azimuth, which may also be a map, or a (map, standard deviation) pair."""
    if isinstance(value, (tuple, list)) and len(value) == 2 and np.ndim(value[0]) >= 2:
        return plain("azimuth", value[0]), checks.number("azimuth's deviation", value[1], 0)
    is_map = getattr(value, "ndim", 0) >= 2
    return (plain("azimuth", value), 0.0) if is_map else _variable("azimuth", value)


def plain(name: str, value: Any) -> np.ndarray:
    """A map or cube as a float32 array, with its axes in our order."""
    return checks.floats(name, on_grid.in_order(name, value), np.float32)


def table(value: Any, angle: bool = False) -> np.ndarray:
    """The values at even normal scores. A pair is lognormal for a size and normal for an angle."""
    if isinstance(value, Distribution):
        return value.from_scores(_SCORES)
    mean, deviation = value if isinstance(value, tuple) else (value, 0.0)
    if angle or mean == 0:
        return mean + deviation * angle * _SCORES
    variance = np.log1p((deviation / mean) ** 2)
    return mean * np.exp(np.sqrt(variance) * _SCORES - variance / 2)


def median(value: Any) -> float:
    return float(np.median(table(value)))


def _variable(name: str, value: Any) -> Any:
    if isinstance(value, Distribution):
        return value
    if hasattr(value, "ppf"):
        return Distribution(value)
    if not isinstance(value, (tuple, list)) and getattr(value, "ndim", 0) == 0:
        return checks.number(name, value)
    if len(value) != 2:
        raise InputError(
            f"{name} is {checks.describe(value)}; expected a number, a (mean, standard deviation) "
            "pair, an sl.Distribution or a SciPy distribution"
        )
    mean, deviation = value
    return checks.number(name, mean), checks.number(f"{name}'s standard deviation", deviation, 0)
