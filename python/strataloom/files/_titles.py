"""Units in the title of a GSLIB or VTK file, as these formats have no other place for them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from urllib.parse import quote, unquote

from .._core import units
from ..grids.cells import Cells


def of_grid(grid: Cells) -> str:
    """Such as " xy_unit=m z_unit=ft"; nothing for a grid in metres."""
    stated = {name: unit for name in ("xy_unit", "z_unit") if (unit := getattr(grid, name))}
    if all(units.find(unit) == units.find("m") for unit in stated.values()):
        return ""
    return "".join(f" {name}={quote(unit)}" for name, unit in stated.items())


def grid_units(title: str) -> dict[str, str]:
    """What :func:`of_grid` wrote, as arguments of a Grid."""
    return {name: unquote(unit) for name, unit in re.findall(r" (xy_unit|z_unit)=(\S+)", title)}


def of_variables(stated: Mapping[str, object]) -> str:
    """Such as " unit[perm]=mD", for each variable that has one."""
    known = {name: str(unit) for name, unit in stated.items() if units.is_stated(unit)}
    return "".join(f" unit[{quote(name)}]={quote(unit)}" for name, unit in known.items())


def variable_units(title: str) -> dict[str, str]:
    """What :func:`of_variables` wrote."""
    found = re.findall(r" unit\[(\S+?)\]=(\S+)", title)
    return {unquote(name): unquote(unit) for name, unit in found}
