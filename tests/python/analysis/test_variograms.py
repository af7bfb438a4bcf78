import io

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from threads import one_thread

import strataloom as sl


def gslib(name, columns):
    rows = np.loadtxt(reference.data(f"gslib/{name}"), skiprows=2 + len(columns))
    return pd.DataFrame(rows, columns=columns)


def cluster():
    return gslib("cluster.dat", ["x", "y", "v", "w", "weight"])


def blocks(name, rows):
    """Lag, distance, value and pairs of each block of a GSLIB variogram file."""
    lines = reference.data(f"gslib/{name}").read_text().splitlines()
    return np.loadtxt([line for line in lines if line[0] == " "])[:, :4].reshape(-1, rows, 4)


def scattered(seed, n=400, height=0):
    rng = np.random.default_rng(seed)
    x, y, z = rng.uniform(0, (1000, 700, height), (n, 3)).T
    v = np.sin(x / 50) + np.cos(y / 30) + rng.normal(0, 0.3, n)
    return pd.DataFrame({"x": x, "y": y, "z": z, "v": v, "w": v + rng.normal(size=n)})


def test_gridded_variograms_equal_gslibs_gam():
    true, grid = gslib("true.dat", ["v", "w"]), sl.Grid(nx=50, ny=50)
    v, w = (grid.label(true[name].to_numpy().reshape(50, 50)) for name in "vw")
    kinds = [{"standardize": True}, {"covariance": True}]
    runs = [(cube, kind) for cube in (v, w) for kind in kinds]
    runs.append((v, {"threshold": 2.5}))
    for (cube, kind), expected in zip(runs, blocks("gam.out", 20)):
        found = sl.experimental_variogram(cube, lags=10, azimuth=[90, 0], **kind)
        np.testing.assert_allclose(found.iloc[:, :3], expected[:, 1:], atol=2e-5)


@pytest.mark.parametrize("block, azimuth", [(0, None), (1, 0), (2, 90)])
def test_scattered_variograms_equal_gslibs_gamv(block, azimuth):
    band = None if azimuth is None else 25
    found = sl.experimental_variogram(
        cluster(), "v", 5, 10, azimuth, lag_tolerance=3, bandwidth=band, standardize=True
    )
    _, distance, gamma, pairs = blocks("gamv_first3.out", 12)[block, 1:].T
    np.testing.assert_allclose(found["distance"], distance, atol=6e-4)
    np.testing.assert_allclose(found["gamma"], gamma, atol=1e-5)
    np.testing.assert_array_equal(found["pairs"] * (2 if azimuth is None else 1), pairs)


def test_a_variogram_map_equals_gslibs_varmap():
    logs = gslib("cluster_log.dat", ["x", "y", "v", "w", "weight"])
    found = sl.variogram_map(logs, "v", lag=3, lags=10)
    gamma, pairs = np.loadtxt(reference.data("gslib/varmap_clust.out"), skiprows=8)[:, :2].T
    off_centre = np.arange(441) != 220
    np.testing.assert_array_equal(found.pairs.values.ravel()[off_centre], pairs[off_centre])
    standard = found.gamma.values.ravel() / found.attrs["variance"]
    written = off_centre & (gamma != -999)
    np.testing.assert_allclose(standard[written], gamma[written], atol=2e-5)


def test_directional_variograms_and_their_fit_equal_gstats(tmp_path):
    data = scattered(1, 1500).drop(columns="z")
    data.to_csv(tmp_path / "data.csv")
    script = """
        d <- read.csv("data.csv"); edges <- c(0, seq(10, 250, 20))
        v <- variogram(v ~ 1, ~x + y, d, boundaries = edges, alpha = 60, tol.hor = 20)
        write.table(v[c("dist", "gamma", "np")], row.names = FALSE, col.names = FALSE)
        m <- fit.variogram(v, vgm(1, "Sph", 200, 0.1)); cat(m$psill, m$range[2])
    """
    theirs = np.loadtxt(io.StringIO(reference.gstat(script, tmp_path)))
    ours = sl.experimental_variogram(data, "v", 20, 12, 60, angle_tolerance=20)
    np.testing.assert_allclose(ours.iloc[:, :3], theirs[:-1], rtol=1e-10)
    model = sl.fit_variogram(ours, sl.Spherical)
    (part,) = model.structures
    np.testing.assert_allclose([model.nugget, part.sill, part.range[0]], theirs[-1], rtol=0.01)


