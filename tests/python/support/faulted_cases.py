"""Corner-point grids for tests, made from formulas."""

import numpy as np
import pandas as pd

import strataloom as sl


def faulted(
    shape=(6, 9, 10), size=(50, 40, 4), throw=6, slope=0.3, azimuth=25, left=False, **others
):
    """A dome in UTM, cut along j by a sloping fault whose throw changes its sign.

    ``size[2]`` may be a thickness for each layer.
    """
    nz, ny, nx = shape
    i, j = np.meshgrid(np.arange(nx + 1) - nx / 2, np.arange(ny + 1) - ny / 2)
    u, v = i * size[0], j * size[1]
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    ends = []
    for depth in (1900, 2100):
        across = (u + slope * (depth - 2000) * np.exp(-((i / (nx / 2)) ** 2))) * (-1 if left else 1)
        east, north = 4.6e5 + across * cos + v * sin, 5.93e6 + v * cos - across * sin
        ends += [east, north, np.full_like(u, depth)]
    top = 1990 + 20 * ((i / nx) ** 2 + (j / ny) ** 2)
    depths = np.cumsum([0, *np.broadcast_to(size[2], nz)])[:, None, None] + top
    zcorn = depths.repeat(2, 0).repeat(2, 1).repeat(2, 2)[1:-1, 1:-1, 1:-1].copy()
    zcorn[:, :, nx // 2 * 2 :] += throw * (0.4 + 2 * j[:, :1] / ny).repeat(2, 0)[1:-1]
    return sl.CornerPointGrid(np.stack(ends, axis=-1), zcorn, **others)


def drilled(cube, count, seed=0):
    """Wells down random columns of a labelled cube, with a row for each active cell."""
    grid, rng = sl.geometry_of(cube), np.random.default_rng(seed)
    j, i = np.unravel_index(rng.choice(grid.nx * grid.ny, count, replace=False), grid.shape[1:])
    x, y, z = grid.centres[:, j, i].T.reshape(3, -1)
    rows = {"well": np.repeat([f"W{n}" for n in range(count)], grid.nz), "x": x, "y": y, "z": z}
    table = pd.DataFrame(rows | {cube.name: cube.values[:, j, i].T.ravel()})
    return table[grid.active_cube[:, j, i].T.ravel()].reset_index(drop=True)


def variogram_misses(grid, cubes, variogram):
    """By zone and step in cells: the measured variogram of standard normal cubes less the model at
    the pairs' own separations, on the map within a layer or in depth within a column.
    """
    [part], misses = variogram.structures, {}
    sin, cos = np.sin(np.radians(part.azimuth)), np.cos(np.radians(part.azimuth))
    axes = np.array([[sin, cos, 0], [cos, -sin, 0], [0, 0, 1]]) / part.ranges
    steps = [(0, 0, 1), (0, 2, 0), (0, 2, 2), (0, 2, -2), (0, 4, -3), (1, 0, 0), (2, 0, 0)]
    for zone in np.unique(grid.zones[grid.active_cube]):
        inside = (grid.zones == zone) & grid.active_cube
        for step in steps:
            tail = np.argwhere(inside)
            tail = tail[((tail + step >= 0) & (tail + step < grid.shape)).all(axis=1)]
            tail = tail[inside[tuple((tail + step).T)]]
            head, tail = tuple((tail + step).T), tuple(tail.T)
            lag = (grid.centres[head] - grid.centres[tail]) * ([0, 0, 1] if step[0] else [1, 1, 0])
            h = np.linalg.norm(lag @ axes, axis=1).clip(0, 1)
            found = (cubes[(slice(None), *head)] - cubes[(slice(None), *tail)]) ** 2
            misses[zone, step] = found.mean() / 2 - np.mean(1.5 * h - 0.5 * h**3)
    return misses
