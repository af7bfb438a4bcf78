"""Object models and wells that the tests run small and the benchmark at full size."""

import numpy as np
import pandas as pd
from scipy import ndimage

import strataloom as sl

CHANNELS = sl.Channels(1, 0.25, (150, 30), (8, 2), azimuth=0, amplitude=150, correlation_length=600)
BARS = sl.Bars(1, 0.25, length=(900, 150), width=(220, 40), thickness=(6, 1), azimuth=(0, 5))


def realize(grid, families, seed, data=None):
    column = None if data is None else "facies"
    return sl.ObjectModel(grid, families, data, column).realize(seed, progress=False)


def drill(facies, columns, slant=0.0, prefix="W"):
    """Wells down (j, i) columns of a cube, which move `slant` cells east in each layer."""
    nz, _, nx = facies.shape
    well, k = np.divmod(np.arange(len(columns) * nz), nz)
    j, i = np.asarray(columns)[well].T
    i = np.minimum(i + (slant * k).astype(int), nx - 1)
    rotated = "easting" in facies.coords
    x = facies.easting.values[j, i] if rotated else facies.x.values[i]
    y = facies.northing.values[j, i] if rotated else facies.y.values[j]
    table = {"well": [f"{prefix}{n}" for n in well], "x": x, "y": y, "z": facies.z.values[k]}
    table = pd.DataFrame(table | {"facies": facies.values[k, j, i], "k": k, "j": j, "i": i})
    return table[table.facies >= 0]


def scatter(grid, count, seed):
    cells = np.random.default_rng(seed).choice(grid.ny * grid.nx, count, replace=False)
    return np.column_stack(np.divmod(cells, grid.nx))


def honours(objects, wells):
    return (objects.facies.values[wells.k, wells.j, wells.i] == wells.facies).all()


def near_wells(objects, wells, cells=4):
    """The sand fraction within some cells of wells, and the mean size of the bodies they cut."""
    drilled = np.zeros(objects.grid.shape[1:], bool)
    drilled[wells.j, wells.i] = True
    ring = (ndimage.distance_transform_edt(~drilled) <= cells) & ~drilled
    cut = objects.table.loc[np.setdiff1d(objects.ids.values[:, drilled], [0])]
    return (objects.facies.values[:, ring] > 0).mean(), cut.width.mean(), cut.thickness.mean()


def shape_statistics(facies):
    """Of channels that run north: the share of cells that differ from the next along flow, the
    pieces of sand in a layer, and the share of the sand that is in its largest connected body.
    """
    sand = np.asarray(facies) > 0
    sizes = np.bincount(ndimage.label(sand)[0].ravel())[1:]
    pieces = np.mean([ndimage.label(layer)[1] for layer in sand])
    return (sand[:, 1:] != sand[:, :-1]).mean(), pieces, sizes.max() / sizes.sum()


def against_truths(grid, family, wells, seeds, slant=0.0):
    """Those statistics of conditioned draws, over those of the truths that the wells are in."""
    found = []
    for seed in seeds:
        truth = realize(grid, [family], 1000 + seed).facies
        logs = drill(truth, scatter(grid, wells, seed), slant)
        drawn = realize(grid, [family], seed, logs)
        assert honours(drawn, logs)
        found.append([shape_statistics(truth), shape_statistics(drawn.facies)])
    true, conditioned = np.mean(found, axis=0)
    return conditioned / true
