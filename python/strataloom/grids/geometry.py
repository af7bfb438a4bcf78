"""The contract of a geometry."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from .grid import Grid


class Connections(NamedTuple):
    """Pairs of active cells that share a face, by their numbers in the flattened cube."""

    first: np.ndarray
    second: np.ndarray
    #: In m².
    area: np.ndarray


class Faces(NamedTuple):
    """As :class:`Connections`, with the way that each face looks."""

    #: The cell with the lower index along the axis.
    first: np.ndarray
    second: np.ndarray
    #: 0 for i, 1 for j and 2 for k.
    axis: np.ndarray
    #: ``(n, 3)``: the area in m², times the normal that points to the second cell.
    area: np.ndarray


class Box(NamedTuple):
    """A regular grid in metres, in which one zone is simulated."""

    grid: Grid
    #: For each of the box's cells, the number of the geometry's cell that it stands for, or -1.
    cells: np.ndarray


@runtime_checkable
class Geometry(Protocol):
    """Says where the cells of ``(z, y, x)`` cubes lie. So do both of the library's grids.

    Examples
    --------
    >>> grid = sl.Grid(nx=3, ny=2, dx=50, dy=50, dz=2)
    >>> isinstance(grid, sl.Geometry), float(grid.volumes.sum()), len(grid.connections.first)
    (True, 30000.0, 7)
    """

    @property
    def shape(self) -> tuple[int, int, int]:
        """``(nz, ny, nx)``."""

    @property
    def active(self) -> np.ndarray | None:
        """Whether each cell is active; None if all are."""

    @property
    def zones(self) -> np.ndarray | None:
        """Each cell's zone; None if there is only one."""

    @property
    def centres(self) -> np.ndarray:
        """``(z, y, x, 3)``: the x, y and z of each cell."""

    @property
    def volumes(self) -> np.ndarray:
        """Each cell's bulk volume, in m³."""

    @property
    def connections(self) -> Connections:
        """The faces between active cells."""

    @property
    def boxes(self) -> Mapping[int, Box]:
        """By zone, 0 if there are none: the regular box in which the fast kernels simulate it."""

    def locate(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[np.ndarray, ...]:
        """The k, j and i of the cells that hold some points, active or not; -1 outside."""
