"""Sequential indicator simulation."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.types import Shares, Table, Varying
from ...analysis import variogram as variograms
from ...analysis.variogram import Nested, Variogram
from ...errors import InputError, already_warned
from ...grids.boxes import SameBox
from ...grids.cells import Cells, checked_geometry
from ..boxed import in_boxes
from ..prior import Prior, SearchState
from ..turning import checked_azimuth, turns
from . import facies_codes
from .prior import FaciesPrior


@dataclass(frozen=True, eq=False, repr=False)
class SIS(FaciesPrior):
    """Sequential indicator simulation of any number of facies.

    Parameters
    ----------
    grid : Grid or CornerPointGrid
    variogram : Variogram or dict
        That of the facies' indicators, or one for each code. Only its shape counts.
    data : DataFrame, optional
        Hard data with ``x``, ``y`` and, in 3D, ``z``. A cell takes its most frequent facies.
    column : str, optional
        The facies codes in ``data``.
    proportions : dict, optional
        For each facies code a number, a value for each layer, a map or a cube, which together sum
        to 1. By default they are those of the data's cells.
    neighbours : int
        How many data and earlier cells inform each cell.
    servo : float
        How hard each realization is steered to the proportions: 0 for not at all, up to 0.99.
    tau : float
        The weight of soft ``probabilities`` in :meth:`simulate`.
    azimuth : array, optional
        A map or a cube of the variogram's major axis, in degrees clockwise from north, so that
        facies follow meanders. Where it is NaN the variogram has its own.

    Examples
    --------
    >>> shares = {0: 0.6, 1: 0.3, 2: 0.1}
    >>> prior = sl.SIS(sl.Grid(nx=80, ny=60), sl.Exponential(range=12), proportions=shares)
    >>> round(float((prior.simulate(n=4, seed=1) == 1).mean()), 1)
    0.3
    """

    grid: Cells
    variogram: Variogram | Mapping[int, Variogram]
    data: Table | None = None
    column: str | None = None
    proportions: Shares | None = None
    _: KW_ONLY
    neighbours: int = 24
    servo: float = 0.5
    tau: float = 1.0
    azimuth: Varying | None = None

    _lanes: ClassVar[int] = 16

    def __post_init__(self) -> None:
        grid = checked_geometry(self.grid)
        grid.warn_if_counting_cells("a variogram")
        if isinstance(self.variogram, Mapping):
            given = facies_codes.by_facies("variogram", self.variogram).items()
            self._set(variogram={c: variograms.checked(v, f"variogram[{c}]") for c, v in given})
        self._set(
            azimuth=checked_azimuth(self.azimuth, grid, self._blend),
            neighbours=checks.count("neighbours", self.neighbours, high=256),
            servo=checks.number("servo", self.servo, 0, 0.99),
        )
        if self.data is None and self.proportions is None:
            raise InputError("data and proportions are both missing; SIS needs at least one")
        self._check_facies()
        if isinstance(self.variogram, Mapping):
            facies_codes.by_facies(
                "variogram", self.variogram, sorted({*self.variogram, *self.codes})
            )
        size = 4 * len(self.codes) * grid.size
        checks.memory(f"{len(self.codes)} facies on a grid of {grid.size:,} cells", size)

    def nearby(
        self, facies: np.ndarray, state: SearchState, change: np.ndarray, number: int, seed: int
    ) -> tuple[np.ndarray, SearchState]:
        return Prior.nearby(self._unweighted, facies, state, change, number, seed)

    @functools.cached_property
    def _unweighted(self) -> SIS:
        """A perturbation is no soft datum, so ``tau`` must not weigh it."""
        with already_warned():
            return self if self.tau == 1 else self.replace(tau=1)

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        for code, box, cubes, own_seed, bar in in_boxes(self.grid, out, seed, progress):
            soft = box.into(conditions.get("probabilities"))
            self._simulators[code].Simulate(cubes, first, own_seed, bar, soft, self.tau)

    @functools.cached_property
    def _simulators(self) -> dict[int, engine.SequentialIndicator]:
        return {code: self._simulator(box) for code, box in self.grid.zone_boxes.items()}

    @functools.cached_property
    def _blend(self) -> Variogram:
        """The facies' variograms with equal sills, added up. It ranks the neighbours of all."""
        if not isinstance(self.variogram, Mapping):
            return variograms.checked(self.variogram)
        each = self.variogram.values()
        return Nested(tuple(p.replace(sill=p.sill / own.sill) for own in each for p in own.parts))

    def _simulator(self, box: SameBox) -> engine.SequentialIndicator:
        described = (box.grid.native, self._blend.native, *self._in_box(box))
        simulator = engine.SequentialIndicator(*described, self.neighbours, self.servo)
        turned = turns(self.azimuth, self._blend, box)
        if isinstance(self.variogram, Mapping):
            return simulator.ByFacies([self.variogram[code].native for code in self.codes], turned)
        return simulator if turned is None else simulator.Turned(turned)
