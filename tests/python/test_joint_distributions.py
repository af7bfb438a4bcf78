import numpy as np
import pandas as pd
import pytest
from reference import cases, data
from scipy import stats

import strataloom as sl


def assert_same_cross_plot(secondary, primary, wells_secondary, wells_primary):
    """Rank correlation, both marginals, and the quartiles in each quarter of the secondary."""
    secondary, primary = np.ravel(secondary)[::11], np.ravel(primary)[::11]
    expected = stats.spearmanr(wells_secondary, wells_primary)[0]
    assert stats.spearmanr(secondary, primary)[0] == pytest.approx(expected, abs=0.05)
    assert stats.ks_2samp(secondary, wells_secondary).statistic <= 0.08
    assert stats.ks_2samp(primary, wells_primary).statistic <= 0.08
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
        assert_same_cross_plot(cubes, following, wells[given].values, wells[column].values)
        cubes = following


def test_impedance_to_porosity_to_permeability_on_stanford_v():
    case = cases().stanford_v()
    grid, model = sl.Grid(**case.grid), sl.Spherical(case.ranges)
    assert_chain_keeps_cross_plots(grid, model, case.wells, ["ai", "poro", "perm"], 4)


@pytest.mark.parametrize(
    "name, porosity",
    [("spatial_nonlinear_MV_facies_v13", "Por"), ("sample_data_MV_biased", "Porosity")],
)
def test_impedance_to_porosity_to_permeability_on_geodatasets(name, porosity):
    wells = pd.read_csv(data(f"geodatasets/{name}.csv")).dropna()
    grid = sl.Grid(200, 200, dx=wells["X"].max() / 199, dy=wells["Y"].max() / 199)
    model = sl.Spherical(grid.dx * 20)
    assert_chain_keeps_cross_plots(grid, model, wells, ["AI", porosity, "Perm"], 8)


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
