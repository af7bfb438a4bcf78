"""Wells on maps and sections."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._core.types import Axes
from ..grids import tables
from ..grids.grid import Grid
from .axes import text

#: With more wells than this, their names would hide the picture.
_MOST_NAMED = 15


def located(wells: Any, grid: Grid) -> pd.DataFrame:
    """Point data, or a flow model's wells, with ``x``, ``y``, ``z``, ``well`` and ``injector``.

    A row with no z is a vertical well, and is repeated in every layer. ``well`` may be NaN.
    """
    table = tables.frame("wells", getattr(wells, "_well_table", wells))
    table = tables.placed(table, grid, "wells")
    if not tables.has_column(table, "z"):
        table = table.merge(pd.DataFrame({"z": grid.z}), how="cross")
    table = tables.samples(table, grid=grid, inside=False)
    label = tables.well_column(table)
    names = np.nan if label is None else table[label]
    return table[["x", "y", "z"]].assign(well=names, injector=table.get("injector", False))


def draw_on_map(ax: Axes, wells: pd.DataFrame, depth: float, named: bool) -> None:
    """Each well's track, with a mark where it is nearest this depth: a triangle for an injector."""
    marks = []
    for _, track in wells.groupby("well", sort=False):
        if np.ptp(track[["x", "y"]].to_numpy(), axis=0).any():
            ax.plot(track["x"].to_numpy(), track["y"].to_numpy(), color="black", lw=0.8)
        marks.append(track.iloc[[np.abs(track["z"].to_numpy() - depth).argmin()]])
    heads = pd.concat([*marks, wells[wells["well"].isna()].drop_duplicates(["x", "y"])])
    for injects, rows in heads.groupby("injector"):
        style: dict[str, Any] = {"ms": 7 if injects else 4, "mfc": "white", "mec": "black"}
        ax.plot(rows["x"].to_numpy(), rows["y"].to_numpy(), "v" if injects else "o", **style)
    _name(ax, heads["well"], heads[["x", "y"]].to_numpy(), named)


def draw_on_section(
    ax: Axes, wells: pd.DataFrame, grid: Grid, axis: int, index: int, named: bool
) -> None:
    """The cells that wells pass through, in the section at an index of axis 1 (y) or 2 (x)."""
    cells = grid.native.CellsAt(tables.places(wells))
    k, j, i = np.unravel_index(np.maximum(cells, 0), grid.shape)
    cut, along = (j, grid.x[i]) if axis == 1 else (i, grid.y[j])
    rows = wells.assign(along=along, z=grid.z[k])[(cells >= 0) & (cut == index)]
    along, depth = rows[["along", "z"]].drop_duplicates().to_numpy().T
    ax.vlines(along, depth - grid.dz / 2, depth + grid.dz / 2, color="black", lw=1)
    tops = rows.sort_values("z").drop_duplicates("well")
    _name(ax, tops["well"], tops[["along", "z"]].to_numpy(), named)


def _name(ax: Axes, names: pd.Series, places: np.ndarray, named: bool) -> None:
    """Each name stands on the side of its well that faces the middle, and so inside the frame."""
    known = names.notna().to_numpy()
    if not named or known.sum() > _MOST_NAMED:
        return
    for name, place in zip(names[known], places[known]):
        right, up = ax.transLimits.transform(place) < 0.5
        ax.annotate(
            text(name),
            place,
            (4 if right else -4, 4 if up else -4),
            textcoords="offset points",
            ha="left" if right else "right",
            va="bottom" if up else "top",
            size="x-small",
            bbox={"fc": "white", "ec": "none", "alpha": 0.7, "pad": 1},
            in_layout=False,
        )
