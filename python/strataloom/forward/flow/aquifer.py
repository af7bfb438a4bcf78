"""Water that flows in from beyond the grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._core import checks
from ..._core.frozen import Frozen
from ...grids.grid import Grid


# The axis that crosses each side, and whether the side is at its far end.
SIDES = {
    "bottom": (2, True),
    "west": (0, False),
    "east": (0, True),
    "south": (1, False),
    "north": (1, True),
}


@dataclass(frozen=True, eq=False, repr=False)
class Aquifer(Frozen):
    """Water that enters one side of the reservoir at a constant rate.

    The outermost active cells on that side share it by their permeability. If some of them lie
    below the oil-water contact, only those do.

    Parameters
    ----------
    rate : float
        The total, in surface m³/day.
    side : {"bottom", "west", "east", "south", "north"}
        West is the grid's first x and south its first y, whatever its rotation.

    Examples
    --------
    >>> sl.Aquifer(400, side="east")
    Aquifer(rate=400, side='east')
    """

    rate: float
    side: str = "bottom"

    def __post_init__(self) -> None:
        self._set(rate=checks.number("the aquifer's rate", self.rate, 0))
        self._set(side=checks.choice("the aquifer's side", self.side, list(SIDES)))

    def _cells(self, grid: Grid, wet: np.ndarray) -> np.ndarray:
        active = grid.active_cube
        axis, far = SIDES[self.side]
        counted = np.cumsum(active, axis=2 - axis)
        edge = active & (counted == (counted.max(axis=2 - axis, keepdims=True) if far else 1))
        return np.flatnonzero(edge & wet if (edge & wet).any() else edge).astype(np.int32)
