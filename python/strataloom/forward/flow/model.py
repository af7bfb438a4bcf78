"""The built-in flow simulator."""

from __future__ import annotations

import functools
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress, progress_bar
from ..._core.types import Cube, Ensemble, Executor, Numbers, Varying
from ...errors import InputError, warn
from ...grids import on_grid
from ...grids.grid import Grid, checked_grid
from ..functions import ROCK
from . import _runs
from ._rock import Rock
from .aquifer import SIDES, Aquifer
from .fluids import Fluids
from .production import Production
from .streamlines import Streamlines, trace
from .wells import Injector, Well

_LEAST_STEPS = 20
_BYTES_PER_CELL = 300


@dataclass(frozen=True, eq=False, repr=False)
class FlowModel(Frozen):
    """Oil and water flowing to wells: all of a simulation but its porosity and permeability.

    Parameters
    ----------
    grid : Grid
    wells : sequence of Injector and Producer
    times : sequence of float
        The days to report, rising. The run starts on day 0.
    pressure : float
        At the start, at the grid's top (the shallowest of ``tops``), in bar.
    fluids : Fluids
    kv_kh : float or cube
        Vertical over horizontal permeability.
    aquifer : Aquifer, optional
    contact : float, optional
        The depth of the oil-water contact, in metres. Cells centred below it start full of water.
    tops : array, optional
        A ``(y, x)`` map of the depth of the first layer's top, in place of the origin's z.
    ky_kx : float or cube
        Permeability along the grid's y axis over that along its x axis.
    max_step : float, optional
        The longest time step, in days; by default a twentieth of the run. Steps also end at every
        report time. Shorter steps give sharper fronts.
    tolerance : float
        How closely each step's pressures and saturations must agree, from 1e-5 to 0.1. Mass is
        conserved whatever it is.

    Examples
    --------
    >>> grid = sl.Grid(nx=20, ny=20, dx=10, dy=10, dz=10)
    >>> wells = [sl.Injector("I", x=5, y=5, rate=100), sl.Producer("P", x=195, y=195, bhp=150)]
    >>> flow = sl.FlowModel(grid, wells, times=np.arange(30, 721, 30))
    >>> production = flow.run(0.2, 300, progress=False)
    >>> round(float(production.water_cut.sel(well="P", time=720)), 1)
    0.9
    """

    grid: Grid
    wells: Sequence[Well]
    times: Numbers
    pressure: float = 200.0
    fluids: Fluids = Fluids()
    kv_kh: Varying = 0.1
    aquifer: Aquifer | None = None
    _: KW_ONLY
    contact: float | None = None
    tops: Cube | None = None
    ky_kx: Varying = 1.0
    max_step: float | None = None
    tolerance: float = 0.01

    needs: ClassVar[tuple[str, ...]] = ROCK

    def __post_init__(self) -> None:
        checked_grid(self.grid).warn_unless_metres("a flow model")
        checks.instance("fluids", self.fluids, Fluids, "sl.Fluids(...)")
        checks.instance("aquifer", self.aquifer, (Aquifer, type(None)), "sl.Aquifer(rate)")
        self._set(
            times=_times(self.times),
            pressure=checks.positive("pressure", self.pressure),
            tolerance=checks.number("tolerance", self.tolerance, 1e-5, 0.1),
            kv_kh=_ratio("kv_kh", self.kv_kh, self.grid, 0),
            ky_kx=_ratio("ky_kx", self.ky_kx, self.grid, 1e-6),
        )
        if self.max_step is not None:
            self._set(max_step=checks.positive("max_step", self.max_step))
        if self.tops is not None:
            self._set(tops=_tops(self.tops, self.grid))
        if self.contact is not None:
            self._set(contact=checks.number("contact", self.contact))
            if self.contact < (top := self._top_map.min()):
                warn(f"contact is {self.contact:g}, above the top at {top:g}, so there is no oil")
        self._set(wells=self._checked_wells())

    def run(
        self,
        porosity: float | Ensemble,
        permeability: float | Ensemble,
        *,
        cubes: bool = False,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> xr.Dataset:
        """Simulate one model, or an ensemble in parallel.

        Parameters
        ----------
        porosity, permeability : float, cube or ensemble
            A fraction, and mD along the grid's x axis. One cube may serve a whole ensemble.
        cubes : bool
            Whether to add ``pressure`` and water ``saturation``, as ``(time, z, y, x)``, and
            ``oil_in_place`` and ``water_in_place`` in surface m³.
        executor : concurrent.futures.Executor or Dask client, optional

        Returns
        -------
        Dataset
            By ``(time, well)``: ``oil_rate`` and ``water_rate`` in surface m³/day, ``water_cut``,
            ``bhp`` in bar, and ``cumulative_oil`` and ``cumulative_water`` in m³. Injected water
            counts as positive. A well that does not flow reports its top cell's pressure.
            An ensemble adds ``realization``, with the coordinates ``failed`` and ``failure``
            (the reason); a failed run holds NaN.

        Raises
        ------
        FlowError
            If a single model fails.

        Examples
        --------
        >>> grid = sl.Grid(nx=9, ny=9, dx=50, dy=50, dz=10)
        >>> flow = sl.FlowModel(grid, [sl.Producer("P", 225, 225, oil_rate=5)], times=[10, 20])
        >>> flow.run(0.2, np.full((3, 1, 9, 9), 100.0), progress=False).bhp.dims
        ('realization', 'time', 'well')
        """
        return _runs.warned(self._simulate(porosity, permeability, cubes, executor, progress))

    def respond(
        self, models: xr.Dataset, executor: Executor | None = None, progress: Progress = Progress()
    ) -> xr.Dataset:
        """As :meth:`run`, for a workflow, which reports failures itself."""
        porosity, permeability = (models[name].values for name in self.needs)
        return self._simulate(porosity, permeability, False, executor, progress)

    def check(self, grid: Grid, observations: Production) -> None:
        """Refuse models on another grid, and production that it does not report."""
        if self.grid != grid:
            raise InputError(f"flow's grid is {self.grid} but the prior's is {grid}")
        observations.require([well.name for well in self.wells], _runs.QUANTITIES, self.times)

    @property
    def well_places(self) -> dict[str, tuple[float, float]]:
        """Each well's x and y."""
        return {well.name: (well.x, well.y) for well in self.wells}

    def _simulate(
        self,
        porosity: Any,
        permeability: Any,
        cubes: bool,
        executor: Executor | None,
        progress: Any,
    ) -> xr.Dataset:
        rock = Rock.checked(self.grid, porosity, permeability)
        shared = self, checks.flag("cubes", cubes)
        outcome = _runs.joined(_runs.simulate(_run, shared, rock, executor, progress))
        return _runs.label(outcome, rock, self.grid, np.asarray(self.times), self._injects)

    def streamlines(
        self,
        porosity: float | Ensemble,
        permeability: float | Ensemble,
        *,
        time: float | None = None,
        n: int = 200,
        progress: bool = True,
    ) -> Streamlines:
        """Streamlines, time of flight and the wells' connections, for one model on one day.

        Parameters
        ----------
        time : float, optional
            The day up to which to simulate; by default the last of ``times``.
        n : int
            The number of lines. Each carries an equal share of the injection; with no injector
            they are traced back from the producers.

        Examples
        --------
        >>> wells = [sl.Injector("I", 5, 5, rate=10), sl.Producer("P", 95, 95, bhp=150)]
        >>> flow = sl.FlowModel(sl.Grid(nx=10, ny=10, dx=10, dy=10, dz=5), wells, times=[100])
        >>> flow.streamlines(0.2, 100, progress=False).connections.round(1)
          injector producer  rate  injector_share  producer_share
        0        I        P  10.0             1.0             1.0
        """
        rock = Rock.checked(self.grid, porosity, permeability)
        if len(rock) > 1:
            raise InputError(f"the rock has {len(rock)} realizations; streamlines take one")
        last = float(self.times[-1])
        day = last if time is None else checks.number("time", time, 1e-9 * last, last)
        with progress_bar("Flow", progress) as bar:
            return trace(self, rock, day, checks.count("n", n, 1, 100_000), bar)

    def _checked_wells(self) -> tuple[Well, ...]:
        expected = "a list of sl.Injector and sl.Producer"
        wells = tuple(checks.instance("wells", self.wells, (list, tuple), expected))
        if not wells:
            raise InputError(f"wells is empty; expected {expected}")
        names = [checks.instance("a well", well, Well, expected).name for well in wells]
        for well in wells:
            if names.count(well.name) > 1:
                raise InputError(f"well name {well.name!r} is repeated; expected one name a well")
            ratios = np.broadcast_to(self.ky_kx, self.grid.shape).flat[well._cells(self.grid)]
            radius_at = functools.partial(engine.FlowSimulator.EquivalentRadius, self.grid.native)
            most = min(map(radius_at, set(ratios)))
            if math.log(most / well.radius) + well.skin <= 0:
                raise InputError(
                    f"well {well.name!r} is too wide for its cell, with radius {well.radius:g} m "
                    f"and skin {well.skin:g}; expected radius * exp(-skin) below {most:.3g} m"
                )
        return wells

    @property
    def _injects(self) -> dict[str, bool]:
        return {well.name: isinstance(well, Injector) for well in self.wells}

    @property
    def _well_table(self) -> pd.DataFrame:
        rows = [(well.name, well.x, well.y, self._injects[well.name]) for well in self.wells]
        return pd.DataFrame(rows, columns=["well", "x", "y", "injector"])

    @property
    def _longest_step(self) -> float:
        return self.max_step or float(self.times[-1]) / _LEAST_STEPS

    @property
    def _top_map(self) -> np.ndarray:
        """Each column's top, with the shallowest where an inactive one has none."""
        if self.tops is None:
            return np.full(self.grid.shape[1:], self.grid.origin[2])
        return np.where(np.isnan(self.tops), np.nanmin(self.tops), self.tops)

    def _aquifer_cells(self, aquifer: Aquifer) -> np.ndarray:
        depth = self._top_map + (self.grid.z - self.grid.origin[2])[:, None, None]
        return aquifer._cells(self.grid, depth > (np.inf if self.contact is None else self.contact))

    @functools.cached_property
    def native(self) -> engine.FlowSimulator:
        grid, fluids, aquifer, datum = self.grid, self.fluids, self.aquifer, self._top_map.min()
        properties = ("viscosity", "density", "compressibility", "volume_factor")
        wells = [
            (injects, w._cells(grid), w._controls(), w.radius, w.skin, w.at_limit == "shut")
            for w, injects in zip(self.wells, self._injects.values())
        ]
        inflow = None
        if aquifer is not None:
            inflow = (aquifer.rate, self._aquifer_cells(aquifer), SIDES[aquifer.side][0])
        return engine.FlowSimulator(
            grid.native,
            wells,
            self.times,
            self.pressure,
            water=engine.Phase(*(getattr(fluids, f"water_{name}") for name in properties)),
            oil=engine.Phase(*(getattr(fluids, f"oil_{name}") for name in properties)),
            rock_compressibility=fluids.rock_compressibility,
            relative_permeability=list(np.ascontiguousarray(fluids._curves().T)),
            kv_kh=np.ravel(self.kv_kh).astype(np.float32),
            ky_kx=np.ravel(self.ky_kx).astype(np.float32),
            max_step=self._longest_step,
            tolerance=self.tolerance,
            tops=self._top_map - datum,
            contact=np.inf if self.contact is None else self.contact - datum,
            aquifer=inflow,
        )


def _run(shared: tuple[FlowModel, bool], rock: Rock, progress: Progress) -> _runs.Outcome:
    flow, cubes = shared
    checks.memory("a flow simulation", _BYTES_PER_CELL * flow.grid.size)
    outcome = _runs.blank(len(rock), len(flow.times), len(flow.wells), flow.grid, cubes)
    pressure, saturation, oil, water = outcome.cubes or (None, None, None, None)
    states = (pressure, saturation, oil, water)
    failures = flow.native.Run(
        rock.porosity, rock.permeability, outcome.production, *states, progress
    )
    return outcome._replace(failures=failures)


def _times(value: Any) -> np.ndarray:
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError("times holds dates or durations; expected numbers of days from the start")
    times = checks.vector("times", value)
    if (np.diff(times) <= 0).any():
        at = int(np.argmax(np.diff(times) <= 0))
        raise InputError(
            f"times has {times[at + 1]:g} after {times[at]:g}; expected days in rising order"
        )
    if times[0] < 0 or times[-1] == 0:
        raise InputError(f"times starts at {times[0]:g}; expected days after the start, day 0")
    return times


def _ratio(name: str, value: Any, grid: Grid, least: float) -> Any:
    values = on_grid.number_or_cube(name, value, grid, least, 1e6)
    if checks.ndim(value) == 0:
        return float(value)
    return np.where(grid.active_cube, values, np.float32(1))


def _tops(value: Any, grid: Grid) -> np.ndarray:
    plan = grid.plan
    depths = checks.floats("tops", on_grid.shaped("tops", value, plan))
    on_grid.refuse("tops", depths, ~np.isfinite(depths), plan, "a depth for each active column")
    return plan.blanked(depths)[0]
