"""Elastic truths whose stacks are made with NumPy alone, and a linear update to compare with."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import reference
from scipy import ndimage, signal, stats

import strataloom as sl

NAMES = ("vp", "vs", "density")
PAD = 12


def zoeppritz(upper, lower, angle):
    """The P reflection, from the four boundary conditions solved as they stand."""
    (a1, b1, r1), (a2, b2, r2) = upper, lower
    p = np.sin(np.radians(angle)) / a1
    si1, si2, sj1, sj2 = (p * v + 0j for v in (a1, a2, b1, b2))
    ci1, ci2, cj1, cj2 = (np.sqrt(1 - s * s) for s in (si1, si2, sj1, sj2))
    shear = [2 * r1 * b1 * sj1 * ci1, r1 * b1 * (1 - 2 * sj1**2)]
    shear += [2 * r2 * b2 * sj2 * ci2, r2 * b2 * (1 - 2 * sj2**2)]
    normal = [-r1 * a1 * (1 - 2 * sj1**2), 2 * r1 * b1 * sj1 * cj1]
    normal += [r2 * a2 * (1 - 2 * sj2**2), -2 * r2 * b2 * sj2 * cj2]
    rows = np.array([[-si1, -cj1, si2, cj2], [ci1, -sj1, ci2, -sj2], shear, normal])
    rows = np.moveaxis(rows, (0, 1), (-2, -1))
    incident = rows[..., :1] * np.array([-1, 1, 1, -1])[:, None]
    return np.linalg.solve(rows, incident)[..., 0, 0].real


def qsi_logs():
    """Well 2 of Avseth, Mukerji and Mavko (2005), as prepared by A. Amato del Monte."""
    logs = pd.read_csv(reference.data("elastic/qsi-well2/qsiwell2_lfc.csv"))
    return logs.rename(columns={"VP": "vp", "VS": "vs", "RHO": "density", "PHI": "poro"})


def smooth(rng, shape, widths):
    field = ndimage.gaussian_filter(rng.normal(size=shape), widths, mode="wrap")
    return field / field.std()


def from_qsi(sand, rng):
    """Each cell takes a logged row of its facies, by three correlated fields."""
    logs, cubes = qsi_logs(), np.zeros((4, *sand.shape))
    for code, rows in logs.groupby(logs["LFC"] < 4):
        rows = rows[[*NAMES, "poro"]].rolling(5, center=True).mean().dropna().to_numpy()
        rows = rows[np.argsort(rows[:, 0])][: len(rows) // 60 * 60].reshape(10, -1, 4)
        rows = np.take_along_axis(rows, np.argsort(rows[..., 1] / rows[..., 0])[..., None], 1)
        rows = rows.reshape(10, 6, -1, 4)
        rows = np.take_along_axis(rows, np.argsort(rows[..., 2])[..., None], 2)
        shares = stats.norm.cdf([smooth(rng, sand.shape, (0.8, 4, 4)) for _ in range(3)])
        index = tuple(
            (share * size).astype(int).clip(0, size - 1) for share, size in zip(shares, rows.shape)
        )
        cubes = np.where(sand == code, np.moveaxis(rows[index], -1, 0), cubes)
    return cubes


def from_classes(classes, rng):
    """Each of the well's classes is lognormal, with its own means and covariances."""
    logs, cubes = qsi_logs(), np.zeros((4, *classes.shape))
    fields = np.array([smooth(rng, classes.shape, (0.8, 4, 4)) for _ in range(4)])
    for code, rows in logs.groupby("LFC"):
        rows = np.log(rows[[*NAMES, "poro"]])
        own = np.tensordot(np.linalg.cholesky(rows.cov()), fields, 1)
        cubes = np.where(
            classes == code, np.exp(own + rows.mean().values[:, None, None, None]), cubes
        )
    return cubes


def from_means(facies, rng):
    """Deeper rock: shale, silt, a hard brine sand, and a gas sand of the shale's impedance."""
    means = np.array(
        [[3300, 1600, 2.48], [3450, 1800, 2.43], [3850, 2250, 2.36], [3600, 2280, 2.25]]
    )
    first, second, third = (smooth(rng, facies.shape, (0.7, 3, 3)) for _ in range(3))
    logs = [0.035 * first, 0.04 * first + 0.025 * second, 0.008 * first + 0.01 * third]
    cubes = np.moveaxis(means[facies], -1, 0) * np.exp(logs)
    return np.array([*cubes, np.array([0.08, 0.12, 0.18, 0.2])[facies] - 1.4 * logs[2]])


