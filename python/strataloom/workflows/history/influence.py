"""Where each well has a say: its area in GHM, and its taper in a regression."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Union

import numpy as np
import pandas as pd

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.types import Cube
from ...errors import InputError
from ...forward.flow.production import Production
from ...forward.flow.records import FIELD
from ...grids import on_grid
from ...grids.cells import Cells
from ...priors.continuous.secondary import ranked

Influence = Union[str, float, Mapping[str, Union[float, Cube]], Cube, None]

_WORDS = ("auto", "global", "correlation", "streamlines")
#: Streamlines for each observed well. Fewer leave a weak well with none.
_LINES_PER_WELL = 40
#: The first part of a curve is the most local, as the wells have yet to interfere.
_EARLY_SHARE = 1 / 3


def checked_influence(influence: Any, wells: list[str], grid: Cells | None) -> Any:
    """A word, an array with a radius for each well, or a cube with each cell's well or -1."""
    if influence is None or isinstance(influence, str):
        return checks.choice("influence", influence or "global", _WORDS)
    if not isinstance(influence, Mapping):
        if checks.ndim(influence) == 0 or grid is None:
            return np.full(len(wells), checks.positive("influence", influence))
        return _checked_map(influence, wells, grid)
    given = {FIELD: 1, **{str(name): own for name, own in influence.items()}}
    if grid is not None and any(map(checks.ndim, given.values())):
        return _checked_masks({k: v for k, v in given.items() if k != FIELD}, wells, grid)
    if lacking := [well for well in wells if well not in given]:
        raise InputError(f"influence lacks a radius for {', '.join(lacking)}")
    return np.array([checks.positive(f"influence[{well!r}]", given[well]) for well in wells])


def _checked_map(influence: Any, wells: list[str], grid: Cells) -> np.ndarray:
    cube = on_grid.spread("influence", influence, grid)
    if cube.dtype.kind in "OU":
        names = pd.Series(cube.ravel()).fillna("").astype(str)
        masks = {name: cube.astype(str) == name for name in names.unique() if name}
        return _checked_masks(masks, wells, grid)
    numbers = np.nan_to_num(checks.floats("influence", cube), nan=-1)
    expected = f"-1, or a well's position among the observed: {', '.join(wells)}"
    is_wrong = (numbers % 1 != 0) | (numbers < -1) | (numbers >= len(wells))
    on_grid.refuse("influence", numbers, is_wrong, grid, expected)
    return _checked_masks({well: numbers == n for n, well in enumerate(wells)}, wells, grid)


def _checked_masks(masks: dict[str, Any], wells: list[str], grid: Cells) -> np.ndarray:
    if unknown := [name for name in masks if name not in wells]:
        raise InputError(f"influence has well {unknown[0]!r}; expected some of {', '.join(wells)}")
    areas, none = np.full(grid.shape, -1, np.int32), np.zeros(grid.shape, bool)
    for number, well in enumerate(wells):
        own = on_grid.mask(f"influence[{well!r}]", masks.get(well, none), grid) & grid.active_cube
        if not own.any() and well != FIELD:
            raise InputError(f"influence gives well {well!r} no active cell; expected an area")
        if (taken := areas[own].max(initial=-1)) >= 0:
            raise InputError(
                f"the areas of {wells[taken]!r} and {well!r} overlap; expected one well a cell"
            )
        areas[own] = number
    return areas


