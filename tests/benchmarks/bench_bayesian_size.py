"""How the Bayesian inversion's time grows with its grid and its wells. It takes a minute."""

import numpy as np
from gaussian_cases import QUIET, table, vertical_wells
from scipy import stats
from timing import Row, least_cpu

import strataloom as sl

MODEL = sl.Spherical((700, 400, 16))


def inversion(side, wells, n, method=sl.GRFS):
    """A function that inverts noisy seismic of `side` x `side` x 125 cells."""
    grid, wavelet = sl.Grid(side, side, 125, 25, 25, 2), sl.ricker(30, 2)
    rock = sl.GRFS(grid, MODEL, distribution=stats.lognorm(0.12, scale=8000))
    truth = rock.simulate(1, seed=1, **QUIET)[0]
    seismic = sl.synthetic_seismic(truth, wavelet).values
    seismic += 0.3 * seismic.std() * np.random.default_rng(0).standard_normal(grid.shape, "f4")
    cells = vertical_wells(grid, wells)
    prior = method(grid, MODEL, table(grid, cells, truth.values.ravel()[cells]), "v")
    options = dict(n=n, seed=1, method="bayesian", keep_histogram=True, **QUIET)
    return lambda: sl.invert_impedance(prior, seismic, wavelet, **options)


def run():
    few, many = least_cpu(inversion(128, 8, 8), inversion(128, 400, 8), repeats=2)
    name = "Bayesian inversion, 8 of 128 x 128 x 125, 400 wells"
    yield Row(name, f"{many:.3g} s", f"8 wells {few:.3g} s", f"{many / few:.2f} times as long")
    small, large = least_cpu(inversion(128, 8, 2), inversion(512, 8, 2), repeats=2)
    ratio = f"{large / small / 16:.2f} times as much a cell"
    yield Row("2 of 512 x 512 x 125", f"{large:.3g} s", f"128 x 128 {small:.3g} s", ratio, "1.3")
