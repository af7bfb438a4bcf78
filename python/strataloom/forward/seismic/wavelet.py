"""Wavelets."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.types import Axes, Numbers
from ...errors import InputError, warn
from ...plots.axes import axes

_LIKE_AN_ARRAY = set("shape size ndim dtype min max argmin argmax sum mean std copy tolist".split())


@dataclass(frozen=True, eq=False, repr=False)
class Wavelet(Frozen):
    """A seismic pulse. Where one is asked for, a plain array with time zero in its middle does too.

    Parameters
    ----------
    values : array
        Amplitudes, in the seismic's units for a reflectivity of 1.
    dt : float, optional
        The sample interval in ms. If given, it is checked against the seismic's.
    zero : int, optional
        The index of the sample at time zero; by default ``len(values) // 2``.

    Examples
    --------
    >>> sl.Wavelet([1.0, -0.6, 0.1], dt=4, zero=0).times.tolist()
    [0.0, 4.0, 8.0]
    """

    values: Numbers
    dt: float | None = None
    zero: int | None = None

    # NumPy's scalars then leave `scalar * wavelet` to __rmul__.
    __array_priority__ = 1

    def __post_init__(self) -> None:
        values = checks.vector("wavelet", self.values)
        if not values.any():
            raise InputError("wavelet is all zeros; expected some amplitude")
        zero = len(values) // 2 if self.zero is None else self.zero
        self._set(
            values=values,
            dt=None if self.dt is None else checks.positive("dt", self.dt),
            zero=checks.count("zero", zero, 0, len(values) - 1),
        )

    @property
    def times(self) -> np.ndarray:
        """Each sample's time in ms, or in samples if ``dt`` is not known."""
        return (np.arange(len(self)) - (self.zero or 0)) * (self.dt or 1.0)

    def plot(self, *, ax: Axes | None = None) -> Any:
        """Draw amplitude against time, and return the axes."""
        ax = axes(ax)
        ax.axhline(0, color="0.7", lw=0.8)
        ax.plot(self.times, self.values, ".-")
        ax.set(xlabel="time (ms)" if self.dt else "time (samples)", ylabel="amplitude")
        return ax

    def __getattr__(self, name: str) -> Any:
        """``shape``, ``max()`` and the like are those of the values."""
        if name not in _LIKE_AN_ARRAY:
            raise AttributeError(f"a Wavelet has no attribute {name!r}; its array is .values")
        return getattr(self.values, name)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype)

    def __mul__(self, scale: float) -> Wavelet:
        return self.replace(values=np.multiply(self.values, scale))

    __rmul__ = __mul__

    def __truediv__(self, scale: float) -> Wavelet:
        return self * (1 / scale)

    def __neg__(self) -> Wavelet:
        return self * -1

    @functools.cached_property
    def native(self) -> engine.Wavelet:
        return engine.Wavelet(self.values, self.zero or 0)


def ricker(frequency: float, dt: float, half: int | None = None) -> Wavelet:
    """A zero-phase Ricker wavelet with a peak of 1.

    Parameters
    ----------
    frequency : float
        The peak frequency, in Hz.
    dt : float
        The sample interval, in ms.
    half : int, optional
        Samples to each side of time zero; by default one and a half periods.

    Examples
    --------
    >>> wavelet = sl.ricker(35, dt=4)
    >>> len(wavelet), float(wavelet[wavelet.zero])
    (23, 1.0)
    """
    frequency, dt = checks.positive("frequency", frequency), checks.positive("dt", dt)
    if not 1 <= frequency * dt < 500:
        raise InputError(
            f"frequency is {frequency:g} and dt is {dt:g}; expected Hz and milliseconds, "
            "with 2 to 1000 samples a period"
        )
    half = math.ceil(1500 / frequency / dt) if half is None else checks.count("half", half)
    return Wavelet(engine.Wavelet.Ricker(frequency, dt, half).Samples, dt)


def checked_wavelet(wavelet: Any, dt: float | None) -> Wavelet:
    """A Wavelet, which should agree with the seismic's interval if both are known."""
    wavelet = wavelet if isinstance(wavelet, Wavelet) else Wavelet(wavelet)
    if dt and wavelet.dt and not math.isclose(dt, wavelet.dt, rel_tol=1e-3):
        warn(
            f"wavelet is sampled at {wavelet.dt:g} ms but the seismic at {dt:g}, and it is not "
            "resampled. If the grid is not in milliseconds, pass wavelet.values to say so"
        )
    return wavelet
