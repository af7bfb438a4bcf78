"""Named faults."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core import checks
from .._core.frozen import Frozen
from ..errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Fault(Frozen):
    """The cell faces that make up a fault, as Eclipse's FAULTS lists them.

    Parameters
    ----------
    faces : (n, 4) array of int
        The k, j and i of a cell, from 0, and its side: 0 to 5 for I-, I+, J-, J+, K- and K+.
    multiplier : float
        Of the transmissibility through those faces, as MULTFLT gives it.

    Examples
    --------
    >>> sl.Fault([(0, j, 4, 1) for j in range(10)], multiplier=0.1)
    Fault(faces=<10 x 4 int32>, multiplier=0.1)
    """

    faces: np.ndarray
    multiplier: float = 1.0

    def __post_init__(self) -> None:
        faces = checks.floats("faces", self.faces)
        if faces.ndim != 2 or faces.shape[1] != 4:
            raise InputError(f"faces has shape {faces.shape}; expected rows of k, j, i and side")
        if not ((faces >= 0) & (faces < 2**31) & (faces == np.rint(faces))).all():
            raise InputError("faces holds other values than whole numbers from 0")
        if (faces[:, 3] > 5).any():
            raise InputError(f"faces has a side {faces[:, 3].max():g}; expected 0 to 5")
        multiplier = checks.number("multiplier", self.multiplier, 0)
        self._set(faces=faces.astype(np.int32), multiplier=multiplier)

    def within(self, window: tuple[slice, ...]) -> Fault:
        """The part that lies in a window of k, j and i, counted from that window's start."""
        start, stop = np.array([(part.start, part.stop) for part in window]).T
        inside = ((self.faces[:, :3] >= start) & (self.faces[:, :3] < stop)).all(axis=1)
        return self.replace(faces=self.faces[inside] - [*start, 0])
