"""A deck's Fetkovich and Carter-Tracy aquifers."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.bridge import engine
from ...files.deck_grid import DeckGrid
from ...files.deck_items import Items, Units
from ...files.decks import Keyword
from . import _deck_vocabulary as vocabulary
from ._deck_fluids import table
from ._deck_rock import last
from .aquifer import CarterTracyAquifer, FetkovichAquifer

_FACES = [f"{axis}{sign}" for axis in "IJKXYZ" for sign in ("-", "+", "")]


def aquifers(grid: DeckGrid, keywords: Sequence[Keyword]) -> list[Any]:
    """In the order of their numbers. One with no connection is left out."""
    units, described, weights = Units.of(grid.system), {}, _weights(grid, keywords)
    for keyword in keywords:
        for items in Items.each(keyword) if keyword.name in ("AQUFETP", "AQUCT") else ():
            described[items.integer(1, low=1)] = items
    found = []
    for number in sorted(described.keys() & weights.keys()):
        items, own = described[number], weights[number]
        is_fetkovich = items.keyword.name == "AQUFETP"
        if items.integer(water := 7 if is_fetkovich else 10, 1) != _fluid_region(grid):
            raise vocabulary.item_refusal(items, water)
        pressure = items.optional(3, units.pressure)
        shared: dict[str, Any] = {"cells": np.array(list(own)), "weights": list(own.values())}
        shared["depth"] = items.number(2, None, units.length)
        shared["pressure"] = pressure if pressure and pressure > 0 else None
        with vocabulary.blaming(items.keyword):
            build = _fetkovich if is_fetkovich else _carter_tracy
            found.append(build(items, units, last(keywords, "AQUTAB"), shared))
    return found


def _fluid_region(grid: DeckGrid) -> int:
    codes = np.nan_to_num(grid.cubes.get("PVTNUM", 1), nan=1)
    return int(np.broadcast_to(codes, grid.geometry.shape)[grid.geometry.active_cube][0])


def _fetkovich(items: Items, units: Units, _: Keyword | None, shared: dict[str, Any]) -> Any:
    return FetkovichAquifer(
        items.number(4, None, units.liquid),
        items.number(6, None, units.liquid / units.time / units.pressure),
        items.number(5, None, 1 / units.pressure),
        **shared,
    )


def _carter_tracy(
    items: Items, units: Units, tables: Keyword | None, shared: dict[str, Any]
) -> Any:
    """The first influence table is built in, and AQUTAB gives those from the second on."""
    given = Items.each(tables) if tables else []
    number = items.integer(11, 1, 1, len(given) + 1)
    return CarterTracyAquifer(
        items.number(4),
        items.number(5, 1.0),
        items.number(6, None, 1 / units.pressure),
        items.number(7, None, units.length),
        items.number(8, None, units.length),
        angle=items.number(9, 360.0),
        influence=table(given[number - 2], 2) if number > 1 else None,
        **shared,
    )


def _weights(grid: DeckGrid, keywords: Sequence[Keyword]) -> dict[int, dict[tuple, float]]:
    """By aquifer and cell: the influx coefficient, which is by default the area of the face."""
    found: dict[int, dict[tuple, float]] = {}
    cells, area = grid.geometry.corner_points, Units.of(grid.system).length ** 2
    around = np.pad(cells.active_cube, 1)
    for items in (i for k in keywords if k.name == "AQUANCON" for i in Items.each(k)):
        box = []
        for item, size in zip((6, 4, 2), cells.shape):
            low = items.integer(item, None, 1, size)
            box.append(range(low - 1, items.integer(item + 1, None, low, size)))
        face = items.word(8, _FACES)
        axis = "IJKXYZ".index(face[0]) % 3
        step = np.eye(3, dtype=int)[2 - axis] * (-1 if face[-1] == "-" else 1)
        is_inside_too = items.text(11).upper()[:1] == "Y"
        given, multiplier = items.optional(9, area), items.number(10, 1.0, least=0)
        for cell in itertools.product(*box):
            if cells.active_cube[cell] and (is_inside_too or not around[tuple(step + cell + 1)]):
                own = found.setdefault(items.integer(1, low=1), {})
                if cell in own:
                    own[cell] = (own[cell] + (given or 0)) * multiplier
                else:
                    sizes = engine.CornerPointGeometry.Sizes(
                        cells.hexahedra, int(np.ravel_multi_index(cell, cells.shape))
                    )
                    face_area = float(np.delete(sizes, axis).prod())
                    own[cell] = (face_area if given is None else given) * multiplier
    return found
