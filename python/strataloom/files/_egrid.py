"""Reads the grid of an EGRID or FEGRID file."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._core import units
from ..errors import InputError, warn
from ._contents import Contents, check_shape, error_in, map_axes
from ._deck_keywords import SYSTEMS
from .eclipse_arrays import Array, optional, required

# Places in FILEHEAD and in GRIDHEAD.
_GRID_TYPE, _POROSITIES = 4, 5
_RESERVOIRS, _RADIAL = 24, 26


def read(path: Path, arrays: list[Array]) -> Contents:
    """The global grid, in which a cell is active if its matrix or its fractures are."""
    names, error = [array.name for array in arrays], error_in(path)
    if "CORNERS" in names:
        raise error("it is an old GRID file; expected an EGRID, which GRIDFILE 0 1 asks for")
    if names[0] not in ("FILEHEAD", "GRIDHEAD") and "ENDGRID" not in names:
        raise error("it is no EGRID, INIT or restart file; a deck can IMPORT binary GRDECL")
    if "ENDGRID" not in names:
        raise InputError(f"{path} is cut short: it has no ENDGRID")
    own = arrays[: names.index("ENDGRID")]
    about = np.pad(optional(path, own, "FILEHEAD", "INTE"), (0, _POROSITIES + 1))
    head = np.pad(required(path, own, "GRIDHEAD", "INTE", 4), (0, _RADIAL)).tolist()
    if about[_GRID_TYPE] or head[0] != 1:
        raise error("the grid is unstructured; expected corner points")
    if head[_RESERVOIRS] > 1:
        raise error(f"the grid has {head[_RESERVOIRS]} reservoirs (NUMRES); expected one")
    nx, ny, nz = head[1:4]
    check_shape(error, (nz, ny, nx), None)
    cells = nx * ny * nz
    sizes = {"COORD": 6 * (nx + 1) * (ny + 1), "ZCORN": 8 * cells, "ACTNUM": cells, "MAPAXES": 6}
    for array in own:
        if array.size != sizes.get(array.name, array.size):
            raise error(f"{array.name} has {array.size:,} values; expected {sizes[array.name]:,}")

    contents = Contents(path, (nz, ny, nx), unit=_unit(path, own, "GRIDUNIT"))
    with np.errstate(invalid="ignore"):
        for name in ("COORD", "ZCORN"):
            contents.geometry[name] = required(path, own, name, "REAL").astype(float)
    axes = optional(path, own, "MAPAXES", "REAL")
    if len(axes) and "MAP" not in optional(path, own, "GRIDUNIT", "CHAR").tolist():
        stated = _unit(path, own, "MAPUNITS")
        contents.map_axes = map_axes(axes, stated, contents.unit or "m", str(path))
    if len(flags := optional(path, own, "ACTNUM", "INTE")):
        contents.cubes["ACTNUM"] = (flags > 0).astype(np.int16).reshape(contents.shape)
    if head[_RADIAL]:
        contents.refusal = "the grid is radial"
    if about[_POROSITIES]:
        warn(f"{path} has dual porosity: a cell is read as one, active if either of its parts is")
    if "CORSNUM" in names:
        warn(f"{path} has coarsened cells (CORSNUM), which are read as the fine cells")
    if local := [str(a.values()[0]) for a in arrays if a.name == "LGR" and a.size]:
        warn(f"{path}: the local grids {', '.join(local)} are left out; their host cells are read")
    return contents


def length_unit(word: str, what: str) -> str:
    """The unit that GRIDUNIT or MAPUNITS names."""
    word = word.upper()
    return units.require(SYSTEMS[word][0] if word in SYSTEMS else word, "length", what).name


def _unit(path: Path, arrays: list[Array], name: str) -> str | None:
    word = next(iter(optional(path, arrays, name, "CHAR")), "")
    return length_unit(word, f"{path}: {name}") if word else None
