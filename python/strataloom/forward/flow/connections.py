"""The transmissibilities and connection factors with which a model is simulated."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.types import FilePath, Varying
from ...errors import InputError
from ...files import decks
from ...files.deck_grid import DeckGrid
from ...grids import carrying
from ...grids.cells import Cells
from . import _case, _deck_rock, _deck_vocabulary, _network, _parameters
from .model import FlowModel

_UNIT = "cP m³/day/bar"


def transmissibilities(
    source: FlowModel | FilePath,
    porosity: Varying | None = None,
    permeability: Varying | None = None,
    *,
    parameters: Mapping[str, float] | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """The pore volumes and transmissibilities of a model or a deck, as an INIT file has them.

    Parameters
    ----------
    source : FlowModel, str or Path
        Of a deck only the grid is read, so it may have gas.
    porosity, permeability : float or cube, optional
        For a model; by default its own.
    parameters : dict, optional
        New values of what a model accepts, or those of a deck's placeholders.
    encoding : str, optional
        Of a deck, if it is in a code page other than Windows-1252.

    Returns
    -------
    Dataset
        The cubes ``pore_volume`` in m³, and ``tranx``, ``trany`` and ``tranz`` to the next cell in
        cP m³/day/bar; ``tranz`` goes on through a pinch-out. ``nnc`` has each other connection,
        between the cells numbered ``first`` and ``second`` in the flattened cube.

    Examples
    --------
    >>> grid = sl.Grid(nx=2, ny=1, dx=10, dy=10, dz=10)
    >>> flow = sl.FlowModel(grid, [sl.Producer("P", 5, 5, bhp=100)], times=[10])
    >>> sl.transmissibilities(flow, 0.2, 100).tranx.values.round(3).tolist()
    [[[8.527, 0.0]]]
    """
    if isinstance(source, FlowModel):
        flow, rock = _one_model(source, porosity, permeability, parameters)
        named = _network.named_multipliers(flow)
        return _listed(flow.grid, flow._case.parts["geometry"], rock, named)
    checks.instance("source", source, (str, os.PathLike), "a FlowModel, or the path of a deck")
    if porosity is not None or permeability is not None:
        raise InputError("a deck's path takes no rock; pass sl.FlowModel.from_deck(path)")
    keywords = list(decks.scan(source, encoding, until=decks.SECTIONS[3:]))
    _deck_vocabulary.check(each for each in keywords if each.section in ("GRID", "EDIT"))
    (values, *_), _ = _parameters.checked(parameters, _parameters.placeholders(keywords))
    deck = DeckGrid.read(keywords).filled(values)
    own = _deck_rock.arguments(deck, [each.filled(values) for each in keywords])
    grid, rules = deck.geometry, own["transmissibility"]
    geometry = _network.built(grid.corner_points, own["net_to_gross"], rules)
    return _listed(grid, geometry, list(deck.rock.values()), _network.named(grid, rules))


def connection_factors(
    flow: FlowModel,
    permeability: Varying | None = None,
    *,
    parameters: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Each completion of a model's wells, with the factor that it has in some rock.

    Returns
    -------
    DataFrame
        ``well``; the cell's ``k``, ``j`` and ``i`` from 0; the ``direction`` along which the well
        runs farthest in it; the days ``start`` and ``stop``; and ``factor`` in cP m³/day/bar.

    Examples
    --------
    >>> grid = sl.Grid(nx=3, ny=1, dx=50, dy=50, dz=10)
    >>> lateral = sl.Producer("H", path=[(25, 25, 5), (100, 25, 5)], bhp=100)
    >>> found = sl.connection_factors(sl.FlowModel(grid, [lateral], times=[10]), 100)
    >>> found[["i", "direction", "factor"]].round(1).values.tolist()
    [[0, 'x', 11.5], [1, 'x', 23.0]]
    """
    checks.instance("flow", flow, FlowModel, "an sl.FlowModel")
    flow, (_, *along) = _one_model(flow, 0.0, permeability, parameters)
    factors, rows = _case.connection_factors(flow, along), []
    for well, completions in flow._completions.items():
        for each, factor in zip(completions, factors[well]):
            direction = "xyz"[np.argmax(each.lengths)] if each.lengths else each.direction
            stop = np.inf if each.stop is None else each.stop
            rows.append((well, each.k, each.j, each.i, direction, each.start, stop, factor))
    table = pd.DataFrame(rows, columns="well k j i direction start stop factor".split())
    table.attrs["units"] = {"factor": _UNIT}
    return table


def _one_model(
    flow: FlowModel, porosity: Any, permeability: Any, parameters: Any
) -> tuple[FlowModel, list[np.ndarray]]:
    """The model with its parameters, and its porosity and three permeabilities."""
    rock = flow._rock(porosity, permeability, parameters)
    if len(rock) > 1:
        raise InputError(f"the rock has {len(rock)} realizations; expected one")
    flow, porous, permeable = _parameters.applied(flow, *rock.cubes(0), rock.scalars[0])
    return flow, [porous, *_case.permeabilities(flow, permeable)]


def _listed(
    grid: Cells, geometry: engine.FlowGeometry, rock: Sequence[np.ndarray], named: dict[str, float]
) -> xr.Dataset:
    porosity, kx, ky, kz = rock
    values = np.array(list(named.values()), float)
    volumes, first, second, axes, found = geometry.Listed(porosity, kx, ky, kz, values)
    strides = np.cumprod([1, grid.nx, grid.ny])
    is_next = (axes == 2) | ((axes >= 0) & (second - first == strides[axes]))
    cubes = {"pore_volume": grid.label_cells(volumes, units="m³")}
    for axis, letter in enumerate("xyz"):
        along = is_next & (axes == axis)
        sums = np.bincount(first[along], found[along], grid.size).astype(float)
        cubes[f"tran{letter}"] = grid.label_cells(sums, units=_UNIT)
    ends = {"first": ("connection", first[~is_next]), "second": ("connection", second[~is_next])}
    result = xr.Dataset(cubes | {"nnc": ("connection", found[~is_next], {"units": _UNIT})}, ends)
    return result if grid.is_told_by_coordinates else carrying.attach(result, grid)
