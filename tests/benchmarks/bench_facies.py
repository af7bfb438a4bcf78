"""SNESIM and facies inversion: time, memory, scaling, and the accuracy of the larger cases."""

import textwrap
import time

import facies_cases
import numpy as np
import reference
from timing import Row, against, peak_gib, seconds

import strataloom as sl

# Stanford's Fortran snesim on Strebelle's image, with 60 neighbours and four grids.
FORTRAN_SECONDS = 11.5
WEST_COAST_AFRICA = """
    import facies_cases, strataloom as sl
    image, wells = facies_cases.west_coast_africa()
    sl.SNESIM(sl.Grid(78, 59, 116), image, wells, "facies").simulate(2, 1, progress=False)
"""


def strebelle():
    cases = reference.cases()
    image, peer = cases.strebelle(), "Fortran snesim, as recorded,"

    def simulate(n):
        return sl.SNESIM(sl.Grid(250, 250), image).simulate(n, 1, progress=False).values

    for n in (1, 10):
        case = f"SNESIM, Strebelle: a realization of {n}, with set-up"
        yield against(case, seconds(lambda: simulate(n)) / n, peer, FORTRAN_SECONDS, "40x")
    models = simulate(200)
    divergence = np.mean([cases.pattern_divergence(model, image) for model in models])
    spanning = np.mean([cases.spanning_share(model) for model in models])
    yield Row("Pattern divergence of 200", f"{divergence:.4f}", "snesim 0.0088", target="0.004")
    yield Row("Their spanning share", f"{spanning:.3f}", "snesim 0.80", target="0.88")
    yield Row("Their sand", f"{models.mean():.3f}", "snesim 0.313", target="0.267 ± 0.025")


def west_coast_africa():
    image, wells = facies_cases.west_coast_africa()
    times = {}
    for scale in (1, 2):
        prior = sl.SNESIM(sl.Grid(78 * scale, 59 * scale, 116), image, wells, "facies")
        times[scale] = seconds(lambda: prior.simulate(2, 1, progress=False), 1, warm=False) / 2
    yield Row("SNESIM, West Coast Africa: a realization of 2, with set-up", f"{times[1]:.3g} s")
    model = prior.replace(grid=sl.Grid(78, 59, 116)).simulate(1, 1, progress=False).values
    shares = [np.bincount(cube.astype(int).ravel()) / cube.size for cube in (model, image)]
    yield Row("Its proportions", f"within {np.abs(np.subtract(*shares)).max():.3f}", target="0.03")
    ratio = f"{times[2] / times[1]:.2f}x"
    yield Row("On four times the cells", f"{times[2]:.3g} s", ratio=ratio, target="4x")
    memory = peak_gib(textwrap.dedent(WEST_COAST_AFRICA))
    yield Row("Its memory on the image's grid", f"{memory:.2f} GiB", target="2 GiB")


def thin_channels():
    """Channels 3 cells wide and 2 thick: the share of the sand that crosses the grid."""
    cases, image = reference.cases(), facies_cases.thin_channels((24, 120, 120), seed=7)
    truth = facies_cases.thin_channels((20, 60, 60), seed=8)

    def described(cubes):
        layers = [layer.T for cube in cubes for layer in cube if layer.any()]
        spans = np.average([*map(cases.spanning_share, layers)], weights=[*map(np.sum, layers)])
        thickness = 2 * np.mean(cubes) / (np.diff(cubes, axis=1) != 0).mean()
        whole = sl.connectivity(np.array(cubes), facies=1)["spanning_y"].mean()
        shape = f"{np.mean(cubes):.3f} sand, {thickness:.1f} thick"
        return f"{whole:.2f} spans, {spans:.2f} in a layer, {shape}"

    blocks = described([image[:20, j : j + 60, i : i + 60] for j in (0, 60) for i in (0, 60)])
    for count in (0, 20):
        data = (cases.drill((1, 1, 1), count, 0, facies=truth), "facies") if count else ()
        models = sl.SNESIM(sl.Grid(60, 60, 20), image, *data).simulate(10, 1, progress=False).values
        yield Row(f"Thin channels in 3D, {count} wells", described(models), f"the image {blocks}")


def channels(seed, noise=0.0):
    case = facies_cases.noisy_channels(seed, noise)
    prior, start = facies_cases.channels_prior(case), time.perf_counter()
    inputs = (case.seismic, case.wavelet, case.impedance)
    best = sl.invert_facies(prior, *inputs, seed=seed, progress=False).best.values
    elapsed = time.perf_counter() - start
    bayes = max(
        facies_cases.bayes_baseline(case, prior, 30).values,
        key=lambda model: facies_cases.seismic_correlation(case, model),
    )
    ours, theirs = (
        f"r {facies_cases.seismic_correlation(case, model):.3f}, "
        f"{(model == case.facies).mean():.1%} right, "
        f"divergence {sl.pattern_divergence(model, case.training_image):.3f}"
        for model in (best, bayes)
    )
    truth = sl.pattern_divergence(case.facies, case.training_image)
    label = (
        f"Facies inversion, channels({seed}), noise {noise}; the truth's divergence is {truth:.3f}"
    )
    return Row(label, f"{elapsed:.3g} s, {ours}", f"Bayes {theirs}", target="r 0.88")


def run():
    yield from strebelle()
    yield from west_coast_africa()
    yield from thin_channels()
    yield from map(channels, range(5))
    yield from (channels(seed, noise) for noise in (0.5, 1.0) for seed in (5, 6))
