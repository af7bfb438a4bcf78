import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import data, gstat

import strataloom as sl

BLOCK = sl.Grid(nx=9, ny=8, nz=5, dx=12, dy=12, dz=4, origin=(600_000, 6_000_000, 2000))


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(BLOCK.origin + rng.random((count, 3)) * (108, 96, 20), columns=list("xyz"))
    return table.assign(v=rng.normal(5, 1, count))


def test_simple_kriging_equals_gslibs_kt3d():
    samples = pd.DataFrame(np.loadtxt(data("gslib/cluster.dat"), skiprows=7)[:, :3])
    samples.columns = ["x", "y", "v"]
    expected = np.loadtxt(data("gslib/kt3d.out"), skiprows=4)
    grid, model = sl.Grid(50, 50), sl.Nugget(0.2) + sl.Spherical(10, sill=0.8)
    kriged = sl.krige(grid, model, samples, "v", mean=2.302, neighbours=8)

    x, y = (axis.reshape(-1, 1) for axis in np.meshgrid(grid.x, grid.y))
    distances = np.sort(np.hypot(x - samples["x"].values, y - samples["y"].values))
    untied = distances[:, 8] - distances[:, 7] > 1e-9
    assert untied.sum() == 2050
    found = np.column_stack([kriged.estimate.values.ravel(), kriged.variance.values.ravel()])
    np.testing.assert_allclose(found[untied], expected[untied], atol=1e-4)


@pytest.mark.parametrize("mean, neighbours", [(None, None), (4.5, None), (None, 12)])
def test_nested_anisotropic_kriging_in_3d_equals_gstats(tmp_path, mean, neighbours):
    samples = scattered(60)
    samples.to_csv(tmp_path / "data.csv")
    BLOCK.label(np.zeros(BLOCK.shape), "v").to_dataframe().to_csv(tmp_path / "cells.csv")
    gstat(
        f"""
        model <- vgm(0.5, "Sph", 80, 0.1, anis = c(30, 20, 15, 0.5, 0.25))
        model <- vgm(0.3, "Exp", 60 / 3, anis = c(115, 350, 0, 0.6, 0.2), add.to = model)
        model <- vgm(0.2, "Gau", 50 / sqrt(3), anis = c(70, 0, 325, 0.4, 0.3), add.to = model)
        out <- krige(v ~ 1, ~ x + y + z, read.csv("data.csv"), read.csv("cells.csv"), model,
                     beta = {mean or "NULL"}, nmax = {neighbours or "Inf"}, debug.level = 0)
        write.csv(out, "out.csv")
        """,
        tmp_path,
    )
    expected = pd.read_csv(tmp_path / "out.csv")
    model = (
        sl.Nugget(0.1)
        + sl.Spherical((80, 40, 20), 0.5, azimuth=30, dip=20, rake=15)
        + sl.Exponential((60, 36, 12), 0.3, azimuth=115, dip=-10)
        + sl.Gaussian((50, 20, 15), 0.2, azimuth=70, rake=-35)
    )
    kriged = sl.krige(BLOCK, model, samples, "v", mean, neighbours, search="euclidean")
    np.testing.assert_allclose(kriged.estimate.values.ravel(), expected["var1.pred"], atol=2e-5)
    np.testing.assert_allclose(kriged.variance.values.ravel(), expected["var1.var"], atol=2e-5)


@given(st.integers(0, 1000), st.floats(-180, 180))
def test_turning_the_grid_the_data_and_the_variogram_together_changes_nothing(seed, angle):
    samples, model = scattered(40, seed), sl.Exponential((70, 25, 10), azimuth=20, dip=10)
    u, v = samples["x"] - BLOCK.origin[0], samples["y"] - BLOCK.origin[1]
    sin, cos = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    turned = samples.assign(
        x=BLOCK.origin[0] + u * cos + v * sin, y=BLOCK.origin[1] + v * cos - u * sin
    )
    plain = sl.krige(BLOCK, model, samples, "v", neighbours=8, progress=False)
    grid, model = BLOCK.replace(rotation=angle), model.replace(azimuth=20 + angle)
    kriged = sl.krige(grid, model, turned, "v", neighbours=8, progress=False)
    np.testing.assert_allclose(kriged.estimate.values, plain.estimate.values, atol=1e-4)


def test_duplicate_points_count_as_their_average():
    samples, model = scattered(30), sl.Spherical((60, 60, 15))
    doubled = pd.concat([samples.assign(v=samples["v"] + step) for step in (-1, 1)])
    expected = sl.krige(BLOCK, model, samples, "v").estimate
    np.testing.assert_allclose(sl.krige(BLOCK, model, doubled, "v").estimate, expected, rtol=1e-6)


def test_a_gaussian_variogram_without_nugget_recovers_a_smooth_surface():
    grid, samples = BLOCK.replace(nz=1), scattered(300).drop(columns="z")
    samples["v"] = np.sin((samples["x"] - 600_000) / 25)
    kriged = sl.krige(grid, sl.Gaussian(120), samples, "v").estimate
    assert abs(kriged - np.sin((kriged.x - 600_000) / 25)).max() < 1e-3


def test_a_gaussian_variogram_through_rough_data_stays_near_their_range_and_says_why():
    samples = scattered(300)
    with pytest.warns(sl.DataWarning, match="too rough for a Gaussian variogram"):
        kriged = sl.krige(BLOCK, sl.Gaussian(200), samples, "v").estimate
    assert samples["v"].min() - 1 < kriged.min() and kriged.max() < samples["v"].max() + 1


def test_inactive_cells_are_nan_and_a_sample_on_a_centre_is_exact():
    grid = sl.Grid(3, 1, active=[[1, 1, 0]])
    samples = {"x": [0.5, 9], "y": [0.5, 0.5], "v": [1.0, 3.0]}
    kriged = sl.krige(grid, sl.Nugget(), sl.to_arrow(pd.DataFrame(samples)), "v")
    np.testing.assert_array_equal(kriged.estimate.values.ravel(), [1, 2, np.nan])
    np.testing.assert_array_equal(kriged.variance.values.ravel(), [0, 1.5, np.nan])


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: sl.Spherical((500, -300, 16)), "range is -300"),
        (lambda: sl.Spherical(500, sill=-1), "sill is -1"),
        (lambda: sl.Spherical(500) + 0.1, "such as sl.Nugget"),
        (lambda: sl.krige(BLOCK, sl.Nugget(0), scattered(5), "v"), "total sill of 0"),
        (lambda: sl.krige(BLOCK, sl.Nugget(), scattered(5), "poro"), "columns are x, y, z, v"),
        (lambda: sl.krige(BLOCK, sl.Nugget(), scattered(5)[["x", "y", "v"]], "v"), "column 'z'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(sl.InputError, match=cause):
        call()
