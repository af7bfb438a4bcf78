"""Inversion of angle stacks, and the facies and porosity that follow from it."""

import functools
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import elastic_cases
import numpy as np
import pytest
from elastic_cases import NAMES, coverage, error
from numpy.testing import assert_allclose
from scipy import stats

import strataloom as sl

QUIET = {"seed": 1, "progress": False}


@functools.cache
def example(nx=24, ny=20, wells=8):
    field = sl.datasets.elastic_reservoir(nx, ny, 30, wells=wells, seed=3)
    priors = {name: sl.GRFS(field.grid, field.variogram, field.wells, name) for name in NAMES}
    return field, priors


def small():
    return example(10, 8, 5)


@functools.cache
def inverted():
    field, priors = example()
    return sl.invert_elastic(priors, field.stacks, field.wavelets, **QUIET)


def holds_wells(result, wells, grid):
    cells = grid.locate(wells["x"], wells["y"], wells["z"])
    found = np.array([result.realizations[name].values[(slice(None), *cells)] for name in NAMES])
    return np.allclose(found, wells[list(NAMES)].to_numpy().T[:, None], rtol=1e-6)


def errors(result, truth):
    return np.array([error(result.realizations[n].values.mean(0), truth[n].values) for n in NAMES])


def test_serempys_correlations_are_reached_with_its_prior_and_noise():
    found = elastic_cases.serempy_data3(margin=False, calibrate=False)
    assert (np.array(found) >= [0.80, 0.77, 0.88]).all()


def test_the_ensemble_covers_the_truth_and_beats_an_update_by_trace():
    field, result = example()[0], inverted()
    stacks = {own["angle"].item(): own for own in field.stacks}
    wavelets = {angle: own.values for angle, own in field.wavelets.items()}
    known = dict(logs=field.wells, grid=field.grid, model=field.variogram, noise=0.3, shared=0.5)
    linear = elastic_cases.trace_by_trace(
        SimpleNamespace(stacks=stacks, wavelets=wavelets, **known)
    )
    for name, ours in zip(NAMES, errors(result, field.truth)):
        assert ours < 0.95 * error(linear[name], field.truth[name].values)
        assert 0.65 < coverage(result.realizations[name], field.truth[name].values) < 0.87


def test_each_realization_has_the_wells_their_histograms_and_their_clusters():
    field, result = example()[0], inverted()
    assert holds_wells(result, field.wells, field.grid)
    logs = field.wells[list(NAMES)].to_numpy()
    across = np.linalg.lstsq(logs - logs.mean(axis=0), field.wells["facies"], None)[0]
    for n in range(4):
        cells = np.column_stack([result.realizations[name][n].values.ravel() for name in NAMES])
        assert_allclose(np.corrcoef(cells.T), np.corrcoef(logs.T), atol=0.12)
        assert max(stats.ks_2samp(*pair).statistic for pair in zip(cells.T, logs.T)) < 0.2
        # A Gaussian cloud would have a quarter of its cells between sand and shale.
        sand = (cells - logs.mean(axis=0)) @ across + field.wells["facies"].mean()
        assert np.mean(np.abs(sand - 0.5) < 0.17) < 0.12


def test_the_wells_show_each_angles_noise_and_how_much_of_it_is_shared():
    result = inverted()
    assert_allclose(result.noise, 0.3, atol=0.1)
    assert result.noise_correlation.loc[8, 20] == pytest.approx(0.5, abs=0.25)
    assert_allclose(result.fits.mean(), 1 / np.hypot(1, 0.3), atol=0.07)
    assert len(result.plot().axes) == 15 and "2 of 3 are recorded" in repr(result)


def test_one_stack_at_normal_incidence_tells_as_much_as_in_an_acoustic_inversion():
    field, priors = example()
    truth, wavelet = field.truth["vp"] * field.truth["density"], field.wavelets[8]
    seismic = sl.synthetic_seismic(truth, wavelet)
    hiss = sl.synthetic_seismic(np.random.default_rng(0).normal(100, 1, truth.shape), wavelet)
    seismic += 0.3 * seismic.values.std() * hiss.values / hiss.values.std()
    logs = field.wells.assign(ai=field.wells["vp"] * field.wells["density"])
    prior = sl.GRFS(field.grid, field.variogram, logs, "ai")
    acoustic = sl.invert_impedance(prior, seismic, wavelet, method="bayesian", **QUIET)
    elastic = sl.invert_elastic(priors, {0: seismic}, wavelet, **QUIET)
    assert_allclose(elastic.components[list(NAMES)].loc[1], [1, 0, 1], atol=1e-6)
    ours, theirs = (
        error(own.mean("realization"), truth.values)
        for own in (elastic.impedance, acoustic.realizations)
    )
    assert ours == pytest.approx(theirs, rel=0.1)


def test_the_wells_correct_a_wavelet_and_a_muted_far_stack_loses_little():
    field, priors = example()
    stacks = field.stacks.copy()
    stacks[2, :12, :, :12] = np.nan
    strong = [field.wavelets[8], field.wavelets[20], 1.6 * field.wavelets[32]]
    result = sl.invert_elastic(priors, stacks, strong, **QUIET)
    assert result.stacks.loc[32, "gain"] == pytest.approx(1 / 1.6, rel=0.12)
    assert (errors(result, field.truth) < 1.15 * errors(inverted(), field.truth)).all()


