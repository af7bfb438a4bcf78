"""A FlowModel as an Eclipse deck. Wells are W1, W2 and so on, so no user's text enters it."""

# mypy: ignore-errors
from __future__ import annotations

import math
from typing import Any, Iterator

import numpy as np

from ...grids.corners import at_corners, doubled
from .aquifer import SIDES
from .model import FlowModel
from .wells import Control, Injector, Well

WELL_VECTORS = "WOPR WWPR WWIR WWCT WBHP WOPT WWPT WWIT".split()

# OPM Flow 2022 has no AQUFLUX. A vast Fetkovich aquifer at this overpressure, in bar, gives a flux
# that a 100 bar change in the reservoir moves by 0.1%.
_AQUIFER_DRIVE = 1e5


def deck(flow: FlowModel, porosity: np.ndarray, permeability: np.ndarray, cubes: bool) -> str:
    sections = (
        _runspec(flow),
        _grid(flow, porosity, permeability),
        _props(flow),
        _solution(flow, permeability * (porosity > 0)),
        _summary(flow),
        _schedule(flow, cubes),
    )
    return "\n".join(line for section in sections for line in section) + "\nEND\n"


def step_ends(flow: FlowModel) -> np.ndarray:
    """The deck's report days: the model's, and each change of control before the last."""
    days = np.union1d(flow.times, [c.day for well in flow.wells for c in well._controls()])
    return days[(days > 0) & (days <= flow.times[-1])]


def array(keyword: str, values: Any, missing: str = "0") -> str:
    words = [f"{v:.9g}" if math.isfinite(v) else missing for v in np.ravel(values).tolist()]
    rows = (" ".join(words[start : start + 6]) for start in range(0, len(words), 6))
    return "\n".join([keyword, *rows, "/"])


def indices(flow: FlowModel, cell: int) -> tuple[int, ...]:
    """Eclipse's (i, j, k), counted from 1."""
    return tuple(int(index) + 1 for index in np.unravel_index(cell, flow.grid.shape)[::-1])


def _record(*items: Any) -> str:
    return (
        " ".join(f"{item:.12g}" if isinstance(item, float) else str(item) for item in items) + " /"
    )


def _runspec(flow: FlowModel) -> Iterator[str]:
    grid, wells = flow.grid, len(flow.wells)
    yield "RUNSPEC\nMETRIC\nOIL\nWATER\nUNIFOUT\nSTART\n1 JAN 2000 /"
    yield "DIMENS\n" + _record(grid.nx, grid.ny, grid.nz)
    yield "WELLDIMS\n" + _record(wells, grid.nz, 1, wells)
    yield "TABDIMS\n" + _record(1, 1, len(flow.fluids._curves()))
    yield "ACTDIMS\n" + _record(wells)
    if flow.aquifer:
        yield "AQUDIMS\n" + _record("4*", 1, grid.size)


def _grid(flow: FlowModel, porosity: np.ndarray, permeability: np.ndarray) -> Iterator[str]:
    grid = flow.grid
    yield "GRID\nINIT"
    if flow.tops is None:
        for axis, size in zip("XYZ", (grid.dx, grid.dy, grid.dz)):
            yield f"D{axis}\n{grid.size}*{size!r} /"
        yield f"TOPS\n{grid.nx * grid.ny}*{grid.origin[2]!r} /"
    else:
        yield from _corner_points(flow)
    active = grid.active_cube
    yield array("ACTNUM", active.astype(int))
    yield array("PORO", np.where(active, porosity, 0))
    for axis, ratio in zip("XYZ", (1, flow.ky_kx, flow.kv_kh)):
        yield array(f"PERM{axis}", np.where(active, permeability * ratio, 0))


def _corner_points(flow: FlowModel) -> Iterator[str]:
    """Unbroken layers, as cells with flat tops would be read as faulted at every face."""
    grid = flow.grid
    corners = at_corners(np.asarray(flow.tops))
    x, y = np.meshgrid(np.arange(grid.nx + 1) * grid.dx, np.arange(grid.ny + 1) * grid.dy)
    yield array("COORD", np.stack([x, y, corners, x, y, corners + grid.nz * grid.dz], axis=-1))
    depths = corners + grid.dz * np.arange(grid.nz + 1)[:, None, None]
    yield array("ZCORN", doubled(depths))


