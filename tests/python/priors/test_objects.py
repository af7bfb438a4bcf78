import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from object_cases import BARS, CHANNELS, drill, honours, near_wells, realize, scatter
from object_studies import infill_movement
from scipy import ndimage, stats
from threads import one_thread

import strataloom as sl

GRID = sl.Grid(100, 100, 20, 25, 25, 1)
LOBES = sl.Lobes(2, 0.1, (1000, 150), (400, 60), (5, 1), azimuth=(90, 10))


def fraction(objects, code=1):
    return float((objects.facies == code).sum() / (objects.facies >= 0).sum())


@pytest.mark.parametrize(
    "families", [[CHANNELS], [BARS], [sl.Ellipses(1, 0.3, 400, 150, 6, 30)], [CHANNELS, LOBES]]
)
def test_families_reach_their_fractions_after_erosion(families):
    objects = realize(GRID, families, 1)
    for family in families:
        assert fraction(objects, family.facies) == pytest.approx(family.fraction, abs=0.005)
    assert objects.table.cells.sum() == (objects.facies > 0).sum()


def test_a_later_family_erodes_an_earlier_one():
    objects = realize(GRID, [CHANNELS, LOBES], 2)
    for lobe in objects.table.query("kind == 'Lobes'").index:
        assert (objects.facies.values[objects.body(lobe).notnull().values] == 2).all()


def test_an_ellipsoid_has_its_volume_and_its_azimuth_in_the_world():
    grid = sl.Grid(150, 150, 40, origin=(606000, 6080000, 900), rotation=25)
    objects = realize(grid, [sl.Ellipses(1, 0.05, 40, 16, 10, azimuth=60)], 1)
    body = objects.body(objects.table.cells.idxmax())
    _, j, i = np.nonzero(body.notnull().values)
    east, north = np.linalg.eigh(np.cov(body.easting.values[j, i], body.northing.values[j, i]))[
        1
    ].T[1]
    assert len(i) == pytest.approx(np.pi / 6 * 40 * 16 * 10, rel=0.02)
    assert np.degrees(np.arctan(east / north)) == pytest.approx(60, abs=1)


def test_channels_cross_the_model_and_fractures_hold_together():
    grid = sl.Grid(120, 120)
    channels = realize(grid, [sl.Channels(1, 0.3, 8, amplitude=3)], 1)
    for id in channels.table.query("20 < x < 100").index:
        assert channels.body(id).notnull().any("x").all()
    fractures = realize(grid, [sl.Fractures(1, 0.05, 30, azimuth=(40, 30))], 1)
    for id in fractures.table.query("20 < x < 100 and 20 < y < 100").index:
        assert ndimage.label(fractures.body(id).notnull().values)[1] == 1


def test_a_backbone_turns_with_the_azimuth_map():
    grid = sl.Grid(200, 200)
    turning = np.where(grid.y[:, None] < 100, 0.0, 90.0) * np.ones(200)
    objects = realize(grid, [sl.Lobes(1, 0.5, 80, 5, azimuth=turning, amplitude=0)], 1)
    id = objects.table.query("80 < y < 95 and 10 < x < 150").index[0]
    along = objects.body(id).values[0]
    (_, tail), (north, nose) = np.nonzero(along < -25), np.nonzero(along > 35)
    assert nose.mean() - tail.mean() > 12 and abs(north.mean() - 100) < 4


@pytest.mark.parametrize("width", [(6, 1.5), stats.gamma(16, scale=0.375)])
def test_sizes_follow_their_distribution(width):
    widths = realize(sl.Grid(500, 500), [sl.Ellipses(1, 0.3, 12, width)], 1).table.width
    assert (widths.mean(), widths.std()) == pytest.approx((6, 1.5), abs=0.15)


def test_bodies_are_as_dense_as_the_intensity_says_up_to_the_edges():
    grid = sl.Grid(100, 100)
    intensity = np.where(grid.x < 50, 1.0, 3.0) * np.ones((100, 1))
    model = sl.ObjectModel(grid, [sl.Ellipses(1, 0.2, 8, 6, intensity=intensity)])
    mean = model.simulate(100, seed=1, progress=False).mean(("realization", "z")).values
    west, east = (-np.log1p(-part.mean()) for part in (mean[:, :45], mean[:, 55:]))
    assert east / west == pytest.approx(3, rel=0.1)
    assert mean[[0, -1]].mean() == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(("count", "seeds"), [(5, 10), (50, 2), (100, 1)])
def test_every_well_cell_is_honoured_at_the_target_fraction(count, seeds):
    for seed in range(seeds):
        wells = drill(realize(GRID, [CHANNELS], 100 + seed).facies, scatter(GRID, count, seed))
        objects = realize(GRID, [CHANNELS], seed, wells)
        assert honours(objects, wells)
        assert fraction(objects) == pytest.approx(0.25, abs=0.02)
    cut = wells.assign(id=objects.ids.values[wells.k, wells.j, wells.i]).query("id > 0")
    assert count < 50 or cut.groupby("id").well.nunique().max() > 2


