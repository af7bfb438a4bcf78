"""Wavelets, and the seismic that an impedance model would record."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from . import _checks, _cubes
from ._bridge import engine
from ._frozen import Frozen
from ._progress import progress_bar
from .errors import InputError, warn
from .plots.axes import axes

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

    values: Any
    dt: float | None = None
    zero: int | None = None

    # NumPy's scalars then leave `scalar * wavelet` to __rmul__.
    __array_priority__ = 1

    def __post_init__(self) -> None:
        values = _checks.vector("wavelet", self.values)
        if not values.any():
            raise InputError("wavelet is all zeros; expected some amplitude")
        zero = len(values) // 2 if self.zero is None else self.zero
        self._set(
            values=values,
            dt=None if self.dt is None else _checks.positive("dt", self.dt),
            zero=_checks.count("zero", zero, 0, len(values) - 1),
        )

    @property
    def times(self) -> np.ndarray:
        """Each sample's time in ms, or in samples if ``dt`` is not known."""
        return (np.arange(len(self)) - (self.zero or 0)) * (self.dt or 1.0)

    def plot(self, *, ax: Any = None) -> Any:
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
        return self.replace(values=self.values * scale)

    __rmul__ = __mul__

    def __truediv__(self, scale: float) -> Wavelet:
        return self * (1 / scale)

    def __neg__(self) -> Wavelet:
        return self * -1

    @functools.cached_property
    def _engine(self) -> Any:
        return engine.Wavelet(self.values, self.zero)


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
    frequency, dt = _checks.positive("frequency", frequency), _checks.positive("dt", dt)
    if not 1 <= frequency * dt < 500:
        raise InputError(
            f"frequency is {frequency:g} and dt is {dt:g}; expected Hz and milliseconds, "
            "with 2 to 1000 samples a period"
        )
    half = math.ceil(1500 / frequency / dt) if half is None else _checks.count("half", half)
    return Wavelet(engine.Wavelet.Ricker(frequency, dt, half).Samples, dt)


def synthetic_seismic(
    impedance: Any, wavelet: Any, *, layers_per_sample: int = 1, progress: bool = True
) -> xr.DataArray:
    """Normal-incidence seismic: the reflectivity of each trace, convolved with a wavelet.

    Parameters
    ----------
    impedance : array
        A cube ``(z, y, x)``, an ensemble, or one trace, in any unit. NaN cells do not reflect.
    wavelet : Wavelet or array
        Sampled at the seismic's interval.
    layers_per_sample : int
        More than 1 where the model is finer than the seismic.

    Returns
    -------
    xarray.DataArray
        The reflection from the base of a layer is placed at that layer's sample.

    Examples
    --------
    >>> trace = sl.synthetic_seismic([9000, 9000, 7000, 7000], wavelet=[1.0])
    >>> trace.values.tolist()
    [0.0, -0.125, 0.0, 0.0]
    """
    cubes = _labelled(impedance)
    layers, ratio = cubes.sizes["z"], _checks.count("layers_per_sample", layers_per_sample)
    if layers % ratio:
        raise InputError(f"layers_per_sample is {ratio}, which does not divide {layers} layers")
    step = cubes["z"].attrs.get("step")
    wavelet = checked_wavelet(wavelet, step and step * ratio)
    traces = cubes.size // cubes.sizes.get("realization", 1) // layers
    values = _checks.floats("impedance", cubes.values, np.float32).reshape(-1, layers, traces)
    bad = (values <= 0) | np.isinf(values)
    if bad.any():
        raise InputError(
            f"impedance is {values[bad][0]:g} in the first of {bad.sum():,} such cells; "
            "expected positive numbers, or NaN"
        )

    out = np.empty((len(values), layers // ratio, traces), np.float32)
    with progress_bar("Synthetic seismic", progress and values.size > 10**8) as bar:
        engine.ConvolutionModel(wavelet._engine, layers, ratio).Synthesize(values, out, bar)
    like = cubes.isel(z=slice(None, None, ratio))
    if ratio > 1 and "z" in cubes.coords:
        centres = cubes["z"].values.reshape(-1, ratio).mean(axis=1)
        attrs = cubes["z"].attrs | ({"step": step * ratio} if step else {})
        like = like.assign_coords(z=("z", centres, attrs))
    return xr.DataArray(out.reshape(like.shape), like.coords, like.dims, "synthetic")


def checked_wavelet(wavelet: Any, dt: float | None) -> Wavelet:
    """A Wavelet, which should agree with the seismic's interval if both are known."""
    wavelet = wavelet if isinstance(wavelet, Wavelet) else Wavelet(wavelet)
    if dt and wavelet.dt and not math.isclose(dt, wavelet.dt, rel_tol=1e-3):
        warn(
            f"wavelet is sampled at {wavelet.dt:g} ms but the seismic at {dt:g}, and it is not "
            "resampled. If the grid is not in milliseconds, pass wavelet.values to say so"
        )
    return wavelet


def _labelled(impedance: Any) -> xr.DataArray:
    """Impedance with named dimensions, z the first of them after any realization."""
    if isinstance(impedance, xr.DataArray) and "z" in impedance.dims:
        return impedance.transpose(*(d for d in ("realization", "z") if d in impedance.dims), ...)
    values = _checks.floats("impedance", impedance, np.float32)
    if values.ndim not in (1, 3, 4) or values.size == 0:
        raise InputError(
            f"impedance has shape {values.shape}; expected (z, y, x), (realization, z, y, x) or "
            "one trace. Give a line a y axis of length 1"
        )
    return xr.DataArray(values, dims=("z",) if values.ndim == 1 else _cubes.DIMS[-values.ndim :])
