"""Wavelets from and to files."""

from __future__ import annotations

import numpy as np

from ..._core.types import FilePath, Numbers
from ...errors import InputError
from ...files.wavelet_formats import read_samples, write_samples
from .wavelet import Wavelet, checked_wavelet


def read_wavelet(path: FilePath, *, dt: float | None = None, zero: int | None = None) -> Wavelet:
    """Read a wavelet of Petrel, Hampson-Russell, Landmark or Jason, or a table of one.

    A table has times and amplitudes, or amplitudes alone.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped. Times are in the unit that it states; without one, a
        table's are in ms, or in seconds if their step is under 0.05.
    dt : float, optional
        The sample interval in ms, in place of the file's.
    zero : int, optional
        The index of the sample at time zero, in place of the file's or the middle one.

    Examples
    --------
    >>> sl.write_wavelet(sl.ricker(30, dt=4), "ricker.txt")
    >>> sl.read_wavelet("ricker.txt") == sl.ricker(30, dt=4)
    True
    """
    values, own_dt, own_zero = read_samples(path, zero)
    try:
        return Wavelet(values, own_dt if dt is None else dt, own_zero if zero is None else zero)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_wavelet(wavelet: Wavelet | Numbers, path: FilePath) -> None:
    """Write a wavelet, whose ``dt`` is known, in Landmark's ASCII format.

    Examples
    --------
    >>> sl.write_wavelet(sl.Wavelet([-0.5, 1, -0.5], dt=4), "wavelet.txt")
    >>> open("wavelet.txt").read().split("\\n")[1:]
    ['3', '2', '4.0', '-0.5', '1', '-0.5', '']
    """
    wavelet = checked_wavelet(wavelet, None)
    if wavelet.dt is None:
        raise InputError("wavelet has no sample interval; expected sl.Wavelet(values, dt=...)")
    write_samples(path, np.asarray(wavelet), wavelet.dt, wavelet.zero or 0)
