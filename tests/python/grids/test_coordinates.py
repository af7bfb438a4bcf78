"""Places, units and realization labels travel with cubes, and a slip in any is reported."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import strataloom as sl

GRID = sl.Grid(12, 10, 6, 25, 25, 4, origin=(456000, 6780000, 2000), rotation=35)
PRIOR = sl.SGS(GRID, sl.Spherical(150), distribution=np.linspace(0.05, 0.3))
FLOW = sl.FlowModel(GRID, [sl.Producer("P", 456150, 6780030, bhp=150)], [10])


@pytest.fixture(scope="module")
def porosity():
    return PRIOR.simulate(6, seed=1)


@pytest.fixture(scope="module")
def field():
    return sl.datasets.channel_reservoir(nx=16, ny=12, nz=40, wells=4)


@pytest.mark.parametrize(
    "change",
    [
        {"origin": (456030, 6780000, 2000)},
        {"origin": (456000, 6780000, 2004)},
        {"rotation": 0},
        {"dz": 5},
        {"dy": 30},
    ],
)
def test_a_cube_from_another_place_is_reported_wherever_it_enters(porosity, change, tmp_path):
    moved = GRID.replace(**change).label(porosity[0])
    for use in (
        lambda: PRIOR.simulate(secondary=moved, correlation=0.5),
        lambda: PRIOR.replace(trend=moved),
        lambda: FLOW.run(moved, 100),
        lambda: sl.check_accuracy(porosity, moved),
        lambda: sl.write_grdecl({"PORO": porosity[0], "NTG": moved}, tmp_path / "model.inc"),
    ):
        with pytest.warns(sl.DataWarning, match="coordinates put it on Grid"):
            use()


def test_cubes_that_state_no_other_place_are_taken_as_they_are(porosity):
    expected = FLOW.run(porosity[0].values, 100)
    for grid in (sl.Grid(12, 10, 6), GRID.replace(origin=(456005, 6780000, 2002))):
        assert FLOW.run(grid.label(porosity[0]), 100).equals(expected)
    window = porosity[0].isel(x=slice(3, None), z=slice(2, None))
    assert FLOW.replace(grid=sl.Grid.from_array(window)).run(window, 100).oil_rate > 0


def test_a_window_of_seismic_is_not_stretched_over_the_grid(field):
    prior = sl.DSS(field.grid, field.variogram, distribution=field.wells["ai"])
    with pytest.raises(sl.InputError, match="20 samples of 4 from z = 0, but the grid has 40"):
        sl.invert_impedance(prior, field.seismic[:20], field.wavelet.values)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    rotation=st.integers(-179, 179), nx=st.integers(1, 4), ny=st.integers(2, 4), flip=st.booleans()
)
def test_a_rotation_outlives_the_attributes(rotation, nx, ny, flip):
    nx, ny = (ny, nx) if flip else (nx, ny)
    cube = GRID.replace(nx=nx, ny=ny, rotation=rotation).label(np.zeros((6, ny, nx)))
    cube["x"].attrs.pop("rotation")
    found = sl.Grid.from_array(cube)
    assert found.rotation % 360 == pytest.approx(rotation % 360, abs=1e-5)
    assert found.origin == pytest.approx(GRID.origin, abs=1e-4, rel=0)


def test_xarrays_own_operations_keep_the_grid(porosity):
    copy = porosity.copy()  # In xarray 2025.3, where() strips the attributes of its input too.
    assert sl.Grid.from_array(xr.where(copy > 0.1, copy, 0)).rotation == 35
    with pytest.raises(sl.InputError, match="lost its easting and northing"):
        sl.Grid.from_array(porosity.reset_coords(drop=True))


@pytest.mark.parametrize("units", [{"z_unit": "ms"}, {"xy_unit": "cells"}])
def test_work_in_metres_warns_of_other_units(porosity, units, tmp_path):
    grid = GRID.replace(**units)
    test = sl.WellTest(456150, 6780030, 60, pore_volume=46_000)
    for use in (
        lambda: FLOW.replace(grid=grid),
        lambda: sl.pore_volumes(grid.label(porosity)),
        lambda: sl.write_grdecl({"PORO": grid.label(porosity[0])}, tmp_path / "model.inc"),
        lambda: sl.PoreVolumeMatching(PRIOR.replace(grid=grid), [test]),
    ):
        with pytest.warns(sl.DataWarning, match=f"in {[*units.values()][0]}, which .* for metres"):
            use()


@pytest.mark.parametrize(
    "thicknesses, label, length",
    [("20 2*30 20 2*30", "distance along i (m)", 91.44), ("6*20", "x (ft)", 300)],
)
def test_a_deck_of_blocks_is_written_back_whole_and_in_its_units(
    thicknesses, label, length, tmp_path
):
    (tmp_path / "in.inc").write_text(
        "RUNSPEC\nDIMENS\n3 1 2 /\nFIELD\nGRID\nDX\n6*100 /\nDY\n6*100 /\n"
        f"DZ\n{thicknesses} /\nTOPS\n3*8000 /\nPORO\n6*0.25 /\n"
    )
    model = sl.read_grid(tmp_path / "in.inc")
    assert (model["TOPS"][1] == 8000 + model["DZ"][0]).all()
    sl.write_grdecl(model, tmp_path / "out.inc")
    text, again = (tmp_path / "out.inc").read_text(), sl.read_grid(tmp_path / "out.inc")
    assert "'FEET'" in text and ("ZCORN" in text) != ("TOPS" in text)
    assert again["ACTNUM"].all() and again["PORO"].equals(model["PORO"])
    ax = sl.plot_slice(again["PORO"])
    assert ax.get_xlabel() == label and np.ptp(ax.get_xlim()) == pytest.approx(length, rel=0.11)


def test_a_realization_takes_the_label_of_the_one_that_guides_it(porosity, tmp_path):
    few = porosity.sel(realization=[5, 2])
    guided = {"secondary": few, "correlation": 0.6}
    test = sl.WellTest(456150, 6780030, 60, porosity=0.175)
    matched = sl.match_pore_volumes(PRIOR, [test], **guided, seed=1)
    for ensemble in (
        PRIOR.simulate(**guided),
        PRIOR.simulate_to(tmp_path / "few.arrow", 2, **guided),
        sl.ByFacies(few > 0.2, {0: PRIOR, 1: PRIOR}).simulate(),
        matched.realizations,
        matched.reached,
    ):
        assert ensemble["realization"].values.tolist() == [5, 2]
    with pytest.warns(sl.DataWarning, match=r"are \[5, 2\] but permeability's \[2, 5\]"):
        FLOW.run(few, 1000 * few[::-1])


def test_elevations_given_for_depths_are_reported(porosity):
    samples = pd.DataFrame({"x": [456100, 456200], "y": 6780030, "z": -2010, "poro": [0.1, 0.2]})
    for use, message in (
        (lambda: sl.krige(GRID, sl.Spherical(150), samples, "poro"), "no sample is within"),
        (lambda: FLOW.replace(contact=-2008), "there is no oil"),
        (lambda: sl.HorizonGrid(GRID, -2020, -2004).flatten(porosity), "no value between"),
    ):
        with pytest.warns(sl.DataWarning, match=message):
            use()


def test_reversed_polarity_is_reported_before_the_inversion_starts(field):
    prior = sl.DSS(field.grid, field.variogram, field.wells, "ai")
    with pytest.warns(sl.DataWarning, match=r"correlate at -(0\.9|1\.0).* polarity"):
        sl.ImpedanceInversion(prior, -field.seismic, field.wavelet)


def test_facies_codes_are_not_averaged_in_silence(field):
    codes = 3.0 * field.truth["facies"] + 2
    flat = sl.HorizonGrid(field.grid, 9, 121, layers=17).flatten(codes)
    assert set(np.unique(flat)) == {2, 5}
    with pytest.warns(sl.DataWarning, match="'facies' looks like facies codes"):
        sl.block_logs(field.grid.replace(nz=20, dz=8), field.wells, ["poro", "facies"])


def test_a_sill_in_other_units_than_the_data_is_reported(field):
    with pytest.warns(sl.DataWarning, match="sill is 1 but the data's variance 0.00"):
        sl.cross_validate(field.wells, "poro", field.variogram)
