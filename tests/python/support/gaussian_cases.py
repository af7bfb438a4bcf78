"""What theory says of a Gaussian field on a grid, in plain NumPy."""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist

import strataloom as sl

QUIET = {"progress": False}


def matern(h, nu):
    def unscaled(x):
        return 2 ** (1 - nu) / special.gamma(nu) * x**nu * special.kv(nu, x)

    scale = optimize.brentq(lambda x: unscaled(x) - np.exp(-3), 0.1, 50)
    return np.where(h == 0, 1, unscaled(scale * np.maximum(h, 1e-12)))


def correlation(part, h):
    near = np.minimum(h, 1)
    return {
        sl.Spherical: lambda: 1 - 1.5 * near + 0.5 * near**3,
        sl.Exponential: lambda: np.exp(-3 * h),
        sl.Gaussian: lambda: np.exp(-3 * h**2),
        sl.Cubic: lambda: 1 - 7 * near**2 + 8.75 * near**3 - 3.5 * near**5 + 0.75 * near**7,
        sl.HoleEffect: lambda: np.sinc(h),
        sl.Matern: lambda: matern(h, part.smoothness),
    }[type(part)]()


def covariance(model, a, b):
    """Between each of two sets of places. The structures have no rake."""
    total = model.nugget * (cdist(a, b) == 0)
    for part in model.structures:
        azimuth, dip = np.radians([part.azimuth, part.dip])
        major = [np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)]
        minor = [np.cos(azimuth), -np.sin(azimuth), 0]
        axes = np.array([major, minor, np.cross(major, minor)]).T / part.ranges
        total = total + part.sill * correlation(part, cdist(a @ axes, b @ axes))
    return total


def centres(grid):
    return grid.centres.reshape(-1, 3)


def vertical_wells(grid, count, seed=0):
    columns = np.random.default_rng(seed).choice(grid.nx * grid.ny, count, replace=False)
    return (np.arange(grid.nz)[:, None] * grid.nx * grid.ny + columns).ravel()


def table(grid, cells, values):
    k, j, i = np.unravel_index(np.arange(grid.size)[cells], grid.shape)
    steps = np.array([grid.native.Offset(*axis) for axis in np.eye(3)])
    places = grid.origin + (np.column_stack([i, j, k]) + 0.5) @ steps
    return pd.DataFrame(places, columns=list("xyz")).assign(v=values)


def simple_kriging(grid, model, cells, seed=0):
    """Standard normal values in some cells, and the mean and variance given them."""
    at = centres(grid)
    among, across = (covariance(model, at[cells], b) / model.sill for b in (at[cells], at))
    values = np.linalg.cholesky(among) @ np.random.default_rng(seed).normal(size=len(cells))
    weights = np.linalg.solve(among, across)
    return values, values @ weights, 1 - (weights * across).sum(axis=0)


def conditional_mean(method, grid, model, cells, values, seed=0, **options):
    """A Gaussian method is linear in its data, so two draws of one seed give it with no noise."""

    def draw(given):
        data = table(grid, cells, given)
        prior = method(grid, model, data, "v", distribution=stats.norm(), **options)
        return prior.simulate(1, seed, **QUIET).values.ravel()

    return draw(values) - draw(0 * values)


def variogram_ratios(cubes, grid, model, lags):
    """At each lag in cells, (k, j, i), the cubes' semivariance over the model's."""
    ratios = []
    for lag in lags:
        heads = tuple(slice(max(d, 0), n + min(d, 0)) for d, n in zip(lag, grid.shape))
        tails = tuple(slice(max(-d, 0), n + min(-d, 0)) for d, n in zip(lag, grid.shape))
        steps = cubes[(..., *heads)] - cubes[(..., *tails)]
        ends = (grid.centres[part].reshape(-1, 3)[:1] for part in (heads, tails))
        expected = 1 - covariance(model, *ends).item() / model.sill
        ratios.append(np.mean(steps**2, dtype=float) / 2 / expected)
    return np.array(ratios)