def test_a_map_of_few_channels_meets_its_fraction_as_closely_with_wells_as_without():
    grid = sl.Grid(40, 40, dx=25, dy=25)
    family = sl.Channels(1, 0.3, (110, 15), amplitude=70, correlation_length=500)
    misses = []
    for seed in range(40):
        wells = drill(realize(grid, [family], 100 + seed).facies, scatter(grid, 6, seed))
        misses.append(abs(realize(grid, [family], seed, wells).facies.mean() - 0.3))
    assert np.mean(misses) < 0.004  # That within which a draw without wells stops.


def test_wells_attract_neither_sand_nor_large_bodies():
    found = []
    for seed in range(30):
        truth = realize(GRID, [CHANNELS], 100 + seed)
        wells = drill(truth.facies, scatter(GRID, 10, seed))
        found.append(
            [near_wells(o, wells) for o in (truth, realize(GRID, [CHANNELS], seed, wells))]
        )
    true, drawn = np.mean(found, axis=0)
    assert drawn[0] == pytest.approx(true[0], abs=0.02)
    assert drawn[1:] == pytest.approx(true[1:], rel=0.06)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([1, 12]), st.floats(0, 360), st.floats(0, 2))
def test_deviated_wells_are_honoured_on_any_grid(seed, nz, rotation, slant):
    active = np.hypot(*np.mgrid[-40:40, -40:40]) < 42
    grid = sl.Grid(80, 80, nz, 40, 40, 1.5, (606000, 6080000, 900), rotation, active)
    families = [CHANNELS, LOBES]
    wells = drill(realize(grid, families, seed).facies, scatter(grid, 8, seed), slant)
    drawn = realize(grid, families, seed + 1, wells)
    updated = realize(grid, families, seed + 2).update(wells, seed=1, progress=False)
    assert honours(drawn, wells) and honours(updated, wells)
    assert ((updated.facies.values == -1) == ~grid.active).all()


def test_a_realization_depends_on_its_seed_and_number_alone():
    wells = drill(realize(GRID, [BARS], 9).facies, scatter(GRID, 4, 0))
    model = sl.ObjectModel(GRID, [BARS], wells, "facies")
    three = model.simulate(3, seed=5, progress=False).values
    with one_thread():
        two = model.simulate(2, seed=5, progress=False).values
    assert (two == three[:2]).all() and (three[0] != three[1]).any()
    assert (model.realize(5, progress=False).facies.values == three[0]).all()


@pytest.fixture(scope="module")
def field():
    """A realization with ten wells, and the truth that they were drilled in."""
    truth = realize(GRID, [CHANNELS], 100).facies
    wells = drill(truth, scatter(GRID, 10, 0))
    return realize(GRID, [CHANNELS], 1, wells), wells, truth


def test_a_new_well_changes_objects_only_in_their_intervals(field):
    before, wells, truth = field
    shares, actions = [], []
    for seed in range(12):
        both = pd.concat([wells, drill(truth, scatter(GRID, 1, 50 + seed), prefix="New")])
        after = before.update(both, seed=seed, progress=False)
        assert honours(after, both) and set(after.changes.well) <= {"New0"}
        explained = np.zeros(GRID.shape, bool)
        for id, rows in after.changes.groupby("object"):
            old, new = (
                o.body(id).values if id in o.table.index else np.nan for o in (before, after)
            )
            moved = np.isnan(old) != np.isnan(new)
            explained |= moved
            if set(rows.action) == {"changed"}:
                along = np.fmax(old, new)[moved][:, None]
                start, end = rows.start.values - 0.01, rows.end.values + 0.01  # Single precision.
                assert ((along >= start) & (along <= end)).any(axis=1).all()
                assert (rows.end - rows.start <= 2 * 600 + 1e-6).all()
        assert not ((after.ids.values != before.ids.values) & ~explained).any()
        shares.append(float((after.facies != before.facies).mean()))
        actions += list(after.changes.drop_duplicates("object").action)
    assert np.median(shares) < 0.02
    assert actions.count("changed") > 2 * actions.count("added")


def test_an_update_with_honoured_data_changes_nothing(field):
    before, wells, _ = field
    after = before.update(drill(before.facies, scatter(GRID, 30, 3)), seed=2, progress=False)
    assert after.changes.empty and honours(after, wells)
    assert np.array_equal(after.fields, before.fields) and after.table.equals(before.table)


def test_a_pickled_realization_updates_like_the_original(field):
    before, _, truth = field
    well = drill(truth, [(50, 50), (20, 70)], prefix="New")
    turned = before.update(region=GRID.y[:, None] > 2000 + 0 * GRID.x, families=[BARS], seed=1)
    for original in (before, turned):
        copy = pickle.loads(pickle.dumps(original))
        assert (copy.ids == original.ids).all()
        assert copy.update(well, seed=2) == original.update(well, seed=2)


