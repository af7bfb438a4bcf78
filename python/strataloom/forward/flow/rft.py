"""Formation pressures measured along wells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.frozen import Frozen
from ..._core.types import Table
from ...errors import InputError
from ...grids import columns, tables
from .records import elapsed, start_of

# In metres above a well's first cell or below its last. Farther, the gradient among its
# cells says little, and the depth is more likely measured along the hole.
_FARTHEST = 30.0


@dataclass(frozen=True, eq=False, repr=False)
class RFT(Frozen):
    """Pressures at depths in wells, as observations of a deck that has ``rft=True``.

    Each is compared with the pressure of the cells in which the well is ever completed, open or
    not, interpolated in depth and time.

    Parameters
    ----------
    table : DataFrame
        With ``well``, ``date`` or ``time`` in days, the true vertical ``depth`` below sea level in
        metres, and ``pressure`` in bar. Stated units are converted.
    sigma : float
        The errors' standard deviation, in bar.
    well_places : dict, optional
        Each well's x and y, as ``flow.well_places``, so that a pressure changes the model only
        near its well.

    Examples
    --------
    >>> measured = {"well": "P", "time": 10, "depth": [2010, 2030], "pressure": [201.0, 202.5]}
    >>> sl.RFT(measured, sigma=0.5, well_places={"P": (25, 75)}).places.tolist()
    [[25.0, 75.0], [25.0, 75.0]]
    """

    table: Table
    sigma: float
    well_places: Mapping[str, tuple[float, float]] | None = None

    def __post_init__(self) -> None:
        given = tables.frame("table", self.table)
        depth = next((n for n in ("tvdss", "z") if tables.has_column(given, n)), "depth")
        when = "time" if tables.has_column(given, "time") else "date"
        label = tables.find_column(given, when, "table")
        is_days = given[label].dtype.kind in "iuf"
        table = pd.DataFrame(
            {
                "well": given[tables.find_column(given, "well", "table")].astype(str).to_numpy(),
                when: columns.in_unit(given, label, "d", "table")
                if is_days
                else given[label].values,
                "depth": columns.in_unit(given, depth, "m", "table"),
                "pressure": columns.in_unit(given, "pressure", "bar", "table"),
            }
        )
        table = table[table["pressure"] > 0].reset_index(drop=True)
        if table.empty or table.isna().any(axis=None):
            raise InputError("table has no pressure, or one without a time or a depth")
        self._set(table=table, sigma=checks.positive("sigma", self.sigma))
        if self.well_places is not None:
            places = checks.instance("well_places", self.well_places, Mapping, "a dict by well")
            self._set(well_places={str(name): tuple(place) for name, place in places.items()})

    @property
    def places(self) -> np.ndarray:
        """The x and y of each pressure's well, or NaN."""
        known, wells = self.well_places or {}, tables.frame("table", self.table)["well"]
        return np.array([known.get(well, (np.nan, np.nan)) for well in wells], float)

    def simulated(self, production: xr.Dataset) -> np.ndarray:
        """``(realization, measurement)``: a run's pressure at each measurement, in bar."""
        if "rft_pressure" not in getattr(production, "data_vars", ()):
            raise InputError("the run has no rft_pressure; use OPMFlow.from_deck(path, rft=True)")
        cells, times = production["rft_pressure"], production["time"].values
        values = cells.transpose(..., "time", "rft").values.reshape(-1, len(times), len(cells.rft))
        table = tables.frame("table", self.table)
        days = elapsed("table", table, start_of(production))
        if (late := days[(days < 0) | (days > times[-1] + 1e-6)]).size:
            raise InputError(f"table has day {late[0]:g}, but the run ends on day {times[-1]:g}")
        found = np.empty((len(values), len(table)))
        for row, (well, day, depth) in enumerate(zip(table["well"], days, table["depth"])):
            own = np.flatnonzero(cells["rft_well"].values == well)
            if not own.size:
                raise InputError(f"table has well {well!r}, which the deck completes nowhere")
            depths = cells["rft_depth"].values[own]
            if not depths.min() - _FARTHEST <= depth <= depths.max() + _FARTHEST:
                raise InputError(
                    f"table has depth {depth:g} m in {well!r}, whose cells lie from "
                    f"{depths.min():.0f} to {depths.max():.0f} m; expected a true vertical depth"
                )
            when = _weights(times, float(np.clip(day, times[0], times[-1])))
            found[:, row] = when @ values[:, :, own] @ _weights(depths, depth)
        return found

    def residuals(self, responses: xr.Dataset) -> np.ndarray:
        """``(realization, measurement)``: simulated less observed, over ``sigma``."""
        observed = tables.frame("table", self.table)["pressure"].to_numpy()
        return (self.simulated(responses) - observed) / self.sigma


def _weights(known: np.ndarray, at: float) -> np.ndarray:
    """Of a line between the two values around ``at``. Beyond them it has the slope of them all."""
    order, weights = np.argsort(known, kind="stable"), np.zeros(len(known))
    lowest, highest = known[order[[0, -1]]]
    within = np.clip(at, lowest, highest)
    place = np.interp(within, known[order], np.arange(len(known)))
    weights[order] = np.maximum(0, 1 - np.abs(np.arange(len(known)) - place))
    if highest - lowest > abs(at - within):
        weights[order[[0, -1]]] += np.array([-1, 1]) * (at - within) / (highest - lowest)
    return weights
