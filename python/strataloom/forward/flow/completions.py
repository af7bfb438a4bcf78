"""Where wells are open to the rock."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any, Sequence

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ...errors import InputError
from ...grids.corner_point import CornerPointGrid

#: In metres: a path that is shorter than this in a cell only grazes it.
_SHORTEST_STAY = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Completion(Frozen):
    """A cell in which a well is open, as a record of COMPDAT.

    Parameters
    ----------
    k, j, i : int
        The cell, counted from 0.
    factor : float, optional
        The connection factor, in cP m³/day/bar, which then does not follow the rock. By default it
        is Peaceman's, from each realization's permeability.
    direction : {"z", "x", "y"}
        The axis along which the well crosses the whole cell.
    lengths : (x, y, z), optional
        In its place, the well's metres along each of the cell's own axes.
    kh : float, optional
        In mD m, in place of the rock's.
    equivalent_radius : float, optional
        In metres, in place of Peaceman's.
    radius, skin : float, optional
        By default the well's.
    multiplier : float
        Of the connection factor.
    start, stop : float
        It is open from day ``start`` until ``stop``. Repeat a cell to open it again, or to change
        its factor.

    Examples
    --------
    >>> lateral = [sl.Completion(2, 5, i, direction="x") for i in range(3, 8)]
    >>> lateral[0].replace(stop=400)
    Completion(k=2, j=5, i=3, direction='x', stop=400)
    """

    k: int
    j: int
    i: int
    _: KW_ONLY
    factor: float | None = None
    direction: str = "z"
    lengths: Sequence[float] | None = None
    kh: float | None = None
    equivalent_radius: float | None = None
    radius: float | None = None
    skin: float | None = None
    multiplier: float = 1.0
    start: float = 0.0
    stop: float | None = None

    def __post_init__(self) -> None:
        def its(name: str) -> tuple[str, Any]:
            return f"a completion's {name}", getattr(self, name)

        self._set(**{axis: checks.count(*its(axis), 0) for axis in "kji"})
        self._set(**{name: checks.number(*its(name), 0) for name in ("multiplier", "start")})
        checks.choice(*its("direction"), ("x", "y", "z"))
        for name, least in (("factor", 0), ("kh", 0), ("skin", -np.inf), ("stop", self.start)):
            if getattr(self, name) is not None:
                self._set(**{name: checks.number(*its(name), least)})
        for name in ("radius", "equivalent_radius"):
            if getattr(self, name) is not None:
                self._set(**{name: checks.positive(*its(name))})
        if self.lengths is not None:
            lengths = checks.vector(*its("lengths"))
            if len(lengths) != 3 or (lengths < 0).any():
                raise InputError(
                    f"a completion's lengths are {lengths.tolist()}; expected metres along x, y "
                    "and z, of at least 0"
                )
            self._set(lengths=lengths.tolist())

    def _row(self, shape: tuple[int, int, int]) -> list[float]:
        """As the engine's Completion."""
        values = [
            (self.k * shape[1] + self.j) * shape[2] + self.i,
            self.factor,
            "xyz".index(self.direction),
            *(self.lengths or [np.nan] * 3),
            *(self.kh, self.equivalent_radius, self.radius, self.skin, self.multiplier, self.start),
            np.inf if self.stop is None else self.stop,
        ]
        return [np.nan if value is None else value for value in values]


def along(grid: CornerPointGrid, path: np.ndarray) -> list[Completion]:
    """A completion for each cell that a path crosses, in the order in which it first does."""
    stays = grid.cells_along(path)
    stays = stays[stays["length"] > _SHORTEST_STAY]
    if stays.empty:
        return []
    chords = np.ascontiguousarray(stays[["dx", "dy", "dz"]])
    lengths = engine.CellShapes.Lengths(grid.hexahedra, stays["cell"].to_numpy(np.int32), chords)
    stays = stays[["k", "j", "i"]].assign(**dict(zip("xyz", lengths.reshape(-1, 3).T)))
    sums = stays.groupby(["k", "j", "i"], sort=False).sum()
    return [Completion(*cell, lengths=own) for cell, own in zip(sums.index, sums.to_numpy())]