def _props(flow: FlowModel) -> Iterator[str]:
    fluids = flow.fluids
    yield "PROPS\nSWOF"
    yield from (f"{sw:.12g} {krw:.12g} {kro:.12g} 0" for sw, krw, kro in fluids._curves())
    yield "/"
    for keyword, phase in (("PVTW", "water"), ("PVCDO", "oil")):
        names = ("volume_factor", "compressibility", "viscosity")
        values = (getattr(fluids, f"{phase}_{name}") for name in names)
        yield f"{keyword}\n" + _record(flow.pressure, *values, 0)
    yield "DENSITY\n" + _record(fluids.oil_density, fluids.water_density, 1)
    yield "ROCK\n" + _record(flow.pressure, fluids.rock_compressibility)


def _solution(flow: FlowModel, permeability: np.ndarray) -> Iterator[str]:
    top, bottom = flow._top_map.min(), flow._top_map.max() + flow.grid.nz * flow.grid.dz
    contact = bottom + 1000 if flow.contact is None else flow.contact
    yield "SOLUTION\nEQUIL\n" + _record(top, flow.pressure, contact, 0, "4*", 0)
    if flow.aquifer is None or flow.aquifer.rate == 0:
        return
    axis, far = SIDES[flow.aquifer.side]
    across = (permeability * (1, flow.ky_kx, flow.kv_kh)[axis]).ravel()
    cells = [cell for cell in flow._aquifer_cells(flow.aquifer) if across[cell] > 0]
    if cells:
        drive, index = flow.pressure + _AQUIFER_DRIVE, flow.aquifer.rate / _AQUIFER_DRIVE
        yield "AQUFETP\n" + _record(1, (top + bottom) / 2, drive, 1e15, 1e-4, index, 1) + "\n/"
        yield "AQUANCON"
        face = "IJK"[axis] + "-+"[far]
        for cell in cells:
            yield _record(1, *np.repeat(indices(flow, cell), 2), face, float(across[cell]))
        yield "/"


def _summary(flow: FlowModel) -> Iterator[str]:
    yield "SUMMARY\nFOIP\nFWIP"
    yield from (f"{vector}\n/" for vector in WELL_VECTORS)
    yield "BPR"
    yield from (_record(*indices(flow, well._cells(flow.grid)[0])) for well in flow.wells)
    yield "/"


def _schedule(flow: FlowModel, cubes: bool) -> Iterator[str]:
    wells = {f"'W{number}'": well for number, well in enumerate(flow.wells, 1)}
    yield "SCHEDULE" + ("\nRPTRST\nBASIC=2 /" if cubes else "")
    yield "WELSPECS"
    for name, well in wells.items():
        i, j, k = indices(flow, well._cells(flow.grid)[0])
        depth = flow._top_map[j - 1, i - 1] + (k - 0.5) * flow.grid.dz
        yield _record(name, "'G'", i, j, depth, "WATER" if isinstance(well, Injector) else "OIL")
    yield "/\nCOMPDAT"
    for name, well in wells.items():
        for i, j, k in (indices(flow, cell) for cell in well._cells(flow.grid)):
            yield _record(name, i, j, k, k, "OPEN 2*", 2 * well.radius, "1*", well.skin)
    # OPM Flow shuts a well that cannot flow at its limit, and only this reopens it.
    yield "/\nWTEST\n'W*' 1 P /\n/"
    ends = step_ends(flow)
    changes = [(name, well, c) for name, well in wells.items() for c in well._controls()]
    for start, end in zip([0.0, *ends], ends):
        for name, well, control in changes:
            if control.day == start:
                yield from _control(name, well, control)
        yield "TSTEP\n" + _record(end - start)


def _control(name: str, well: Well, control: Control) -> Iterator[str]:
    status = "OPEN" if control.rate > 0 else "SHUT"
    on_rate = 0 < control.rate < math.inf
    rate = control.rate if on_rate else "1*"
    if isinstance(well, Injector):
        mode = "RATE" if on_rate else "BHP"
        yield "WCONINJE\n" + _record(name, "WATER", status, mode, rate, "1*", control.bhp) + "\n/"
    else:
        mode = f"{control.kind[0].upper()}RAT" if on_rate else "BHP"
        rates = (rate if mode == kind else "1*" for kind in ("ORAT", "WRAT", "GRAT", "LRAT"))
        yield "WCONPROD\n" + _record(name, status, mode, *rates, "1*", control.bhp) + "\n/"
    if well.at_limit == "shut":
        # The action takes the place of the well's last one; on pressure alone it never fires.
        margin = 1e-3 if on_rate else 0
        yield f"ACTIONX\n{_record(name, 1)}\n" + _record(
            "WBHP", name, ">", control.bhp - margin, "AND"
        )
        yield _record("WBHP", name, "<", control.bhp + margin)
        yield f"/\nWELOPEN\n{name} SHUT /\n/\nENDACTIO"
