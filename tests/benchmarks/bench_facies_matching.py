"""Facies matched to production, by match_facies and by ES-MDA. It takes 14 CPU minutes."""

import time

import facies_cases
import forecast_cases
import numpy as np
import pandas as pd
from history_cases import caers
from reference import cases
from timing import Row

import strataloom as sl


def perturbation(kind, five_spot, target):
    """Caers's cases: medians of ten seeds."""
    rows = []
    for seed in range(10):
        arguments, start = caers(kind, seed, five_spot), time.process_time()
        result = sl.match_facies(**arguments, seed=seed, progress=False)
        row = {"seconds": time.process_time() - start, **result.history.iloc[-1]}
        prior = arguments["prior"]
        models = [result.best.values, *prior.simulate(20, seed=100, progress=False).values]
        matched, *others = (cases().pattern_divergence(m, prior.training_image) for m in models)
        ratio = row["misfit"] / result.history["misfit"].iloc[0]
        rows.append({**row, "ratio": ratio, "like": matched <= max(others)})
    table = pd.DataFrame(rows)
    found, like, worst = table.median(), table["like"].sum(), table["ratio"].max()
    return Row(
        f"match_facies, {kind}, {'five-spot' if five_spot else 'quarter five-spot'}",
        f"{found['flow_runs']:.0f} runs, {found['seconds']:.3g} CPU s",
        ratio=f"{found['ratio']:.1%} of the first misfit, {worst:.0%} at worst; {like} of 10 "
        "within the prior's patterns",
        target=target,
    )


def with_seismic(seed, noise):
    """Channels are inverted, and then matched to a five-spot's history."""
    case = facies_cases.noisy_channels(seed, noise)
    prior = facies_cases.channels_prior(case)
    corners = [(x, y) for x in (160, 1340) for y in (160, 1340)]
    wells = [sl.Producer(f"P{n}", *xy, bhp=150) for n, xy in enumerate(corners, 1)]
    wells.append(sl.Injector("I", 760, 760, rate=7000))
    flow = sl.FlowModel(prior.grid, wells, np.arange(180, 1801, 180), max_step=180)
    observed = flow.run(0.2, np.where(case.facies, 1000, 20), progress=False).drop_sel(well="I")
    sigma = {"water_cut": 0.02, "oil_rate": sl.Relative(0.05, floor=5)}
    given = dict(seismic=case.seismic, wavelet=case.wavelet, impedance=case.impedance)
    options = dict(seed=seed, progress=False)
    inversion = sl.invert_facies(prior, **given, **options)
    rock = (0.2, {0: 20, 1: 1000})
    match = sl.match_facies(prior, flow, observed, sigma, *rock, start=inversion, **options)
    before, after = (
        f"r {facies_cases.seismic_correlation(case, result.best):.3f}, "
        f"{(result.best.values == case.facies).mean():.1%} right"
        for result in (inversion, match)
    )
    misfits = match.history["misfit"]
    return Row(
        f"match_facies after invert_facies, channels({seed}), noise {noise}",
        after,
        f"the inversion {before}",
        f"{misfits.iloc[-1] / misfits.iloc[0]:.1%} of its misfit of {misfits.iloc[0]:.1f}",
        "r within 0.05; 20%",
    )


def plurigaussian(truths=12):
    """Three facies in four five-spots. Each truth is a draw of the prior, with its own wells."""
    case = forecast_cases.five_spots()
    grid, rock = case.flow.grid, {0: 20, 1: 200, 2: 1000}
    variogram = sl.Cubic(**cases().waterflood().variogram)
    free = sl.PGS(grid, variogram, proportions={0: 0.4, 1: 0.25, 2: 0.35})
    even = {c: sl.GRFS(grid, variogram, distribution=[0.99 * k, 1.01 * k]) for c, k in rock.items()}
    x, y = np.transpose(list(case.flow.well_places.values()))

    def facies(number):
        return free.simulate(1, number, progress=False).values[0]

    def adjusted(number):
        logs = {"x": x, "y": y, "facies": facies(number)[grid.locate(x, y)]}
        prior = free.replace(data=logs, column="facies")
        return dict(porosity=0.2, permeability=sl.ByFacies(prior, even))

    case.truth = lambda n: dict(porosity=0.2, permeability=np.choose(facies(n), [*rock.values()]))
    case.adjusted = adjusted
    found = pd.DataFrame([forecast_cases.scores(case, n, with_prior=True) for n in range(truths)])
    return Row(
        f"PGS in ES-MDA, {truths} truths: P10 to P90 of the wells' future oil",
        f"coverage {found['coverage'].mean():.2f}, CRPS {found['crps'].mean():.3f}",
        f"the prior's CRPS {found['prior_crps'].mean():.3f}",
        f"median χ² {found['chi2'].median():.3g}",
        "0.60",
    )


def run():
    yield perturbation("fractures", False, "5%")
    yield perturbation("channels", True, "10% in 100 runs")
    yield from (with_seismic(seed, noise) for noise in (0, 0.5) for seed in (0, 5, 6))
    yield plurigaussian()
