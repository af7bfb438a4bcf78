"""From the geometry keywords of Eclipse to corner points, or to a regular grid."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from ..errors import warn
from ..grids.corners import CORNER_DIMS, PILLAR_DIMS, doubled, faces, pillars
from ..grids.grid import Grid
from ._contents import Contents

# Corners this close are in the same place, in the file's unit: files round to about that. On cells
# of a core's size it shrinks to a share of the cell.
_TOLERANCE, _SHARE_OF_CELL = 0.01, 0.1
# For np.pad: one more at the end of axis 1 or 2.
_AFTER = {1: ((0, 0), (0, 1), (0, 0)), 2: ((0, 0), (0, 0), (0, 1))}


def block_sizes(contents: Contents) -> dict[str, np.ndarray]:
    """DX, DY and DZ as cubes, also where the deck gives DXV, DYV or DZV."""
    sizes: dict[str, np.ndarray] = {}
    if not contents.is_deck:
        return sizes
    for name, along in (("DX", (-1,)), ("DY", (-1, 1)), ("DZ", (-1, 1, 1))):
        if name in contents.cubes and "derived" not in contents.attrs.get(name, {}):
            sizes[name] = contents.cubes[name]
        elif f"{name}V" in contents.geometry:
            sizes[name] = np.broadcast_to(
                contents.geometry[f"{name}V"].reshape(along), contents.shape
            )
    return sizes


def stack_tops(tops: np.ndarray, thickness: np.ndarray) -> None:
    """Fill in TOPS, which a deck may give for its first layer alone."""
    for k in range(1, len(tops)):
        np.copyto(tops[k], tops[k - 1] + thickness[k - 1], where=np.isnan(tops[k]))


def corner_points(contents: Contents) -> dict[str, xr.Variable]:
    """COORD, moved into map coordinates, and ZCORN, if the deck has both or has DEPTHZ."""
    if {"COORD", "ZCORN"} <= contents.geometry.keys():
        coord, zcorn = contents.geometry["COORD"], contents.geometry["ZCORN"]
    elif {"DXV", "DYV", "DZV", "DEPTHZ"} <= contents.geometry.keys():
        coord, zcorn = _hung_from_depths(contents.geometry)
    else:
        return {}
    nz, ny, nx = contents.shape
    coord = coord.reshape(-1, 3).copy()
    coord[:, :2] = _to_map(contents, coord[:, :2])
    return {
        "COORD": xr.Variable(PILLAR_DIMS, coord.reshape(ny + 1, nx + 1, 6)),
        "ZCORN": xr.Variable(CORNER_DIMS, zcorn.reshape(2 * nz, 2 * ny, 2 * nx)),
    }


def has_geometry(contents: Contents) -> bool:
    return {"COORD", "ZCORN"} <= contents.geometry.keys() or len(block_sizes(contents)) == 3


def true_corners(contents: Contents) -> tuple[np.ndarray, np.ndarray]:
    """COORD in map coordinates and ZCORN, of any geometry."""
    if points := corner_points(contents):
        return points["COORD"].values, points["ZCORN"].values
    dx, dy, dz = (size.astype(float) for size in block_sizes(contents).values())
    depths = _top(contents) + np.concatenate([np.zeros_like(dz[:1]), dz.cumsum(axis=0)])
    # As in OPM Flow, a pillar runs through the corners of the top and bottom blocks that follow it.
    x = np.pad(np.pad(dx[[0, -1]].cumsum(axis=2), ((0, 0), (0, 0), (1, 0))), _AFTER[1], "edge")
    y = np.pad(np.pad(dy[[0, -1]].cumsum(axis=1), ((0, 0), (1, 0), (0, 0))), _AFTER[2], "edge")
    z = np.pad(depths[[0, -1]], np.add(_AFTER[1], _AFTER[2]), "edge")
    z[1] = np.where(z[1] > z[0], z[1], z[0] + 1)
    coord = np.stack([x, y, z], axis=-1).transpose(1, 2, 0, 3).reshape(-1, 3)
    coord[:, :2] = _to_map(contents, coord[:, :2])
    zcorn = depths.repeat(2, 0)[1:-1].repeat(2, 1).repeat(2, 2)
    return coord.reshape(*x.shape[1:], 6), zcorn


def warn_of_loose_blocks(contents: Contents) -> None:
    """Eclipse lets blocks lie anywhere. OPM Flow fits them together, and so does this reader."""
    if corner_points(contents):
        return
    dx, dy, dz = block_sizes(contents).values()
    if not (_near(dx, dx[:1, :1]) and _near(dy, dy[:1, :, :1])):
        warn(
            f"{contents.path}: DX varies along j or k, or DY along i or k, so the blocks are "
            "fitted to shared pillars, as in OPM Flow, and their volumes are not DX DY DZ"
        )
    if (tops := contents.cubes.get("TOPS")) is None:
        warn(f"{contents.path} has no TOPS, so the grid's top is at depth 0")
    elif (np.abs(tops[1:] - tops[:-1] - dz[:-1]) > 2 * _TOLERANCE).any():
        warn(
            f"{contents.path}: TOPS leaves gaps or overlaps between layers; each is stacked on "
            "the one above, as in OPM Flow"
        )


def _top(contents: Contents) -> np.ndarray:
    return contents.cubes.get("TOPS", np.zeros((1, 1, 1)))[0]


def _hung_from_depths(geometry: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """COORD and ZCORN of layers below DEPTHZ, which is the depth of each pillar's top."""
    x, y, z = (np.cumsum([0, *geometry[name]]) for name in ("DXV", "DYV", "DZV"))
    x, y = np.meshgrid(x, y)
    top = geometry["DEPTHZ"].reshape(x.shape)
    return np.stack([x, y, top, x, y, top + z[-1]], -1), doubled(top + z[:, None, None])


