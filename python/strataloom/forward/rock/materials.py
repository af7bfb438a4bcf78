"""Minerals and pore fluids, and their mixtures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ...errors import InputError
from .samples import ROUNDING, Samples, Values, physical

#: Usual moduli and densities, as in the tables of The Rock Physics Handbook. Clays vary widely.
_MINERALS = {
    "quartz": (36.6, 45.0, 2650.0),
    "clay": (21.0, 7.0, 2580.0),
    "feldspar": (75.6, 25.6, 2630.0),
    "calcite": (76.8, 32.0, 2710.0),
    "dolomite": (94.9, 45.0, 2870.0),
}
#: Batzle and Wang's measurements end about here.
_TEMPERATURE = (0, 350, "°C, from 0 to 350")
_PRESSURE = (1, 1500, "bar, from 1 to 1,500")
_GAS_GRAVITY = (0.5, 1.8, "a density relative to air's, from 0.5 to 1.8")
#: A denser fluid than this, in kg/m³, is a liquid, and no gas this light is as stiff, in GPa.
_LIGHTEST_LIQUID, _STIFFEST_THIN_GAS = 5, 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Mineral(Frozen):
    """The solid of a rock. Each value is a number, a log or a cube.

    Parameters
    ----------
    bulk, shear : float or array
        Moduli, in GPa.
    density : float or array
        In kg/m³.

    Examples
    --------
    >>> sl.Mineral.named("quartz")
    Mineral(bulk=36.6, shear=45, density=2650)
    """

    bulk: Values
    shear: Values
    density: Values

    def __post_init__(self) -> None:
        self._set(
            bulk=physical("the mineral's bulk", self.bulk, "modulus"),
            shear=physical("the mineral's shear", self.shear, "modulus"),
            density=physical("the mineral's density", self.density, "density"),
        )

    @classmethod
    def named(cls, name: str) -> Mineral:
        """The usual values of "quartz", "clay", "feldspar", "calcite" or "dolomite"."""
        return cls(*_MINERALS[checks.choice("mineral", name, list(_MINERALS))])


@dataclass(frozen=True, eq=False, repr=False)
class PoreFluid(Frozen):
    """What fills the pores. :meth:`brine`, :meth:`oil` and :meth:`gas` are Batzle and Wang's.

    Parameters
    ----------
    bulk : float or array
        Its modulus, in GPa.
    density : float or array
        In kg/m³.

    Examples
    --------
    >>> brine = sl.PoreFluid.brine(temperature=80, pressure=300, salinity=0.05)
    >>> round(brine.velocity), round(brine.density)
    (1656, 1020)
    """

    bulk: Values
    density: Values

    def __post_init__(self) -> None:
        bulk = physical("the fluid's bulk", self.bulk, (1e-6, 20, "GPa, above 0 and up to 20"))
        density = physical("the fluid's density", self.density, "fluid density")
        own = Samples({"bulk": bulk, "density": density}).columns
        if ((own["density"] < _LIGHTEST_LIQUID) & (own["bulk"] > _STIFFEST_THIN_GAS)).any():
            raise InputError(
                f"the fluid's density is {np.nanmin(density):g}; expected kg/m³, not g/cm³"
            )
        self._set(bulk=bulk, density=density)

    @property
    def velocity(self) -> Any:
        """Of sound, in m/s."""
        return (1e9 * self.bulk / self.density) ** 0.5  # type: ignore[operator]

    @classmethod
    def brine(cls, temperature: Values, pressure: Values, salinity: Values = 0.035) -> PoreFluid:
        """At °C and bar. ``salinity`` is the weight fraction of salt: 0.035 is sea water's."""
        salt = (0, 0.35, "a weight fraction up to 0.35; divide ppm by a million")
        more = {"salinity": physical("salinity", salinity, salt)}
        return cls._at(engine.RockColumns.Brine, temperature, pressure, more)

    @classmethod
    def oil(
        cls,
        temperature: Values,
        pressure: Values,
        api: Values = 32,
        gas_oil_ratio: Values = 0,
        gas_gravity: Values = 0.6,
    ) -> PoreFluid:
        """At °C and bar, with so many m³ of dissolved gas to the m³, both at the surface."""
        more = {
            "api": physical("api", api, (5, 100, "degrees API, from 5 to 100")),
            "ratio": physical("gas_oil_ratio", gas_oil_ratio, (0, 600, "m³/m³, up to 600")),
            "gravity": physical("gas_gravity", gas_gravity, _GAS_GRAVITY),
        }
        return cls._at(engine.RockColumns.Oil, temperature, pressure, more)

    @classmethod
    def gas(cls, temperature: Values, pressure: Values, gravity: Values = 0.6) -> PoreFluid:
        """At °C and bar. ``gravity`` is its density relative to air's."""
        more = {"gravity": physical("gravity", gravity, _GAS_GRAVITY)}
        return cls._at(engine.RockColumns.Gas, temperature, pressure, more)

    @classmethod
    def _at(cls, formula: Any, temperature: Any, pressure: Any, more: dict[str, Any]) -> PoreFluid:
        state = {
            "temperature": physical("temperature", temperature, _TEMPERATURE),
            "pressure": physical("pressure", pressure, _PRESSURE),
        }
        samples = Samples(state | more)
        bulk, _, density = samples.shaped(formula(samples.native))
        return cls(bulk, density)


