"""Public files read with the values that their sources list."""

import numpy as np
import pytest
from pytest import approx
from reference import data

import strataloom as sl

pytestmark = pytest.mark.filterwarnings("ignore::strataloom.DataWarning")
NORNE, EGG, SPE10 = sl.Grid(46, 112, 22), sl.Grid(60, 60, 7), sl.Grid(60, 220, 2)


@pytest.mark.parametrize(
    "name, column, count, mean",
    [
        ("gslib/true.dat", 0, 2500, 2.5802),
        ("gslib/cluster.dat", "Primary", 140, 4.35043),
        ("gslib/ydata.dat", 3, 2500, 2.32003),
        ("gslib/data.dat", 2, 29, 3.37759),
        ("gslib/97data.dat", 2, 97, 2.21113),
        ("gslib/kt3d.out", "Estimate", 2500, 2.39387),
        ("gslib/declus.sum", "Cell Size", 26, 12.5),
        ("gslib/gam.out", "variogram", 100, 5.5),
        ("stanford/stanford6e_porosity_layer2_slice.csv.gz", "exhaustive_data", 30000, 0.12957),
        ("walker-lake/Exhaustive_set.csv.gz", "V", 78000, 277.979),
        ("walker-lake/walker.dat", 4, 275, 604.081),
        ("walker-lake/B_WLCATsamples.sgems", "var", 100, 0.30 + 2 * 0.42),
        ("rms-wells/OP_1.w.gz", "Poro", 92, 0.182949),
        ("rms-wells/OP_2.w.gz", "Poro", 109, 0.163762),
        ("rms-wells/OP_1.bw", "Poro", 58, 0.170868),
        ("rms-wells/55_33-1.rmswell.gz", "PHIT", 299, 0.203217),
        ("geodatasets/spatial_nonlinear_MV_facies_v13.csv", "Por", 720, 13.1545),
        ("geodatasets/sample_data_MV_biased.csv", "AI", 368, 4791.74),
        ("f3/F06-1.track", 0, 2, 607903),
        ("f3/F02-1_logs.las.gz", "RHOB", 8253, 1975.09),
        ("f3/F03-2_logs.las.gz", "DT", None, 433.405),
        ("f3/F03-4_logs.las.gz", "DT", None, 483.917),
        ("f3/F06-1_logs.las.gz", "RHOB", None, 2133.86),
        ("las/sample_1.2.las", "DT", 3, 123.45),
        ("las/sample_2.0.las", "RHOB", 3, 2550),
        ("las/sample_1.2_wrapped.las", "RHOB", 5, 2665.76),
        ("las/sample_2.0_wrapped.las", "RHOB", 2, 2702.68),
        ("las/6038187_v1.2_short.las", "DEPT", 121, 15),
    ],
)
def test_tables_and_logs_have_their_listed_values(name, column, count, mean):
    table = (sl.read_las if ".las" in name else sl.read_table)(data(name))
    values = table[column] if isinstance(column, str) else table.iloc[:, column]
    assert values.mean() == approx(mean, rel=5e-5)
    assert count in (None, values.count())


@pytest.mark.parametrize(
    "name, shape",
    [
        ("f3/F02-1_checkshot.txt", (25, 2)),
        ("f3/F03-4_checkshot.txt", (36, 2)),
        ("f3/F02-1_markers.txt", (25, 2)),
        ("f3/F03-2_markers.txt", (20, 2)),
        ("f3/F03-4_markers.txt", (36, 2)),
        ("f3/F06-1_markers.txt", (16, 2)),
        ("f3/F02-1.track", (2, 4)),
        ("f3/F02-1_DT_model.txt", (7440, 2)),
        ("f3/export_inline362.ascii.gz", (951, 465)),
        ("gslib/varmap_clust.out", (441, 6)),
        ("gslib/cluster_log.dat", (140, 5)),
        ("geodatasets/spatial_nonlinear_MV_facies_v13_truth_AI.csv", (100, 100)),
    ],
)
def test_no_row_is_taken_for_a_header(name, shape):
    assert sl.read_table(data(name)).shape == shape


