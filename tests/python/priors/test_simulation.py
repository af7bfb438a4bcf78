import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from threads import one_thread

import strataloom as sl

both = pytest.mark.parametrize("method", [sl.SGS, sl.DSS])
GRID = sl.Grid(40, 36, 20, dx=25, dy=25, dz=2, origin=(600_000, 6_000_000, 2000))
MODEL = sl.Spherical((300, 150, 10), azimuth=30)
rng = np.random.default_rng(0)
BIMODAL = np.concatenate([rng.normal(0.07, 0.015, 300), rng.normal(0.26, 0.03, 200)])
SKEWED = rng.lognormal(4, 1, 500)


def wells(grid=GRID, count=5, seed=1):
    """Vertical wells through a realization with the bimodal histogram."""
    truth = sl.SGS(grid, MODEL, distribution=BIMODAL).simulate(seed=seed)[0]
    table = truth.to_dataframe("poro").reset_index()
    columns = np.random.default_rng(seed).choice(grid.nx * grid.ny, count, replace=False)
    return table[np.isin(table.index % (grid.nx * grid.ny), columns)]


def at_wells(ensemble, table):
    return ensemble.sel({axis: table[axis].to_xarray() for axis in "xyz"}).values


def semivariance(ensemble, axis, lag):
    values = np.moveaxis(np.asarray(ensemble), axis, 0)
    return np.nanmean((values[lag:] - values[:-lag]) ** 2) / 2


def ks(ensemble, sample):
    return stats.ks_2samp(np.ravel(ensemble)[::7], sample).statistic


@both
def test_realizations_pass_through_the_wells(method):
    table = wells()
    ensemble = method(GRID, MODEL, data=table, column="poro").simulate(5, seed=1)
    assert (at_wells(ensemble, table) == table["poro"].to_numpy("float32")).all()
    beside = table[table["x"] < GRID.x[-1]].assign(x=lambda t: t["x"] + 25)
    assert np.std(at_wells(ensemble, beside) - beside["poro"].values) < 0.8 * BIMODAL.std()


@both
@pytest.mark.parametrize("options", ["alone", "secondary", "independent"])
def test_a_realization_depends_on_neither_n_nor_the_thread_count(method, options):
    prior = method(GRID, MODEL + sl.Nugget(0.1), data=wells(), column="poro")
    guide = sl.SGS(GRID, MODEL).simulate(19, seed=9)
    extra = {
        "alone": {},
        "secondary": {"secondary": guide, "correlation": 0.6},
        "independent": {"independent_paths": True},
    }[options]
    many = prior.simulate(19, seed=4, **extra).values
    with one_thread():
        for n in (1, 7, 17):
            assert prior.simulate(n, seed=4, **extra).values.tobytes() == many[:n].tobytes()
    assert len({cube.tobytes() for cube in many}) == 19


def test_a_drawn_seed_is_recorded_and_a_pickled_prior_repeats_it():
    prior = sl.DSS(GRID, MODEL, data=wells(), column="poro")
    first = prior.simulate(2)
    assert pickle.loads(pickle.dumps(prior)).simulate(2, first.attrs["seed"]).equals(first)
    assert not prior.simulate(2).equals(first)


@pytest.mark.parametrize("prior", [sl.SGS, lambda *a: sl.DSS(*a, distribution=BIMODAL)])
def test_the_ensembles_variogram_is_the_models(prior):
    model = sl.Spherical((30, 30, 8))
    prior = prior(sl.Grid(100, 100, 50), model)
    ensemble = prior.simulate(32, seed=1).values
    variance = 1 if prior.distribution is None else BIMODAL.var()
    for axis, direction in ((3, {"azimuth": 90}), (2, {}), (1, {"dip": 90})):
        found = [semivariance(ensemble, axis, lag) / variance for lag in (1, 5, 15, 30)]
        np.testing.assert_allclose(found, model.gamma([1, 5, 15, 30], **direction), atol=0.06)


@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        sl.Gaussian((24, 8), azimuth=75),
        sl.Exponential((30, 6), 0.5, azimuth=120) + sl.Spherical(10, 0.3) + sl.Nugget(0.2),
    ],
)
def test_anisotropy_follows_the_world_and_not_the_rotated_grid(model, independent):
    prior = sl.SGS(sl.Grid(150, 150, rotation=30), model)
    ensemble = prior.simulate(16, seed=2, independent_paths=independent)
    for axis, azimuth in ((3, 120), (2, 30)):
        found = [semivariance(ensemble, axis, lag) for lag in (1, 3, 8)]
        np.testing.assert_allclose(found, model.gamma([1, 3, 8], azimuth), rtol=0.08)