def geology(name, seed, size):
    """Facies over a taller earth than the grid's, and their Vp, Vs, density and porosity."""
    rng, cases, (nz, ny, nx) = np.random.default_rng([seed, 0]), reference.cases(), size
    name, _, fluid = name.partition(" with ")
    if name == "turbidites":
        cube = cases.last_values("training-images/WestCoastAfrica.gslib.gz", (116, 59, 78))
        facies = cube[5 + 7 * seed % 50 :][: nz + 2 * PAD, :ny, :nx].astype(int)
        return facies >= 2, from_means(facies, rng)
    if name == "channels":
        cube = cases.last_values(
            "training-images/ti_fluvsim_big_channels3D.sgems.gz", (100, 250, 250)
        )
        k, j, i = rng.integers(0, (100 - nz - 2 * PAD, 125 - ny, 125 - nx))
        sand = cube[::-1, ::2, ::2][k : k + nz + 2 * PAD, j : j + ny, i : i + nx] > 0
    else:
        sand = smooth(rng, (nz + 2 * PAD, ny, nx), (1.2, 5, 5)) > 0.2
    return sand, from_classes(np.where(sand, 2, 4), rng) if fluid == "oil" else from_qsi(sand, rng)


def case(
    name,
    seed,
    size=(30, 50, 60),
    angles=(8, 20, 32),
    peaks=(35, 35, 35),
    shared=0.0,
    phase=0,
    noise=0.3,
    wells=12,
):
    """Noise is half coherent between traces, and `shared` of it is common to the angles."""
    sand, cubes = geology(name, seed, size)
    rng, cases = np.random.default_rng([seed, 1]), reference.cases()

    def hiss():
        return (rng.normal(size=sand.shape) + smooth(rng, sand.shape, (0, 3, 3))) / 2**0.5

    common, stacks, wavelets = hiss(), {}, {}
    grid = sl.Grid(*size[::-1], dx=25, dy=25, dz=4)
    for angle, peak in zip(angles, peaks):
        wavelets[angle] = cases.ricker(peak, 4, 12)
        analytic = signal.hilbert(np.pad(wavelets[angle], 100))[100:-100]
        pulse = (analytic * np.exp(1j * np.radians(phase))).real
        spikes = np.zeros(sand.shape)
        spikes[:-1] = zoeppritz(cubes[:3, :-1], cubes[:3, 1:], angle)
        own = shared**0.5 * common + (1 - shared) ** 0.5 * hiss()
        clean, own = (ndimage.convolve1d(v, pulse, axis=0)[PAD:-PAD] for v in (spikes, own))
        stacks[angle] = grid.label(clean + noise * clean.std() * own / own.std())
    truth = dict(zip([*NAMES, "poro", "facies"], [*cubes[:, PAD:-PAD], sand[PAD:-PAD].astype(int)]))
    truth["ai"] = truth["vp"] * truth["density"]
    logs = cases.drill((25, 25, 4), wells, seed, **truth)
    model = sl.Spherical((500, 500, 16))
    priors = {name: sl.DSS(grid, model, logs, name) for name in (*NAMES, "ai")}
    acoustic = priors.pop("ai")
    return SimpleNamespace(**locals())


