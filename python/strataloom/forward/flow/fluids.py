"""Oil, water, and how they share the rock."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import checks
from ..._core.frozen import Frozen, fields_of
from ...errors import InputError

_COREY_ROWS = 129
_MOST_COMPRESSIBLE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Fluids(Frozen):
    """Dead oil and water, both slightly compressible, with no capillary pressure.

    Parameters
    ----------
    oil_viscosity, water_viscosity : float
        In cP.
    oil_density, water_density : float
        At the surface, in kg/m³.
    oil_compressibility, water_compressibility, rock_compressibility : float
        Per bar. Any of them may be 0.
    connate_water, residual_oil : float
        The saturations below which each phase cannot move.
    corey : (water, oil)
        The exponents of Corey's relative permeabilities.
    end_points : (water, oil)
        Water's relative permeability at residual oil, and oil's at connate water.
    oil_volume_factor, water_volume_factor : float
        Reservoir volume over surface volume, at the initial pressure.
    relative_permeability : array, optional
        Rows of water saturation, krw and kro, from connate water up, as in Eclipse's ``SWOF``.
        It takes the place of ``connate_water``, ``residual_oil``, ``corey`` and ``end_points``.

    Examples
    --------
    >>> sl.Fluids(oil_viscosity=5, corey=(3, 2))
    Fluids(oil_viscosity=5, corey=(3, 2))
    """

    oil_viscosity: float = 2.0
    water_viscosity: float = 0.5
    oil_density: float = 800.0
    water_density: float = 1000.0
    oil_compressibility: float = 1e-4
    water_compressibility: float = 4e-5
    rock_compressibility: float = 4e-5
    connate_water: float = 0.2
    residual_oil: float = 0.2
    corey: tuple[float, float] = (2.0, 2.0)
    end_points: tuple[float, float] = (1.0, 1.0)
    oil_volume_factor: float = 1.0
    water_volume_factor: float = 1.0
    relative_permeability: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name, value in fields_of(self).items():
            if name.endswith(("viscosity", "density", "volume_factor")):
                self._set(**{name: checks.positive(name, value)})
            elif name.endswith("compressibility"):
                self._set(**{name: checks.number(name, value, 0, _MOST_COMPRESSIBLE)})
            elif name in ("connate_water", "residual_oil"):
                self._set(**{name: checks.number(name, value, 0, 1)})
        if self.connate_water + self.residual_oil > 0.99:
            raise InputError(
                f"connate_water and residual_oil add up to "
                f"{self.connate_water + self.residual_oil:g}; expected at most 0.99"
            )
        self._set(corey=_pair("corey", self.corey, 1, 10))
        self._set(end_points=_pair("end_points", self.end_points, 1e-6, 1))
        if self.relative_permeability is not None:
            for name in ("connate_water", "residual_oil", "corey", "end_points"):
                if getattr(self, name) != getattr(Fluids, name):
                    raise InputError(f"{name} and relative_permeability are both given; give one")
            self._set(relative_permeability=_table(self.relative_permeability))

    def _curves(self) -> np.ndarray:
        """Rows of water saturation, krw and kro, up to rock full of water, where krw is 1."""
        rows = np.asarray(self.relative_permeability)
        if self.relative_permeability is None:
            share = np.linspace(0, 1, _COREY_ROWS)
            water = self.end_points[0] * share ** self.corey[0]
            oil = self.end_points[1] * (1 - share) ** self.corey[1]
            saturation = np.linspace(self.connate_water, 1 - self.residual_oil, _COREY_ROWS)
            rows = np.column_stack([saturation, water, oil])
        return rows if rows[-1, 0] == 1 else np.vstack([rows, (1, 1, 0)])


def _pair(name: str, value: Any, low: float, high: float) -> tuple[float, ...]:
    values = checks.vector(name, value)
    if len(values) != 2:
        raise InputError(f"{name} has {len(values)} values; expected (water, oil)")
    return tuple(checks.number(name, item, low, high) for item in values)


def _table(value: Any) -> np.ndarray:
    name = "relative_permeability"
    rows = checks.floats(name, value)
    if rows.ndim != 2 or rows.shape[1] != 3 or len(rows) < 2:
        raise InputError(f"{name} has shape {rows.shape}; expected rows of (sw, krw, kro)")
    saturation, water, oil = rows.T
    rules = {
        "values from 0 to 1": ((rows >= 0) & (rows <= 1)).all(),
        "water saturations that rise": (np.diff(saturation) > 0).all(),
        "a krw that starts at 0 and never falls": water[0] == 0 and (np.diff(water) >= 0).all(),
        "a kro that ends at 0 and never rises": oil[-1] == 0 and (np.diff(oil) <= 0).all(),
        "a phase that can move at every saturation": (water + oil > 0).all(),
        "oil that moves over a range of at least 0.01": saturation[oil.argmin()] - rows[0, 0]
        >= 0.01,
    }
    for expected, holds in rules.items():
        if not holds:
            raise InputError(f"{name} cannot be used; expected {expected}")
    return rows
