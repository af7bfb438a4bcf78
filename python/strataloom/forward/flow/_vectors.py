"""Eclipse's summary vectors as the production that a simulator returns."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..._core import units
from ...files.schedule import in_order
from .records import UNITS, dated

#: Each quantity, as the sum of some vectors.
OF_WELLS = {
    "oil_rate": ("WOPR",),
    "water_rate": ("WWPR", "WWIR"),
    "bhp": ("WBHP",),
    "cumulative_oil": ("WOPT",),
    "cumulative_water": ("WWPT", "WWIT"),
    "gas_rate": ("WGPR", "WGIR"),
    "cumulative_gas": ("WGPT", "WGIT"),
}
OF_FIELD = {
    "field_oil_rate": ("FOPR",),
    "field_water_rate": ("FWPR",),
    "field_gas_rate": ("FGPR",),
    "field_water_injection_rate": ("FWIR",),
    "field_gas_injection_rate": ("FGIR",),
    "field_cumulative_oil": ("FOPT",),
    "field_cumulative_water": ("FWPT",),
    "field_cumulative_gas": ("FGPT",),
    "field_pressure": ("FPR",),
}
WELL_VECTORS = [name for names in OF_WELLS.values() for name in names]
FIELD_VECTORS = [name for names in OF_FIELD.values() for name in names]
_RATIOS = [f"{of}{name}" for of in ("", "field_") for name in ("water_cut", "gas_oil_ratio")]
QUANTITIES = [*OF_WELLS, *OF_FIELD, *_RATIOS]


def production(summary: xr.Dataset) -> xr.Dataset:
    """In metric units. What the summary lacks is NaN, and a ratio of nothing is 0."""
    wells = in_order(map(str, summary["well"].values)) if "well" in summary.dims else []
    summary = summary.reindex(well=wells) if wells else summary.assign_coords(well=wells)
    sizes = {"W": (summary.sizes["time"], len(wells)), "F": (summary.sizes["time"],)}

    def total(quantity: str, *vectors: str) -> np.ndarray:
        found = np.full(sizes[vectors[0][0]], np.nan)
        for name in (name for name in vectors if name in summary):
            stated = summary[name].attrs.get("units")
            values = units.convert(np.asarray(summary[name], float), stated, UNITS[quantity], name)
            found = np.where(np.isnan(found), values, found + np.nan_to_num(values))
        return found

    curves = {name: total(name, *vectors) for name, vectors in (OF_WELLS | OF_FIELD).items()}
    for prefix, letter in (("", "W"), ("field_", "F")):
        oil, water, gas = (total("oil_rate", f"{letter}{phase}PR") for phase in "OWG")
        curves[f"{prefix}water_cut"] = _ratio(water, oil + water)
        curves[f"{prefix}gas_oil_ratio"] = _ratio(gas, oil)
    injects = (total("water_rate", "WWIR", "WGIR") > 0).any(axis=0)
    variables = {
        name: (("time", "well")[: curves[name].ndim], curves[name], {"units": unit})
        for name, unit in UNITS.items()
        if name in curves
    }
    coords = {"time": ("time", summary["time"].values, {"units": "days"}), "well": wells}
    result = xr.Dataset(variables, coords | {"injector": ("well", injects)})
    return dated(result, summary.attrs["start"])


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=0 * (part + whole), where=whole > 0)
