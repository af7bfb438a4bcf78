"""Oil, water, and how they share the rock."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen, fields_of, is_default
from ...errors import InputError

#: What a table of relative permeabilities takes the place of.
COREY = ("connate_water", "residual_oil", "corey", "end_points")
_LIQUID = ("reference_pressure", "volume_factor", "compressibility", "viscosity", "viscosibility")
_COREY_ROWS = 129
_MOST_COMPRESSIBLE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Fluids(Frozen):
    """Dead oil and water, and how they share the rock.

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
        Reservoir volume over surface volume, at the reference pressure.
    relative_permeability : array, optional
        Rows of water saturation, krw and kro, from connate water up, as in Eclipse's ``SWOF``.
        It takes the place of ``connate_water``, ``residual_oil``, ``corey`` and ``end_points``.
        A fourth column is the capillary pressure in bar. The table is then read just as ``SWOF``:
        a water leg has the last row's saturation, where with three columns it is full of water.
    capillary_pressure : array, optional
        Rows of water saturation and oil's pressure over water's, in bar.
    oil_table : array, optional
        Rows of pressure, volume factor and viscosity, as ``PVDO``. It takes the place of the
        oil's own viscosity, volume factor and compressibility.
    oil_viscosibility, water_viscosibility : float
        The relative rise of viscosity, per bar.
    oil_reference_pressure, water_reference_pressure, rock_reference_pressure : float, optional
        In bar: where the volume factors, viscosities and porosity hold. By default the model's
        ``pressure``.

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
    _: KW_ONLY
    capillary_pressure: ArrayLike | None = None
    oil_table: ArrayLike | None = None
    oil_viscosibility: float = 0.0
    water_viscosibility: float = 0.0
    oil_reference_pressure: float | None = None
    water_reference_pressure: float | None = None
    rock_reference_pressure: float | None = None

    def __post_init__(self) -> None:
        for name, value in fields_of(self).items():
            if name.endswith(("viscosity", "density", "volume_factor")):
                self._set(**{name: checks.positive(name, value)})
            elif name.endswith("compressibility"):
                self._set(**{name: checks.number(name, value, 0, _MOST_COMPRESSIBLE)})
            elif name.endswith("viscosibility"):
                self._set(
                    **{name: checks.number(name, value, -_MOST_COMPRESSIBLE, _MOST_COMPRESSIBLE)}
                )
            elif name.endswith("reference_pressure") and value is not None:
                self._set(**{name: checks.number(name, value, 0)})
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
            self._refuse_beside("relative_permeability", COREY)
            self._set(relative_permeability=_table(self.relative_permeability))
            if np.shape(self.relative_permeability)[1] == 4:
                self._refuse_beside("relative_permeability", ["capillary_pressure"])
        if self.capillary_pressure is not None:
            self._set(capillary_pressure=_capillary(self.capillary_pressure))
        if self.oil_table is not None:
            self._refuse_beside("oil_table", [f"oil_{name}" for name in _LIQUID])
            self._set(oil_table=_dead_oil(self.oil_table))

    @property
    def curves(self) -> np.ndarray:
        """Rows of water saturation, krw, kro and capillary pressure, up to a water leg's."""
        rows = np.asarray(self.relative_permeability)
        if self.relative_permeability is None:
            share = np.linspace(0, 1, _COREY_ROWS)
            water = self.end_points[0] * share ** self.corey[0]
            oil = self.end_points[1] * (1 - share) ** self.corey[1]
            saturation = np.linspace(self.connate_water, 1 - self.residual_oil, _COREY_ROWS)
            rows = np.column_stack([saturation, water, oil])
        if rows.shape[1] == 4:
            return rows
        rows = rows if rows[-1, 0] == 1 else np.vstack([rows, (1, 1, 0)])
        knots = np.asarray([(0, 0)] if self.capillary_pressure is None else self.capillary_pressure)
        is_new = np.abs(knots[:, :1] - rows[:, 0]).min(axis=1) > 1e-6
        saturation = np.union1d(rows[:, 0], knots[is_new & (knots[:, 0] > rows[0, 0]), 0])
        columns = [np.interp(saturation, rows[:, 0], column) for column in rows.T]
        return np.column_stack([*columns, np.interp(saturation, *knots.T)])

    def _liquid(self, phase: str, pressure: float) -> engine.Liquid:
        """Water or oil, whose reference is ``pressure`` unless it has its own."""
        density = getattr(self, f"{phase}_density")
        if phase == "oil" and self.oil_table is not None:
            return engine.Liquid(density, *np.ascontiguousarray(np.transpose(self.oil_table)))
        reference, *others = (getattr(self, f"{phase}_{name}") for name in _LIQUID)
        return engine.Liquid(density, pressure if reference is None else reference, *others)

    def _refuse_beside(self, table: str, names: Sequence[str]) -> None:
        for name in names:
            if not is_default(Fluids, name, getattr(self, name)):
                raise InputError(f"{name} and {table} are both given; give one")


