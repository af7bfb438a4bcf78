"""Objects guided by probabilities, inverted, and history matched."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from object_cases import drill, honours, realize, scatter
from object_studies import BARS_BORDER, bars_study

import strataloom as sl

GRID = sl.Grid(40, 40, dx=25, dy=25, dz=10)
CHANNELS = sl.Channels(1, 0.3, (110, 15), amplitude=70, correlation_length=500)
BARS = sl.Bars(1, 0.3, (300, 40), (100, 15), azimuth=(20, 10))
QUIET = {"progress": False}


def nearby(objects, change, seed=1):
    change = np.broadcast_to(np.float32(change), objects.grid.shape).ravel()
    return objects.prior.nearby(objects.facies.values, objects.search_state, change, 0, seed)[0]


@pytest.mark.parametrize("family", [CHANNELS, BARS])
def test_bodies_follow_sure_probabilities_and_ignore_those_that_say_nothing(family):
    model = sl.ObjectModel(GRID, [family])
    truth = model.simulate(seed=9, **QUIET).values[0]
    sure = model.simulate(2, 1, {0: 1.0 - truth, 1: 1.0 * truth}, **QUIET).values
    assert (sure == truth).mean() > 0.85
    neutral = model.simulate(4, 1, {0: 0.7, 1: 0.3}, **QUIET).values
    assert neutral.mean() == pytest.approx(0.3, abs=0.03) and (neutral == truth).mean() < 0.7


@pytest.mark.parametrize("family", [CHANNELS, BARS])
def test_a_larger_change_deforms_bodies_further_and_keeps_the_wells(family):
    wells = drill(realize(GRID, [family], 9).facies, scatter(GRID, 8, 0))
    objects = realize(GRID, [family], 1, wells)
    cubes = [nearby(objects, change) for change in (0, 0.03, 0.2, 1)]
    moved = [(cube != objects.facies.values).mean() for cube in cubes]
    assert moved[0] == 0 < moved[1] < 0.04 and moved[1] < moved[2] < moved[3]
    assert all((cube[wells.k, wells.j, wells.i] == wells.facies).all() for cube in cubes)


def test_a_channel_is_deformed_in_one_region_and_locked_in_the_rest():
    objects = realize(GRID, [CHANNELS], 1)
    moved = nearby(objects, GRID.y[:, None] > 700) != objects.facies.values
    assert moved[:, GRID.y > 700].mean() > 0.1 and not moved[:, GRID.y < 700 - 250 - 110].any()


def test_an_inversion_keeps_its_objects_and_all_of_them_take_a_new_well(tmp_path):
    grid = sl.Grid(20, 20, 12, 50, 50, 4)
    model = sl.ObjectModel(grid, [sl.Channels(1, 0.3, 250, 16, amplitude=100)])
    truth, wavelet = model.simulate(seed=9, **QUIET)[0], sl.ricker(35, dt=4)
    seismic = sl.synthetic_seismic(9500 - 2000 * truth, wavelet, **QUIET)
    result = sl.invert_facies(model, seismic, wavelet, {0: 9500, 1: 7500}, 8, 3, 1, **QUIET)
    first, *_, last = result.history["correlation"]
    assert last > max(0.5, first + 0.1)
    sl.save(result, tmp_path / "result")
    before = sl.ObjectEnsemble.of(sl.load(tmp_path / "result"))
    assert np.array_equal(before.realizations, result.realizations)

    well = drill(truth, [(10, 10)])
    after = before.update(well, seed=1, **QUIET)
    with ThreadPoolExecutor(2) as pool:
        assert before.update(well, seed=1, executor=pool, **QUIET) == after
    assert all(honours(member, well) for member in after) and len(after.prior.data) == len(well)
    moved = (after.realizations != before.realizations).any(["z", "y", "x"]).values
    assert set(np.flatnonzero(moved)) <= set(after.changes.realization)


def test_what_holds_no_objects_is_refused():
    with pytest.raises(sl.InputError, match="holds no objects"):
        sl.ObjectEnsemble.of(sl.ObjectModel(GRID, [BARS]).simulate(2, 1, **QUIET))
    with pytest.raises(sl.InputError, match="expected realizations of one model"):
        sl.ObjectEnsemble([realize(GRID, [family], 1) for family in (BARS, CHANNELS)])


def test_the_northern_bars_are_turned_and_matched_and_the_rest_stays_as_it_was():
    first, _, match, misfit = bars_study(seed=0, iterations=4)
    (matched,) = sl.ObjectEnsemble.of(match)
    assert match.misfits[0] < 0.3 * misfit and honours(matched, first.data)
    assert matched.table.query(f"y > {BARS_BORDER}").azimuth.mean() == pytest.approx(45, abs=4)
    beyond = first.grid.y < BARS_BORDER - 700
    assert np.array_equal(match.best[:, beyond], first.facies[:, beyond])