def test_missing_codes_of_public_tables_are_found_or_flagged():
    samples = sl.read_table(data("stanford/stanford6e_porosity_layer3_slice.csv.gz"))
    assert [samples[f"D{n}"].count() for n in (1, 9, 10)] == [100, 900, 1000]
    with pytest.warns(sl.DataWarning, match="kept -1 in"):
        sl.read_table(data("gslib/ydata.dat"))
    assert sl.read_table(data("gslib/ydata.dat"), missing=-1).iloc[:, 2].count() == 29


@pytest.mark.parametrize(
    "names, grid, variable, shape, mean",
    [
        ("gslib/true.dat", sl.Grid(50, 50), 0, (1, 50, 50), 2.5802),
        ("gslib/kt3d.out", None, "EstimationVariance", (1, 50, 50), 0.572948),
        ("stanford/StanfordV.gslib.gz", None, "value", (30, 130, 100), 0.164694),
        ("training-images/ti_strebelle.sgems", None, "facies", (1, 250, 250), 0.2674),
        ("training-images/TI_ellipses.SGEMS.gz", None, 0, (1, 500, 500), 0.355),
        ("training-images/Ellipsoids.gslib", None, "code", (1, 100, 100), 0.3546),
        ("training-images/Maules_Creek_3D.sgems.gz", None, 0, (80, 200, 340), 0.4868),
        ("training-images/ti_fluvsim_big_channels3D.sgems.gz", None, 0, (100, 250, 250), 0.2735),
        ("training-images/WestCoastAfrica.gslib.gz", None, 0, (116, 59, 78), 1.1108),
        ("training-images/dunes_3facies.SGEMS", None, 0, (1, 114, 114), 0.7389),
        ("training-images/ti_wedges_categorical.SGEMS.gz", None, 0, (1, 550, 500), 1.8954),
        ("training-images/ti_mud_cracks.SGEMS.gz", None, 0, (1, 288, 440), 92.7064),
        ("walker-lake/A_WLreferenceCAT.sgems.gz", None, 0, (1, 300, 260), 1.1363),
        ("walker-lake/C_WLTICAT.sgems.gz", None, 0, (1, 400, 400), 1.1363),
        ("spe10/model1/SPE10_MODEL1.DATA", None, "PERMX", (20, 1, 100), 162.897),
        ("spe10/model2-layers84-85/permz.geos", SPE10, 0, SPE10.shape, 58.6819),
        ("spe10/model2-layers84-85/poro.geos", SPE10, 0, SPE10.shape, 0.200776),
        (
            "egg-noncommercial/ACTIVE.INC egg-noncommercial/PERM1.INC.gz",
            EGG,
            "PERMX",
            EGG.shape,
            1122.53,
        ),
        ("eclipse/spe1/SPE1CASE1.DATA", None, "PERMX", (3, 10, 10), 250),
        ("eclipse/spe1/SPE1CASE2_2P.DATA", None, "PORO", (3, 10, 10), 0.3),
        ("eclipse/spe9/SPE9.DATA", None, "PERMZ", (15, 25, 24), 1.08082),
        (
            "eclipse/norne/ACTNUM_0704.prop eclipse/norne/PORO_0704.prop.gz",
            NORNE,
            "PORO",
            NORNE.shape,
            0.242137,
        ),
        (
            "eclipse/norne/PERM_0704.prop.gz eclipse/norne/ACTNUM_0704.prop",
            NORNE,
            "PERMX",
            NORNE.shape,
            388.971,
        ),
        (
            "geodatasets/spatial_nonlinear_MV_facies_v13_truth_por.csv",
            sl.Grid(100, 100),
            0,
            (1, 100, 100),
            11.3634,
        ),
    ],
)
def test_grids_have_their_listed_values(names, grid, variable, shape, mean):
    cubes = sl.read_grid([data(name) for name in names.split()], grid)
    cube = cubes[variable or list(cubes)[0]]
    assert sl.Grid.from_array(cube).shape == shape
    assert np.nanmean(cube.values, dtype=float) == approx(mean, rel=5e-4)


