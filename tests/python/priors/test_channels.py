"""The shape of channels, with and without data, and what they lay down beside themselves."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from object_cases import CHANNELS, drill, honours, realize, scatter, shape_statistics
from reference import ROOT
from scipy import ndimage

import strataloom as sl

GRID = sl.Grid(60, 60, 10, 25, 25, 1)
BANKED = CHANNELS.replace(fraction=0.1, levees=sl.Levees(2), splays=sl.Splays(3))
ROCK = {
    0: sl.BodyProperty(0.08, residual=0.01),
    1: sl.BodyProperty(0.24, up=-0.06, residual=0.02, range=(500, 200, 8)),
}


def roughness(objects):
    """The standard deviation of each field's steps, over the prior's: π/16 by its covariance."""
    fields = objects.fields.reshape(len(objects.table), -1, 8)
    return np.diff(fields, axis=1).std(axis=(0, 1)) / (2 * np.sin(np.pi / 32))


def test_a_channel_is_as_wide_in_its_bends_as_in_its_straights():
    grid = sl.Grid(300, 150, dx=10, dy=10)
    family = sl.Channels(1, 0.2, 100, amplitude=300, correlation_length=700, roughness=0)
    objects = realize(grid, [family], 1)
    for id in objects.table.query("1000 < x < 2000").index:
        body = objects.body(id).notnull().values[0]
        depth = ndimage.distance_transform_edt(body)
        assert ndimage.label(depth >= 4)[1] == 1
        assert np.median(depth.max(axis=1)) == pytest.approx(5, abs=0.7)


def test_channels_among_dense_wells_are_as_smooth_as_the_priors():
    truth = realize(GRID, [CHANNELS], 100).facies
    wells = drill(truth, scatter(GRID, 40, 0))
    drawn = realize(GRID, [CHANNELS], 1, wells)
    assert honours(drawn, wells) and roughness(drawn) == pytest.approx(1, abs=0.2)
    assert shape_statistics(drawn.facies)[0] < 1.25 * shape_statistics(truth)[0]


def test_channels_stay_smooth_and_at_their_fraction_through_many_updates():
    truth, now = realize(GRID, [CHANNELS], 100).facies, realize(GRID, [CHANNELS], 1)
    for seed, column in enumerate(scatter(GRID, 15, 0)):
        now = now.update(drill(truth, [column], prefix=f"N{seed}"), seed=seed, progress=False)
    assert honours(now, now.data) and roughness(now) == pytest.approx(1, abs=0.2)
    assert float(now.facies.mean()) == pytest.approx(0.25, abs=0.06)


def test_channels_turn_with_an_azimuth_map_and_hold_their_wells():
    grid = sl.Grid(100, 100, dx=25, dy=25, origin=(606000, 6080000, 900))
    turning = np.where(np.arange(100)[:, None] < 50, 0.0, 45.0) * np.ones(100)
    family = sl.Channels(1, 0.2, 100, azimuth=turning, amplitude=20)
    wells = drill(realize(grid, [family], 1).facies, scatter(grid, 12, 0))
    objects = realize(grid, [family], 2, wells)
    sand = objects.facies.values[0]
    north, north_east = sand[3:] != sand[:-3], sand[3:, 3:] != sand[:-3, :-3]
    assert north[:40].mean() < north_east[:40].mean() / 2
    assert north_east[60:].mean() < north[60:].mean() / 2
    whole = [objects.body(id).notnull().values[0] for id in objects.table.index]
    crossing = [body for body in whole if body[0, 5:60].any()]
    assert honours(objects, wells) and crossing
    assert all(ndimage.label(body[:70])[1] == 1 for body in crossing)


def test_levees_have_their_width_and_splays_their_roots_in_a_channel():
    grid, straight = sl.Grid(300, 200, dx=10, dy=10), {"amplitude": 0, "roughness": 0}
    family = sl.Channels(1, 0.03, 100, levees=sl.Levees(2, width=0.5), **straight)
    row = realize(grid, [family], 1).facies.values[0, 100]
    assert np.bincount(row)[1:].tolist() == [10, 10]
    facies = realize(grid, [family.replace(splays=sl.Splays(3))], 1).facies.values[0]
    splays, count = ndimage.label(facies == 3)
    rooted = np.unique(splays[ndimage.binary_dilation(facies == 1)])
    assert count > 1 and len(rooted) - 1 >= count - 1


# One channel is a third of the sand here, and a few draws in a hundred need one more.
@pytest.mark.filterwarnings("ignore:Channels of facies 1 reached a fraction")
def test_wells_in_levees_and_splays_are_honoured_fresh_and_by_an_update(tmp_path):
    truth = realize(GRID, [BANKED], 3).facies
    columns = [np.argwhere((truth.values == code).any(axis=0))[::40][:3] for code in (1, 2, 3)]
    wells = drill(truth, np.unique(np.concatenate(columns), axis=0))
    updated = realize(GRID, [BANKED], 2).update(wells, seed=1, progress=False)
    assert set(wells.facies) == {0, 1, 2, 3}
    assert honours(realize(GRID, [BANKED], 1, wells), wells) and honours(updated, wells)
    sl.save(updated, tmp_path / "banked")
    assert sl.load(tmp_path / "banked").facies.equals(updated.facies)
    porosity = updated.petrophysics({0: 0, 1: 0.25, 2: 0.125, 3: 0.5}, 1, progress=False)
    assert (porosity.values == np.array([0, 0.25, 0.125, 0.5])[updated.facies.values]).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sl.Levees(2, width=120), "multiple of the channel's width"),
        (lambda: sl.Splays(2, thickness=2), "multiple of the channel's thickness"),
        (lambda: CHANNELS.replace(levees=2), "levees is 2"),
        (lambda: sl.ObjectModel(GRID, [CHANNELS.replace(levees=sl.Levees(0))]), "background"),
        (lambda: sl.ObjectModel(GRID, [CHANNELS], regions=[CHANNELS]), "mask, families"),
    ],
)
def test_bad_banks_and_regions_are_refused_by_name(make, message):
    with pytest.raises(sl.InputError, match=message):
        make()


def test_a_log_is_honoured_and_felt_along_its_own_body_alone():
    objects = realize(GRID, [CHANNELS], 1)
    ids, free = objects.ids.values, objects.petrophysics(ROCK, 2, progress=False).values
    id = objects.table.cells.idxmax()
    k, j, i = np.argwhere(ndimage.binary_erosion(ids == id))[40]
    log = pd.DataFrame({"x": [GRID.x[i]], "y": GRID.y[j], "z": GRID.z[k], "phi": 0.4})
    held = objects.petrophysics(ROCK, 2, data=log, column="phi", progress=False).values
    assert held[k, j, i] == np.float32(0.4) and (held == free)[ids != id].all()
    rise = (held - free) / (0.4 - free[k, j, i])
    assert 0.7 < rise[k, j + 1, i] < 1 and 0 <= rise.min() and (rise[ids == id] == 0).any()


def test_a_realizations_own_logs_bring_its_rock_nearer_the_truth():
    objects = realize(GRID, [CHANNELS], 1)
    truth = objects.petrophysics(ROCK, 1, progress=False).values
    wells = drill(objects.facies, scatter(GRID, 60, 0))
    wells["porosity"] = truth[wells.k, wells.j, wells.i]
    logged = objects.update(wells, seed=1, progress=False)
    free, held = (each.petrophysics(ROCK, 2, progress=False).values for each in (objects, logged))
    assert (held[wells.k, wells.j, wells.i] == wells.porosity).all()
    assert (held - truth).std() < 0.85 * (free - truth).std()
    with pytest.warns(sl.DataWarning, match="facies 0 has no residual"):
        logged.petrophysics(ROCK | {0: 0.05}, 2, progress=False)


def test_the_first_releases_channels_keep_their_cells_and_take_a_new_well():
    things = sl.load(ROOT / "tests" / "python" / "storage" / "released" / "0.1.0" / "things.arrow")
    (old,) = (thing for thing in things["outcomes"] if isinstance(thing, sl.ObjectRealization))
    # As that release gives them.
    assert hashlib.sha256(old.ids.values.tobytes()).hexdigest()[:16] == "71cd2778df8f1488"
    well = drill(old.facies, [(2, 2)]).assign(facies=lambda log: 1 - log.facies.max())
    assert honours(old.update(well, seed=1, progress=False), well)
