"""The wells of the three priors of an elastic inversion, cell by cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...._core import units
from ...._core.bridge import engine
from ....errors import warn
from ....forward.rock.samples import ELASTIC, elastic_logs
from ....grids import tables
from ....grids.cells import Cells
from ....priors.continuous.secondary import FEWEST_PAIRS
from ....priors.prior import Prior


class JointData:
    """A prior with no table of data holds the cells in which its ``members`` all agree.

    Attributes
    ----------
    cells : array
        Those in which any of the three is known, rising.
    residuals : (cells, 3) array
        The logarithms of the values over their trends; NaN where one is not known.
    """

    def __init__(
        self, priors: Mapping[str, Prior], trends: Sequence[np.ndarray], members: Any
    ) -> None:
        self._grid, self._trends = priors["vp"].grid, trends
        self._rows = [_rows_of(prior) for prior in priors.values()]
        self._hard = [self._in_cells(*own) for own in zip(self._rows, members or [None] * 3)]
        self.cells = np.unique(np.concatenate([cells for cells, _ in self._hard]))
        values = np.full((len(self.cells), 3), np.nan)
        for column, (cells, known) in zip(values.T, self._hard):
            column[np.searchsorted(self.cells, cells)] = known
        self.residuals = np.log(values / self._trends_at(self.cells))

    def impose(self, rock: list[np.ndarray]) -> None:
        """Write the data into ensembles of the three."""
        for cubes, (cells, values) in zip(rock, self._hard):
            cubes.reshape(len(cubes), -1)[:, cells] = values

    def in_logs(self, logs: pd.DataFrame) -> np.ndarray:
        """As ``residuals``, of other logs: by cell if they lie in the grid, and else by row."""
        logs = logs.dropna(subset=list(ELASTIC))
        rows = tables.rows_in(logs.dropna(), self._grid) if {*"xyz"} <= {*logs} else None
        if rows is not None:
            means = rows[list(ELASTIC)].groupby(self._grid.cells_at(tables.places(rows))).mean()
            if len(means) >= FEWEST_PAIRS:
                return np.log(means.to_numpy() / self._trends_at(means.index.to_numpy()))
        return np.log(logs[list(ELASTIC)].to_numpy())

    def table(self, sample: np.ndarray) -> pd.DataFrame | None:
        """Each datum's place, with the three values of its cell; None if there are no data.

        A value that is lacking is regressed on the others in ``sample``, and ``logged`` is false.
        """
        if not len(self.cells):
            return None
        gaps, filled = np.isnan(self.residuals), self.residuals.copy()
        for lacking in np.unique(gaps[gaps.any(axis=1)], axis=0):
            rows = (gaps == lacking).all(axis=1)
            slopes = np.linalg.lstsq(sample[:, ~lacking], sample[:, lacking], None)[0]
            filled[np.ix_(rows, lacking)] = filled[rows][:, ~lacking] @ slopes
        if counts := [f"{n} lack {name}" for name, n in zip(ELASTIC, gaps.sum(axis=0)) if n]:
            warn(
                f"of the wells' {len(self.cells)} cells, {', '.join(counts)}; there it is "
                "estimated from the others"
            )
        if given := [own.drop(columns="value") for own in self._rows if own is not None]:
            table = pd.concat(given, join="inner").drop_duplicates(list("xyz"))
        else:
            table = pd.DataFrame(self._grid.centres.reshape(-1, 3)[self.cells], columns=list("xyz"))
        cells = self._grid.cells_at(tables.places(table))
        is_used = np.isin(cells, self.cells)
        rows = np.searchsorted(self.cells, cells[is_used])
        values = dict(zip(ELASTIC, (np.exp(filled) * self._trends_at(self.cells))[rows].T))
        table = table[is_used].assign(**values, logged=~gaps[rows].any(axis=1))
        return table.reset_index(drop=True)

    def _in_cells(self, rows: pd.DataFrame | None, members: Any) -> tuple[np.ndarray, np.ndarray]:
        if rows is not None:
            values = rows["value"].to_numpy()
            data = engine.CellData.Average(self._grid.native, tables.places(rows), values)
            return data.Cells, data.Values
        if members is None:
            return np.empty(0, np.int32), np.empty(0)
        cells = np.flatnonzero((members == members[0]).all(axis=0))
        return cells, members[0].ravel()[cells].astype(float)

    def _trends_at(self, cells: np.ndarray) -> np.ndarray:
        return np.column_stack([trend.ravel()[cells] for trend in self._trends]).astype(float)


def vertical_pairs(cells: np.ndarray, grid: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Among rising cells, the positions of those that have the next one down, and of that."""
    below = cells + grid.nx * grid.ny
    above = np.flatnonzero(np.isin(below, cells))
    return above, np.searchsorted(cells, below[above])


def checked_logs(data: Any, priors: Mapping[str, Prior], grid: Cells | None) -> pd.DataFrame:
    """A table with the three columns, in the priors' units where both state theirs."""
    table = tables.frame("data", data)
    if grid is not None and all(tables.has_column(table, axis) for axis in "xy"):
        table = tables.placed(table, grid)
    own = {
        k: p.column for k, p in priors.items() if p.column and tables.has_column(table, p.column)
    }
    logs, stated = elastic_logs(table, own, "data")
    for name, prior in priors.items():
        if units.is_stated(stated[name]) and (to := tables.units(prior.data, prior.column)):
            logs[name] = units.convert(logs[name], stated[name], to["units"], f"data's {name}")
    places = {axis: tables.numbers(table, axis) for axis in "xyz" if tables.has_column(table, axis)}
    return pd.DataFrame(places | logs)


def _rows_of(prior: Prior) -> pd.DataFrame | None:
    """A prior's data as x, y, z, ``value`` and perhaps ``well``."""
    if prior.data is None or prior.column not in prior.data:
        return None
    rows = prior.data.dropna(subset=[prior.column])
    found = pd.DataFrame(tables.places(rows), columns=list("xyz"))
    if (well := tables.well_column(rows)) is not None:
        found["well"] = rows[well].astype(str).to_numpy()
    return found.assign(value=tables.numbers(rows, prior.column))