def test_the_ensembles_mean_and_variance_are_simple_krigings():
    grid, model = sl.Grid(40, 40), sl.Spherical((20, 10), azimuth=45)
    truth = sl.SGS(grid, model).simulate(seed=3)[0].to_dataframe("v").reset_index()
    table = truth.sample(40, random_state=0)
    normal = stats.norm.ppf((np.arange(5000) + 0.5) / 5000)
    ensemble = sl.SGS(grid, model, table, "v", distribution=normal).simulate(2000, seed=1)
    kriged = sl.krige(grid, model, table, "v", mean=0, neighbours=None)
    assert (ensemble.mean("realization") - kriged.estimate).std() < 0.05
    assert abs(ensemble.var("realization") - kriged.variance).mean() < 0.025


@both
@pytest.mark.parametrize("sample", [BIMODAL, SKEWED])
def test_realizations_keep_the_histogram_and_its_bounds(method, sample):
    ensemble = method(GRID, MODEL, distribution=sample).simulate(32, seed=1)
    assert ks(ensemble, sample) < 0.05
    assert np.float32(sample.min()) <= ensemble.min() and ensemble.max() <= np.float32(sample.max())


@both
def test_weights_and_tails_shape_the_histogram(method):
    table = pd.DataFrame({"x": np.arange(40) + 0.5, "y": 0.5, "v": np.linspace(1, 2, 40)})
    table["w"] = np.where(table["v"] > 1.5, 3, 1)
    prior = method(sl.Grid(40, 300), sl.Nugget(), table, "v", weights="w", tails=(0, 2.5))
    values = prior.simulate(16, seed=1).values
    assert (values > 1.5).mean() == pytest.approx(0.75, abs=0.015)
    assert 0 <= values.min() < 0.2 and 2.4 < values.max() <= 2.5


@both
def test_the_residual_from_a_trend_is_what_is_simulated(method):
    trend = np.broadcast_to(np.linspace(1, 3, 20)[:, None, None], GRID.shape)
    table = wells(count=20)
    residuals = table["poro"].to_numpy()
    table = table.assign(poro=residuals + 1 + 2 * (table["z"] - 2001) / 38)
    ensemble = method(GRID, MODEL, table, "poro", trend=trend).simulate(16, seed=1)
    assert ks(ensemble.values - trend, residuals) < 0.06
    assert (at_wells(ensemble, table) == table["poro"].to_numpy("float32")).all()


@both
@pytest.mark.parametrize("rho", [-0.9, 0.4, 1])
def test_cosimulation_gives_the_correlation_and_keeps_the_variance(method, rho):
    sample = rng.normal(0.2, 0.03, 2000)
    scores = sl.SGS(GRID, MODEL).simulate(16, seed=5).values
    prior = method(GRID, MODEL, distribution=sample)
    ensemble = prior.simulate(seed=1, secondary=np.exp(scores), correlation=rho).values
    own = [np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in zip(ensemble, scores)]
    assert np.mean(own) == pytest.approx(rho, abs=0.03)
    assert ensemble.std() == pytest.approx(sample.std(), rel=0.04)


@both
def test_a_local_correlation_holds_locally_and_not_where_the_secondary_is_nan(method):
    guide = sl.SGS(GRID, MODEL).simulate(seed=5).values[0]
    rho, holed = np.where(np.arange(40) < 20, 0.9, 0.0) * np.ones(GRID.shape), guide.copy()
    holed[:5] = np.nan
    with pytest.warns(sl.DataWarning, match="NaN in 7,200 active cells"):
        prior = method(GRID, MODEL, distribution=BIMODAL)
        ensemble = prior.simulate(32, seed=1, secondary=holed, correlation=rho).values

    def correlation(part):
        return np.mean([stats.spearmanr(c[part].ravel(), guide[part].ravel())[0] for c in ensemble])

    assert correlation(np.s_[5:, :, :20]) > 0.8 and abs(correlation(np.s_[5:, :, 20:])) < 0.06
    assert abs(correlation(np.s_[:5])) < 0.06
    assert ensemble[:, :5].std() == pytest.approx(BIMODAL.std(), rel=0.06)


