"""The kinds of body. All have a main axis, sizes, and Gaussian fields along the axis."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen, fields_of
from ..._core.types import Cube, Varying
from ...errors import InputError
from ...grids import on_grid
from ...grids.boxes import SameBox
from ...grids.cells import Cells
from . import _sizes
from ._sizes import Size
from .overbank import Levees, Overbank, Splays

MOST_FRACTION = 0.95


class Family(Frozen):
    """What the kinds of body share. Every kind has these fields, and some have more."""

    facies: int
    fraction: float
    width: Size | None
    thickness: Size | None
    azimuth: Size | Cube | tuple[Cube, float]
    intensity: Varying | None

    def __post_init__(self) -> None:
        fields = fields_of(self)
        self._set(
            facies=checks.count("facies", self.facies, 0, 2**15 - 1),
            fraction=checks.number("fraction", self.fraction, 0, MOST_FRACTION),
            azimuth=_sizes.azimuth(self.azimuth),
        )
        checks.positive("fraction", self.fraction)
        for name in ("length", "width", "thickness", "amplitude"):
            required = name == "length" or (name == "width" and not isinstance(self, Fractures))
            if name in fields and (required or fields[name] is not None):
                self._set(**{name: _sizes.size(name, fields[name], zero=name == "amplitude")})
        for name in ("roughness", "relief"):
            if name in fields:
                self._set(**{name: checks.number(name, fields[name], 0, 0.5)})
        if (length := fields.get("correlation_length")) is not None:
            self._set(correlation_length=checks.positive("correlation_length", length))
        if self.intensity is not None:
            self._set(intensity=_sizes.plain("intensity", self.intensity))
        for name, kind in (("levees", Levees), ("splays", Splays)):
            checks.instance(name, fields.get(name), (kind, type(None)), f"an sl.{kind.__name__}")

    @property
    def _overbank(self) -> list[Overbank]:
        """Its levees and splays, in the order of erosion."""
        return [part for part in map(fields_of(self).get, ("levees", "splays")) if part is not None]

    @property
    def _codes(self) -> list[int]:
        """The facies that it makes, in the order of erosion."""
        return [*(p.facies for p in self._overbank if p.facies != self.facies), self.facies]

    def _on(self, whole: Cells, box: SameBox) -> dict[str, Any]:
        """The arguments of the engine's ObjectFamily that do not depend on the other families."""
        grid, fields, is_channel = box.grid, fields_of(self), isinstance(self, Channels)
        width = self.width or min(grid.dx, grid.dy)
        length = fields.get("length", 1.0)
        amplitude = fields.get("amplitude", 0.0)
        if amplitude is None:
            amplitude = _sizes.median(width) * (1 if is_channel else 0.15)
        usual = 6 * _sizes.median(width) if is_channel else _sizes.median(length) / 2
        correlation_length = fields.get("correlation_length") or usual
        if "roughness" in fields and correlation_length < min(grid.dx, grid.dy) / 4:
            raise InputError(
                f"the correlation length of {type(self).__name__} is {correlation_length:g} m, far "
                f"below the cells' {grid.dx:g} x {grid.dy:g} m; expected sizes in metres"
            )
        azimuth, trend = self.azimuth, None
        if isinstance(azimuth, tuple) and np.ndim(azimuth[0]):
            azimuth, trend = (0.0, azimuth[1]), _azimuth_map(np.asarray(azimuth[0]), whole, box)
        tall = self.thickness is None or grid.nz == 1
        return {
            "kind": type(self).__name__,
            "facies": self.facies,
            "fraction": self.fraction,
            "length": [_sizes.table(length)],
            "width": [_sizes.table(width)],
            "thickness": None if tall else engine.ObjectSize(_sizes.table(self.thickness)),
            "azimuth": [_sizes.table(azimuth, angle=True)],
            "amplitude": [_sizes.table(amplitude)],
            "correlation_length": correlation_length,
            "roughness": fields.get("roughness", 0.0),
            "relief": fields.get("relief", 0.0),
            "azimuth_map": trend,
            "intensity": None
            if self.intensity is None
            else box.into(_intensity(np.asarray(self.intensity), whole)).ravel(),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Channels(Family):
    """Sinuous channels that cross the whole model, with a flat top and a parabolic base.

    A size is a number, a (mean, standard deviation) pair, which is lognormal, an
    ``sl.Distribution`` or a SciPy distribution. Each body draws its own.

    Parameters
    ----------
    facies : int
        The code of the cells inside.
    fraction : float
        The target share of the active cells, after erosion.
    width : size
        In metres, at right angles to the centre line.
    thickness : size, optional
        In metres, on the centre line. Without it, and in 2D, bodies cut every layer.
    azimuth : number, pair, distribution, (y, x) map or (map, standard deviation)
        Of the main axis, in degrees clockwise from north. A pair is normal. On a map, the
        axis turns as the map does.
    amplitude : size, optional
        The centre line's standard deviation about the axis, in metres. By default, the width.
    correlation_length : float, optional
        The distance along the axis, in metres, beyond which the fields are independent. A local
        update reaches this far to each side of a well. By default, six widths.
    roughness : float
        The standard deviation of width and of thickness within a body, as a share of each.
    relief : float
        That of the vertical position, as a share of the thickness.
    intensity : (y, x) map, cube or one value a layer, optional
        The relative density of reference points, such as a seismic attribute gives.
    levees : Levees, optional
    splays : Splays, optional
        They come on top of ``fraction``, which is that of the channels themselves.

    Examples
    --------
    >>> sl.Channels(facies=1, fraction=0.25, width=(150, 30), thickness=8)
    Channels(facies=1, fraction=0.25, width=(150, 30), thickness=8)
    """

    facies: int
    fraction: float
    width: Size
    thickness: Size | None = None
    azimuth: Size | Cube | tuple[Cube, float] = 0.0
    amplitude: Size | None = None
    correlation_length: float | None = None
    _: KW_ONLY
    roughness: float = 0.2
    relief: float = 0.15
    intensity: Varying | None = None
    levees: Levees | None = None
    splays: Splays | None = None


@dataclass(frozen=True, eq=False, repr=False)
class _FiniteBodies(Family):
    facies: int
    fraction: float
    length: Size
    width: Size
    thickness: Size | None = None
    azimuth: Size | Cube | tuple[Cube, float] = 0.0
    amplitude: Size | None = None
    correlation_length: float | None = None
    _: KW_ONLY
    roughness: float = 0.2
    relief: float = 0.15
    intensity: Varying | None = None


class Bars(_FiniteBodies):
    """Axial bodies: a straight, finite axis, an oval outline, a flat base and a domed top.

    The arguments are those of :class:`Channels` but for levees and splays, and ``length``, a size
    in metres. By default ``amplitude`` is 0.15 widths and ``correlation_length`` half the length.
    An azimuth map is read at each bar's middle, which is its reference point.

    Examples
    --------
    >>> sl.Bars(1, 0.2, length=(900, 150), width=200, thickness=5, azimuth=(45, 5)).length
    (900.0, 150.0)
    """


class Lobes(_FiniteBodies):
    """Backbone bodies, which widen downstream and whose segments follow an azimuth map.

    The arguments are those of :class:`Bars`. ``azimuth`` points downstream.

    Examples
    --------
    >>> slope = np.linspace(0, 90, 50)[:, None] * np.ones(40)
    >>> sl.Lobes(1, 0.2, length=1200, width=400, thickness=6, azimuth=(slope, 10)).width
    400.0
    """


@dataclass(frozen=True, eq=False, repr=False)
class Ellipses(Family):
    """Smooth ellipses, or ellipsoids in 3D. ``length``, ``width`` and ``thickness`` are full axes.

    The arguments are as for :class:`Channels`. A local update moves or resizes one as a whole.

    Examples
    --------
    >>> ellipses = sl.Ellipses(1, 0.3, length=20, width=8, azimuth=45)
    >>> sl.ObjectModel(sl.Grid(100, 100), [ellipses]).realize(seed=1, progress=False).facies.shape
    (1, 100, 100)
    """

    facies: int
    fraction: float
    length: Size
    width: Size
    thickness: Size | None = None
    azimuth: Size | Cube | tuple[Cube, float] = 0.0
    _: KW_ONLY
    intensity: Varying | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Fractures(Family):
    """Vertical rectangles, never so thin that their cells stop sharing faces.

    The arguments are as for :class:`Ellipses`. ``thickness`` is the height, by default the
    grid's, and ``width`` is by default one cell. Give a family for each set.

    Examples
    --------
    >>> sets = [sl.Fractures(1, 0.05, length=(30, 10), azimuth=(a, 3)) for a in (20, 110)]
    >>> len(sl.ObjectModel(sl.Grid(100, 100), sets).families)
    2
    """

    facies: int
    fraction: float
    length: Size
    width: Size | None = None
    thickness: Size | None = None
    azimuth: Size | Cube | tuple[Cube, float] = 0.0
    _: KW_ONLY
    intensity: Varying | None = None


def _azimuth_map(values: np.ndarray, grid: Cells, box: SameBox) -> np.ndarray:
    """A flat map. Inactive columns that have no value take the median."""
    values = box.into(on_grid.cube("azimuth", values, grid.plan))
    known = np.isfinite(values)
    return np.where(known, values, np.median(values[known])).astype(np.float32).ravel()


def _intensity(values: np.ndarray, grid: Cells) -> np.ndarray:
    """A cube that peaks at 1. Inactive cells that have no value take the mean."""
    cube = on_grid.cube("intensity", on_grid.spread("intensity", values, grid), grid)
    on_grid.refuse("intensity", cube, cube < 0, grid, "0 or more")
    active = cube[grid.active_cube]
    if active.max() == 0:
        raise InputError("intensity is 0 everywhere; expected a positive value somewhere")
    return (np.where(np.isfinite(cube), cube, active.mean()) / active.max()).clip(0, 1)