def trace_by_trace(case):
    """Buland and Omre's posterior mean, with a margin, the wells' covariance and the true noise."""
    logs = np.log(case.logs[list(NAMES)].to_numpy())
    layers, ratio = case.grid.nz + 2 * PAD, np.exp(np.mean(logs[:, 1] - logs[:, 0]))
    lags = np.abs(np.arange(layers) - np.arange(layers)[:, None])
    prior = np.kron(np.cov(logs.T), 1 - case.model.gamma(4.0 * lags, dip=90))
    steps, blocks, colours = np.eye(layers, k=1) - np.eye(layers), [], []
    for angle, stack in case.stacks.items():
        convolve = ndimage.convolve1d(np.eye(layers), case.wavelets[angle], axis=0, mode="constant")
        convolve, k = convolve[PAD:-PAD], 4 * (ratio * np.sin(np.radians(angle))) ** 2
        weights = np.array([1 / np.cos(np.radians(angle)) ** 2, -2 * k, 1 - k]) / 2
        blocks.append(np.kron(weights, convolve[:, :-1] @ steps[:-1]))
        level = float(stack.std()) * case.noise / np.hypot(1, case.noise)
        colours.append(convolve * level / np.linalg.norm(case.wavelets[angle]))
    forward, count = np.vstack(blocks), len(colours)
    shares = case.shared + (1 - case.shared) * np.eye(count)
    noise = np.block(
        [[shares[a, b] * colours[a] @ colours[b].T for b in range(count)] for a in range(count)]
    )
    noise += 1e-3 * np.diag(np.diag(noise))
    data = np.vstack([stack.values.reshape(case.grid.nz, -1) for stack in case.stacks.values()])
    change = prior @ forward.T @ np.linalg.solve(forward @ prior @ forward.T + noise, data)
    change = change.reshape(3, layers, *case.grid.shape[1:])[:, PAD:-PAD]
    return dict(zip(NAMES, np.exp(logs.mean(axis=0)[:, None, None, None] + change)))


def error(estimate, truth):
    """The root mean square error, as a share of the truth's standard deviation."""
    return float(np.sqrt(np.mean((np.asarray(estimate) - truth) ** 2)) / truth.std())


def coverage(ensemble, truth):
    low, high = np.quantile(ensemble, [0.1, 0.9], axis=0)
    return float(np.mean((low <= truth) & (truth <= high)))


def judged_facies(probability, sand):
    """The share that is classed rightly, Brier's score, and the mean error of ten bins' odds."""
    probability, sand = np.ravel(probability), np.ravel(sand)
    bins = (probability * 10).astype(int).clip(0, 9)
    miss = np.abs(np.bincount(bins, probability - sand)).sum() / len(sand)
    return np.mean((probability > 0.5) == sand), np.mean((probability - sand) ** 2), miss


def separation(probability, truth):
    """The area under the ROC curve, in the cells whose impedance both facies often have."""
    ai, sand = truth["ai"], truth["facies"] == 1
    ends = np.array([np.quantile(ai[own], [0.05, 0.95]) for own in (sand, ~sand)])
    both = (ends[:, 0].max() < ai) & (ai < ends[:, 1].min())
    ranks = stats.rankdata(probability[both])[sand[both]]
    return (ranks.mean() - (len(ranks) + 1) / 2) / np.count_nonzero(~sand[both])


def acoustic_facies(result, logs):
    """The mean of Bayes' rule on each realization of impedance."""
    cubes = result.realizations.values
    ramp = np.linspace(cubes.min(), cubes.max(), 500)
    line = sl.Grid(len(ramp), 1, dx=1e3, dy=1e6, dz=1e6)
    table = sl.facies_probabilities(ramp[None, None], logs, log="ai", grid=line).sel(facies=1)
    return np.interp(cubes, ramp, table.values.ravel()).mean(axis=0)


def serempy_data3(n=128, **options):
    """The correlations with the logs, with SeReMpy's prior (Grana, Mukerji and Doyen; MIT)."""
    logs = np.loadtxt(reference.data("elastic/serempy/data3log.dat")).T[:3]
    stacks = np.loadtxt(reference.data("elastic/serempy/data3seis.dat")).T[1:]
    grid, trends = sl.Grid(1, 1, 99), signal.filtfilt(*signal.butter(3, 0.04), logs)
    model, priors = sl.Gaussian(5 * 3**0.5), {}
    for name, log, trend in zip(NAMES, logs, trends):
        scatter = stats.norm(0, np.log(log).std(ddof=1) * trend.mean())
        priors[name] = sl.GRFS(grid, model, distribution=scatter, trend=trend)
    noise = 0.01 / stacks.std(axis=1)
    stacks = np.pad(stacks, ((0, 0), (0, 1)), constant_values=np.nan)[..., None, None]
    options |= {"correlations": np.corrcoef(np.log(logs)), "noise": noise, "progress": False}
    result = sl.invert_elastic(
        priors, dict(zip((15, 30, 45), stacks)), sl.ricker(45, 1), n, seed=1, **options
    )
    means = result.realizations.mean("realization")
    return [np.corrcoef(means[name].values.ravel(), log)[0, 1] for name, log in zip(NAMES, logs)]
