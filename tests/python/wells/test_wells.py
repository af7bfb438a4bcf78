"""From logs to the grid, against theory and the F3 field."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference import cases, data
from scipy import signal

import strataloom as sl

GRID = sl.Grid(12, 10, 200, 25, 25, 4, origin=(6e5, 6e6, 800), rotation=20)


def rotated(wavelet, degrees):
    analytic = signal.hilbert(np.pad(wavelet.values, 200))[180:-180]
    return sl.Wavelet((analytic * np.exp(1j * np.radians(degrees))).real, wavelet.dt)


def log_of(cube, i, j):
    column = cube[:, j, i]
    place = {"x": float(column.easting), "y": float(column.northing), "z": column.z.values}
    return pd.DataFrame({**place, "ai": column.values})


@pytest.fixture(scope="module")
def impedance():
    return GRID.label(6000 * np.exp(np.random.default_rng(1).normal(0, 0.02, GRID.shape).cumsum(0)))


@pytest.mark.parametrize(
    "sonic, sonic_unit, density, density_unit",
    [(400, "US/M", 2200, "K/M3"), (121.92, "µs/ft", 2.2, "G/C3"), (2.5, "km/s", 2.2, "g/cc")],
)
def test_impedance_is_the_same_in_any_units(sonic, sonic_unit, density, density_unit):
    logs = pd.DataFrame({"Dt": [sonic] * 2, "RHOB": [density, np.nan]})
    logs.attrs["units"] = {"Dt": sonic_unit, "RHOB": density_unit}
    assert sl.acoustic_impedance(logs).tolist() == approx([5.5e6, np.nan], nan_ok=True)
    assert sl.acoustic_impedance(logs, gardner=True).tolist() == approx([5.5e6, 310 * 2500**1.25])


def test_absent_and_unlikely_units_are_flagged():
    logs = {"DT": [400.0], "RHOB": [2.2]}
    with pytest.raises(sl.InputError, match="DT has no unit; pass sonic_unit="):
        sl.acoustic_impedance(logs)
    with pytest.warns(sl.DataWarning, match="check its unit"):
        sl.acoustic_impedance(logs, sonic_unit="us/ft", density_unit="g/cm3")


def test_impedance_equals_that_of_the_f3_logs():
    logs = sl.read_las(data("f3/F03-2_logs.las.gz"))
    assert (sl.acoustic_impedance(logs) / logs["AI"]).median() == approx(1, abs=1e-4)


def test_despiking_removes_spikes_and_keeps_steps_and_gaps():
    clean = np.repeat([1.0, 3.0, np.nan, 2.0], 50)
    log = pd.Series(clean + 9 * np.isin(np.arange(200), [0, 20, 21, 170]), range(5, 205))
    pd.testing.assert_series_equal(sl.despike(log), pd.Series(clean, log.index))


def test_a_steady_build_is_a_circle():
    survey = {"MD": [0, 200, 250 * np.pi], "Incl": [0, np.degrees(0.4), 90], "Azim": [0, 30, 30]}
    path = sl.well_path(survey, head=(1000, 2000, -25))
    reach = 500 * (1 - np.cos(path["md"] / 500))
    np.testing.assert_allclose(path["z"], 500 * np.sin(path["md"] / 500) - 25, atol=1e-6)
    np.testing.assert_allclose(path["x"], 1000 + reach / 2)
    np.testing.assert_allclose(path["y"], 2000 + reach * np.sqrt(0.75))


@pytest.mark.parametrize(
    "shots",
    [
        {0: [30, 1030, 2030], 1: [0, 1, 1.8]},
        {"TWT (ms)": [1800, 0, 1000], "MD (m)": [2030, 30, 1030]},
        {"tvdss": [0, 1000, 2000], "owt": [0, 0.5, 0.9], "shot": [1, 2, 3]},
    ],
)
def test_logs_in_feet_are_placed_in_time_by_any_checkshots(shots):
    logs = pd.DataFrame({"DEPT": np.array([530, 1530]) / 0.3048})
    logs.attrs = {"units": {"DEPT": "FT"}, "well": {"WELL": "A"}}
    located = sl.locate_logs(logs, (5, 6, -30), shots)
    assert located[["md", "x", "z", "tvdss"]].to_numpy().ravel() == approx(
        [530, 5, 500, 500, 1530, 5, 1400, 1500]
    )
    assert set(located["well"]) == {"A"}


def test_impossible_checkshots_and_depths_beyond_them_are_flagged():
    with pytest.warns(sl.DataWarning, match="1 checkshots were left out, the first at 1932"):
        sl.depth_to_time([1000], {"md": [0, 1000, 1900, 1932], "twt": [0, 1, 1.7, 1.6]})
    with pytest.warns(sl.DataWarning, match="beyond the checkshots"):
        assert np.isnan(sl.depth_to_time([1001], {"md": [0, 1000], "twt": [0, 1]})[0])
    with pytest.raises(sl.InputError, match="expected depth, then time"):
        sl.depth_to_time([500], {0: [0, 1.0], 1: [0, 1000]})


def test_blocks_have_the_textbook_averages():
    v, rho = np.array([2000, 4000, 4000, 3000.0]), np.array([2.0, 2.5, 2.5, 2.2])
    log = pd.DataFrame({"x": 0.5, "y": 0.5, "z": [0.5, 1.5, 2.5, 3.5], "rho": rho, "ai": v * rho})
    log = log.assign(a=v, g=v, h=v, facies=[0, 2, 2, 1])
    averages = {
        "a": "arithmetic",
        "g": "geometric",
        "h": "harmonic",
        "ai": "backus",
        "facies": "most_frequent",
    }
    cells = sl.block_logs(sl.Grid(1, 1, 1, dz=4), [log, log], averages, density="rho")
    backus = np.sqrt(rho.mean() / np.mean(1 / (rho * v**2)))
    expected = [v.mean(), v.prod() ** 0.25, 1 / np.mean(1 / v), backus, 2]
    assert len(cells) == 2 and cells[list(averages)].iloc[0].tolist() == approx(expected)


def test_dense_samples_count_no_more_than_sparse_ones():
    z = np.r_[np.arange(0.005, 5, 0.01), np.arange(5.025, 10, 0.05)]
    log = pd.DataFrame({"x": 0.5, "y": 0.5, "z": z, "poro": 1.0 * (z > 5)})
    blocked = sl.block_logs(sl.Grid(1, 1, dz=10), log, {"poro": "arithmetic"})
    assert blocked["poro"][0] == approx(0.5, abs=0.005)


def test_a_well_that_misses_the_grid_is_named(impedance):
    wells = [
        log_of(impedance, 1, 1).assign(well="A"),
        log_of(impedance, 1, 1).assign(well="B", x=0),
    ]
    with pytest.warns(sl.DataWarning, match=r"\['B'\] have no sample"):
        assert sl.block_logs(GRID, wells, "ai")["ai"].tolist() == approx(wells[0]["ai"].tolist())


def test_the_trend_halves_its_wavelength_and_blends_the_wells():
    grid = sl.Grid(5, 1, 400, dz=4)
    wave = np.sin(2 * np.pi * grid.z / 125)
    wells = [
        pd.DataFrame({"x": x, "y": 0.5, "z": grid.z, "ai": grid.z + wave + x}) for x in (0.5, 4.5)
    ]
    trend = sl.low_frequency_trend(grid, wells, "ai", wavelength=125).values[30:-30, 0]
    np.testing.assert_allclose(
        trend[:, ::2], (grid.z + wave / 2)[30:-30, None] + [0.5, 2.5, 4.5], atol=0.01
    )


def test_a_short_log_leaves_no_step_in_the_trend():
    grid = sl.Grid(3, 1, 100)
    long = pd.DataFrame({"x": 0.5, "y": 0.5, "z": grid.z, "ai": grid.z})
    trend = sl.low_frequency_trend(grid, [long, long[:40].assign(x=2.5, ai=grid.z[:40] + 50)], "ai")
    np.testing.assert_allclose(trend[:, 0, 2], grid.z + 50, atol=0.01)


def test_the_statistical_wavelet_of_white_reflectivity_is_the_true_one(impedance):
    seismic = sl.synthetic_seismic(impedance, sl.ricker(30, 4, 15))
    seismic[:, 0] = np.nan
    assert sl.statistical_wavelet(seismic).values == approx(sl.ricker(30, 4, 15).values, abs=0.03)


def test_least_squares_recovers_a_mixed_phase_wavelet_from_short_logs(impedance):
    true = 500 * sl.Wavelet(rotated(sl.ricker(30, 4, 15), 60).values[20:-20], 4)
    wells = [log_of(impedance, i, i)[40:160] for i in (1, 4, 8)]
    found = sl.least_squares_wavelet(sl.synthetic_seismic(impedance, true), wells)
    assert found.values == approx(true.values, abs=15)


@pytest.mark.parametrize("shift, phase", [(0, 0), (12, 50), (-24, -130)])
def test_a_tie_recovers_shift_phase_and_scale(impedance, shift, phase):
    ricker = sl.ricker(30, 4)
    seismic = sl.synthetic_seismic(impedance, 700 * rotated(ricker, phase))
    log = log_of(impedance, 3, 7)
    tie = sl.tie_well(seismic, log.assign(z=log["z"] - shift), ricker)
    assert (tie.shift, tie.phase, tie.scale) == (shift, approx(phase, abs=1), approx(700, rel=0.01))
    assert tie.correlation > 0.999 and tie.chance < 0.01 and tie.log.equals(log)
    again = sl.synthetic_seismic(log["ai"].to_numpy(), tie.wavelet)
    np.testing.assert_allclose(tie.traces["synthetic"], again, atol=0.01)
    assert pickle.loads(pickle.dumps(tie)) == tie


@pytest.mark.filterwarnings("ignore::strataloom.DataWarning")
def test_ties_to_unrelated_traces_have_an_even_chance(impedance):
    seismic, log = sl.synthetic_seismic(impedance, sl.ricker(30, 4)), log_of(impedance, 0, 0)
    wrong = [log.assign(ai=impedance.values[:, j, i]) for j in (2, 5) for i in range(6)]
    chances = [sl.tie_well(seismic, log, sl.ricker(30, 4), max_shift=12).chance for log in wrong]
    assert 0.3 < np.mean(chances) < 0.7


@pytest.fixture(scope="module")
def bedding():
    grid = sl.Grid(20, 10, 80, 25, 25, 4, origin=(0, 0, 1000))
    top = 1030 + 0.15 * grid.x + 0.05 * grid.y[:, None]
    return sl.HorizonGrid(grid, top, top + 140 + 0.05 * grid.x)


def test_dipping_beds_come_out_level_and_go_back(bedding):
    share = (bedding.grid.z[:, None, None] - bedding.top) / (bedding.base - bedding.top)
    seismic = bedding.grid.label(np.sin(40 * share), "seismic")
    flat = bedding.flatten(seismic)
    level = np.sin(40 * (np.arange(bedding.layers) + 0.5) / bedding.layers)
    assert np.abs(flat.values - level[:, None, None]).max() < 0.01
    back = bedding.restore(flat)
    np.testing.assert_array_equal(back.notnull(), (share >= 0) & (share <= 1))
    assert abs(back - seismic).values[(share > 0.1) & (share < 0.9)].max() < 0.02


def test_wells_and_facies_meet_in_the_same_layers(bedding):
    grid = bedding.grid
    facies = (grid.z[:, None, None] > (bedding.top + bedding.base) / 2).astype(int)
    log = pd.DataFrame({"x": grid.x[7], "y": grid.y[3], "z": grid.z, "facies": facies[:, 3, 7]})
    cells = sl.block_logs(bedding.flat, bedding.flatten(log), {"facies": "most_frequent"})
    column = bedding.flatten(facies)[:, 3, 7]
    assert (
        column.dtype == "int16"
        and (column.sel(z=cells["z"].values) == cells["facies"].values).all()
    )
    assert (bedding.restore(bedding.flatten(np.stack([facies] * 2)))[:, 0] == -1).all()


def test_picks_are_gridded_and_crossed_columns_are_inactive(bedding):
    x, y = np.meshgrid(bedding.grid.x[[0, 5, 10, 15, 19]], bedding.grid.y[::3])
    picks = pd.DataFrame(
        {"X": x.ravel(), "Y": y.ravel(), "Z": (1030 + 0.15 * x + 0.05 * y).ravel()}
    )
    with pytest.warns(sl.DataWarning, match="base lies above top"):
        wedge = sl.HorizonGrid(bedding.grid, picks, 1100)
    assert np.abs(wedge.top - bedding.top).max() < 1e-3
    np.testing.assert_array_equal(wedge.flat.active[0], wedge.top < 1100)


def test_the_reference_f3_well_ties_at_four_hundredths_with_no_shift():
    case = cases().f3()
    with pytest.warns(sl.DataWarning, match="doubtful"):
        tie = sl.tie_well(sl.Grid(**case.grid).label(case.seismic), case.wells, case.wavelet)
    assert tie.untied_correlation == approx(0.04, abs=0.005)


def test_raw_f3_files_become_a_segy_of_impedance_that_explains_the_seismic(tmp_path):
    segyio = pytest.importorskip("segyio")
    f3, at_well = data("f3"), {(362, 336): (606554, 6080126)}
    seismic = sl.read_traces(f3 / "export_inline362.ascii.gz", 4, z=(560, 1116), positions=at_well)
    grid = sl.Grid.from_array(seismic)
    logs = sl.read_las(f3 / "F02-1_logs.las.gz")
    logs["ai"] = sl.despike(sl.acoustic_impedance(logs))
    track, shots = sl.read_table(f3 / "F02-1.track"), sl.read_table(f3 / "F02-1_checkshot.txt")
    with pytest.warns(sl.DataWarning, match="doubtful"):
        tie = sl.tie_well(seismic, sl.locate_logs(logs, track, shots))
    wells = sl.block_logs(grid, tie.log, {"ai": "backus"})
    trend = sl.low_frequency_trend(grid, wells, "ai")
    prior = sl.DSS(grid, sl.Spherical((1000, 1000, 16)), wells, "ai", trend=trend)
    result = sl.invert_impedance(prior, seismic, tie.wavelet, seed=1, progress=False)
    sl.write_segy(result.best, tmp_path / "ai.sgy", like=seismic)

    with segyio.open(str(tmp_path / "ai.sgy")) as file:
        assert (file.ilines[0], file.xlines[36], file.samples[0]) == (362, 336, 560)
        impedance = segyio.tools.cube(file).transpose(2, 0, 1).astype(float)
    synthetic = cases().forward(impedance, tie.wavelet.values)
    assert cases().correlation(synthetic, cases().f3().seismic) >= 0.80
    assert impedance[:, 0, 36] == approx(tie.traces["impedance"].to_numpy(), rel=1e-5)
    assert tie.untied_correlation == approx(0.04, abs=0.01) and tie.correlation > 0.3
