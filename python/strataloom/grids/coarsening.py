"""A coarse grid whose cells are blocks of a fine one's."""

from __future__ import annotations

import numpy as np

from .._core import checks
from ..errors import already_warned
from .cells import checked_geometry
from .corner_point import CornerPointGrid
from .faults import Fault
from .grid import Grid
from .upscaling import outer_corners, owners_within, upscale


def coarsen(
    grid: Grid | CornerPointGrid, *, i: int = 1, j: int = 1, k: int = 1
) -> Grid | CornerPointGrid:
    """A grid for :func:`upscale`, each of whose cells is a block of a finer one's.

    A block is active if any of its cells is, and its layers stay within one zone. It has the
    outer corners of its cells, so a throw within it becomes a slope; named faults move to the
    nearest sides. A regular grid that divides evenly stays regular.

    Parameters
    ----------
    grid : Grid or CornerPointGrid
    i, j, k : int
        The cells of a block along each axis. The last of a row or a zone may have fewer.

    Examples
    --------
    >>> sl.coarsen(sl.Grid(nx=8, ny=6, nz=4, dx=25, dy=25), i=2, j=2, k=4)
    Grid(nx=4, ny=3, dx=50, dy=50, dz=4)
    """
    steps = [checks.count(*both) for both in zip("kji", (k, j, i))]
    edges = [np.append(np.arange(0, n, s), n) for n, s in zip(checked_geometry(grid).shape, steps)]
    if grid.zones is not None:
        edges[0] = _layer_edges(grid.zones, grid.active_cube, steps[0])
    nz, ny, nx = (len(own) - 1 for own in edges)
    owners = owners_within(tuple(edges))
    active = np.bincount(owners[grid.active_cube], minlength=nz * ny * nx).reshape(nz, ny, nx) > 0
    if isinstance(grid, Grid) and not np.mod(grid.shape, steps).any():
        sizes = {"dz": grid.dz * steps[0], "dy": grid.dy * steps[1], "dx": grid.dx * steps[2]}
        return grid.replace(nx=nx, ny=ny, nz=nz, active=None if active.all() else active, **sizes)

    fine = grid.corner_points
    faults = {name: _moved(fault, edges) for name, fault in fine.faults.items()}
    coarse = fine.replace(
        coord=fine.coord[np.ix_(*edges[1:])],
        zcorn=fine.zcorn[np.ix_(*map(outer_corners, edges))],
        active=active,
        zones=None,
        regions={},
        faults={name: fault for name, fault in faults.items() if len(fault.faces)},
    )

    def most_frequent(codes: np.ndarray) -> np.ndarray:
        with already_warned():
            found = upscale(codes, coarse, grid=fine, progress=False).values
        # A block with no volume has the code of its first cell.
        return np.where(found < 0, codes[np.ix_(*(own[:-1] for own in edges))].clip(0), found)

    return coarse.replace(
        zones=None if fine.zones is None else most_frequent(fine.zones),
        regions={name: most_frequent(codes) for name, codes in fine.regions.items()},
    )


def _layer_edges(zones: np.ndarray, active: np.ndarray, step: int) -> np.ndarray:
    """Blocks start afresh at each layer whose most frequent zone is a new one."""
    codes = [
        np.bincount(own[used]).argmax() if used.any() else -1 for own, used in zip(zones, active)
    ]
    tops = [*np.flatnonzero(np.diff(np.array(codes), prepend=-2)), len(codes)]
    return np.concatenate([*(np.arange(a, b, step) for a, b in zip(tops, tops[1:])), tops[-1:]])


def _moved(fault: Fault, edges: list[np.ndarray]) -> Fault:
    """Two blocks are parted if the fault passes between their middle cells, so it still seals."""
    middles = [(own[:-1] + own[1:] - 1) // 2 for own in edges]
    axes, is_far = np.divmod(fault.faces[:, 3], 2)
    blocks, kept = [], np.ones(len(axes), bool)
    for axis, (index, middle) in enumerate(zip(fault.faces.T[:3], middles)):
        is_across = axes == 2 - axis
        before = np.where(is_across, index - 1 + is_far, index)
        block = np.searchsorted(middle, before, "right") - 1
        kept &= (block >= 0) & np.where(is_across, block < len(middle) - 1, middle[block] == index)
        blocks.append(block)
    return fault.replace(faces=np.unique(np.column_stack([*blocks, 2 * axes + 1])[kept], axis=0))
