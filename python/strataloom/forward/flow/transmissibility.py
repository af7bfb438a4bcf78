"""What changes the connections between cells, beside their geometry and their rock."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import checks
from ..._core.frozen import Frozen
from ..._core.types import Varying
from ...errors import InputError
from ...grids import on_grid

#: A cell's sides, in the order in which a Fault numbers them.
SIDES = ("x-", "x", "y-", "y", "z-", "z")


@dataclass(frozen=True, eq=False, repr=False)
class RegionMultiplier(Frozen):
    """A multiplier of the transmissibility between two regions, as a record of MULTREGT.

    Parameters
    ----------
    regions : str
        The set of regions: one of the :class:`Transmissibility`'s, one of the grid's, or "zones".
    first, second : int or None
        Their codes, in either order. None stands for every other region.
    multiplier : float
    directions : str
        Some of the letters x, y and z.
    between : {"all", "neighbours", "others"}
        Whether it holds between neighbours in i, j or k, across faults and pinch-outs, or both.
    name : str, optional
        By which ``parameters`` and a history match can change it from run to run.

    Examples
    --------
    >>> sl.RegionMultiplier("zones", 1, 2, 0.01, name="shale")
    RegionMultiplier(regions='zones', first=1, second=2, multiplier=0.01, name='shale')
    """

    regions: str
    first: int | None
    second: int | None
    multiplier: float
    _: KW_ONLY
    directions: str = "xyz"
    between: str = "all"
    name: str | None = None

    def __post_init__(self) -> None:
        checks.instance("regions", self.regions, str, "the name of a set of regions")
        checks.instance("name", self.name, (str, type(None)), "some text")
        checks.choice("between", self.between, ("all", "neighbours", "others"))
        for name in ("first", "second"):
            if getattr(self, name) is not None:
                self._set(**{name: checks.count(name, getattr(self, name), 0)})
        if self.first is not None and self.first == self.second:
            raise InputError(f"first and second are both {self.first}; expected two regions")
        letters = checks.instance("directions", self.directions, str, "some of x, y and z")
        if not letters or set(letters) - set("xyz"):
            raise InputError(f"directions is {letters!r}; expected some of the letters x, y, z")
        self._set(multiplier=checks.number("multiplier", self.multiplier, 0))


@dataclass(frozen=True, eq=False, repr=False)
class Transmissibility(Frozen):
    """Barriers, pinch-outs and further connections, for a :class:`FlowModel`.

    Named faults belong to the grid. Each cube here may be a number, a value a layer, or a map.

    Parameters
    ----------
    multipliers : dict of cubes
        By the side of each cell: "x", "y" and "z" towards the next cell, as MULTX, and "x-", "y-"
        and "z-" towards the one before.
    region_multipliers : list of RegionMultiplier
        A later one for the same two regions takes the place of an earlier one.
    regions : dict of cubes of int
        Sets of regions that the grid lacks, by name.
    neighbour_multipliers : dict of cubes
        By "x", "y" and "z", as multiplying TRANX: they leave connections across faults alone.
    pore_volume : cube
        A multiplier, as MULTPV.
    min_pore_volume : cube
        In m³. A cell with less takes no part, as with MINPV.
    pinch : float or None
        In metres. Cells are connected through those that take no part and are no thicker than
        this, as with PINCH. None is for no PINCH.
    pinch_gaps : bool
        Whether they are also connected through thicker cells under ``min_pore_volume``.
    pinch_multiplier : {"top", "all"}
        Whether such a connection has the upper cell's "z" multiplier, or the least on its way.
    connections : (n, 7) array
        Further ones, as NNC: the k, j and i of two cells, from 0, and a transmissibility in
        cP m³/day/bar.

    Examples
    --------
    >>> sl.Transmissibility(multipliers={"z": [1, 0.01, 1]}, min_pore_volume=500)
    Transmissibility(multipliers={'z': <3 float32>}, min_pore_volume=500)
    """

    multipliers: Mapping[str, Varying] = field(default_factory=dict)
    region_multipliers: Sequence[RegionMultiplier] = ()
    _: KW_ONLY
    regions: Mapping[str, Varying] = field(default_factory=dict)
    neighbour_multipliers: Mapping[str, Varying] = field(default_factory=dict)
    pore_volume: Varying = 1.0
    min_pore_volume: Varying = 1e-6
    pinch: float | None = 0.001
    pinch_gaps: bool = True
    pinch_multiplier: str = "top"
    connections: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name, keys in (("multipliers", SIDES), ("neighbour_multipliers", SIDES[1::2])):
            cubes = checks.instance(name, getattr(self, name), Mapping, "a dict by side")
            sides = {checks.choice(f"a side of {name}", key, keys): cubes[key] for key in cubes}
            self._set(**{name: {key: _values(f"{name}[{key!r}]", sides[key]) for key in sides}})
        regions = checks.instance("regions", self.regions, Mapping, "a dict of cubes by name")
        expected = "a list of sl.RegionMultiplier"
        rules = checks.instance(
            "region_multipliers", self.region_multipliers, (list, tuple), expected
        )
        self._set(
            regions={str(key): _values(f"regions[{key!r}]", regions[key]) for key in regions},
            region_multipliers=[
                checks.instance("a region multiplier", rule, RegionMultiplier, expected)
                for rule in rules
            ],
            pore_volume=_values("pore_volume", self.pore_volume),
            min_pore_volume=_values("min_pore_volume", self.min_pore_volume),
            pinch=None if self.pinch is None else checks.number("pinch", self.pinch, 0),
            pinch_gaps=checks.flag("pinch_gaps", self.pinch_gaps),
            connections=None if self.connections is None else _connections(self.connections),
        )
        checks.choice("pinch_multiplier", self.pinch_multiplier, ("top", "all"))


def _values(name: str, value: Any) -> float | np.ndarray:
    """Its shape is checked when it meets a grid."""
    if checks.ndim(value) == 0:
        return checks.number(name, value, 0)
    return checks.floats(name, on_grid.in_order(name, value), np.float32)


def _connections(value: Any) -> np.ndarray:
    rows = checks.floats("connections", value)
    if rows.ndim != 2 or rows.shape[1] != 7:
        raise InputError(
            f"connections has shape {rows.shape}; expected rows of k, j, i, k, j, i and a "
            "transmissibility"
        )
    if not (np.isfinite(rows) & (rows >= 0)).all() or (rows[:, :6] % 1).any():
        raise InputError("connections holds other than whole indices and values of 0 or more")
    return rows
