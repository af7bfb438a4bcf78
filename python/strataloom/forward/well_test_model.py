"""Well tests as a forward model and its observations."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Sequence

import numpy as np
import xarray as xr

from .._core.frozen import Frozen
from .._core.progress import Progress
from .._core.types import Executor
from ..grids import on_grid
from ..grids.cells import Cells, checked_geometry
from ..grids.grid import Grid
from .contracts import Measurements
from .well_tests import Volume, WellTest, named

#: A smoother needs some error, so an exact test gets this share of its value. Twice that is
#: about what a round trip through latent values can miss a volume's average by.
_LEAST_ERROR = 0.002


def sigmas_of(tests: Sequence[WellTest]) -> np.ndarray:
    """The tests' errors in their own units."""
    return np.array([test.value * max(test.error, _LEAST_ERROR) for test in tests])


@dataclass(frozen=True, eq=False, repr=False)
class WellTestModel(Frozen):
    """What some well tests would have measured: the forward model of ``match_history``'s ``tests``.

    Examples
    --------
    >>> grid = sl.Grid(nx=9, ny=9, dx=50, dy=50, dz=2)
    >>> tested = sl.WellTestModel(grid, [sl.WellTest(225, 225, 100, kh=900, name="A")])
    >>> models = grid.label(np.full((2, *grid.shape), 300)).to_dataset(name="permeability")
    >>> tested.respond(models).sel(test="A").values.round().tolist()
    [600.0, 600.0]
    """

    grid: Cells
    tests: Sequence[WellTest]

    def __post_init__(self) -> None:
        self._set(grid=checked_geometry(self.grid), tests=named(self.tests))
        if {"pore_volume", "kh"} & {test.quantity for test in self.tests}:
            self.grid.warn_unless_metres("a test of pore volume or kh")
        self.volumes

    @property
    def needs(self) -> tuple[str, ...]:
        """Porosity, permeability or both."""
        return tuple(dict.fromkeys(test.parameter for test in self.tests))

    @functools.cached_property
    def volumes(self) -> list[Volume]:
        """Each test on the grid."""
        return [test.on(self.grid, str(test.name)) for test in self.tests]

    @property
    def observations(self) -> Measurements:
        """The tests' values and errors, each at the middle of its volume."""
        if isinstance(self.grid, Grid):
            places = np.array(self.grid.native.ColumnCentres())
        else:
            places = self.grid.centres.reshape(-1, 3).T[:2]
        x, y = np.transpose([places[:, v.cells % places.shape[1]].mean(1) for v in self.volumes])
        return Measurements([test.value for test in self.tests], sigmas_of(self.tests), x, y)

    def respond(
        self, models: xr.Dataset, executor: Executor | None = None, progress: Progress = Progress()
    ) -> xr.DataArray:
        """``(realization, test)``, in each test's own units."""
        cubes = {name: on_grid.ensemble(name, models[name], self.grid) for name in self.needs}
        averages = [
            volume.scale * volume.native.Averages(cubes[test.parameter])
            for test, volume in zip(self.tests, self.volumes)
        ]
        names = {"test": [test.name for test in self.tests]}
        return xr.DataArray(np.transpose(averages), names, ("realization", "test"))
