"""Numbers, logs or cubes that rock physics takes sample by sample, and their checks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Union

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks, units
from ..._core.types import Numbers
from ...errors import InputError
from ...grids import columns

#: A number, a log or a cube. Several broadcast together, and NaN is a gap.
Values = Union[float, Numbers]

#: The elastic properties, and their units in rock physics.
ELASTIC = {"vp": "m/s", "vs": "m/s", "density": "kg/m³"}
#: With more, the bulk modulus would not be positive.
LARGEST_VS_OVER_VP = 0.75**0.5
#: Fractions that were written with a few digits, or in single precision, may be off by this.
ROUNDING = 1e-4

#: What each kind of value can be, and how an error says so.
_RANGES = {
    "fraction": (0, 1, "a fraction from 0 to 1"),
    "velocity": (20, 20_000, "m/s, from 20 to 20,000"),
    "density": (100, 25_000, "kg/m³, from 100 to 25,000"),
    "fluid density": (0.01, 3000, "kg/m³, up to 3,000"),
    "modulus": (1e-6, 1000, "a positive modulus in GPa, up to 1,000"),
    "positive": (1e-30, 1e30, "a positive number"),
}


def physical(name: str, value: Any, kind: str | tuple[float, float, str]) -> Any:
    """Values of a kind, or within a range that some words describe. They keep their labels."""
    low, high, expected = _RANGES[kind] if isinstance(kind, str) else kind
    values = checks.floats(name, value)
    slack = ROUNDING if kind == "fraction" else 0
    if (bad := (values < low - slack) | (values > high + slack)).any():
        where = f" in the first of {bad.sum():,} such samples" if values.ndim else ""
        raise InputError(f"{name} is {values[bad][0]:g}{where}; expected {expected}")
    values = values.clip(low, high)
    if isinstance(value, pd.Series):
        return xr.DataArray(values, {value.index.name or "index": value.index.to_numpy()})
    if isinstance(value, xr.DataArray):
        return value.copy(data=values, deep=False)
    return values if values.ndim else float(values)


def in_unit(name: str, value: Any, unit: str, kind: str) -> Any:
    """As :func:`physical`, after converting a cube that states another unit."""
    stated = value.attrs.get("units") if isinstance(value, xr.DataArray) else None
    if units.is_stated(stated):
        value = value.copy(data=units.convert(checks.floats(name, value), stated, unit, name))
    return physical(name, value, kind)


def refuse_fast_shear(vp: Any, vs: Any) -> None:
    ratio = np.asarray(vs) / np.asarray(vp)
    if (bad := ratio >= LARGEST_VS_OVER_VP).any():
        raise InputError(
            f"vs is {ratio[bad][0]:.3g} times vp in the first of {bad.sum():,} such samples; "
            f"expected less than {LARGEST_VS_OVER_VP:.3f}, or the bulk modulus is not positive. "
            "Are they swapped, or in different units?"
        )


def elastic_columns(table: pd.DataFrame, given: Any, name: str) -> list[Any]:
    """The labels of a table's Vp, Vs and density: as ``given``, or by their usual names."""
    given = checks.instance("columns", given or {}, Mapping, 'a dict such as {"density": "RHOB"}')
    if unknown := [key for key in given if key not in ELASTIC]:
        raise InputError(f"columns has {unknown[0]!r}; expected some of {', '.join(ELASTIC)}")
    labels = []
    for key in ELASTIC:
        usual = (key, "rho", "rhob") if key == "density" else (key,)
        label = given.get(key, next((n for n in usual if columns.has_column(table, n)), key))
        if (
            not columns.has_column(table, label)
            or table[columns.find_column(table, label)].isna().all()
        ):
            what = "shear log" if key == "vs" else f"log of {key}"
            present = ", ".join(map(str, table.columns))
            raise InputError(
                f"{name} has no {what}: expected values in a column {label!r}, or its name in "
                f"columns={{{key!r}: ...}}. Its columns are {present}"
            )
        labels.append(columns.find_column(table, label))
    return labels


def elastic_logs(
    table: pd.DataFrame, given: Mapping[str, str] | None, name: str
) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """A table's Vp, Vs and density, and the units that it states of them."""
    labels = dict(zip(ELASTIC, elastic_columns(table, given, name)))
    logs = {key: columns.numbers(table, label, name) for key, label in labels.items()}
    for key, values in logs.items():
        physical(f"{name}'s {labels[key]!r}", values, "positive")
    return logs, {key: columns.unit(table, label) for key, label in labels.items()}


class Samples:
    """Named values that broadcast together, as the engine's columns."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        labelled = {n: v for n, v in values.items() if isinstance(v, xr.DataArray) and v.ndim}
        self._like: xr.DataArray | None = None
        try:
            if labelled:
                self._like = max(labelled.values(), key=lambda own: own.ndim)
                spread = xr.broadcast(*xr.align(*labelled.values(), join="exact", copy=False))
                self._like = self._like if self._like.ndim == spread[0].ndim else spread[0]
                order = self._like.dims
                values = {**values, **{n: v.transpose(*order) for n, v in zip(labelled, spread)}}
            self.shape = np.broadcast_shapes(*map(np.shape, values.values()))
        except ValueError:
            shapes = ", ".join(f"{n} {np.shape(v)}" for n, v in values.items() if np.ndim(v))
            raise InputError(
                f"the shapes or labels differ: {shapes}; expected the same samples in each"
            ) from None
        if 0 in self.shape:
            raise InputError(f"{' and '.join(values)} have no samples; expected some")
        if self._like is not None and self._like.shape != self.shape:
            self._like = None
        self.columns = {
            name: np.ravel(np.broadcast_to(own, self.shape) if np.size(own) > 1 else own)
            for name, own in values.items()
        }

    @property
    def native(self) -> list[np.ndarray]:
        return [np.asarray(column, float) for column in self.columns.values()]

    def shaped(self, flat: np.ndarray) -> list[Any]:
        """The engine's columns in the samples' shape, and with their labels if they have some."""
        parts = flat.reshape(-1, *self.shape)
        if self._like is not None:
            return [_bare(self._like.copy(data=part, deep=False)) for part in parts]
        return [part if self.shape else float(part) for part in parts]

    def elastic(self, flat: np.ndarray) -> xr.Dataset:
        """Vp, Vs and density."""
        parts = zip(ELASTIC.items(), self.shaped(flat))
        return xr.Dataset({n: as_labelled(v).assign_attrs(units=unit) for (n, unit), v in parts})


def as_labelled(values: Any) -> xr.DataArray:
    """A plain trace, cube or ensemble gets the usual dimensions."""
    if isinstance(values, xr.DataArray):
        return values
    names = {1: ("z",), 2: ("y", "x"), 3: ("z", "y", "x"), 4: ("realization", "z", "y", "x")}
    return xr.DataArray(values, dims=names.get(np.ndim(values)))


def _bare(values: xr.DataArray) -> xr.DataArray:
    values.attrs, values.name = {}, None
    return values
