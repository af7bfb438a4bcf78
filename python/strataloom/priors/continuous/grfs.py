"""Gaussian random function simulation."""

from __future__ import annotations

from typing import Any

from ..._core import checks
from ..._core.bridge import engine
from .prior import ContinuousPrior


class GRFS(ContinuousPrior):
    """Gaussian random function simulation: a field by FFT, kriged through all the data.

    It draws what :class:`SGS` approximates, and faster. The variogram is that of the property's
    normal scores, and their mean and variance given the data are those of simple kriging.
    Its arguments are :class:`ContinuousPrior`'s. It has no neighbourhood and no path, so
    ``neighbours`` and ``independent_paths`` change nothing.

    Examples
    --------
    >>> wells = pd.DataFrame({"x": [5, 95, 55], "y": [5, 45, 25], "poro": [0.1, 0.3, 0.22]})
    >>> grid = sl.Grid(nx=10, ny=5, dx=10, dy=10)
    >>> prior = sl.GRFS(grid, sl.Spherical(range=60), data=wells, column="poro")
    >>> prior.simulate(n=3, seed=1).sel(x=55, y=25).values.ravel()
    array([0.22, 0.22, 0.22], dtype=float32)
    >>> prior.is_exact
    True
    """

    variogram_is_of_scores = True
    _widened = True

    @property
    def is_exact(self) -> bool:
        """False if a range is so much longer than the grid that the FFT's padding would dwarf it.

        A sequential walk with wide neighbourhoods then draws the field, which is kriged as before.
        It is False with an ``azimuth`` too: a variogram that turns has no spectrum, so the
        realizations are those of :class:`SGS`.
        """
        plans = (simulator.FourierPlan for simulator in self._simulators.values())
        return self.azimuth is None and all(is_exact for is_exact, _ in plans)

    def _draw_box(
        self, simulator: engine.ContinuousPrior, drawn: Any, independent: bool, guide: Any
    ) -> None:
        if self.azimuth is not None:
            return super()._draw_box(simulator, drawn, independent, guide)
        cubes, first, seed, progress, secondary = drawn
        checks.memory("the padded grid of a GRFS", int(simulator.FourierPlan[1]))
        simulator.SimulateByFourier(cubes, first, seed, progress, secondary, guide)