# Thirty samples are too few for every well to beat chance.
@pytest.mark.filterwarnings("ignore:the tie of W.* is doubtful")
def test_ties_find_the_wells_shifts_and_each_angles_wavelet():
    field, priors = example()
    early = field.wells.assign(z=field.wells["z"] - 4 * (field.wells["well"] == "W2"))
    stacks = field.stacks * np.array([1, 2, 3])[:, None, None, None]
    ties = sl.tie_angles(
        stacks, early.rename(columns={"density": "RHOB"}), sl.ricker(33, 4), max_shift=12
    )
    assert ties.table.loc[32, "shift"].tolist() == [0, 4, 0, 0, 0, 0, 0, 0]
    assert_allclose([own.max() for own in ties.wavelets.values()], [1, 2, 3], rtol=0.15)
    result = sl.invert_elastic(priors, stacks, ties, 8, **QUIET)
    assert result.noise.equals(ties.noise) and result.correlations.min() > 0.85
    assert len(ties.plot().axes) == 9


def test_global_stochastic_inversion_converges_and_resumes(tmp_path):
    field, priors = small()
    run = functools.partial(
        sl.invert_elastic, priors, field.stacks, field.wavelets, 16, method="gsi", **QUIET
    )
    first, whole = run(iterations=1, checkpoint=tmp_path / "run"), run(iterations=4)
    assert whole.correlations.mean() > 0.9 > 0.85 > first.correlations.mean()
    assert holds_wells(whole, field.wells, field.grid)
    assert run(iterations=4, checkpoint=tmp_path / "run") == whole
    sl.save(whole, tmp_path / "result")
    assert sl.load(tmp_path / "result") == whole


def test_a_realization_depends_on_neither_n_nor_an_executor_nor_the_stacks_order():
    field, priors = small()
    few = sl.invert_elastic(priors, field.stacks, field.wavelets, 2, **QUIET)
    with ThreadPoolExecutor(2) as executor:
        more = sl.invert_elastic(
            priors, field.stacks[::-1], field.wavelets, 20, executor=executor, **QUIET
        )
    assert few.realizations.equals(more.realizations.isel(realization=[0, 1]))


def test_properties_by_facies_and_an_earlier_result_stand_as_priors():
    field, priors = small()
    facies = sl.SIS(field.grid, field.variogram, field.wells, "facies")
    by_facies = {
        name: sl.ByFacies(
            facies, {code: own.replace(data=rows) for code, rows in field.wells.groupby("facies")}
        )
        for name, own in priors.items()
    }
    result = sl.invert_elastic(by_facies, field.stacks, field.wavelets, 8, **QUIET)
    again = sl.invert_elastic(result, field.stacks, field.wavelets, **QUIET)
    for own in (result, again):
        assert holds_wells(own, field.wells, field.grid) and own.correlations.min() > 0.85
    assert len(again.correlations) == 8


@pytest.mark.parametrize("method", ["bayesian", "gsi"])
def test_a_prior_in_depth_on_corner_points_is_inverted_on_the_survey(method):
    field, _ = small()
    grid = field.grid.replace(dz=6, z_unit="m").corner_points
    wells = field.wells.assign(z=1.5 * field.wells["z"])
    priors = {
        name: sl.SGS(grid, sl.Spherical((700, 300, 30), azimuth=90), wells, name) for name in NAMES
    }
    velocity = sl.velocity_model(velocity=3000)
    result = sl.invert_elastic(
        priors, field.stacks, field.wavelets, 16, 3, method=method, velocity=velocity, **QUIET
    )
    assert sl.geometry_of(result) == grid and holds_wells(result, wells, grid)
    own = {name: field.grid.label(cube.values) for name, cube in result.best.items()}
    synthetic = sl.angle_stacks(own, [20], field.wavelets)[0, 5:-5]
    assert np.corrcoef(synthetic.values.ravel(), field.stacks[1, 5:-5].values.ravel())[0, 1] > 0.75


def test_inactive_cells_a_trend_and_a_well_without_shear_are_allowed_for():
    field, priors = small()
    grid = field.grid.replace(active=np.arange(30) > 2)
    wells = field.wells[field.wells["z"] > 12]
    logs = {"vp": wells, "vs": wells[wells["well"] != "W1"], "density": wells}
    trends = {name: np.linspace(0.99, 1.01, 30) * wells[name].mean() for name in NAMES}
    priors = {n: sl.DSS(grid, field.variogram, logs[n], n, trend=trends[n]) for n in NAMES}
    with pytest.warns(sl.DataWarning, match="27 lack vs"):
        result = sl.invert_elastic(priors, field.stacks, field.wavelets, 8, **QUIET)
    assert holds_wells(result, logs["vs"], grid) and result.correlations.min() > 0.85
    assert result.realizations["vs"].isnull().sum() == 8 * 3 * 80


