"""Places numbered traces on a regular, rotated grid."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from .._core import checks
from ..errors import InputError, warn
from ..grids.grid import Grid
from ._streams import MOST_CELLS

_LEAST_FILLED = 0.02
# Line numbers stay below this, and a projection's eastings or northings lie above it.
LARGEST_LINE = 100_000


class TraceMap:
    """Trace ``n`` lies in row ``j[n]`` and column ``i[n]`` of ``grid``, a map.

    Crosslines run along x and inlines along y. ``advice`` says how to mend bad numbers, and
    ``kept`` which of the file's traces these are.
    """

    def __init__(
        self,
        path: Any,
        inline: np.ndarray,
        crossline: np.ndarray,
        advice: str,
        kept: np.ndarray | None = None,
    ) -> None:
        self.path = path
        (self.j, inlines), (self.i, crosslines) = _lattice(inline), _lattice(crossline)
        if len(inline) < _LEAST_FILLED * len(inlines) * len(crosslines):
            raise InputError(
                f"{path}: its {len(inline):,} traces are scattered over {len(inlines):,} inlines "
                f"and {len(crosslines):,} crosslines; expected a survey. {advice}"
            )
        self.inlines, self.crosslines = np.array(inlines), np.array(crosslines)
        self.grid = Grid(len(crosslines), len(inlines))
        cells = self.j * len(crosslines) + self.i
        order = np.argsort(cells, kind="stable")
        repeats = order[1:][np.diff(cells[order]) == 0]
        if repeats.size:
            n = repeats.min()
            number = 1 + (n if kept is None else np.flatnonzero(kept)[n])
            raise InputError(
                f"{path}, trace {number}: inline {inline[n]} and crossline {crossline[n]} repeat, "
                f"as in a gather; expected one stacked trace at each place. {advice}"
            )

    def locate(self, i: np.ndarray, j: np.ndarray, places: np.ndarray, spacing: float) -> None:
        """Fit the grid to the map positions of some cells. What they leave open is ``spacing``."""
        cells = np.column_stack([i, j]).astype(float)
        middle, centre = cells.mean(axis=0), places.mean(axis=0)
        steps = np.linalg.lstsq(cells - middle, places - centre, rcond=1e-9)[0]
        (dx, dy), (along_x, along_y) = np.hypot(*steps.T), steps
        area = along_x[0] * along_y[1] - along_x[1] * along_y[0]
        if area < -1e-3 * dx * dy and min(dx, dy) > 1e-6:
            # The grid is right-handed, so a left-handed survey's inlines must fall along y.
            self.j, self.inlines = self.grid.ny - 1 - self.j, self.inlines[::-1]
            return self.locate(i, self.grid.ny - 1 - j, places, spacing)
        dx, dy = (
            d if d > 1e-6 else max(dx, dy) if max(dx, dy) > 1e-6 else spacing for d in (dx, dy)
        )
        # Each axis votes for the direction of y with the square of its length.
        weights = np.ptp(cells, axis=0) ** 2
        north = weights[0] * np.array([-along_x[1], along_x[0]]) + weights[1] * along_y
        rotation = round(math.degrees(math.atan2(*north)), 6) + 0.0 if north.any() else 0.0
        grid = self.grid.replace(dx=round(dx, 6), dy=round(dy, 6), rotation=rotation)
        axes = np.array([grid.native.Offset(*step)[:2] for step in ((1, 0, 0), (0, 1, 0))])
        self.grid = grid.replace(origin=(centre - (middle + 0.5) @ axes).round(6))
        misfit = np.hypot(*(centre + (cells - middle) @ axes - places).T).max()
        if misfit > max(dx, dy) / 2:
            warn(
                f"{self.path}: traces lie up to {misfit:.3g} m from the regular grid that fits "
                "them best, as those of a crooked line do; positions on it are approximate"
            )

    def blank_cube(
        self, z: np.ndarray, dz: float, unit: str, inlines: Any, crosslines: Any
    ) -> xr.DataArray:
        """A cube of NaN over a window of the survey."""
        rows = window("inlines", inlines, self.inlines)
        columns = window("crosslines", crosslines, self.crosslines)
        plan = self.grid.label(np.broadcast_to(0, self.grid.shape))
        plan = plan.assign_coords(inline=("y", self.inlines), crossline=("x", self.crosslines))
        plan = plan.isel(y=rows, x=columns)
        shape = (len(z), *plan.shape[1:])
        if math.prod(shape) > 4 * MOST_CELLS:
            raise InputError(
                f"{self.path} has {math.prod(shape):,} samples; the limit is {4 * MOST_CELLS:,}. "
                "Read a window with inlines=, crosslines= and z="
            )
        checks.memory(f"the whole of {self.path}", 4 * math.prod(shape))
        coords = {**plan.coords, "z": ("z", z, {"step": dz, "units": unit})}
        coords = {name: getattr(value, "variable", value) for name, value in coords.items()}
        return xr.DataArray(np.full(shape, np.nan, np.float32), coords, plan.dims, "seismic")

    def columns_in(self, cube: xr.DataArray) -> np.ndarray:
        """Each trace's index among the cube's columns; -1 outside its window."""
        j = self.j - np.argmax(self.inlines == cube["inline"].values[0])
        i = self.i - np.argmax(self.crosslines == cube["crossline"].values[0])
        _, ny, nx = cube.shape
        return np.where((0 <= j) & (j < ny) & (0 <= i) & (i < nx), j * nx + i, -1)


def window(name: str, limits: Any, labels: np.ndarray) -> slice:
    """The run of labels from ``limits[0]`` to ``limits[1]``, both included, or at one number."""
    if limits is None:
        return slice(None)
    ends = checks.vector(name, np.atleast_1d(limits))
    inside = np.flatnonzero((labels >= ends.min() - 1e-6) & (labels <= ends.max() + 1e-6))
    if len(ends) > 2 or not inside.size:
        raise InputError(
            f"{name} is {checks.describe(limits)}; expected (first, last) within the file's "
            f"{labels.min():g} to {labels.max():g}"
        )
    return slice(inside[0], inside[-1] + 1)


def fill_a_survey(inline: np.ndarray, crossline: np.ndarray, share: float = _LEAST_FILLED) -> bool:
    """Whether no pair of these numbers repeats, and they fill some share of their lattice."""
    (j, inlines), (i, crosslines) = _lattice(inline), _lattice(crossline)
    if len(j) < share * len(inlines) * len(crosslines):
        return False
    return len(np.unique(j * len(crosslines) + i)) == len(j)


def doubles_back(places: np.ndarray) -> bool:
    """Whether the path from trace to trace is over twice as long as the survey, unlike a line's."""
    return np.hypot(*np.diff(places, axis=0).T).sum() > 2 * np.hypot(*np.ptp(places, axis=0))