@given(st.integers(0, 99), st.integers(30, 500), st.floats(5, 300), st.sampled_from([0, 200]))
def test_cross_variograms_equal_a_sum_over_all_pairs(seed, n, lag, height):
    data = scattered(seed, n, height)
    i, j = np.triu_indices(n, 1)
    v, w = data[["v", "w"]].to_numpy().T
    classes = np.rint(pdist(data[["x", "y", "z"]]) / lag)
    expected = pd.Series((v[i] - v[j]) * (w[i] - w[j]) / 2).groupby(classes).agg(["mean", "size"])
    found = sl.experimental_variogram(data, "v", lag, 20, cross="w")
    np.testing.assert_allclose(found[["gamma", "pairs"]], expected.loc[:20], atol=1e-10)


def test_a_cube_and_the_table_of_its_cells_have_one_variogram():
    active = np.random.default_rng(0).random((9, 14, 19)) > 0.2
    grid = sl.Grid(19, 14, 9, 20, 20, 2, (6e5, 6e6, 900), rotation=30, active=active)
    cube = sl.SGS(grid, sl.Spherical((150, 80, 8))).simulate(seed=1)[0]
    table = cube.to_dataframe("v").dropna().reset_index()[["easting", "northing", "z", "v"]]
    table.columns = ["x", "y", "z", "v"]
    for way, narrow in [
        ({"lag": 20, "azimuth": 120}, {"bandwidth": 1, "vertical_bandwidth": 1}),
        ({"lag": 20}, {"vertical_bandwidth": 0}),
        ({"lag": 2, "dip": 90}, {}),
    ]:
        of_cube = sl.experimental_variogram(cube, lags=6, **way)
        of_table = sl.experimental_variogram(table, "v", lags=6, **way, **narrow)
        pd.testing.assert_frame_equal(of_cube, of_table, rtol=1e-5)


def test_pairs_along_deviated_wells_stay_within_each_well():
    along = np.arange(20.0)
    log = pd.DataFrame({"x": 0.6 * along, "y": 0, "z": 0.8 * along, "v": along})
    wells = pd.concat([log.assign(name="A"), log.assign(name="B", y=1, v=along + 100)])
    found = sl.experimental_variogram(wells, "v", 1, 5, well="name")
    np.testing.assert_allclose(found["gamma"], np.arange(1, 6) ** 2 / 2)


def test_inactive_facies_cells_make_no_pairs():
    cube = sl.Grid(nx=5, ny=1).label(np.array([[2, 2, -1, 0, 2]], np.int16))
    found = sl.experimental_variogram(cube, lags=1, facies=2)
    assert found[["gamma", "pairs"]].values.tolist() == [[0.25, 2]]


def test_variograms_do_not_depend_on_the_thread_count():
    data = scattered(2, 3000)
    both = sl.experimental_variogram(data, "v")
    with one_thread():
        assert sl.experimental_variogram(data, "v").equals(both)


def exact(model, *directions):
    parts = []
    for azimuth, dip, lag in directions:
        h = lag * np.arange(1, 21)
        rows = {"distance": h, "gamma": model.gamma(h, azimuth, dip), "pairs": 100}
        parts.append(pd.DataFrame(rows).assign(azimuth=azimuth, dip=dip))
    return parts


@given(st.floats(1, 179), st.floats(0.2, 0.8), st.floats(-6, 12))
def test_a_fit_finds_the_axes_of_a_model_in_any_units(azimuth, ratio, decades):
    sill = 10**decades
    model = sl.Exponential((600, 600 * ratio, 12), sill, azimuth) + sl.Nugget(sill / 4)
    points = exact(model, (0, 0, 40), (60, 0, 40), (120, 0, 40), (0, 90, 1))
    fitted = sl.fit_variogram(points, sl.Exponential)
    (part,) = fitted.structures
    expected = (600, 600 * ratio, 12, azimuth, sill / 4)
    assert (*part.range, part.azimuth, fitted.nugget) == pytest.approx(expected, rel=2e-3)


def test_a_fit_separates_nested_structures():
    model = sl.Spherical((200, 120, 5), 0.4, 110) + sl.Gaussian((700, 400, 15), 0.6, 110)
    points = exact(model, (20, 0, 30), (110, 0, 40), (0, 90, 1))
    fitted = sl.fit_variogram(points, [sl.Gaussian, sl.Spherical])
    for found, true in zip(fitted.structures, model.structures):
        assert type(found) is type(true) and found.azimuth == 110
        assert (*found.range, found.sill) == pytest.approx((*true.range, true.sill), rel=0.01)


