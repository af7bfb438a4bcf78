"""What a well test measured, and where."""

from __future__ import annotations

import itertools
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, Iterable, NamedTuple

import numpy as np
import xarray as xr

from .._core import checks
from .._core.bridge import engine
from .._core.frozen import Frozen
from .._core.types import Cube
from ..errors import InputError
from ..grids import on_grid
from ..grids.cells import Cells, checked_geometry
from ..grids.grid import Grid
from ._barriers import barriers_in, cells_under

_QUANTITIES = ("porosity", "pore_volume", "permeability", "kh")


class Volume(NamedTuple):
    """A test on a grid. Its value is ``scale`` times the power average of its cells."""

    cells: np.ndarray
    power: float
    taper: float
    scale: float
    #: The cells' bulk volumes; None if they are all alike.
    weights: np.ndarray | None = None
    #: Which of the cells a realization's tight rock cuts off, if the test has a cutoff.
    barriers: engine.Barriers | None = None

    @property
    def native(self) -> engine.TestedVolume:
        return engine.TestedVolume(self.cells, self.power, self.taper, self.weights, self.barriers)


@dataclass(frozen=True, eq=False, repr=False)
class WellTest(Frozen):
    """An average over the volume that a well test drained.

    Give the volume as ``x``, ``y`` and ``radius``, or as a ``mask``, and one of the four values.

    Parameters
    ----------
    x, y, radius : float
        The well and its drainage radius, in metres. A cell counts if its centre is inside, by its
        bulk volume.
    porosity : float, optional
        The mean porosity, in the prior's units.
    error : float
        The value's relative standard deviation, from which each realization draws its own
        target; 0 is exact.
    pore_volume : float, optional
        In m³, of the volume's active cells. The prior's porosity must be a fraction.
    permeability, kh : float, optional
        The effective permeability in mD, or that times the volume's mean thickness in mD·m.
    power : float, optional
        That of permeability's average, from -1 (harmonic) to 1 (arithmetic, for flow along
        layers). By default 0, the geometric.
    inner_radius : float
        Makes the volume a ring.
    top, base : float or array, optional
        Depths, or ``(y, x)`` maps of them, between which the volume lies.
    mask : array of bool, optional
        Any volume: ``(z, y, x)``, or a ``(y, x)`` map for every layer.
    taper : float, optional
        The distance, in metres, over which the change fades out of the volume. By default half
        its radius, or half a ring's width; 0 gives a sharp edge.
    name : str, optional
        For results and messages. By default "test 1", "test 2", ...
    connected : bool or array of bool
        Whether only what the well reaches counts: not what lies behind inactive cells, a fault
        whose multiplier is 0, or a throw that parts the layers. A cube gives the cells that are
        open, such as the sand.
    cutoff : float, optional
        Cells of a realization below this porosity or permeability are barriers too.

    Examples
    --------
    >>> test = sl.WellTest(x=250, y=250, radius=100, porosity=0.21, error=0.05)
    >>> int(test.volume(sl.Grid(nx=5, ny=5, dx=100, dy=100)).sum())
    5
    """

    x: float | None = None
    y: float | None = None
    radius: float | None = None
    porosity: float | None = None
    error: float = 0.0
    _: KW_ONLY
    pore_volume: float | None = None
    permeability: float | None = None
    kh: float | None = None
    power: float | None = None
    inner_radius: float = 0.0
    top: float | Cube | None = None
    base: float | Cube | None = None
    mask: Cube | None = None
    taper: float | None = None
    name: str | None = None
    connected: bool | Cube = False
    cutoff: float | None = None

    def __post_init__(self) -> None:
        self._set(name=None if self.name is None else str(self.name))
        try:
            self._check_value()
            self._check_volume()
            self._check_barriers()
        except InputError as error:
            raise InputError(f"{self.name or 'WellTest'}: {error}") from None

    @property
    def quantity(self) -> str:
        """Which of the four values is given."""
        return next(name for name in _QUANTITIES if getattr(self, name) is not None)

    @property
    def value(self) -> float:
        """The one that is given."""
        return getattr(self, self.quantity)

    def volume(self, grid: Cells) -> xr.DataArray:
        """Whether each cell of a grid lies in the tested volume."""
        inside = np.zeros(checked_geometry(grid).size, bool)
        inside[self.on(grid, self.name or "the test").cells] = True
        return grid.label_cells(inside, self.name)

    def on(self, grid: Cells, name: str) -> Volume:
        """Its cells and their average on a grid. ``name`` is for errors."""
        top = _surface(f"{name}'s top", self.top, grid, -math.inf)
        base = _surface(f"{name}'s base", self.base, grid, math.inf)
        x, y = self.x or 0.0, self.y or 0.0
        if self.mask is None and not len(cells_under(grid, x, y)):
            origin = next(iter(grid.zone_boxes.values())).grid.origin
            raise InputError(
                f"{name} at x = {x:.10g}, y = {y:.10g} lies outside the grid; compare its "
                f"coordinates with the grid's origin, {origin[:2]}"
            )
        ring = (x, y, self.inner_radius, self.radius or math.inf)
        cells, barriers = engine.TestedVolume.Ring(grid.native, *ring, top, base), None
        if len(cells) and (self.connected is not False or self.cutoff is not None):
            disc = engine.TestedVolume.Ring(grid.native, x, y, 0, ring[3], top, base)
            if np.ndim(self.connected):
                disc = disc[on_grid.mask(f"{name}'s connected", self.connected, grid).ravel()[disc]]
            cells = np.intersect1d(cells, disc[barriers_in(grid, disc, x, y, name).Open()])
            if self.cutoff is not None:
                is_sum = self.quantity in ("pore_volume", "kh")
                barriers = barriers_in(grid, cells, x, y, name, self.cutoff, is_sum)
        if self.mask is not None:
            cells = cells[on_grid.mask(f"{name}'s mask", self.mask, grid).ravel()[cells]]
        if len(cells) == 0:
            raise InputError(f"{name} has no active cell; expected a cell's centre in its volume")

        columns = len(np.unique(cells % (grid.nx * grid.ny)))
        radius = self.radius or math.sqrt(columns * grid.native.Dx * grid.native.Dy / math.pi)
        taper = (radius - self.inner_radius) / 2 if self.taper is None else self.taper
        if isinstance(grid, Grid):
            weights, height = None, len(cells) * grid.dz
            bulk = height * grid.dx * grid.dy
        else:
            weights = grid.volumes.ravel()[cells]
            bulk, height = weights.sum(), grid.thicknesses.ravel()[cells].sum()
        scales = {"pore_volume": bulk, "kh": height / columns}
        power = self.power or 0.0 if self.parameter == "permeability" else 1.0
        return Volume(cells, power, taper, scales.get(self.quantity, 1.0), weights, barriers)

    @property
    def parameter(self) -> str:
        """The property that it measures: "porosity" or "permeability"."""
        return "permeability" if self.quantity in ("permeability", "kh") else "porosity"

    def _check_value(self) -> None:
        given = [name for name in _QUANTITIES if getattr(self, name) is not None]
        if len(given) != 1:
            found = f"{' and '.join(given)} are given" if given else "its value is missing"
            raise InputError(f"{found}; expected one of {', '.join(_QUANTITIES)}")
        self._set(**{given[0]: checks.positive(given[0], self.value)})
        self._set(error=checks.number("error", self.error, 0, 1))
        if self.power is not None:
            if self.parameter != "permeability":
                raise InputError("power is given, but only permeability and kh take one")
            self._set(power=checks.number("power", self.power, -1, 1))

    def _check_barriers(self) -> None:
        if checks.ndim(self.connected):
            self._set(connected=np.asarray(on_grid.in_order("connected", self.connected)))
        else:
            self._set(connected=checks.flag("connected", self.connected))
        if self.cutoff is not None:
            self._set(cutoff=checks.positive("cutoff", self.cutoff))
            if self.inner_radius:
                raise InputError("cutoff is given for a ring; expected a circle around the well")
        if self.mask is not None and (self.connected is not False or self.cutoff is not None):
            raise InputError("a mask has no well to be connected to; expected x, y and radius")

    def _check_volume(self) -> None:
        circle = (self.x, self.y, self.radius)
        if self.mask is None:
            self._set(x=checks.number("x", self.x), y=checks.number("y", self.y))
            radius = checks.positive("radius", self.radius)
            inner_radius = checks.number("inner_radius", self.inner_radius, 0, radius)
            self._set(radius=radius, inner_radius=inner_radius)
        elif circle != (None, None, None) or self.inner_radius != 0:
            raise InputError("both a mask and a circle are given; expected one volume")
        else:
            self._set(mask=np.asarray(on_grid.in_order("mask", self.mask)))
        if self.taper is not None:
            self._set(taper=checks.number("taper", self.taper, 0))
        for name, depth in (("top", self.top), ("base", self.base)):
            if depth is not None and checks.ndim(depth) > 0:
                self._set(**{name: checks.floats(name, on_grid.in_order(name, depth))})
            elif depth is not None:
                self._set(**{name: checks.number(name, depth)})
        if isinstance(self.top, float) and isinstance(self.base, float) and self.top > self.base:
            raise InputError(f"top is {self.top:g} but base is {self.base:g}; z points down")


def named(tests: WellTest | Iterable[WellTest]) -> tuple[WellTest, ...]:
    """The tests, each with a name of its own."""
    tests = [tests] if isinstance(tests, WellTest) else tests
    given = list(checks.instance("tests", tests, (Iterable,), "a list of sl.WellTest"))
    if not given:
        raise InputError("tests is empty; expected at least one sl.WellTest")
    for number, test in enumerate(given):
        checks.instance(f"tests[{number}]", test, WellTest, "an sl.WellTest")
        given[number] = test if test.name else test.replace(name=f"test {number + 1}")
    for a, b in itertools.combinations(given, 2):
        if a.name == b.name:
            raise InputError(f"two tests are named {a.name!r}; expected a name for each")
    return tuple(given)


def _surface(name: str, depth: Any, grid: Cells, default: float) -> np.ndarray:
    """A depth for each column."""
    if np.ndim(depth) == 0:
        return np.full(grid.nx * grid.ny, default if depth is None else depth)
    on_grid.cube(name, depth, grid.plan)
    return depth.ravel()
