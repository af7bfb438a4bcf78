"""Fluids at rest."""

from __future__ import annotations

from dataclasses import dataclass

from ..._core import checks
from ..._core.frozen import Frozen


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Frozen):
    """The state in which a region starts, as a record of EQUIL.

    Parameters
    ----------
    depth : float
        In metres.
    pressure : float
        At that depth, in bar: the oil's, or below the contact the water's.
    contact : float, optional
        The depth at which oil's pressure exceeds water's by ``capillary_pressure``. Above it, the
        capillary pressure gives the transition zone. Without it there is no free water.
    capillary_pressure : float
        In bar. With 0 the contact is the free-water level.
    subdivisions : int
        A cell gets the mean of so many level slices in each of its halves; with 0, the state at
        its centre. A cell that a sharp contact cuts is then not quite at rest.

    Examples
    --------
    >>> sl.Equilibrium(2500, 260, contact=2585)
    Equilibrium(depth=2500, pressure=260, contact=2585)
    """

    depth: float
    pressure: float
    contact: float | None = None
    capillary_pressure: float = 0.0
    subdivisions: int = 0

    def __post_init__(self) -> None:
        self._set(
            depth=checks.number("depth", self.depth),
            pressure=checks.positive("pressure", self.pressure),
            contact=None if self.contact is None else checks.number("contact", self.contact),
            capillary_pressure=checks.number("capillary_pressure", self.capillary_pressure),
            subdivisions=checks.count("subdivisions", self.subdivisions, 0, 100),
        )
