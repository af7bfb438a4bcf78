"""A deck's fluids, saturation functions, first state and aquifers, as arguments of a FlowModel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.deck_grid import DeckGrid
from ...files.deck_items import Items, Units
from ...files.decks import Keyword
from . import _deck_vocabulary as vocabulary
from ._deck_rock import last
from ._deck_vocabulary import blaming
from .equilibrium import Equilibrium
from .fluids import Fluids

# Eclipse's defaults, in metric units.
_ATMOSPHERE, _OIL_DENSITY, _WATER_DENSITY = 1.0132, 600.0, 999.014
_ACCURACY = -5
_WATER = {"volume_factor": 1.0, "compressibility": 4e-5, "viscosity": 0.5, "viscosibility": 0.0}


def arguments(grid: DeckGrid, keywords: Sequence[Keyword]) -> dict[str, Any]:
    return _Reader(grid, keywords).arguments()


def table(items: Items, columns: int) -> np.ndarray:
    """A record as rows. A default is interpolated along the first column."""
    values = [items.optional(item) for item in range(1, len(items) + 1)]
    if not values or len(values) % columns:
        raise items.error(
            f"a table of {items.keyword.name} has {len(values)} values; expected rows of {columns}"
        )
    rows = np.array(values, float).reshape(-1, columns)
    for column in rows.T:
        known = ~np.isnan(column)
        if not known[[0, -1]].all() or np.isnan(rows[:, 0]).any():
            raise items.error(f"{items.keyword.name} has a default that cannot be interpolated")
        column[~known] = np.interp(rows[~known, 0], rows[known, 0], column[known])
    return rows


class _Reader:
    def __init__(self, grid: DeckGrid, keywords: Sequence[Keyword]) -> None:
        self._grid, self._keywords, self._units = grid, keywords, Units.of(grid.system)

    def arguments(self) -> dict[str, Any]:
        codes, used = self._regions("SATNUM")
        curves = {code: self._curves(code) for code in used}
        with blaming(self._required("PVDO", "PVCDO")):
            fluids = Fluids(relative_permeability=curves[used[0]], **self._properties())
        found = {"fluids": fluids} | self._first_state()
        if len(used) > 1:
            found |= {"saturation_regions": codes, "saturation_tables": curves}
        return found

    def _required(self, *names: str) -> Keyword:
        if (keyword := last(self._keywords, *names)) is None:
            raise InputError(f"{self._keywords[0].path} has no {' or '.join(names)}; expected one")
        return keyword

    def _regions(self, name: str) -> tuple[np.ndarray, list[int]]:
        """A cube of codes, and those that active cells have."""
        active = self._grid.geometry.active_cube
        codes = np.broadcast_to(np.nan_to_num(self._grid.cubes.get(name, 1), nan=1), active.shape)
        used = np.unique(codes[active]).astype(int).tolist()
        return np.where(active, codes, used[0]).astype(np.int32), used

    def _record(self, keyword: Keyword, code: int) -> Items:
        """That of a region. An empty one repeats the one before."""
        records = Items.each(keyword)
        if not 1 <= code <= len(records):
            raise keyword.error(f"{keyword.name} has no record for region {code}, which cells have")
        return next((each for each in records[code - 1 :: -1] if len(each)), records[0])

    def _of_all_cells(self, keyword: Keyword, regions: str = "PVTNUM") -> Items:
        """There is one set of fluids and one rock, so the regions in use must agree."""
        first, *others = (self._record(keyword, code) for code in self._regions(regions)[1])

        def numbers(items: Items) -> list[float | None]:
            return [items.optional(item) for item in range(1, len(items) + 1)]

        if any(numbers(other) != numbers(first) for other in others):
            raise vocabulary.refusal(keyword, f"a {keyword.name} that varies with {regions}")
        return first

    def _curves(self, code: int) -> np.ndarray:
        keyword = self._required("SWOF", "SWFN")
        rows = table(self._record(keyword, code), 4 if keyword.name == "SWOF" else 3)
        if keyword.name == "SWFN":
            oil, kro = table(self._record(self._required("SOF2"), code), 2)[::-1].T
            water, nodes = rows[:, 0], np.round(1 - oil, 10)
            every = np.union1d(water, nodes[(nodes > water[0]) & (nodes < water[-1])])
            krw, pressure = (np.interp(every, water, column) for column in rows.T[1:])
            rows = np.column_stack([every, krw, np.interp(every, nodes, kro), pressure])
        rows = rows * [1, 1, 1, self._units.pressure]
        with blaming(keyword):
            Fluids(relative_permeability=rows)
        return rows

    def _properties(self) -> dict[str, Any]:
        bar, oil = self._units.pressure, self._of_all_cells(self._required("PVDO", "PVCDO"))
        found = self._liquid("water", self._of_all_cells(self._required("PVTW")), _WATER)
        if oil.keyword.name == "PVDO":
            found["oil_table"] = table(oil, 3) * [bar, 1, 1]
        else:
            found |= self._liquid("oil", oil, {"viscosibility": 0.0})
        return found | self._densities() | self._rock()

    def _liquid(self, phase: str, items: Items, defaults: dict[str, float]) -> dict[str, Any]:
        bar = self._units.pressure
        sizes = {"reference_pressure": bar, "volume_factor": 1.0, "compressibility": 1 / bar}
        sizes |= {"viscosity": 1.0, "viscosibility": 1 / bar}
        return {
            f"{phase}_{name}": items.number(item, defaults.get(name), size)
            for item, (name, size) in enumerate(sizes.items(), 1)
        }

    def _densities(self) -> dict[str, Any]:
        items = self._of_all_cells(self._required("DENSITY", "GRAVITY"))
        if items.keyword.name == "GRAVITY":
            oil = 141.5 / (items.number(1, 45.5, least=0) + 131.5)  # from degrees API
            return {"oil_density": 1000 * oil, "water_density": 1000 * items.number(2, 1.0)}
        oil = items.number(1, _OIL_DENSITY, self._units.density)
        return {
            "oil_density": oil,
            "water_density": items.number(2, _WATER_DENSITY, self._units.density),
        }

    def _rock(self) -> dict[str, Any]:
        regions, bar = "PVTNUM", self._units.pressure
        if options := last(self._keywords, "ROCKOPTS"):
            items = Items(options)
            for item, usual in ((1, "PRESSURE"), (2, "NOSTORE")):
                if items.text(item, usual).upper() != usual:
                    raise vocabulary.item_refusal(items, item)
            regions = items.word(3, ("PVTNUM", "SATNUM", "ROCKNUM"), regions)
        if (keyword := last(self._keywords, "ROCK")) is None:
            return {"rock_compressibility": 0.0}
        items = self._of_all_cells(keyword, regions)
        return {
            "rock_reference_pressure": items.number(1, _ATMOSPHERE, bar),
            "rock_compressibility": items.number(2, 0.0, 1 / bar),
        }

    def _first_state(self) -> dict[str, Any]:
        cubes, units = self._grid.cubes, self._units
        if not last(self._keywords, "EQUIL") and {"PRESSURE", "SWAT"} <= cubes.keys():
            pressure = cubes["PRESSURE"] * units.pressure
            mean = float(np.nanmean(pressure[self._grid.geometry.active_cube]))
            return {
                "pressure": mean,
                "initial_pressure": pressure,
                "initial_saturation": cubes["SWAT"],
            }
        keyword, (codes, used), found = self._required("EQUIL"), self._regions("EQLNUM"), {}
        for code in used:
            items = self._record(keyword, code)
            # A positive number asks for tilted cells, which OPM Flow refuses too.
            if (subdivisions := -items.integer(9, _ACCURACY)) < 0:
                raise vocabulary.item_refusal(items, 9)
            with blaming(keyword):
                found[code] = Equilibrium(
                    items.number(1, 0.0, units.length),
                    items.number(2, None, units.pressure),
                    items.number(3, 0.0, units.length),
                    items.number(4, 0.0, units.pressure),
                    subdivisions,
                )
        first = found[used[0]]
        several = {"equilibration_regions": codes, "equilibria": found}
        return {"pressure": first.pressure} | (several if len(used) > 1 else {"equilibria": first})
