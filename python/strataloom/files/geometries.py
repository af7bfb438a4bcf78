"""Reads the grid of a deck, or of a GRDECL, EGRID or ROFF file."""

from __future__ import annotations

from collections.abc import Sequence

from .._core import checks, units
from .._core.types import FilePath
from ..errors import InputError
from ..grids.corner_point import CornerPointGrid
from ..grids.grid import Grid
from . import _corners, _formats, _geometry
from ._results import Choice


def read_geometry(
    path: FilePath | Sequence[FilePath],
    *,
    zones: str | bool = True,
    minpv: bool = False,
    unit: str | None = None,
    encoding: str | None = None,
) -> Grid | CornerPointGrid:
    """Read a grid, with its active cells, zones, regions and faults.

    Parameters
    ----------
    path : str, Path or a list of them
        An Eclipse deck, or a GRDECL, EGRID, FEGRID or ROFF file, which may be gzipped. Further
        files in a list add to it, as a file of faults or of zones does.
    zones : str or bool
        The property that gives the zones, such as "FIPNUM", or False for none. By default it is
        one called ZONE, ZONES or FIPZON, or else a ROFF file's subgrids.
    minpv : bool
        Also turn off the cells that a simulator would: those with no pore volume, or less than the
        deck's MINPV. By default ACTNUM alone decides, since a new porosity changes the rest.
    unit : str, optional
        Of the lengths in a file that states none, as ROFF never does. By default, metres.
    encoding : str, optional
        Needed only for code pages other than Windows-1252.

    Returns
    -------
    Grid or CornerPointGrid
        In metres and in map coordinates. It is a :class:`Grid` if the cells are regular and
        right-handed, with no zones or faults; :func:`read_grid` then gives the regions.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("STEP.DATA").write_text('''
    ... DIMENS
    ...  2 1 1 /
    ... EQUALS
    ...  DX 50 /
    ...  DY 40 /
    ...  DZ 10 /
    ... /
    ... TOPS
    ...  2000 2004 /
    ... FAULTS
    ...  'F1' 1 1 1 1 1 1 X /
    ... /''')
    >>> grid = sl.read_geometry("STEP.DATA")
    >>> list(grid.faults), grid.connections.area.tolist()
    (['F1'], [240.0])
    """
    checks.instance("zones", zones, (str, bool), "a property's name, True or False")
    minpv = checks.flag("minpv", minpv)
    given = None if unit is None else units.require(unit, "length", "unit").name
    files = _formats.listed(path)
    contents = _formats.read(files, encoding, None, Choice(lambda name: name == zones, [-1]))
    if given and contents.unit not in (None, given):
        raise InputError(f"unit is {unit!r}, but {contents.path} states {contents.unit}")
    contents.unit = contents.unit or given
    grid = _geometry.in_metres(contents, zones)
    _corners.warn_of_loose_blocks(contents)
    return grid.replace(active=_geometry.with_pore_volume(contents, grid)) if minpv else grid