def test_facies_probabilities_are_calibrated_and_guide_a_prior():
    field, result = example()[0], inverted()
    truth, shares = field.truth["facies"].values, field.truth["facies"].mean().item()
    odds = sl.facies_from_elastic(
        result, field.wells, proportions={0: 1 - shares, 1: shares}, progress=False
    )
    right, _, miss = elastic_cases.judged_facies(odds.sel(facies=1), truth)
    assert right > 0.9 and miss < 0.05
    prior = sl.SIS(field.grid, field.variogram, field.wells, "facies")
    assert (prior.simulate(probabilities=odds, **QUIET) == truth).mean() > 0.85


def test_facies_of_a_gaussian_posterior_follow_bayes_rule():
    rng, grid = np.random.default_rng(0), sl.Grid(60, 60)
    usual = np.array([3000, 1500, 2300])[:, None]

    def drawn(count):
        sand = rng.random(count) < 0.5
        return sand, rng.normal(size=(3, count)) * [[0.5], [1], [1]] + [[1], [0], [0]] * (
            2 * sand - 1
        )

    (sand, logs), cells = drawn(500), drawn(grid.size)[1]
    wells = dict(zip(NAMES, usual * np.exp(0.02 * logs)), facies=sand.astype(int))
    measured, kept = cells[0] + rng.normal(size=grid.size), 1 / (1 + 1 / 1.25)
    members = rng.normal(size=(64, 3, grid.size))
    members[:, 0] = kept * measured + kept**0.5 * members[:, 0]
    members = np.moveaxis(usual * np.exp(0.02 * members), 1, 0).reshape(3, 64, *grid.shape)
    found = sl.facies_from_elastic(
        list(members), wells, proportions={0: 0.5, 1: 0.5}, grid=grid, progress=False
    )
    assert (
        np.abs(found.sel(facies=1).values.ravel() - 1 / (1 + np.exp(-2 * measured / 1.25))).mean()
        < 0.04
    )


def test_porosity_passes_through_the_wells_and_covers_the_truth():
    field, truth = example()[0], example()[0].truth["poro"].values
    porosity = sl.porosity_from_elastic(inverted(), field.wells, **QUIET)
    assert (
        error(porosity.mean("realization"), truth) < 0.6 and 0.68 < coverage(porosity, truth) < 0.88
    )
    cells = field.grid.locate(*field.wells[["x", "y", "z"]].to_numpy().T)
    assert_allclose(porosity.values[5][cells], field.wells["poro"], rtol=1e-6)


def test_a_rock_model_stands_in_for_the_wells():
    truth, rock = small()[0].truth, sl.SoftSand()
    classes = {
        0: rock.sample(300, [0.06, 0.18], clay=[0.5, 0.9], seed=1),
        1: rock.sample(300, [0.17, 0.3], sw=0.25, clay=[0, 0.2], seed=2),
    }
    sand = sl.facies_from_elastic(truth, classes, progress=False).sel(facies=1)
    assert ((sand > 0.5) == truth["facies"]).mean() > 0.98
    porosity = sl.porosity_from_elastic(truth, rock, scatter=False, progress=False)
    assert error(porosity[0], truth["poro"].values) < 0.45
    with pytest.raises(sl.InputError, match="density is about 2.* in the cubes but 2.* in data"):
        sl.porosity_from_elastic(
            {name: truth[name].values / 1000 ** (name == "density") for name in NAMES},
            rock,
            grid=small()[0].grid,
        )


def test_wrong_stacks_angles_and_priors_are_refused():
    field, priors = small()
    near, _, far = field.stacks
    unlogged = priors["vs"].replace(data=None, distribution=field.wells["vs"])
    kilometres = priors["vp"].replace(data=field.wells.assign(vp=field.wells["vp"] / 1000))
    for own, stacks, options, message in [
        (priors, {8: near, 32: far[:, 1:]}, {}, "unlike shapes"),
        (priors, {8: near[1:], 32: far[1:]}, {}, "the stack at 8°: seismic has 29 samples"),
        (priors, {0.14: near, 0.56: far}, {}, "looks like radians"),
        (priors, {8: near, 70: far}, {}, "past the critical angle"),
        (priors, [near, far], {}, "a dict from each angle"),
        (priors, field.stacks, {"noise": [0.3, 0.3]}, "noise has 2 values"),
        (priors, field.stacks, {"correlations": np.eye(2)}, "3 by 3"),
        (priors, field.stacks, {"segment": 8}, "segment is for method='gsi'"),
        ({"vp": priors["vp"], "density": priors["density"]}, field.stacks, {}, "shear log"),
        (priors | {"vs": unlogged}, field.stacks, {}, "the wells have no shear log"),
        (priors | {"vp": kilometres}, field.stacks, {}, "different units"),
    ]:
        with pytest.raises(sl.InputError, match=message):
            sl.invert_elastic(own, stacks, field.wavelets[8], **options)
    with pytest.raises(sl.InputError, match="wells has no shear log"):
        sl.tie_angles(field.stacks, field.wells.assign(vs=np.nan))
