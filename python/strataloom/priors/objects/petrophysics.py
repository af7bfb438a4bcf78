"""Properties that belong to the bodies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen, fields_of
from ..._core.progress import progress_bar
from ...errors import InputError, warn
from ...grids import tables
from ...grids.grid import Grid
from ..facies import facies_codes

if TYPE_CHECKING:
    from .realization import ObjectRealization


@dataclass(frozen=True, eq=False, repr=False)
class BodyProperty(Frozen):
    """How a property varies inside the bodies of one facies, in the property's own unit.

    Parameters
    ----------
    mean : float
        The value halfway along, halfway out and halfway up a body.
    along, across, up : float
        The rise from the upstream end to the downstream one, from the centre line to the
        margins, and from the base to the top. A channel that fines upward has a negative ``up``.
    residual : float
        The standard deviation of a smooth Gaussian residual, which bends with the body.
    range : (along, across, up), optional
        The residual's practical ranges, in metres; by default 10, 5 and 3 cells. In the
        background, which has no trends, they run east, north and down.
    between : float
        The standard deviation of a shift that each body has as a whole.

    Examples
    --------
    >>> sl.BodyProperty(0.24, across=-0.04, up=-0.06, residual=0.01, range=(300, 80, 3)).up
    -0.06
    """

    mean: float
    along: float = 0.0
    across: float = 0.0
    up: float = 0.0
    residual: float = 0.0
    range: Sequence[float] | None = None
    between: float = 0.0

    def __post_init__(self) -> None:
        for name in ("mean", "along", "across", "up", "residual", "between"):
            low = 0 if name in ("residual", "between") else -np.inf
            self._set(**{name: checks.number(name, getattr(self, name), low)})
        if self.range is not None:
            if np.shape(self.range) != (3,):
                found = checks.describe(self.range)
                raise InputError(f"range is {found}; expected (along, across, up), in metres")
            self._set(range=[checks.positive("range", value) for value in self.range])

    def _on(self, grid: Grid) -> engine.ObjectProperty:
        fields = fields_of(self)
        ranges = fields.pop("range") or (10 * grid.dx, 5 * grid.dx, 3 * grid.dz)
        return engine.ObjectProperty(ranges=ranges, **fields)


def logs_of(objects: ObjectRealization, data: Any, column: Any, name: str) -> pd.DataFrame | None:
    """The logs that a property is to honour, as ``x``, ``y``, ``z`` and ``value``."""
    if data is None:
        data = objects.data
        if column is None and (data is None or not tables.has_column(data, name)):
            return None
        if data is None:
            raise InputError(f"column is {column!r} but data is missing; expected a table of logs")
    column = name if column is None else column
    table = tables.samples(data, column, grid=objects.grid)
    return table[["x", "y", "z"]].assign(value=table[column])


def populate(
    objects: ObjectRealization, by_facies: Any, logs: Any, seed: Any, limits: Any, progress: bool
) -> xr.DataArray:
    """The body of :meth:`ObjectRealization.petrophysics`."""
    grid, codes = objects.model.box.grid, objects.model._codes(objects.families)
    rock = {
        code: value if isinstance(value, BodyProperty) else BodyProperty(value)
        for code, value in facies_codes.by_facies("by_facies", by_facies, codes).items()
    }
    matrix = rock[objects.model.background]
    if matrix.along or matrix.across or matrix.up or matrix.between:
        warn("the background is no body, so its along, across, up and between are not used")
    if limits is not None and (np.shape(limits) != (2,) or not limits[0] < limits[1]):
        raise InputError(f"limits is {checks.describe(limits)}; expected (low, high)")

    seed, cube = checks.seed(seed), np.empty(grid.shape, np.float32)
    models = [rock[code]._on(grid) for code in codes]
    places, values = np.empty((0, 3)), np.empty(0)
    if logs is not None:
        places = objects.model.box.at_centres(tables.places(logs))[1]
        values = logs["value"].to_numpy(float)
        _check_logs(objects, logs, rock, limits)
    with progress_bar("Petrophysics", progress) as bar:
        drawn = engine.Petrophysics(objects.native, np.array(codes, np.int16), models, seed)
        drawn.Fill(cube, places, values, bar)
    return objects._labelled(cube if limits is None else cube.clip(*limits), None, seed=seed)


def _check_logs(
    objects: ObjectRealization, logs: pd.DataFrame, rock: dict[int, BodyProperty], limits: Any
) -> None:
    values = logs["value"].to_numpy(float)
    if limits is not None and (beyond := (values < limits[0]) | (values > limits[1])).any():
        warn(
            f"{beyond.sum()} samples of the logs lie beyond limits, first {values[beyond][0]:g}; "
            "they are held within them"
        )
    facies = objects.facies.values.ravel()[objects.grid.cells_at(tables.places(logs))]
    for code, own in rock.items():
        is_fixed = not (own.residual or own.between and code != objects.model.background)
        if is_fixed and not np.allclose(values[facies == code], own.mean):
            warn(
                f"facies {code} has no residual, so its logs hold in their own cells alone; give "
                "it an sl.BodyProperty with residual="
            )