def test_without_a_correlation_the_wells_give_it():
    guide = sl.SGS(GRID, MODEL).simulate(seed=5)
    truth = sl.SGS(GRID, MODEL).simulate(seed=6, secondary=guide, correlation=-0.8)[0]
    table = truth.to_dataframe("v").reset_index().sample(300, random_state=0)
    ensemble = sl.SGS(GRID, MODEL, table, "v").simulate(seed=1, secondary=guide)
    assert stats.pearsonr(np.ravel(ensemble), np.ravel(guide))[0] == pytest.approx(-0.8, abs=0.05)


@given(
    st.tuples(*[st.sampled_from([1, 2, 5, 17, 35])] * 3),
    st.sampled_from([sl.SGS, sl.DSS]),
    st.sampled_from([sl.Spherical, sl.Exponential, sl.Gaussian]),
    st.tuples(*[st.floats(0.1, 1000)] * 3),
    st.integers(1, 40),
    st.integers(0, 10**6),
)
def test_any_grid_is_filled_where_active_and_nan_elsewhere(size, method, shape, ranges, k, seed):
    active = np.random.default_rng(seed).random(size[::-1]) < 0.6
    active.flat[0] = True
    model = shape(ranges, azimuth=seed % 360, dip=seed % 47)
    prior = method(sl.Grid(*size, active=active), model, distribution=SKEWED, neighbours=k)
    values = prior.simulate(3, seed, progress=False).values
    assert (np.isnan(values) == ~active).all() and (values[:, active] > 0).all()


def test_weights_may_be_an_array_and_a_trend_a_profile():
    table = wells().assign(w=lambda rows: 1 + (rows["poro"] > 0.15))
    profile = np.linspace(0, 0.05, 20)[:, None, None]
    by_name = sl.SGS(GRID, MODEL, table, "poro", trend=profile * np.ones(GRID.shape), weights="w")
    by_value = sl.SGS(GRID, MODEL, table, "poro", trend=profile, weights=table["w"].to_numpy())
    assert by_value.simulate(seed=1).equals(by_name.simulate(seed=1))
    sample = sl.SGS(GRID, sl.Nugget(), distribution=[0, 0, 1, 1], weights=[0, 0, 1, 1])
    assert (sample.simulate(seed=1) == 1).all()


def test_samples_in_one_cell_are_averaged():
    table = {"x": [1.1, 1.9, 5.5], "y": [0.2, 0.7, 0.5], "v": [1.0, 2.0, 4.0]}
    assert sl.SGS(sl.Grid(8, 1), sl.Spherical(3), table, "v").simulate(seed=1)[0, 0, 0, 1] == 1.5


@both
def test_a_gaussian_variogram_through_rough_wells_keeps_the_histogram(method):
    table = wells(count=10)
    with pytest.warns(sl.DataWarning, match="too rough"):
        prior = method(GRID, sl.Gaussian((200, 200, 20)), table, "poro")
    assert ks(prior.simulate(16, seed=1), table["poro"]) < 0.2


PRIOR = sl.SGS(GRID, MODEL)
CUBE = np.arange(GRID.size).reshape(GRID.shape)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: PRIOR.simulate(secondary=CUBE.T, correlation=0.5), "transpose it"),
        (lambda: PRIOR.simulate(secondary=CUBE, correlation=1.2), "correlation is 1.2"),
        (lambda: PRIOR.simulate(secondary=CUBE, correlation=CUBE), "correlation is 2 at"),
        (lambda: PRIOR.simulate(secondary=CUBE), "correlation is missing"),
        (lambda: PRIOR.simulate(secondary=0 * CUBE, correlation=0.5), "secondary does not vary"),
        (lambda: PRIOR.simulate(correlation=0.5), "without a secondary"),
        (lambda: PRIOR.simulate(3, secondary=[CUBE, CUBE], correlation=0.5), "2 realizations"),
        (lambda: PRIOR.simulate(0), "n is 0"),
        (lambda: PRIOR.simulate(seed=-1), "seed is -1"),
        (lambda: PRIOR.simulate(10**9), "GiB of memory"),
        (lambda: PRIOR.replace(trend=CUBE * np.nan), "trend is nan"),
        (lambda: PRIOR.replace(data=wells()), "column is missing"),
        (lambda: PRIOR.replace(data=wells().assign(x=0), column="poro"), "100 outside the grid"),
        (lambda: PRIOR.replace(distribution=[1, 2], tails=(1.5, 3)), "run from 1 to 2"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(sl.InputError, match=cause):
        call()