def mix_minerals(
    minerals: Sequence[Mineral | str], fractions: Sequence[Values], method: str = "hill"
) -> Mineral:
    """The solid that some minerals make together.

    Parameters
    ----------
    minerals : list of Mineral or names
    fractions : list
        Each one's share of the solid's volume: a number, a log or a cube. They sum to 1.
    method : {"hill", "voigt", "reuss", "hashin-shtrikman"}
        Voigt's and Reuss's are the upper and lower bounds, and Hill's is their mean. The last is
        the mean of Hashin and Shtrikman's bounds.

    Examples
    --------
    >>> round(sl.mix_minerals(["quartz", "clay"], [0.8, 0.2]).bulk, 2)
    32.67
    """
    rule = checks.choice("method", method, ("hill", "voigt", "reuss", "hashin-shtrikman"))
    listed = checks.instance("minerals", minerals, (list, tuple), "a list")
    solids = [as_mineral(f"minerals[{n}]", own) for n, own in enumerate(listed)]
    parts = [(solid.bulk, solid.shear, solid.density) for solid in solids]
    return Mineral(*_mixed(parts, "fractions", fractions, rule.replace("-", "")))


def mix_fluids(
    fluids: Sequence[PoreFluid], saturations: Sequence[Values], method: str = "wood"
) -> PoreFluid:
    """The fluid that acts as some fluids do together.

    Parameters
    ----------
    fluids : list of PoreFluid
    saturations : list
        Each one's share of the pores: a number, a log or a cube. They sum to 1.
    method : {"wood", "patchy", "brie"}
        Wood's law is for fluids that share each pore, and is the softest. Patches are at most as
        stiff as Voigt's mean. Brie's rule lies between, and takes the last fluid for the gas.

    Examples
    --------
    >>> brine, gas = sl.PoreFluid(2.6, 1030), sl.PoreFluid(0.05, 200)
    >>> round(sl.mix_fluids([brine, gas], [0.9, 0.1]).bulk, 3)
    0.426
    """
    rules = {"wood": "reuss", "patchy": "voigt", "brie": "brie"}
    rule = rules[checks.choice("method", method, list(rules))]
    listed = checks.instance("fluids", fluids, (list, tuple), "a list")
    parts = [as_fluid(f"fluids[{n}]", own) for n, own in enumerate(listed)]
    moduli = [(part.bulk, 0.0, part.density) for part in parts]
    bulk, _, density = _mixed(moduli, "saturations", saturations, rule)
    return PoreFluid(bulk, density)


def as_mineral(name: str, value: Any) -> Mineral:
    if isinstance(value, str):
        return Mineral.named(value)
    return checks.instance(name, value, Mineral, 'an sl.Mineral, or a name such as "quartz"')


def as_fluid(name: str, value: Any) -> PoreFluid:
    return checks.instance(name, value, PoreFluid, "an sl.PoreFluid")


def _mixed(parts: Sequence[Sequence[Any]], name: str, shares: Any, rule: str) -> list[Any]:
    if not parts or not hasattr(shares, "__len__") or len(shares) != len(parts):
        raise InputError(
            f"{name} is {checks.describe(shares)}; expected one for each of {len(parts)} parts"
        )
    values: dict[str, Any] = {}
    for n, (part, share) in enumerate(zip(parts, shares)):
        values |= {f"part {n}'s {key}": own for key, own in zip(("bulk", "shear", "density"), part)}
        values[f"{name}[{n}]"] = physical(f"{name}[{n}]", share, "fraction")
    samples = Samples(values)
    total = np.atleast_1d(sum(samples.native[3::4]))
    if (bad := np.abs(total - 1) > len(parts) * ROUNDING).any():
        raise InputError(f"{name} sum to {total[bad][0]:g}; expected 1")
    return samples.shaped(engine.RockColumns.Mixed(samples.native, rule))
