"""The transmissibilities and connection factors with which a model is simulated."""

from __future__ import annotations

import os
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.types import FilePath
from ...files import decks
from ...files.deck_grid import DeckGrid
from ...grids import carrying
from . import _deck_rock, _deck_vocabulary, _network, _parameters

_UNIT = {"units": "cP m³/day/bar"}


def transmissibilities(
    source: FilePath, *, parameters: Mapping[str, float] | None = None, encoding: str | None = None
) -> xr.Dataset:
    """The pore volumes and transmissibilities of any deck, as its INIT file would have them.

    Examples
    --------
    >>> from pathlib import Path
    >>> cells = "DX 10 /\\nDY 10 /\\nDZ 10 /\\nPORO 0.2 /\\nPERMX 100 /"
    >>> _ = Path("A.DATA").write_text(f"DIMENS\\n2 1 1 /\\nGRID\\nEQUALS\\n{cells}\\n/")
    >>> sl.transmissibilities("A.DATA").tranx.values.round(3).tolist()
    [[[8.527, 0.0]]]
    """
    checks.instance("source", source, (str, os.PathLike), "the path of a deck")
    keywords = list(decks.scan(source, encoding, until=("SUMMARY", "SCHEDULE")))
    keywords = [each for each in keywords if each.section in ("", "RUNSPEC", "GRID", "EDIT")]
    _deck_vocabulary.check(each for each in keywords if each.section in ("GRID", "EDIT"))
    values = _parameters.checked(parameters, _parameters.placeholders(keywords), ())
    deck = DeckGrid.read(keywords).filled(values)
    own = _deck_rock.arguments(deck, [each.filled(values) for each in keywords])
    grid, rules = deck.geometry, own["transmissibility"]
    geometry = _network.built(grid.corner_points, own["net_to_gross"], rules)
    named = np.array(list(_network.named(grid, rules).values()), float)
    porosity, kx, ky, kz = deck.rock.values()
    volumes, first, second, axes, found = geometry.Listed(porosity, kx, ky, kz, named)
    strides = np.cumprod([1, grid.nx, grid.ny])
    is_next = (axes == 2) | ((axes >= 0) & (second - first == strides[axes]))
    cubes = {"pore_volume": grid.label_cells(volumes, units="m³")}
    for axis, letter in enumerate("xyz"):
        along = is_next & (axes == axis)
        cubes[f"tran{letter}"] = grid.label_cells(
            np.bincount(first[along], found[along], grid.size), **_UNIT
        )
    result = xr.Dataset(cubes).assign(nnc=("connection", found[~is_next], _UNIT))
    result = result.assign_coords(
        first=("connection", first[~is_next]), second=("connection", second[~is_next])
    )
    return carrying.attach(result, grid)