def test_a_fit_holds_what_is_fixed_and_heeds_pairs():
    (points,) = exact(sl.Spherical(300), (0, 0, 25))
    held = sl.fit_variogram(points, nugget=0.1, sill=1.2)
    assert (held.nugget, held.sill) == pytest.approx((0.1, 1.2))
    points = points.astype(float)
    points.loc[5, ["gamma", "pairs"]] = 3, 0.001
    assert sl.fit_variogram(points, weights="pairs").structures[0].range[0] == pytest.approx(
        300, 0.01
    )


@pytest.mark.parametrize("azimuth", [None, [0, 45, 90, 135]])
def test_a_fit_is_the_same_in_utm_coordinates(azimuth):
    data = cluster().assign(v=lambda rows: np.log(rows.v), x=lambda rows: rows.x + 0.1)
    near, far = (
        sl.fit_variogram(sl.experimental_variogram(table, "v", 2, 12, azimuth), sl.Spherical)
        for table in (data, data.assign(x=data.x + 6e6, y=data.y + 6e6))
    )
    for way in (0, 60, 120):
        np.testing.assert_allclose(near.gamma(range(25), way), far.gamma(range(25), way), 1e-4)


def test_a_variogram_that_never_levels_off_is_warned_of():
    h = np.arange(1.0, 13)
    with pytest.warns(sl.DataWarning, match="does not level off"):
        sl.fit_variogram({"distance": h, "gamma": h, "pairs": 50})


def test_declustering_equals_gslibs_declus():
    sizes, means = np.loadtxt(reference.data("gslib/declus.sum"), skiprows=5).T
    found = sl.decluster(cluster(), "v", sizes)
    np.testing.assert_allclose(found.trials["mean"], means, atol=5.1e-4)
    assert found.size == 5
    assert np.average(cluster()["v"], weights=found.weights) == pytest.approx(2.524, abs=5e-4)


def test_weights_stay_beside_their_rows_when_some_are_left_out():
    wells = pd.DataFrame({"x": [0, 5, 1, 900], "y": 0, "v": [3, np.nan, 3, 1]}, [7, 7, 2, 1])
    with pytest.warns(sl.DataWarning, match="1 with NaN"):
        weights = sl.decluster(wells, "v", 100).weights
    np.testing.assert_allclose(weights, [0.75, np.nan, 0.75, 1.5])


def test_normal_scores_are_standard_under_their_weights():
    data = cluster()
    scores = sl.normal_scores(data["v"], data["weight"])
    assert scores.corr(data["v"], method="spearman") == pytest.approx(1)
    assert np.average(scores, weights=data["weight"]) == pytest.approx(0, abs=0.01)
    assert np.average(scores**2, weights=data["weight"]) == pytest.approx(1, abs=0.03)


def test_cross_validation_equals_gstats_with_a_fold_for_each_well(tmp_path):
    data = scattered(3, 120).drop(columns="z").assign(well=np.arange(120) % 9 + 1)
    data.to_csv(tmp_path / "data.csv")
    script = """
        d <- read.csv("data.csv")
        cv <- krige.cv(v ~ 1, ~x + y, d, vgm(0.9, "Sph", 200, 0.1), nmax = 24, nfold = d$well)
        write.table(cv[c("var1.pred", "var1.var")], row.names = FALSE, col.names = FALSE)
    """
    theirs = np.loadtxt(io.StringIO(reference.gstat(script, tmp_path)))
    ours = sl.cross_validate(data, "v", sl.Spherical(200, 0.9) + sl.Nugget(0.1))
    np.testing.assert_allclose(ours.samples[["estimate", "variance"]], theirs, atol=1e-6)
    assert ours.by_well["samples"].sum() == 120 and len(ours.plot().axes) == 3


def test_the_true_variogram_covers_blind_wells_four_times_in_five():
    model = sl.Spherical((300, 300, 6))
    cube = sl.SGS(sl.Grid(40, 40, 30, 25, 25, 1), model).simulate(seed=1)[0]
    wells = cube[:, ::5, ::5].to_dataframe("v").reset_index()
    checked = sl.cross_validate(wells, "v", model)
    assert len(checked.by_well) == 64
    assert checked.coverage == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"lag": 0}, "lag is 0"),
        ({"lag": 1e-6}, "no pair"),
        ({"dip": 30}, "azimuth is missing"),
        ({"bandwidth": 30}, "without a direction"),
        ({"azimuth": 0, "angle_tolerance": 120}, "angle_tolerance is 120"),
        ({"facies": 7}, "facies 7"),
        ({"cross": "perm"}, "no column 'perm'"),
        ({"covariance": True}, "for a cube"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.experimental_variogram(scattered(0), "v", **arguments)
