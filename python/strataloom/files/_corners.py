"""Between a regular grid and the geometry keywords of Eclipse."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from ..grids.corners import CORNER_DIMS, PILLAR_DIMS, doubled, faces, pillars
from ..grids.grid import Grid
from ._deck import Deck

_TOLERANCE = 0.01


def block_sizes(deck: Deck) -> dict[str, np.ndarray]:
    """DX, DY and DZ as cubes, also where the deck gives DXV, DYV or DZV."""
    sizes = {}
    for name, along in (("DX", (-1,)), ("DY", (-1, 1)), ("DZ", (-1, 1, 1))):
        if name in deck.cubes:
            sizes[name] = deck.cubes[name]
        elif f"{name}V" in deck.geometry:
            sizes[name] = np.broadcast_to(
                deck.geometry[f"{name}V"].reshape(along), deck.shape or ()
            )
    return sizes


def stack_tops(tops: np.ndarray, thickness: np.ndarray) -> None:
    """Fill in TOPS, which a deck may give for its first layer alone."""
    for k in range(1, len(tops)):
        np.copyto(tops[k], tops[k - 1] + thickness[k - 1], where=np.isnan(tops[k]))


def corner_points(deck: Deck) -> dict[str, xr.Variable]:
    """COORD, moved into map coordinates, and ZCORN, if the deck has both or has DEPTHZ."""
    if {"COORD", "ZCORN"} <= deck.geometry.keys():
        coord, zcorn = deck.geometry["COORD"], deck.geometry["ZCORN"]
    elif {"DXV", "DYV", "DZV", "DEPTHZ"} <= deck.geometry.keys():
        coord, zcorn = _hung_from_depths(deck.geometry)
    else:
        return {}
    nz, ny, nx = deck.shape or ()
    coord = coord.reshape(-1, 3).copy()
    coord[:, :2] = _to_map(deck, coord[:, :2])
    return {
        "COORD": xr.Variable(PILLAR_DIMS, coord.reshape(ny + 1, nx + 1, 6)),
        "ZCORN": xr.Variable(CORNER_DIMS, zcorn.reshape(2 * nz, 2 * ny, 2 * nx)),
    }


def _hung_from_depths(geometry: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """COORD and ZCORN of layers below DEPTHZ, which is the depth of each pillar's top."""
    x, y, z = (np.cumsum([0, *geometry[name]]) for name in ("DXV", "DYV", "DZV"))
    x, y = np.meshgrid(x, y)
    top = geometry["DEPTHZ"].reshape(x.shape)
    return np.stack([x, y, top, x, y, top + z[-1]], -1), doubled(top + z[:, None, None])


def regular_grid(deck: Deck) -> Grid | None:
    """The regular grid that a deck describes, if it describes one."""
    if points := corner_points(deck):
        coord, zcorn = points["COORD"].values, points["ZCORN"].values
        grid = _through(deck, coord[[0, 0, -1], [0, -1, 0], :2], zcorn[0, 0, 0], zcorn[-1, 0, 0])
        flat = grid and all(_near(z, face) for z, face in zip(zcorn, faces(grid)))
        plan = [0, 1, 3, 4]
        return grid if grid and flat and _near(coord[..., plan], pillars(grid)[..., plan]) else None

    sizes = block_sizes(deck).values()
    steps = [float(str(size.flat[0])) for size in sizes if _near(size, size.flat[0])]
    tops = deck.cubes.get("TOPS", np.zeros((1, 1)))[0]
    if deck.shape is None or len(steps) < 3 or not _near(tops, tops.flat[0]):
        return None
    x, y, z = np.multiply(steps, deck.shape[::-1])
    plan_corners = _to_map(deck, np.array([[0, 0], [x, 0], [0, y]]))
    return _through(deck, plan_corners, tops.flat[0], tops.flat[0] + z)


def _through(deck: Deck, corners: np.ndarray, top: float, base: float) -> Grid | None:
    """The grid with these corners: its origin, and the far ends of its x and y axes."""
    nz, ny, nx = deck.shape or ()
    (east, north), along_y = corners[1:] - corners[0]
    if not (base > top and east * along_y[1] - north * along_y[0] > 0):
        return None
    sizes = math.hypot(east, north) / nx, math.hypot(*along_y) / ny, (base - top) / nz
    dx, dy, dz = (round(float(size), 7) for size in sizes)
    rotation = round(math.degrees(math.atan2(*along_y)), 7)
    return Grid(nx, ny, nz, dx, dy, dz, (*corners[0], top), rotation)


def _to_map(deck: Deck, plan: np.ndarray) -> np.ndarray:
    if deck.map_axes is None:
        return plan
    on_y, origin, on_x = deck.map_axes
    axes = np.array([on_x - origin, on_y - origin])
    return origin + plan @ (axes / np.hypot(*axes.T)[:, None])


def _near(values: np.ndarray, target: np.ndarray | float) -> bool:
    return bool((np.abs(values - target) <= _TOLERANCE).all())