@pytest.mark.parametrize(
    "name, active, top, base",
    [
        ("b.grdecl", 1639, 6983.51, 8171.69),
        ("emerald.grdecl", 48, 1612.8, 2283.87),
        ("simpleb8.grdecl", 22, 1999.5, 2003.2),
        ("reek_sim.grdecl.gz", 35812, 1545.99, 1977.34),
    ],
)
def test_corner_point_grids_are_read_and_written_back(name, active, top, base, tmp_path):
    model = sl.read_grid(data(f"eclipse/grdecl/{name}"))
    assert model["ACTNUM"].sum() == active
    assert [model["ZCORN"].min(), model["ZCORN"].max()] == approx([top, base], abs=0.01)
    sl.write_grdecl(model, tmp_path / "copy.grdecl")
    assert sl.read_grid(tmp_path / "copy.grdecl").equals(model)


def test_regular_decks_give_their_grid():
    for name in ("SPE10_MODEL1.DATA", "SPE10MODEL1.GRDECL"):
        grid = sl.Grid.from_array(sl.read_grid(data(f"spe10/model1/{name}")))
        assert grid == sl.Grid(100, 1, 20, 25, 25, 2.5)


@pytest.mark.parametrize(
    "name, first, shape, live, statistic, value",
    [
        ("f3.sgy", (4, 111, 875), (75, 23, 18), 414, np.nanmean, 25.1289),
        ("f3-lsb.sgy", (4, 111, 875), (75, 23, 18), 414, np.nanmean, 25.1289),
        ("small.sgy", (0, 1, 20), (50, 5, 5), 25, np.nanmean, 3.22024),
        ("cube_w_deadtraces.segy.gz", (1000, 1021, 960), (4, 30, 41), 574, np.nanmin, -9328),
        (
            "ex1_missing_traces_75x71x26.segy.gz",
            (0, 11352, 2442),
            (26, 75, 71),
            4938,
            np.nanmean,
            0.00861711,
        ),
        ("ib_synth_iainb.segy", (1000, 1100, 1200), (501, 11, 11), 121, np.nanmean, 126.248),
    ],
)
@pytest.mark.filterwarnings("error::strataloom.DataWarning")
def test_surveys_are_read_and_written_back(name, first, shape, live, statistic, value, tmp_path):
    pytest.importorskip("segyio")
    cube = sl.read_segy(data(f"segy/{name}"))
    assert (cube.z[0], cube.inline[0], cube.crossline[0]) == first
    assert (cube.shape, cube[0].count()) == (shape, live)
    assert statistic(cube.values.astype(float)) == approx(value, rel=1e-5)
    sl.plot_slice(cube)
    sl.write_segy(cube, tmp_path / "copy.sgy")
    copy = sl.read_segy(tmp_path / "copy.sgy")
    np.testing.assert_array_equal(copy, cube)
    for axis in cube.coords:
        np.testing.assert_allclose(copy[axis], cube[axis], rtol=0, atol=1e-6)


def test_the_f3_survey_lies_where_its_headers_say():
    pytest.importorskip("segyio")
    last = sl.read_segy(data("segy/f3.sgy"))[0, -1, -1]
    assert [last.easting, last.northing] == approx([620606.7, 6074794.5], abs=0.15)


def test_traces_in_text_have_their_listed_values():
    line = sl.read_traces(data("f3/export_inline362.ascii.gz"), dt=4)
    assert line.shape == (463, 1, 951) and line.values.mean(dtype=float) == approx(-2.26445, 1e-5)
    section = sl.read_traces(data("f3/Ai_inline362_horizons.dat.gz"), dt=4, start=408)
    assert (section.count(), section.z[-1]) == (91727, 1136)


def test_a_landmark_wavelet_is_the_ricker_that_it_claims_to_be():
    wavelet = sl.read_wavelet(data("wavelets/Ricker_30Hz_4.0ms.txt"))
    assert (wavelet.dt, wavelet.zero) == (4, 33)
    assert wavelet.values == approx(sl.ricker(30, 4, 33).values, abs=1e-5)