class WellInfluence:
    """One of :func:`checked_influence`'s rules, with the wells' places if they are known."""

    def __init__(
        self, rule: Any, wells: list[str], grid: Cells | None, places: np.ndarray | None
    ) -> None:
        self.word = rule if isinstance(rule, str) else "radius" if rule.ndim == 1 else "map"
        self._rule, self._wells, self._grid = rule, wells, grid
        #: The x, y and z of each well, or None if none has an area. The field's are NaN.
        self.places = None if self.word == "global" or grid is None else places
        if self.word == "map" and places is None:
            self.places = np.full((len(wells), 3), np.nan)
            for well, own in enumerate(self._mapped_columns()):
                self.places[well] = own.mean(axis=0) if own.size else np.nan

    def areas(
        self, cubes: np.ndarray, deviations: np.ndarray, lines: pd.DataFrame | None
    ) -> np.ndarray:
        """Each cell's well, or -1. ``lines`` are those of :meth:`traced`."""
        grid: Any = self._grid
        if self.places is None:
            return np.zeros(grid.size, np.int32)
        native = engine.InfluenceAreas(grid.native, self.places)
        if self.word == "map":
            return self._rule.ravel().copy()
        if self.word == "radius":
            return native.ByRadius(self._rule)
        if self.word == "correlation":
            scores = ranked(cubes.astype(np.float32, copy=False), grid)
            return native.ByCorrelation(scores, deviations, Progress())
        if lines is None:
            return native.ByNearest()
        owned = lines[lines["owner"] >= 0]
        points = np.vstack([self.places, owned[["x", "y", "z"]]])
        owners = np.append(np.arange(len(self.places)), owned["owner"]).astype(np.int32)
        return native.ByPoints(points, owners)

    def traced(self, flow: Any, model: dict[str, Any]) -> pd.DataFrame:
        """The points of a model's streamlines. Each has the observed well at its line's ``first``
        and ``last`` point, or -1, and as its ``owner`` the nearer of those in time of flight.
        """
        rock = [model.pop(name, None) for name in ("porosity", "permeability")]
        scalars = {k: v for k, v in model.items() if k in getattr(flow, "accepts", ())}
        more = {"parameters": scalars} if scalars else {}
        count = _LINES_PER_WELL * len(self._wells)
        found = flow.streamlines(*rock, n=count, progress=False, **more)
        lines, by_line = found.lines, found.lines.groupby("line")
        heads = np.column_stack([found.wells[["x", "y"]], np.zeros(len(found.wells))])
        numbers = pd.Index(self._wells).get_indexer(found.wells["well"])
        for end in ("first", "last"):
            points = by_line[["x", "y", "z"]].transform(end).to_numpy()
            lines[end] = numbers[engine.Localisation.NearestWells(heads, points)]
        is_late = lines["time_of_flight"] > by_line["time_of_flight"].transform("last") / 2
        is_last = (lines["last"] >= 0) & (is_late | (lines["first"] < 0))
        return lines.assign(owner=lines["last"].where(is_last, lines["first"]))

    def located(self, scores: np.ndarray, residuals: np.ndarray, data: Production) -> np.ndarray:
        """Where the ensemble says that each well's data come from. One of which it says nothing
        keeps its own place, or has NaN.
        """
        grid: Any = self._grid
        curves = data.table.assign(group=data.groups).sort_values("time")
        curves = curves.groupby(["group", "quantity"]).groups
        early = [rows[: int(np.ceil(_EARLY_SHARE * len(rows)))] for rows in curves.values()]
        responses = np.array([residuals[:, rows].mean(axis=1) for rows in early])
        columns, strengths = engine.Localisation.Sources(grid.native, scores, responses)
        places = np.full((len(data.wells), 3), np.nan) if self.places is None else self.places
        places, centres = places.copy(), self._columns()
        groups = [group for group, _ in curves]
        for curve in np.argsort(strengths):
            if strengths[curve] > 0 and data.wells[groups[curve]] != FIELD:
                places[groups[curve]] = centres[columns[curve]]
        return places

    def tapers(
        self,
        smoother: engine.EnsembleSmoother,
        others: np.ndarray,
        reach: float | None,
        n: int,
        located: np.ndarray | None = None,
        lines: pd.DataFrame | None = None,
    ) -> engine.TaperMap:
        """Of the wells, and then of other observations, each of which has an x, a y, a radius,
        or NaN to see as far as a usual well, and the share of the range that it informs.

        ``reach`` is the prior's range. An area's taper falls from its edge, and not its well.
        """
        grid: Any = self._grid
        wells = self.places if located is None else located
        wells = np.full((len(self._wells), 3), np.nan) if wells is None else wells
        if reach is None or self.word == "global":
            return engine.TaperMap.Everywhere()
        seen = [place[np.newaxis] for place in np.vstack([wells, others[:, :3]])]
        radii = np.append(np.full(len(wells), np.nan), others[:, 2])
        radii[np.isnan(radii)] = engine.InfluenceAreas(grid.native, wells).Spacing
        if self.word == "radius":
            radii[: len(wells)] = self._rule
        elif self.word == "map":
            seen[: len(wells)], radii[: len(wells)] = self._mapped_columns(), 0
        elif lines is not None:
            for well in range(len(wells)):
                own = lines.loc[(lines["first"] == well) | (lines["last"] == well), ["x", "y", "z"]]
                seen[well], radii[well] = np.vstack([seen[well], own]), 0
        reaches = reach * np.append(np.ones(len(wells)), others[:, 3])
        widths = np.array([engine.Localisation.Width(*own, n) for own in zip(radii, reaches)])
        is_told = self.word in ("radius", "map") or not np.isnan(others[:, 2]).all()
        floor = 0 if is_told else smoother.TaperFloor
        seen = [own[np.isfinite(own[:, 0] + width)] for own, width in zip(seen, widths)]
        return engine.TaperMap.Around(grid.native, seen, widths, floor)

    def _columns(self) -> np.ndarray:
        grid: Any = self._grid
        return engine.Localisation.ColumnPlaces(grid.native).reshape(-1, 3)

    def _mapped_columns(self) -> list[np.ndarray]:
        columns, areas = self._columns(), self._rule.reshape(len(self._rule), -1)
        return [columns[(areas == well).any(axis=0)] for well in range(len(self._wells))]
