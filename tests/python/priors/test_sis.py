import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from threads import one_thread

import strataloom as sl

GRID = sl.Grid(nx=60, ny=50, nz=12, dx=25, dy=25, dz=2)
MODEL = sl.Exponential((400, 200, 6), azimuth=90)
SHARES = {0: 0.6, 2: 0.3, 7: 0.1}
PRIOR = sl.SIS(GRID, MODEL, proportions=SHARES)


def shares(ensemble, code, dims=("z", "y", "x")):
    return ((ensemble == code).sum(dims) / (ensemble >= 0).sum(dims)).values


@pytest.mark.parametrize(
    "targets",
    [SHARES, {0: 0.97, 1: 0.03}, dict(enumerate([0.3, 0.2, 0.15, 0.15, 0.1, 0.05, 0.03, 0.02]))],
)
def test_every_realization_has_the_proportions(targets):
    ensemble = PRIOR.replace(proportions=targets).simulate(16, seed=1)
    for code, target in targets.items():
        np.testing.assert_allclose(shares(ensemble, code), target, atol=0.02)
        assert shares(ensemble, code).mean() == pytest.approx(target, rel=0.1)


@pytest.mark.parametrize("model", [MODEL, sl.Spherical((400, 200, 6), 0.7, 90) + sl.Nugget(0.3)])
def test_indicators_have_the_variogram(model):
    ensemble = PRIOR.replace(variogram=model).simulate(16, seed=1)
    for code in (0, 2):
        for azimuth, dip, lags in [(90, 0, 16), (0, 0, 10), (0, 90, 4)]:
            found = sl.experimental_variogram(
                ensemble, None, None, lags, azimuth, dip=dip, facies=code, standardize=True
            )
            expected = model.gamma(found["distance"], azimuth, dip)
            np.testing.assert_allclose(found["gamma"], expected, atol=0.06)


def test_wells_hold_and_their_bias_does_not_decide_the_proportions():
    wells = pd.read_csv(reference.data("geodatasets/spatial_nonlinear_MV_facies_v13.csv"))
    name = "geodatasets/spatial_nonlinear_MV_facies_v13_truth_facies.csv"
    truth = np.loadtxt(reference.data(name), delimiter=",")[::-1]
    targets = {0: 1 - truth.mean(), 1: truth.mean()}
    prior = sl.SIS(sl.Grid(100, 100, 1, 10, 10), sl.Spherical(250), wells, "Facies", targets)
    ensemble = prior.simulate(16, seed=1)
    at_wells = ensemble.values[:, 0, (wells.Y // 10).astype(int), (wells.X // 10).astype(int)]
    assert (at_wells == wells.Facies.to_numpy()).all()
    np.testing.assert_allclose(shares(ensemble, 1), truth.mean(), atol=0.02)
    assert (ensemble.values == truth).mean() > 0.75


def test_proportions_come_from_the_wells_by_default():
    case = reference.cases().channels()
    prior = sl.SIS(sl.Grid(**case.grid), sl.Spherical((600, 200, 16)), case.wells, "facies")
    np.testing.assert_allclose(shares(prior.simulate(8, 1), 1), case.wells.facies.mean(), atol=0.02)


def test_proportions_follow_layers_and_none_appears_where_its_share_is_zero():
    sand = np.append(0, np.linspace(0.1, 0.8, 11))
    ensemble = PRIOR.replace(proportions={0: 1 - sand, 1: sand}).simulate(64, seed=1)
    by_layer = shares(ensemble, 1, ("realization", "y", "x"))
    assert by_layer[0] == 0
    np.testing.assert_allclose(by_layer, sand, atol=0.02)


def test_proportions_follow_a_cube():
    sand = np.broadcast_to(np.linspace(0.05, 0.9, 60), GRID.shape)
    ensemble = PRIOR.replace(proportions={0: 1 - sand, 1: sand}).simulate(64, seed=1)
    np.testing.assert_allclose(
        shares(ensemble, 1, ("realization", "z", "y")), sand[0, 0], atol=0.03
    )


def test_soft_probabilities_span_certainty_to_the_prior():
    plain, other = PRIOR.simulate(1, seed=1), PRIOR.simulate(1, seed=2)[0]

    def perturbed(r):
        soft = {code: (1 - r) * (other == code) + r * share for code, share in SHARES.items()}
        return PRIOR.simulate(1, seed=1, probabilities=soft)

    changed = [float((perturbed(r) != other).mean()) for r in (0, 0.3, 0.6, 0.9)]
    assert changed[0] == 0 and (np.diff(changed) > 0.01).all()
    assert (perturbed(1) == plain).mean() > 0.99


@given(
    st.integers(1, 20), st.integers(1, 20), st.integers(1, 5), st.integers(1, 6), st.integers(0, 99)
)
def test_any_grid_holds_its_wells_and_only_their_facies(nx, ny, nz, count, seed):
    rng = np.random.default_rng(seed)
    active = rng.random((nz, ny, nx)) > 0.2
    active[0, 0, 0] = True
    k, j, i = rng.permutation(np.argwhere(active))[:10].T
    codes = 3 * rng.integers(count, size=len(k))
    wells = pd.DataFrame({"x": i + 0.5, "y": j + 0.5, "z": k + 0.5, "facies": codes})
    prior = sl.SIS(sl.Grid(nx, ny, nz, active=active), sl.Gaussian(6), wells, "facies")
    ensemble = prior.simulate(3, seed).values
    assert (ensemble[:, k, j, i] == codes).all() and (ensemble[:, ~active] == -1).all()
    assert np.isin(ensemble[:, active], codes).all()


def test_a_realization_depends_on_neither_n_nor_threads_nor_the_executor():
    many = PRIOR.simulate(27, seed=4)
    with ThreadPoolExecutor(2) as pool:
        assert pickle.loads(pickle.dumps(PRIOR)).simulate(27, seed=4, executor=pool).equals(many)
    with one_thread():
        assert PRIOR.simulate(3, seed=4).equals(many[:3])


def test_a_prior_with_nothing_to_go_on_is_refused():
    with pytest.raises(sl.InputError, match="data and proportions are both missing"):
        sl.SIS(GRID, MODEL)


def test_each_facies_has_its_own_variogram():
    models = {1: sl.Spherical((30, 6)), 2: sl.Spherical((30, 6), azimuth=90)}
    models[0] = models[1] + models[2]
    prior = sl.SIS(sl.Grid(100, 100), models, proportions={0: 0.6, 1: 0.2, 2: 0.2})
    facies = prior.simulate(8, seed=1).values[:, 0]
    for code in (1, 2):
        inside = (facies == code).astype(float)
        assert inside.mean() == pytest.approx(0.2, abs=0.02)
        for azimuth, cubes in ((0, inside), (90, inside.swapaxes(1, 2))):
            found = [((cubes[:, h:] - cubes[:, :-h]) ** 2).mean() / 2 / 0.16 for h in (2, 5, 10)]
            assert np.array(found) == pytest.approx(
                models[code].gamma([2, 5, 10], azimuth), abs=0.15
            )
    with pytest.raises(sl.InputError, match="variogram lacks facies 2"):
        prior.replace(variogram={0: models[0], 1: models[1]})
