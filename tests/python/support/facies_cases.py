"""Training images and cases that the facies tests and their benchmark share."""

import functools

import numpy as np
import reference
from scipy import ndimage

import strataloom as sl


def waves(ny=96, nx=96):
    """Sinuous sand bands along x, 5 cells wide and 16 apart."""
    y, x = np.mgrid[:ny, :nx]
    return ((y + 3 * np.sin(x / 6)) % 16 < 5).astype(int)


def blobs(shape, sigma, seed=0):
    """Three facies, with codes 2, 7 and 300, in shares of a half, 0.3 and 0.2."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma)
    return np.array([2, 7, 300])[np.digitize(field, np.quantile(field, [0.5, 0.8]))]


def thin_channels(shape, seed=0):
    """Sinuous channels along y, 3 cells wide and 2 thick, which fill 15% and cross each other."""
    rng, (nz, ny, nx) = np.random.default_rng(seed), shape
    cube, y = np.zeros(shape, np.int16), np.arange(ny)
    while cube.mean() < 0.15:
        bends = rng.uniform(2, 6) * np.sin(y / rng.uniform(7, 12) + rng.uniform(0, 7))
        x = rng.uniform(-5, nx + 5) + bends + rng.normal(0, 0.1) * (y - ny / 2)
        top = rng.integers(-1, nz)
        cube[max(top, 0) : top + 2] |= abs(np.arange(nx) - x[:, None]) < 1.5
    return cube


@functools.cache
def west_coast_africa():
    """The image, and ten wells through its mirror image, so that none can be copied."""
    cases = reference.cases()
    image = cases.last_values("training-images/WestCoastAfrica.gslib.gz", (116, 59, 78))
    return image, cases.drill((1, 1, 1), 10, 0, facies=image[:, ::-1])


def at_wells(models, wells):
    """Each realization's values at the wells, on a grid of unit cells."""
    k, j, i = (np.floor(wells[axis]).astype(int) if axis in wells else 0 for axis in "zyx")
    return np.asarray(models)[:, k, j, i]


def noisy_channels(block, noise):
    """The reference's case, with noise in the seismic's band that neighbouring traces share."""
    case = reference.cases().channels(block)
    white = np.random.default_rng(block).normal(size=case.seismic.shape)
    added = ndimage.gaussian_filter(ndimage.convolve1d(white, case.wavelet, axis=0), (0, 1, 1))
    case.seismic = case.seismic + noise * case.seismic.std() * added / added.std()
    return case


def channels_prior(case):
    return sl.SNESIM(sl.Grid(**case.grid), case.training_image, case.wells, "facies")


def seismic_correlation(case, facies):
    """By the reference's own forward model."""
    cases = reference.cases()
    impedance = np.where(np.asarray(facies) == 1, case.impedance[1], case.impedance[0])
    return cases.correlation(cases.forward(impedance, case.wavelet), case.seismic)


def bayes_baseline(case, prior, n):
    """The paper's: true impedance, blurred to the seismic's resolution, as soft data."""
    impedance = np.where(case.facies == 1, case.impedance[1], case.impedance[0])
    blurred = prior.grid.label(ndimage.gaussian_filter(impedance, 2.0))
    return prior.simulate(n, 1, sl.facies_probabilities(blurred, case.wells), progress=False)
