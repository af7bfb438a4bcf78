import numpy as np
import pandas as pd
import pytest
from reference import cases, data
from scipy import stats

import strataloom as sl


def ks(a, b):
    return stats.ks_2samp(np.ravel(a), np.ravel(b)).statistic


def assert_same_relation(secondary, primary, wells_secondary, wells_primary):
    """Rank correlation, and the quartiles in each quarter of the secondary."""
    secondary, primary = np.ravel(secondary)[::11], np.ravel(primary)[::11]
    expected = stats.spearmanr(wells_secondary, wells_primary)[0]
    assert stats.spearmanr(secondary, primary)[0] == pytest.approx(expected, abs=0.05)
    edges = np.quantile(wells_secondary, [0.25, 0.5, 0.75])
    for quarter in range(4):
        drawn = primary[np.digitize(secondary, edges) == quarter]
        logged = wells_primary[np.digitize(wells_secondary, edges) == quarter]
        quartiles = [np.quantile(values, [0.25, 0.5, 0.75]) for values in (drawn, logged)]
        ranks = np.searchsorted(np.sort(wells_primary), quartiles) / len(wells_primary)
        np.testing.assert_allclose(*ranks, atol=0.06)


def assert_chain_keeps_cross_plots(grid, model, wells, names, n):
    cubes = sl.DSS(grid, model, wells, names[0]).simulate(n, seed=1)
    for seed, (given, column) in enumerate(zip(names, names[1:]), 2):
        following = sl.DSS(grid, model, wells, column, given=given).simulate(
            seed=seed, secondary=cubes
        )
        assert_same_relation(cubes, following, wells[given].values, wells[column].values)
        assert ks(cubes, wells[given]) <= 0.08 and ks(following, wells[column]) <= 0.08
        cubes = following


def test_impedance_to_porosity_to_permeability_on_stanford_v():
    case = cases().stanford_v()
    grid, model = sl.Grid(**case.grid), sl.Spherical(case.ranges)
    assert_chain_keeps_cross_plots(grid, model, case.wells, ["ai", "poro", "perm"], 4)


def test_impedance_to_porosity_to_permeability_on_geodatasets():
    wells = pd.read_csv(data("geodatasets/sample_data_MV_biased.csv"))
    grid = sl.Grid(200, 200, dx=5, dy=5)
    assert_chain_keeps_cross_plots(grid, sl.Spherical(100), wells, ["AI", "Porosity", "Perm"], 8)


def test_an_exhaustive_secondary_corrects_wells_that_favour_the_sand():
    stem = "geodatasets/spatial_nonlinear_MV_facies_v13"
    wells = pd.read_csv(data(f"{stem}.csv"))
    ai, truth = (np.loadtxt(data(f"{stem}_truth_{n}.csv"), delimiter=",") for n in ("AI", "por"))
    ai = np.broadcast_to(ai[::-1], (8, 1, 100, 100))
    prior = sl.DSS(sl.Grid(100, 100, dx=10, dy=10), sl.Spherical(100), wells, "Por", given="AI")
    poro = prior.simulate(seed=1, secondary=ai).values
    assert ks(wells["Por"], truth) > 0.15 and ks(poro, truth) <= 0.08
    assert_same_relation(ai, poro, wells["AI"].values, wells["Por"].values)


@pytest.fixture(scope="module")
def parabola():
    """A field whose cross-plot is a U, which no correlation coefficient describes."""
    grid, model = sl.Grid(120, 120), sl.Spherical(10)
    fields = sl.SGS(grid, model).simulate(2, seed=3)
    wells = fields[0].to_dataframe("s").reset_index()
    wells["v"] = wells["s"] ** 2 + 0.2 * fields[1].values.ravel()
    wells = wells.sample(400, random_state=0)
    return sl.DSS(grid, model, wells, "v", given="s"), sl.SGS(grid, model, wells, "s").simulate(
        8, 4
    )


def test_realization_i_follows_the_curve_through_realization_i(parabola):
    prior, fields = parabola
    ensemble = prior.simulate(seed=1, secondary=fields).values
    inner = np.abs(fields.values) < 1.8
    assert np.std((ensemble - fields.values**2)[inner]) < 0.35
    cells = (0, prior.data["y"].astype(int), prior.data["x"].astype(int))
    assert (ensemble[3][cells] == prior.data["v"].to_numpy("float32")).all()


def test_a_stated_correlation_replaces_the_datas():
    field = sl.datasets.channel_reservoir(60, 60, 20)
    prior = sl.DSS(field.grid, sl.Spherical((100, 100, 8)), field.wells, "poro", given="ai")
    loose = prior.simulate(8, seed=1, secondary=field.truth["ai"], correlation=-0.5).values
    ranks = [stats.spearmanr(cube.ravel(), field.truth["ai"].values.ravel())[0] for cube in loose]
    assert np.mean(ranks) == pytest.approx(-0.5, abs=0.1)


def test_a_secondary_in_other_units_gets_a_warning(parabola):
    prior, fields = parabola
    with pytest.warns(sl.DataWarning, match="same units"):
        prior.simulate(seed=1, secondary=fields[0] * 1000)


def test_too_few_pairs_are_refused(parabola):
    with pytest.raises(sl.InputError, match="5 cells have both 'v' and 's'"):
        parabola[0].replace(data=parabola[0].data[:5])
