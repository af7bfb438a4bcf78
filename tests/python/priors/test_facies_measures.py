import numpy as np
import pytest
import reference
from facies_cases import blobs, waves
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import strataloom as sl


def test_divergence_and_spanning_share_equal_the_references():
    cases = reference.cases()
    image = cases.strebelle()
    models = np.stack([image[:, :120], image[:, 130:], image.swapaxes(1, 2)[:, :120]])
    expected = [cases.pattern_divergence(model, image) for model in models]
    assert sl.pattern_divergence(models, image).tolist() == pytest.approx(expected, abs=1e-12)
    expected = [cases.spanning_share(model) for model in models]
    assert sl.connectivity(models)["spanning_x"].tolist() == pytest.approx(expected)


@given(st.tuples(st.integers(1, 6), st.integers(2, 12), st.integers(2, 12)), st.integers(0, 99))
def test_bodies_are_those_that_scipy_labels(shape, seed):
    cube = blobs(shape, 0.7, seed)
    labels, count = ndimage.label(cube > 2)
    shares = np.bincount(labels.ravel())[1:] / (cube > 2).sum()
    spanning = [
        shares[np.setdiff1d(np.intersect1d(labels.take(0, a), labels.take(-1, a)), 0) - 1].sum()
        for a in (2, 1, 0)
    ]
    expected = [count, shares.max(), (shares**2).sum(), *spanning]
    assert sl.connectivity(cube, [7, 300]).tolist() == pytest.approx(expected)


def test_a_rim_of_inactive_cells_changes_no_measure():
    cube, image = blobs((6, 20, 20), 1), blobs((8, 30, 30), 1, seed=1)
    padded = np.pad(cube, 2, constant_values=-1)
    assert sl.pattern_divergence(padded, image) == sl.pattern_divergence(cube, image)
    assert sl.connectivity(padded, 2).equals(sl.connectivity(cube, 2))
    assert sl.facies_proportions(padded).to_dict() == pytest.approx({2: 0.5, 7: 0.3, 300: 0.2})


def test_an_ensemble_gets_a_row_for_each_realization():
    models = sl.Grid(2, 1, 2).label(np.array([[[[0, 0]], [[0, 0]]], [[[1, 1]], [[0, 1]]]]))
    assert sl.facies_proportions(models)[1].tolist() == [0, 0.75]
    assert sl.facies_proportions(models.isel(z=0))[1].tolist() == [0, 1]
    assert sl.facies_proportions(models, by_layer=True)[1].tolist() == [0.5, 0.25]
    assert sl.connectivity(models)["largest"].tolist() == pytest.approx([np.nan, 1], nan_ok=True)


def test_bad_arguments_are_named():
    with pytest.raises(sl.InputError, match="facies is 3; the models have only 0, 1"):
        sl.connectivity(waves(), 3)
    with pytest.raises(sl.InputError, match=r"window is \(2, 4, 4\)"):
        sl.pattern_divergence(waves(), waves(), (2, 4, 4))
    with pytest.raises(sl.InputError, match="looks continuous"):
        sl.facies_proportions(waves() / 2)
