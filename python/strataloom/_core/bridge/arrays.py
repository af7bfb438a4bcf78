"""NumPy arrays in and out of the engine, through Arrow's C Data Interface, with no copy."""

from __future__ import annotations

import ctypes
import weakref
from typing import Any

import numpy as np

from .runtime import gateway, is_forked

_FORMATS = {
    "bool": "C",
    "uint8": "C",
    "int8": "c",
    "int16": "s",
    "int32": "i",
    "int64": "l",
    "float32": "f",
    "float64": "g",
}


class ArrowArray(ctypes.Structure):
    _fields_ = [
        ("length", ctypes.c_int64),
        ("null_count", ctypes.c_int64),
        ("offset", ctypes.c_int64),
        ("n_buffers", ctypes.c_int64),
        ("n_children", ctypes.c_int64),
        ("buffers", ctypes.POINTER(ctypes.c_void_p)),
        ("children", ctypes.c_void_p),
        ("dictionary", ctypes.c_void_p),
        ("release", ctypes.c_void_p),
        ("private_data", ctypes.c_void_p),
    ]


_Release = ctypes.CFUNCTYPE(None, ctypes.POINTER(ArrowArray))


def lend(values: np.ndarray, arguments: Any) -> np.ndarray:
    """Add an array to a call's arguments. Keep what this returns until the call ends."""
    lent = np.require(values, values.dtype.newbyteorder("="), ["C_CONTIGUOUS", "ALIGNED"])
    buffers = (ctypes.c_void_p * 2)(None, lent.ctypes.data)
    array = ArrowArray(lent.size, n_buffers=2, buffers=buffers, release=gateway().ReleaseLoan)
    writable = values.flags.writeable and lent.ctypes.data == values.ctypes.data
    arguments.AddArray(ctypes.addressof(array), _FORMATS[lent.dtype.name], len(lent), writable)
    return lent


def receive(gift: Any) -> np.ndarray:
    """An engine array, which is released when the last view of it dies."""
    array, dtype = ArrowArray(), np.dtype(gift.Dtype)
    gift.Export(ctypes.addressof(array))
    if array.length == 0:
        _release(array)
        return np.empty(0, dtype)
    owner = _Owner(array, dtype, gift.Writable)
    weakref.finalize(owner, _release, array).atexit = False
    return np.asarray(owner)


class _Owner:
    """The base object of a received array."""

    def __init__(self, array: ArrowArray, dtype: np.dtype, writable: bool) -> None:
        self.__array_interface__ = {
            "version": 3,
            "shape": (array.length,),
            "typestr": dtype.str,
            "data": (array.buffers[1], not writable),
        }


def _release(array: ArrowArray) -> None:
    if not is_forked():
        _Release(array.release)(array)