def _pair(name: str, value: Any, low: float, high: float) -> tuple[float, ...]:
    values = checks.vector(name, value)
    if len(values) != 2:
        raise InputError(f"{name} has {len(values)} values; expected (water, oil)")
    return tuple(checks.number(name, item, low, high) for item in values)


def _table(value: Any) -> np.ndarray:
    name = "relative_permeability"
    rows = _rows(name, value, (3, 4), "sw, krw, kro")
    saturation, water, oil, *capillary = rows.T
    rules = {
        "values from 0 to 1": ((rows[:, :3] >= 0) & (rows[:, :3] <= 1)).all(),
        "water saturations that rise": (np.diff(saturation) > 0).all(),
        "a krw that starts at 0 and never falls": water[0] == 0 and (np.diff(water) >= 0).all(),
        "a kro that ends at 0 and never rises": oil[-1] == 0 and (np.diff(oil) <= 0).all(),
        "a phase that can move at every saturation": (water + oil > 0).all(),
        "oil that moves over a range of at least 0.01": saturation[oil.argmin()] - rows[0, 0]
        >= 0.01,
        "a capillary pressure that never rises": (np.diff(capillary or [0]) <= 0).all(),
    }
    return _meeting(name, rows, rules)


def _capillary(value: Any) -> np.ndarray:
    rows = _rows("capillary_pressure", value, (2,), "sw, pc")
    saturation, pressure = rows.T
    rules = {
        "water saturations from 0 to 1": ((saturation >= 0) & (saturation <= 1)).all(),
        "water saturations that rise": (np.diff(saturation) > 0).all(),
        "a pressure that never rises": (np.diff(pressure) <= 0).all(),
    }
    return _meeting("capillary_pressure", rows, rules)


def _dead_oil(value: Any) -> np.ndarray:
    rows = _rows("oil_table", value, (3,), "pressure, volume factor, viscosity")
    rules = {
        "pressures that rise": (np.diff(rows[:, 0]) > 0).all(),
        "positive volume factors and viscosities": (rows[:, 1:] > 0).all(),
        "a volume factor that never rises": (np.diff(rows[:, 1]) <= 0).all(),
    }
    return _meeting("oil_table", rows, rules)


def _rows(name: str, value: Any, widths: tuple[int, ...], columns: str) -> np.ndarray:
    rows = checks.floats(name, value)
    if rows.ndim != 2 or rows.shape[1] not in widths or len(rows) < 2:
        raise InputError(f"{name} has shape {rows.shape}; expected rows of ({columns})")
    return rows


def _meeting(name: str, rows: np.ndarray, rules: dict[str, Any]) -> np.ndarray:
    for expected, holds in {"finite numbers": np.isfinite(rows).all(), **rules}.items():
        if not holds:
            raise InputError(f"{name} cannot be used; expected {expected}")
    return rows