def test_a_well_that_finds_two_lobes_adjusts_one_and_adds_one():
    grid = sl.Grid(80, 80, 30, 25, 25, 1)
    lobes = LOBES.replace(facies=1, fraction=0.01)
    log = drill(grid.label(np.zeros(grid.shape, int)), [(40, 40)])
    one, two = (
        log.assign(facies=log.k.isin(k) * 1) for k in ([5, 6, 7, 8], [6, 7, 8, 9, 22, 23, 24])
    )
    before = realize(grid, [lobes], 3, one)
    after = before.update(two, seed=1, progress=False)
    upper, lower = after.ids.values[[7, 23], 40, 40]
    actions = after.changes.groupby("object").action.first()
    assert honours(after, two) and upper == before.ids.values[7, 40, 40]
    assert (actions[upper], actions[lower]) == ("changed", "added")


def test_a_segment_of_bars_turns_while_the_rest_is_locked():
    wells = drill(realize(GRID, [BARS], 100).facies, scatter(GRID, 8, 0))
    before, north = realize(GRID, [BARS], 1, wells), GRID.y[:, None] > 1500 + 0 * GRID.x
    after = before.update(region=north, families=[BARS.replace(azimuth=(45, 5))], seed=2)
    locked = before.table.query("y < 1500").drop(columns="cells")
    assert after.table.loc[locked.index, locked.columns].equals(locked) and honours(after, wells)
    assert after.table.query("y > 1500").azimuth.mean() == pytest.approx(45, abs=4)
    assert (after.facies == before.facies)[:, :25].all()
    assert float(after.facies[:, 60:].mean()) == pytest.approx(0.25, abs=0.02)


def test_petrophysics_follows_its_trends_and_stays_where_objects_did(field):
    before, _, truth = field
    trend = before.petrophysics({0: 0, 1: sl.BodyProperty(0.2, up=-0.1)}, 1).values
    ids = before.ids.values
    assert (np.diff(trend, axis=0)[(ids[1:] == ids[:-1]) & (ids[1:] > 0)] > 0).all()
    rock = {0: 0.05, 1: sl.BodyProperty(0.2, across=-0.01, residual=0.02, range=(200, 80, 3))}
    after = before.update(drill(truth, scatter(GRID, 4, 7), prefix="New"), seed=1)
    old, new = (objects.petrophysics(rock, seed=4).values for objects in (before, after))
    still = ids == after.ids.values
    for row in after.changes.query("action == 'changed'").itertuples():
        along = after.body(row.object).values
        still &= ~((along >= row.start) & (along <= row.end))
    assert (old == new)[still].all() and (old != new).any()
    assert old[ids > 0].std() == pytest.approx(0.02, rel=0.1)


def test_maps_and_figures_show_the_sand(field):
    before, _, truth = field
    assert float(before.sand_fraction().mean()) == pytest.approx(fraction(before))
    oil = before.net_oil_column(0.2, contact=10, water_saturation=0.25)
    assert np.allclose(oil, 0.15 * before.facies[:10].sum("z"))
    after = before.update(drill(truth, [(50, 50)]), seed=1)
    assert [ax.get_title() for ax in after.plot(before).axes[:2]] == ["Before", "After"]


def test_impossible_data_names_the_well_and_leaves_the_realization():
    grid = sl.Grid(40, 40, 10, 25, 25, 1)
    before = realize(grid, [sl.Ellipses(1, 0.3, 600, 500)], 1)
    facies = before.facies
    log = drill(grid.label(np.zeros(grid.shape, int)), [(20, 20)])
    with pytest.raises(sl.InputError, match="W0 has facies 1 .* z = 4 to 6"):
        before.update(log.assign(facies=log.k.isin([4, 5]) * 1), seed=1)
    with pytest.raises(sl.InputError, match="W0 has facies 7 .* z = 4.5 to 5.5, which no family"):
        before.update(log.assign(facies=log.k.isin([4, 5]) * 7), seed=1)
    assert before.facies.equals(facies)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"width": -5}, "width can be -5"),
        ({"thickness": (1, 2, 3)}, "thickness is"),
        ({"fraction": 25}, "fraction is 25"),
        ({"facies": 0}, "background"),
        ({"azimuth": np.zeros((3, 3))}, "azimuth has shape"),
        ({"intensity": np.zeros((100, 100))}, "intensity is 0"),
    ],
)
def test_bad_families_are_refused_by_name(changes, message):
    with pytest.raises(sl.InputError, match=message):
        sl.ObjectModel(GRID, [CHANNELS.replace(**changes)])


def test_flow_moves_a_tenth_as_much_after_a_local_update_as_after_a_fresh_realization():
    for local, fresh in infill_movement(range(3)).values():
        assert local < fresh / 10
