"""Properties that belong to the bodies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._bridge import engine
from .._frozen import Frozen
from ..errors import InputError
from ..grid import Grid


@dataclass(frozen=True, eq=False, repr=False)
class BodyProperty(Frozen):
    """How a property varies inside the bodies of one facies, in the property's own unit.

    Parameters
    ----------
    mean : float
        The value halfway along, halfway out and halfway up a body.
    along, across, up : float
        The rise from the upstream end to the downstream one, from the centre line to the
        margins, and from the base to the top. A channel that fines upward has a negative ``up``.
    residual : float
        The standard deviation of a smooth Gaussian residual, which bends with the body.
    range : (along, across, up), optional
        The residual's practical ranges, in metres; by default 10, 5 and 3 cells. In the
        background, which has no trends, they run east, north and down.
    between : float
        The standard deviation of a shift that each body has as a whole.

    Examples
    --------
    >>> sl.BodyProperty(0.24, across=-0.04, up=-0.06, residual=0.01, range=(300, 80, 3)).up
    -0.06
    """

    mean: float
    along: float = 0.0
    across: float = 0.0
    up: float = 0.0
    residual: float = 0.0
    range: Any = None
    between: float = 0.0

    def __post_init__(self) -> None:
        for name in ("mean", "along", "across", "up", "residual", "between"):
            low = 0 if name in ("residual", "between") else -np.inf
            self._set(**{name: _checks.number(name, getattr(self, name), low)})
        if self.range is not None:
            if np.shape(self.range) != (3,):
                found = _checks.describe(self.range)
                raise InputError(f"range is {found}; expected (along, across, up), in metres")
            self._set(range=[_checks.positive("range", value) for value in self.range])

    def _on(self, grid: Grid) -> Any:
        fields = self._fields()
        ranges = fields.pop("range") or (10 * grid.dx, 5 * grid.dx, 3 * grid.dz)
        return engine.ObjectProperty(ranges=ranges, **fields)
