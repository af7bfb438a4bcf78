"""Checks of facies codes, and of proportions and probabilities given facies by facies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ...errors import InputError
from ...grids import on_grid
from ...grids.cells import Cells

HIGHEST_CODE = np.iinfo(np.int16).max
# Lets 0.33, 0.33 and 0.33 pass.
_SUM_TOLERANCE = 0.0101


def listed(codes: Any) -> str:
    return ", ".join(str(int(code)) for code in codes)


def codes(name: str, values: Any, gaps: bool = False) -> np.ndarray:
    """An array of facies codes as int16. With ``gaps``, NaN and -1 mark cells without one."""
    if np.ma.isMaskedArray(values) or getattr(values, "dtype", np.dtype(float)).kind not in "biu":
        values = checks.floats(name, values)
        values = np.where(np.isnan(values), -1, values) if gaps else values
    values = np.asarray(values)
    bad = (values < -int(gaps)) | (values > HIGHEST_CODE)
    if values.dtype.kind == "f":
        fractions = values != np.round(values)
        if fractions.any():
            raise InputError(
                f"{name} holds {values[fractions][0]:g}, so it looks continuous; expected whole "
                "facies codes: divide it into classes first, for instance with np.digitize"
            )
    if bad.any():
        raise InputError(
            f"{name} holds {values[bad][0]:g}; expected facies codes from 0 to {HIGHEST_CODE}"
            + (", and NaN or -1 where there is none" if gaps else "")
        )
    return np.ascontiguousarray(values, np.int16)


def image(name: str, value: Any, ensemble: bool = False) -> np.ndarray:
    """A ``(z, y, x)`` cube of codes of any size, or with ``ensemble`` several; -1 marks gaps."""
    values = codes(name, on_grid.in_order(name, value), gaps=True)
    if not 2 <= values.ndim <= 3 + ensemble or values.size == 0:
        several = " or (realization, z, y, x)" if ensemble else ""
        raise InputError(f"{name} has shape {values.shape}; expected (y, x) or (z, y, x){several}")
    return values.reshape((1,) * (3 + ensemble - values.ndim) + values.shape)


def by_facies(name: str, value: Any, expected: Sequence[int] | None = None) -> dict[int, Any]:
    """An entry for each facies, in rising order of code.

    They come as a dict, a Series, a DataFrame's columns, or along a DataArray's ``facies``.
    """
    if isinstance(value, xr.DataArray) and "facies" in value.dims:
        value = {code: value.sel(facies=code, drop=True) for code in value["facies"].values}
    kinds = (Mapping, pd.Series, pd.DataFrame)
    checks.instance(name, value, kinds, "a dict with an entry for each facies code")
    entries = {
        checks.count(f"a facies code of {name}", code, 0, HIGHEST_CODE): entry
        for code, entry in value.items()
    }
    if not entries:
        raise InputError(f"{name} is empty; expected an entry for each facies code")
    if expected is not None and set(entries) != set(expected):
        lacking, extra = sorted({*expected} - {*entries}), sorted({*entries} - {*expected})
        found = f"lacks facies {listed(lacking)}" if lacking else f"has facies {listed(extra)}"
        raise InputError(f"{name} {found}; expected an entry for each of facies {listed(expected)}")
    return dict(sorted(entries.items()))


def shares(
    name: str, value: Any, grid: Cells, expected: Sequence[int] | None = None
) -> dict[int, Any]:
    """For each facies a number, a value for each layer, or a cube; together they sum to 1."""
    entries = {
        code: _share(f"{name}[{code}]", entry, grid)
        for code, entry in by_facies(name, value, expected).items()
    }
    total = sum(_over_cells(entry) for entry in entries.values())
    bad = ~(np.abs(total - 1) <= _SUM_TOLERANCE)
    if np.size(total) == 1 and np.any(bad):
        raise InputError(f"{name} sum to {np.sum(total):.4g}; expected them to sum to 1")
    total, bad = np.broadcast_to(total, grid.shape), np.broadcast_to(bad, grid.shape)
    on_grid.refuse(f"the sum of {name}", total, bad, grid, "them to sum to 1")
    return entries


def stacked(entries: Mapping[int, Any]) -> np.ndarray:
    """Checked shares as float32 ``(facies, z, y, x)``, with a size of 1 where nothing varies."""
    stack = np.stack(np.broadcast_arrays(*map(_over_cells, entries.values())))
    with np.errstate(invalid="ignore", divide="ignore"):  # Inactive cells may hold anything.
        return stack / stack.sum(axis=0)


def _over_cells(entry: Any) -> np.ndarray:
    values = np.asarray(entry, np.float32)
    return values if values.ndim == 3 else values.reshape(-1, 1, 1)


def _share(name: str, value: Any, grid: Cells) -> Any:
    values = checks.floats(name, value)
    if values.ndim == 0:
        return checks.number(name, value, 0, 1)
    cube = on_grid.number_or_cube(name, value, grid, 0, 1)
    return values if values.ndim == 1 else cube
