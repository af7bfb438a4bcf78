"""Gassmann's fluid substitution."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ...errors import InputError
from .materials import Mineral, PoreFluid, as_fluid, as_mineral
from .samples import Samples, Values, in_unit, refuse_fast_shear


def substitute_fluid(
    vp: Values,
    vs: Values,
    density: Values,
    porosity: Values,
    mineral: Mineral | str,
    old: PoreFluid,
    new: PoreFluid,
    *,
    unphysical: str = "raise",
) -> xr.Dataset:
    """The same rock with another fluid in its pores, by Gassmann's equation.

    Parameters
    ----------
    vp, vs, density : float or array
        With the ``old`` fluid, in m/s and kg/m³. A cube that states another unit is converted.
    porosity : float or array
    mineral : Mineral or name
    old, new : PoreFluid
        :func:`mix_fluids` gives those of a saturation log.
    unphysical : {"raise", "keep", "nan"}
        What becomes of samples whose dry frame would be stiffer than the mineral, or have no
        stiffness, as in shales and washouts: an error, their old values, or NaN.

    Returns
    -------
    xarray.Dataset
        ``vp``, ``vs`` and ``density``.

    Examples
    --------
    >>> brine, gas = sl.PoreFluid(2.6, 1030), sl.PoreFluid(0.05, 200)
    >>> rock = sl.substitute_fluid(3000, 1600, 2250, 0.25, sl.Mineral(37, 44, 2650), brine, gas)
    >>> [round(float(rock[name])) for name in rock]
    [2645, 1679, 2042]
    """
    checks.choice("unphysical", unphysical, ("raise", "keep", "nan"))
    values = {
        "vp": in_unit("vp", vp, "m/s", "velocity"),
        "vs": in_unit("vs", vs, "m/s", "velocity"),
        "density": in_unit("density", density, "kg/m³", "density"),
        "porosity": in_unit("porosity", porosity, "fraction", "fraction"),
        "mineral": as_mineral("mineral", mineral).bulk,
    }
    for name, fluid in (("old", as_fluid("old", old)), ("new", as_fluid("new", new))):
        values |= {f"{name}.bulk": fluid.bulk, f"{name}.density": fluid.density}
    samples = Samples(values)
    refuse_fast_shear(samples.columns["vp"], samples.columns["vs"])
    found = engine.RockColumns.Substituted(samples.native).reshape(3, -1)
    if (bad := np.isinf(found[0])).any():
        if unphysical == "raise":
            raise InputError(
                f"{bad.sum():,} of {bad.size:,} samples, first number {bad.argmax()}, are not "
                "physical: their dry frame's bulk modulus is below 0 or above the mineral's. Check "
                "the porosity, the mineral and the old fluid, or pass unphysical='keep'"
            )
        given = np.broadcast_arrays(*samples.native[:3], bad)[:3]
        found = np.where(bad, given if unphysical == "keep" else np.nan, found)
    return samples.elastic(found)
