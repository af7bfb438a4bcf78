"""Corner points from horizons: the work of :meth:`CornerPointGrid.from_surfaces`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Sequence

import numpy as np
import xarray as xr

from .._core import checks
from .._core.bridge import engine
from ..errors import InputError, warn
from . import _traces
from .faults import Fault
from .grid import Grid
from .surface import Surface

_LAYERINGS = ("proportional", "top", "base")
# A mapped horizon takes about so many of its own nodes to cross a fault.
_RAMP_NODES = 2


def _horizons(surfaces: Any) -> list[Surface]:
    """Two or more, in the units that the first of them to state any has."""
    checks.instance("surfaces", surfaces, (list, tuple), "a list of sl.Surface, from the top down")
    if len(surfaces) < 2:
        raise InputError(f"surfaces has {len(surfaces)} items; expected at least a top and a base")
    found = [Surface.from_array(s) if isinstance(s, xr.DataArray) else s for s in surfaces]
    for number, surface in enumerate(found):
        checks.instance(f"surfaces[{number}]", surface, Surface, "an sl.Surface; see read_surface")
    xy_unit = next((own.xy_unit for own in found if own.xy_unit), "m")
    z_unit = next((own.z_unit for own in found if own.z_unit), "m")
    return [own.in_units(xy_unit, z_unit).replace(xy_unit=xy_unit, z_unit=z_unit) for own in found]


class Layout:
    """Columns over the area that the horizons share, and where those meet their pillars."""

    def __init__(
        self,
        surfaces: Any,
        steps: tuple[Any, Any],
        rotation: Any,
        outline: Any,
        faults: Any,
        dips: Any,
        width: Any,
    ) -> None:
        horizons = _horizons(surfaces)
        top = horizons[0]
        dx = top.dx if steps[0] is None else steps[0]
        stated: dict[str, Any] = {"xy_unit": top.xy_unit, "z_unit": top.z_unit}
        rotation = top.rotation if rotation is None else rotation
        frame = Grid(
            1, 1, 1, dx, dx if steps[1] is None else steps[1], 1, top.origin, rotation, **stated
        )
        polygons = [] if outline is None else _traces.polygons("outline", outline, frame)
        self.plan = plan = _columns(frame, horizons, polygons)
        self.zones = len(horizons) - 1

        if isinstance(faults, (list, tuple)):
            faults = {f"F{number}": trace for number, trace in enumerate(faults, 1)}
        faults = {} if faults is None else faults
        self._faults = list(checks.instance("faults", faults, Mapping, "a dict of traces, by name"))
        dips = dips if isinstance(dips, Mapping) else dict.fromkeys(faults, dips)
        if unknown := [name for name in dips if name not in faults]:
            raise InputError(f"fault_dip names {unknown}; expected some of {self._faults}")
        ramp = _RAMP_NODES * max(max(own.dx, abs(own.dy)) for own in horizons)
        usual = ramp + max(plan.dx, plan.dy) / 2
        width = usual if width is None else checks.positive("fault_width", width)
        traces = []
        for name, trace in faults.items():
            points = _traces.line(f"fault {name}", trace, frame)
            traces.append(_traces.fault(f"fault {name}", points, dips.get(name, 90), width, plan))
        natives = [own.native for own in horizons]
        self._native = engine.ZoneLayers(plan.native, natives, traces, polygons)
        self._check_order()

    def layered(
        self, layers: Any, dz: Any, layering: Any, names: Any, least: Any
    ) -> dict[str, Any]:
        """The arguments of a corner-point grid."""
        if (layers is None) == (dz is None):
            raise InputError("layers and dz are both given or both missing; expected one of them")
        styles = [
            checks.choice("layering", s, _LAYERINGS) for s in self._each("layering", layering)
        ]
        spans = [self._native.Span(zone, style) for zone, style in enumerate(styles)]
        if dz is None:
            counts = [checks.count("layers", count) for count in self._each("layers", layers)]
            steps = [span / count for span, count in zip(spans, counts)]
        else:
            steps = [checks.positive("dz", step) for step in self._each("dz", dz)]
            counts = [
                max(
                    1,
                    round(span / step) if own == "proportional" else math.ceil(span / step - 1e-6),
                )
                for span, step, own in zip(spans, steps, styles)
            ]
        nz, ny, nx = sum(counts), self.plan.ny, self.plan.nx
        checks.memory("the grid", 200 * nz * ny * nx, "use larger cells or fewer layers")
        zcorn, active = np.empty((2 * nz, 2 * ny, 2 * nx)), np.empty((nz, ny, nx), bool)
        least = checks.number("min_thickness", least, 0)
        for zone, end in enumerate(np.cumsum(counts)):
            start = end - counts[zone]
            own = zcorn[2 * start : 2 * end], active[start:end]
            self._native.Fill(zone, styles[zone], steps[zone], least, *own)
        if not active.any():
            raise InputError(f"no cell is thicker than min_thickness = {least:g}")
        zcorn.flags.writeable = False  # So that the grid need not copy it.
        return {
            "coord": self._native.Coord().reshape(ny + 1, nx + 1, 6),
            "zcorn": zcorn,
            "active": active,
            "zones": np.repeat(np.arange(1, self.zones + 1), counts),
            "zone_names": {}
            if names is None
            else dict(enumerate(self._each("zone_names", names), 1)),
            "faults": self._faces(active),
            "z_unit": self.plan.z_unit,
            "xy_unit": self.plan.xy_unit,
        }

    def _each(self, name: str, value: Any) -> Sequence[Any]:
        """A value for each zone, from that or from one for all."""
        if checks.ndim(value) == 0:
            return [value] * self.zones
        if len(value) != self.zones:
            raise InputError(
                f"{name} has {len(value)} values; expected one for each of the {self.zones} zones "
                f"between {self.zones + 1} surfaces"
            )
        return list(value)

    def _check_order(self) -> None:
        mapped, crossed = np.transpose([self._native.CountColumns(z) for z in range(self.zones)])
        for zone in range(self.zones):
            pair = f"surfaces[{zone}] and surfaces[{zone + 1}]"
            if not mapped[zone]:
                raise InputError(
                    f"{pair} are both defined in no whole column; compare their coordinates and "
                    "the outline's, or use smaller cells"
                )
            if crossed[zone] == mapped[zone]:
                raise InputError(
                    f"{pair} cross in every column; expected depths, from the top down. Negate a "
                    "surface of elevations, as -surface"
                )
        found = [
            f"surfaces[{zone + 1}] lies above surfaces[{zone}] in {count:,} of {mapped[zone]:,}"
            for zone, count in enumerate(crossed)
            if count
        ]
        if found:
            warn(f"{', and '.join(found)} columns; there the upper surface erodes the lower")

    def _faces(self, active: np.ndarray) -> dict[str, Fault]:
        """The faults that pass between used columns."""
        faults, used = {}, active.any(axis=0).ravel()
        for number, name in enumerate(self._faults):
            columns, axes = np.divmod(self._native.FaultSides(number), 2)
            kept = used[columns] & used[columns + np.where(axes, self.plan.nx, 1)]
            sides = np.column_stack([*np.divmod(columns, self.plan.nx), 1 + 2 * axes])[kept]
            if len(sides):
                layers = np.arange(len(active)).repeat(len(sides))
                faults[name] = Fault(np.column_stack([layers, np.tile(sides, (len(active), 1))]))
        if missed := [name for name in self._faults if name not in faults]:
            warn(f"the faults {missed} cross no active cells, and were left out")
        return faults


def _columns(frame: Grid, horizons: list[Surface], outline: list[np.ndarray]) -> Grid:
    """As many whole cells of ``frame`` as fit the area where some zone is mapped."""
    axes = np.array([frame.native.Offset(*step)[:2] for step in ((1, 0, 0), (0, 1, 0))])

    def extent(places: np.ndarray) -> np.ndarray:
        cells = (places - frame.origin[:2]) @ np.linalg.inv(axes)
        return np.array([cells.min(axis=0), cells.max(axis=0)])

    boxes = []
    for number, surface in enumerate(horizons):
        known = ~np.isnan(surface.values)
        if not known.any():
            raise InputError(f"surfaces[{number}] is undefined everywhere")
        boxes.append(extent(np.column_stack([axis[known] for axis in surface.nodes])))
    lows, highs = np.stack(boxes, axis=1)
    low = np.maximum(lows[:-1], lows[1:]).min(axis=0)
    high = np.minimum(highs[:-1], highs[1:]).max(axis=0)
    if outline:
        first, last = extent(np.vstack(outline)[:, :2])
        low = np.maximum(low, first)
        high = np.minimum(high, low + np.ceil(last - low - 1e-6))
    nx, ny = np.floor(high - low + 1e-6)
    if min(nx, ny) < 1:
        raise InputError(
            f"the surfaces{' and the outline' * bool(outline)} share no area as large as a cell of "
            f"{frame.dx:g} x {frame.dy:g}; compare their coordinates"
        )
    checks.memory("the columns", 100 * nx * ny * len(horizons), "use larger cells")
    return frame.replace(nx=nx, ny=ny, origin=frame.origin[:2] + low @ axes)