def numbers_from(places: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Inline and crossline numbers from 1, if the positions fill the rows of a regular grid.

    Crosslines count along the usual step from one trace to the next.
    """
    steps = np.diff(places, axis=0)
    lengths = np.hypot(*steps.T)
    usual = steps[np.argsort(lengths, kind="stable")[(len(steps) - 1) // 2]]
    # Rounded positions turn each step a little; their mean has the direction of the rows.
    alike = np.hypot(*(steps - usual).T) <= np.hypot(*usual) / 3
    step = steps[alike].mean(axis=0)
    if not step.any():
        return None
    axes = np.array([(-step[1], step[0]), step]) / (step @ step)
    inline, crossline = (_ranks(distances) for distances in axes @ (places - places[0]).T)
    is_area = inline.max() > 1 and crossline.max() > 1
    return (inline, crossline) if is_area and fill_a_survey(inline, crossline, 0.25) else None


def _ranks(distances: np.ndarray) -> np.ndarray:
    """The number from 1 of the row at each distance, given in steps between traces."""
    order = np.argsort(distances)
    gaps = np.diff(distances[order])
    # Rows are at least a fifth of a step apart; smaller gaps are rounding.
    between = gaps > 0.2
    ranks = np.ones(len(order), int)
    if between.any():
        rows = np.where(between, np.maximum(1, np.rint(gaps / np.median(gaps[between]))), 0)
        ranks[order[1:]] += np.cumsum(rows).astype(int)
    return ranks


def _lattice(numbers: np.ndarray) -> tuple[np.ndarray, range]:
    """The evenly spaced numbers that hold all of these, and the place of each among them."""
    lags = numbers.astype(np.int64) - int(numbers.min())
    step = int(np.gcd.reduce(lags)) or 1
    return lags // step, range(int(numbers.min()), int(numbers.max()) + 1, step)
