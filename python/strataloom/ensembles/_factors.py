"""The terms of a volume, each of which may vary by cell, by zone or region, and by realization."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from ..errors import InputError
from ..grids import on_grid
from ..grids.cells import Cells
from ..grids.surface import Surface

#: Rows of values, one for all realizations or one for each, and whether they are by group.
Factor = tuple[np.ndarray, bool]


class Groups:
    """The active cells, divided by zone and region."""

    def __init__(self, grid: Cells, regions: Any) -> None:
        self._grid, self._has_regions = grid, regions is not None
        zones = np.broadcast_to(0, grid.shape) if grid.zones is None else grid.zones
        codes = _region_codes(regions, grid)
        counted = grid.active_cube & (codes >= 0)
        if not counted.any():
            raise InputError("regions is negative or NaN in every active cell; expected codes")
        span = np.int64(codes.max()) + 1
        numbers, pairs = pd.factorize(zones[counted] * span + codes[counted], sort=True)
        self.cells = np.full(grid.shape, -1, np.int32)
        self.cells[counted] = numbers
        self.zones, self.regions = np.divmod(pairs, span)

    def __len__(self) -> int:
        return len(self.zones)

    @property
    def labels(self) -> dict[str, list[Any]]:
        """Each group's zone and region, where there are any."""
        names = getattr(self._grid, "zone_names", {})
        zones = [names.get(code, str(code) if names else code) for code in self.zones.tolist()]
        found = {} if self._grid.zones is None else {"zone": zones}
        return found | ({"region": self.regions.tolist()} if self._has_regions else {})

    def factor(
        self, name: str, value: Any, low: float, high: float, by_layer: bool = True
    ) -> Factor:
        """From any form that :func:`oil_in_place` takes. A list may be ``by_layer``."""
        value, grid = on_grid.of_result(value), self._grid
        if isinstance(value, Surface):
            x, y, _ = np.moveaxis(grid.centres, -1, 0)
            value = value.in_units(grid.xy_unit, grid.z_unit).at(x, y)
        if isinstance(value, Mapping) and not isinstance(value, xr.Dataset):
            rows = [
                _numbers(f"{name}[{key!r}]", value[key], low, high)
                for key in self._keys(name, value)
            ]
            count = common_count({f"{name} of group {n}": len(row) for n, row in enumerate(rows)})
            return np.column_stack([np.resize(row, count) for row in rows]), True
        if not isinstance(value, xr.Dataset) and self._is_by_realization(name, value, by_layer):
            return _numbers(name, value, low, high)[:, np.newaxis].repeat(len(self), axis=1), True
        if checks.ndim(value) < 4 and "realization" not in getattr(value, "dims", ()):
            value = on_grid.spread(name, value, grid)
        elif isinstance(value, xr.DataArray) and "z" not in value.dims:
            value = value.expand_dims(z=grid.nz)
        cubes = on_grid.known(name, value, grid)
        on_grid.refuse(name, cubes, (cubes < low) | (cubes > high), grid, f"{low:g} to {high:g}")
        return cubes, False

    def _is_by_realization(self, name: str, value: Any, by_layer: bool) -> bool:
        if checks.ndim(value) != 1:
            return checks.ndim(value) == 0
        if dims := {"z", "realization"} & set(getattr(value, "dims", ())):
            return "realization" in dims
        if not by_layer or len(value) != self._grid.nz or len(value) == 1:
            return True
        raise InputError(
            f"{name} has {len(value)} values, which may be by layer or by realization; pass "
            "xr.DataArray(values, dims='z'), or dims='realization'"
        )

    def _keys(self, name: str, value: Mapping[Any, Any]) -> list[Any]:
        """Each group's key: its zone's name, else its region if there are any, else its zone."""
        is_named = any(isinstance(key, str) for key in value)
        by = "region" if self._has_regions and not is_named else "zone"
        if by not in self.labels:
            raise InputError(f"{name} is a dict, but the grid has no zones; pass regions=")
        keys = self.labels[by] if is_named or by == "region" else self.zones.tolist()
        if lacking := [key for key in dict.fromkeys(keys) if key not in value]:
            raise InputError(f"{name} has no entry for the {by}s {lacking}; expected one for each")
        return keys


def common_count(counts: Mapping[str, int]) -> int:
    """The number of realizations, which each must have unless it has one for all."""
    several = {name: count for name, count in counts.items() if count != 1}
    if len(set(several.values())) > 1:
        found = ", ".join(f"{name} has {count}" for name, count in several.items())
        raise InputError(f"the numbers of realizations differ: {found}")
    return max(counts.values())


def _numbers(name: str, value: Any, low: float, high: float) -> np.ndarray:
    items: Any = checks.vector(name, value) if checks.ndim(value) else [value]
    return np.array([checks.number(name, item, low, high) for item in items], np.float32)


def _region_codes(regions: Any, grid: Cells) -> np.ndarray:
    """-1 for cells in no region."""
    if regions is None:
        return np.broadcast_to(0, grid.shape)
    if isinstance(regions, str):
        known = getattr(grid, "regions", {})
        if regions not in known:
            raise InputError(f"regions is {regions!r}; expected a cube or one of {list(known)}")
        return known[regions]
    codes = np.nan_to_num(
        checks.floats("regions", on_grid.spread("regions", regions, grid)), nan=-1
    )
    on_grid.refuse("regions", codes, (codes % 1 != 0) | (codes >= 2**31), grid, "whole numbers")
    return np.where(grid.active_cube, codes, -1).astype(np.int64)