def regular_grid(contents: Contents) -> Grid | None:
    """The regular grid that a deck describes, if it describes one."""
    if points := corner_points(contents):
        coord, zcorn = points["COORD"].values, points["ZCORN"].values
        grid = _through(
            contents, coord[[0, 0, -1], [0, -1, 0], :2], zcorn[0, 0, 0], zcorn[-1, 0, 0]
        )
        if grid is None or not all(_near(z, at, grid.dz) for z, at in zip(zcorn, faces(grid))):
            return None
        plan, size = [0, 1, 3, 4], min(grid.dx, grid.dy)
        return grid if _near(coord[..., plan], pillars(grid)[..., plan], size) else None

    sizes = block_sizes(contents).values()
    steps = [float(str(size.flat[0])) for size in sizes if _near(size, size.flat[0], size.flat[0])]
    tops = _top(contents)
    if len(steps) < 3 or not _near(tops, tops.flat[0], steps[2]):
        return None
    x, y, z = np.multiply(steps, contents.shape[::-1])
    plan_corners = _to_map(contents, np.array([[0, 0], [x, 0], [0, y]]))
    return _through(contents, plan_corners, tops.flat[0], tops.flat[0] + z)


def _through(contents: Contents, corners: np.ndarray, top: float, base: float) -> Grid | None:
    """The grid with these corners: its origin, and the far ends of its x and y axes."""
    nz, ny, nx = contents.shape
    (east, north), along_y = corners[1:] - corners[0]
    if not (base > top and east * along_y[1] - north * along_y[0] > 0):
        return None
    sizes = math.hypot(east, north) / nx, math.hypot(*along_y) / ny, (base - top) / nz
    dx, dy, dz = (round(float(size), 7) for size in sizes)
    if not all(0 < size < math.inf for size in (dx, dy, dz)):
        return None
    rotation = round(math.degrees(math.atan2(*along_y)), 7)
    return Grid(nx, ny, nz, dx, dy, dz, (*corners[0], top), rotation)


def _to_map(contents: Contents, plan: np.ndarray) -> np.ndarray:
    if contents.map_axes is None:
        return plan
    on_y, origin, on_x = contents.map_axes
    axes = np.array([on_x - origin, on_y - origin])
    return origin + plan @ (axes / np.hypot(*axes.T)[:, None])


def _near(values: np.ndarray, target: np.ndarray | float, cell: float = math.inf) -> bool:
    return bool((np.abs(values - target) <= min(_TOLERANCE, _SHARE_OF_CELL * cell)).all())
