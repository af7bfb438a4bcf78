"""A grid with its net-to-gross and its multipliers, as the engine's geometry for flow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ...errors import InputError
from ...grids import on_grid
from ...grids.cells import Cells
from ...grids.corner_point import CornerPointGrid
from ...grids.corners import at_corners, doubled
from ...grids.faults import Fault
from .transmissibility import SIDES, Transmissibility

if TYPE_CHECKING:
    from .model import FlowModel

_LARGEST = 1e30


def rules_of(flow: FlowModel) -> Transmissibility:
    return flow.transmissibility or Transmissibility()


def corner_points(flow: FlowModel) -> CornerPointGrid:
    """``tops`` give unbroken layers, as cells with flat tops would be faulted at every face."""
    grid = flow.grid.corner_points
    if flow.tops is None:
        return grid
    layers = grid.zcorn[1, 0, 0] - grid.zcorn[0, 0, 0]
    depths = at_corners(np.asarray(flow.tops)) + layers * np.arange(grid.nz + 1)[:, None, None]
    return grid.replace(zcorn=doubled(depths))


def geometry(flow: FlowModel) -> engine.CornerPointGeometry:
    return built(corner_points(flow), flow.net_to_gross, rules_of(flow))


def named_multipliers(flow: FlowModel) -> dict[str, float]:
    """The faults' and then the regions', in the order in which the engine takes them."""
    return named(flow.grid, rules_of(flow))


def with_multipliers(flow: FlowModel, values: Mapping[str, float]) -> dict[str, Any]:
    """The model's fields that change when some named multipliers do."""
    changes: dict[str, Any] = {}
    faults, rules = faults_of(flow.grid), rules_of(flow)
    if new := {n: faults[n].replace(multiplier=values[n]) for n in faults if n in values}:
        changes["grid"] = flow.grid.replace(faults={**faults, **new})
    if any(rule.name in values for rule in rules.region_multipliers):
        changed = [
            rule.replace(multiplier=values.get(rule.name or "", rule.multiplier))
            for rule in rules.region_multipliers
        ]
        changes["transmissibility"] = rules.replace(region_multipliers=changed)
    return changes


def faults_of(grid: Cells) -> Mapping[str, Fault]:
    return grid.faults if isinstance(grid, CornerPointGrid) else {}


def named(grid: Cells, rules: Transmissibility) -> dict[str, float]:
    found = {name: fault.multiplier for name, fault in faults_of(grid).items()}
    for rule in rules.region_multipliers:
        if rule.name in faults_of(grid):
            raise InputError(f"a region multiplier and a fault are both called {rule.name!r}")
        if rule.name and found.setdefault(rule.name, rule.multiplier) != rule.multiplier:
            raise InputError(f"region multipliers called {rule.name!r} differ; expected one value")
    return found


def built(
    grid: CornerPointGrid, net_to_gross: Any, rules: Transmissibility
) -> engine.CornerPointGeometry:
    def values(name: str, value: Any) -> np.ndarray:
        return on_grid.number_or_cube(name, value, grid, 0, _LARGEST).ravel()

    def by_side(name: str, sides: tuple[str, ...]) -> list[np.ndarray]:
        return [values(f"{name}[{s!r}]", getattr(rules, name).get(s, 1.0)) for s in sides]

    numbers = {name: number for number, name in enumerate(named(grid, rules))}
    faces = [
        np.column_stack([np.ravel_multi_index(cells, grid.shape), sides, [number] * len(sides)])
        for number, (*cells, sides) in enumerate(fault.faces.T for fault in grid.faults.values())
    ]
    sets = region_sets(grid, rules)
    records = [
        engine.RegionRule(
            list(sets).index(rule.regions),
            -1 if rule.first is None else rule.first,
            -1 if rule.second is None else rule.second,
            rule.multiplier,
            numbers.get(rule.name or "", -1),
            sum(1 << axis for axis, letter in enumerate("xyz") if letter in rule.directions),
            rule.between != "others",
            rule.between != "neighbours",
        )
        for rule in rules.region_multipliers
    ]
    multipliers = engine.FaceMultipliers(
        by_side("multipliers", SIDES),
        by_side("neighbour_multipliers", SIDES[1::2]),
        np.concatenate([np.empty((0, 3)), *faces]).astype(np.int32).ravel(),
        [codes.ravel() for codes in sets.values()],
        records,
        rules.pinch_multiplier == "all",
    )
    least = values("min_pore_volume", rules.min_pore_volume)
    pinch = engine.PinchOuts(least, -1.0 if rules.pinch is None else rules.pinch, rules.pinch_gaps)
    rows = np.empty((0, 7)) if rules.connections is None else np.asarray(rules.connections)
    ends = rows[:, :6].reshape(-1, 3).astype(int)
    if len(outside := ends[(ends >= grid.shape).any(axis=1)]):
        raise InputError(
            f"connections has the cell (k, j, i) = {tuple(outside[0].tolist())}, but the grid is "
            f"{grid.shape}, counted from 0"
        )
    return engine.CornerPointGeometry(
        grid.hexahedra,
        values("net_to_gross", net_to_gross),
        values("pore_volume", rules.pore_volume),
        multipliers,
        pinch,
        np.ravel_multi_index(tuple(ends.T), grid.shape).astype(np.int32),
        np.ascontiguousarray(rows[:, 6]),
    )


def region_sets(grid: CornerPointGrid, rules: Transmissibility) -> dict[str, np.ndarray]:
    """The codes of each set that a region multiplier names, 0 where a cell has none."""
    known: dict[str, Any] = {
        **({} if grid.zones is None else {"zones": grid.zones}),
        **grid.regions,
        **rules.regions,
    }
    sets = {}
    for name in dict.fromkeys(rule.regions for rule in rules.region_multipliers):
        checks.choice("a region multiplier's regions", name, list(known))
        codes = on_grid.spread(f"regions[{name!r}]", known[name], grid)
        on_grid.refuse(name, codes, (codes != np.rint(codes)) | (codes < 0), grid, "codes from 0")
        sets[name] = np.where(grid.active_cube, codes, 0).astype(np.int32)
    return sets
