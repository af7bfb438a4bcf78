"""Reads the cubes of INIT and restart files, which hold values for the active cells alone."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._core import checks
from ..errors import InputError, already_warned, warn
from . import _cases, _egrid
from ._contents import Contents, check_shape, error_in
from ._deck_keywords import BLOCKS, INTEGERS, SYSTEMS
from ._text import unique
from .eclipse_arrays import Array, open_arrays, optional, required

# Places in INTEHEAD and in LOGIHEAD.
_SYSTEM, _SIZE, _ACTIVE, _DATE, _CLOCK = 2, slice(8, 11), 11, slice(64, 67), [206, 207, 410]
_DUAL_POROSITY = 14
#: These may happen to have as many values as there are cells.
_NOT_OF_CELLS = re.compile(
    r"(INTE|LOGI|DOUB)HEAD|SEQNUM|TAB(DIMS)?|CON|REG(DIMS|RPT)|THRESHPR|DLYTIM|OPM(_.*|EXTRA)"
    r"|.*NNC|FL[OR]...[NAL]\+|[ISXZ](GRP|WEL|CON|AAQ|WLS|SEG)|RSEG|[IS]CAQ|ACAQ|ACTNUM"
)
#: Eclipse's value for an end point that was not given.
_UNDEFINED = -1e20
_STEP_ENDING = re.compile(r"(?i)\.[XF](\d{4})(\.gz)?$")


class Choice(NamedTuple):
    """Which keywords to read, and which report steps; None for all."""

    wanted: Callable[[str], bool]
    steps: Sequence[int] | None = None


class _Step(NamedTuple):
    """The arrays of the global grid at one report step, or those of an INIT file."""

    path: Path
    number: int
    arrays: list[Array]


def is_restart(path: Path, arrays: list[Array]) -> bool:
    marked = any(array.name in ("SEQNUM", "STARTSOL") for array in arrays)
    return marked or bool(_STEP_ENDING.search(path.name))


def read(
    files: Sequence[tuple[Path, list[Array]]], choice: Choice, active: np.ndarray | None
) -> Contents:
    """One INIT file, or restart files. ``active`` is given if the grid is known already."""
    path, is_timed = files[0][0], is_restart(*files[0])
    if is_timed:
        steps = _chosen([step for file in files for step in _steps(*file)], choice.steps)
    else:
        steps = [_Step(path, 0, _global(path, files[0][1]))]
    heads = [_head(step) for step in steps]
    nx, ny, nz = heads[0][_SIZE].tolist()
    check_shape(error_in(path), (nz, ny, nx), None if active is None else active.shape)
    for step, head in zip(steps, heads):
        if head[8:12].tolist() != heads[0][8:12].tolist():
            raise InputError(f"{step.path}: step {step.number} has other cells than the first")

    contents = Contents(path, (nz, ny, nx), system=_cases.SYSTEM_CODES.get(heads[0][_SYSTEM], ""))
    grid = _grid_beside(path, contents.shape, quietly=active is not None)
    if grid and active is None:
        contents.geometry, contents.map_axes = grid.geometry, grid.map_axes
        contents.unit, contents.refusal = grid.unit, grid.refusal
    length = SYSTEMS[contents.system][0] if contents.system else "m"
    contents.unit = contents.unit or length
    cells = _active_cells(steps[0], int(heads[0][_ACTIVE]), contents.shape, grid, active)
    cubes = _cubes(steps, cells, choice.wanted)
    contents.cubes = {name: cube if is_timed else cube[0] for name, cube in cubes.items()}
    contents.cubes["ACTNUM"] = cells.astype(np.int16)
    contents.attrs = {name: {"units": length, "derived": 1} for name in BLOCKS if name in cubes}
    if is_timed:
        contents.steps = _times(steps, heads)
    return contents


def _global(path: Path, arrays: list[Array]) -> list[Array]:
    """Without the arrays of local grids, which run from LGR to ENDLGR or LGRSGONE."""
    kept, is_local = [], False
    for array in arrays:
        is_local |= array.name == "LGR"
        if not is_local:
            kept.append(array)
        is_local &= array.name not in ("ENDLGR", "LGRSGONE")
    if len(kept) < len(arrays):
        warn(f"{path}: the values of local grids (LGR) are left out; their host cells are read")
    return kept


def _steps(path: Path, arrays: list[Array]) -> Iterator[_Step]:
    arrays = _global(path, arrays)
    is_marked = any(array.name == "STARTSOL" for array in arrays)
    starts = [at for at, array in enumerate(arrays) if array.name == "SEQNUM"] or [0]
    ending = _STEP_ENDING.search(path.name)
    for start, end in zip(starts, [*starts[1:], len(arrays)]):
        own = arrays[start:end]
        names = [array.name for array in own]
        stated = optional(path, own, "SEQNUM", "INTE").tolist()
        number = stated[0] if stated else int(ending[1]) if ending else 0
        if is_marked and not {"STARTSOL", "ENDSOL"} <= set(names):
            raise InputError(f"{path} is cut short: step {number} has no ENDSOL")
        if is_marked:  # Between the headers and the solution lie the wells' arrays.
            headers = [array for array in own if array.name.endswith("HEAD")]
            own = headers + own[names.index("STARTSOL") :]
        yield _Step(path, number, own)


def _chosen(steps: list[_Step], numbers: Sequence[int] | None) -> list[_Step]:
    known = {step.number: step for step in steps}
    order = sorted(known)
    for number in numbers or ():
        if number not in known and not -len(order) <= number < 0:
            raise InputError(
                f"{steps[0].path} has no report step {number}; expected one of "
                f"{checks.describe(order) if len(order) < 12 else f'{order[0]} to {order[-1]}'}"
            )
    chosen = order if numbers is None else sorted({order[n] if n < 0 else n for n in numbers})
    return [known[number] for number in chosen]


def _head(step: _Step) -> np.ndarray:
    head = required(step.path, step.arrays, "INTEHEAD", "INTE", _DATE.stop)
    flags = optional(step.path, step.arrays, "LOGIHEAD", "LOGI")
    if len(flags) > _DUAL_POROSITY and flags[_DUAL_POROSITY]:
        raise InputError(f"{step.path} is of a dual-porosity run; expected one value for each cell")
    return np.pad(head, (0, max(_CLOCK)))


def _grid_beside(path: Path, shape: tuple[int, ...], quietly: bool) -> Contents | None:
    if (file := _cases.newest(_cases.beside(path, "F?EGRID"))) is None:
        return None
    with open_arrays(file) as arrays, already_warned():
        grid = _egrid.read(file, arrays)
        if any(array.name == "CORSNUM" for array in arrays):
            raise InputError(f"{path} is of a run with coarsened cells (CORSNUM); expected none")
    if grid.shape != shape and quietly:
        return None
    check_shape(error_in(file), grid.shape, shape)
    return grid


def _active_cells(
    step: _Step, count: int, shape: tuple[int, ...], grid: Contents | None, given: np.ndarray | None
) -> np.ndarray:
    """A simulator turns off small cells too, which its EGRID does not always show."""
    size, counts = math.prod(shape), []

    def with_pore_volume(arrays: list[Array]) -> np.ndarray | None:
        found = (a for a in arrays if (a.name, a.size) == ("PORV", size) and a.kind != "CHAR")
        return next((array.values().reshape(shape) > 0 for array in found), None)

    def candidates() -> Iterator[np.ndarray | None]:
        if count == size:
            yield np.broadcast_to(True, shape)
        yield with_pore_volume(step.arrays)
        yield grid.active if grid else None
        for file in _cases.beside(step.path, "F?INIT"):
            with open_arrays(file) as arrays:
                cells = with_pore_volume(arrays)
            yield cells
        yield given

    if not any(array.size in (count, size) and _is_of_cells(array) for array in step.arrays):
        raise InputError(f"{step.path} has no array of {count:,} cells; it may be cut short")
    for cells in candidates():
        if cells is not None:
            counts.append(f"{cells.sum():,}")
            if cells.sum() == count:
                return cells
    found = f"its grid has {' or '.join(dict.fromkeys(counts))}" if counts else "nothing says which"
    raise InputError(
        f"{step.path} has {count:,} active cells, but {found}; put the run's own EGRID or INIT "
        "file beside it, or pass its grid="
    )


def _is_of_cells(array: Array) -> bool:
    return array.kind not in ("CHAR", "MESS") and not _NOT_OF_CELLS.fullmatch(array.name)


def _cubes(
    steps: list[_Step], active: np.ndarray, wanted: Callable[[str], bool]
) -> dict[str, np.ndarray]:
    """``(step, z, y, x)``, blank in inactive cells and at steps that lack the array."""
    sizes, found = (int(active.sum()), active.size), []
    for at, step in enumerate(steps):
        own = [array for array in step.arrays if array.size in sizes and _is_of_cells(array)]
        for name, array in zip(unique([array.name for array in own]), own):
            if wanted(name) or INTEGERS.fullmatch(name):
                found.append((name, at, array))
    size = 8 * len({name for name, _, _ in found}) * len(steps) * active.size
    checks.memory(f"the cubes of {steps[0].path}", size, "choose some with names= or steps=")
    cubes: dict[str, np.ndarray] = {}
    for name, at, array in found:
        values = array.values()
        if values.dtype.kind == "f":
            values = checks.floats(name, values, np.float32)
            values[values <= np.float32(_UNDEFINED)] = np.nan
        if name not in cubes:
            blank = np.float32(np.nan) if values.dtype.kind == "f" else np.int32(-1)
            cubes[name] = np.full((len(steps), *active.shape), blank)
        cubes[name][at][active] = values[active.ravel()] if array.size == active.size else values
    return cubes


def _times(steps: list[_Step], heads: list[np.ndarray]) -> dict[str, tuple]:
    moments = np.array(
        [_cases.moment(s.path, [*head[_DATE], *head[_CLOCK]]) for s, head in zip(steps, heads)]
    )
    days = [float(required(s.path, s.arrays, "DOUBHEAD", "REAL")[0]) for s in steps]
    return {
        "time": ("time", days, {"units": "days"}),
        "date": ("time", _cases.dates(steps[0].path, moments)),
        "step": ("time", [step.number for step in steps]),
    }
