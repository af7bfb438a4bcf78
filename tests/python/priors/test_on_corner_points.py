"""Priors, variograms and kriging on faulted grids with zones."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reek_cases
from faulted_cases import drilled, faulted, variogram_misses
from scipy import stats

import strataloom as sl

MODEL = sl.Spherical((400, 150, 12), azimuth=70)
Y, X = np.mgrid[:40, :40]
IMAGE = np.stack([(Y + 3 * np.sin(X / 6) + 2 * k) % 12 < 4 for k in range(12)])
ZONES = [1, 1, 1, 2, 2, 2, 2, 2]


def priors(grid, wells):
    facies = sl.SIS(grid, MODEL, wells, "facies")
    rock = {code: sl.SGS(grid, MODEL, wells[wells.facies == code], "poro") for code in (0, 1)}
    channels = sl.Channels(1, 0.4, width=(120, 20), thickness=(8, 1), azimuth=70)
    return {
        "SGS": sl.SGS(grid, MODEL, wells, "poro", trend=np.linspace(0.02, 0, grid.nz)),
        "DSS": sl.DSS(grid, MODEL, wells, "poro"),
        "SIS": facies,
        "SNESIM": sl.SNESIM(grid, IMAGE, wells, "facies", neighbours=12, grids=2),
        "objects": sl.ObjectModel(grid, [channels], wells, "facies"),
        "ByFacies": sl.ByFacies(facies, rock),
    }


def wells_in(grid, count=10):
    truth = sl.SGS(grid, MODEL, distribution=[0.05, 0.2, 0.3]).simulate(seed=99)[0]
    wells = drilled(truth.rename("poro"), count)
    return wells.assign(facies=(wells.poro > 0.22).astype(int))


def field(**changes):
    active = np.ones((8, 20, 24), bool)
    active[:, :3, :5] = False
    given = {"size": (50, 40, [6, 6, 6, 1, 2, 4, 2, 2]), "left": True, "zones": ZONES}
    return faulted(active.shape, **given | changes, active=active)


def holds(cubes, wells, column):
    k, j, i = sl.geometry_of(cubes).locate(wells.x, wells.y, wells.z)
    return np.allclose(cubes.values[:, k, j, i], wells[column])


def test_a_regular_grid_as_corner_points_gives_the_same_realizations():
    grid = sl.Grid(24, 20, 8, 50, 40, 2.5, (4.6e5, 5.93e6, 1700), 25, field().active)
    wells = wells_in(grid)
    theirs = priors(grid.corner_points, wells)
    for name, prior in priors(grid, wells).items():
        np.testing.assert_array_equal(prior.simulate(2, 1), theirs[name].simulate(2, 1), name)
    kriged = (
        sl.krige(own, MODEL, wells, "poro", neighbours=None) for own in (grid, theirs["SGS"].grid)
    )
    np.testing.assert_allclose(*(each.estimate for each in kriged), atol=1e-5)


@pytest.mark.filterwarnings("ignore:Channels of facies")
def test_every_prior_holds_its_wells_and_blanks_inactive_cells_alone_and_by_zone():
    grid = field()
    wells = wells_in(grid, 20)
    for name, prior in priors(grid, wells).items():
        for own in (prior, sl.ByZone(grid.zones, {1: prior, 2: prior})):
            cubes = own.simulate(3, 1)
            assert sl.geometry_of(cubes) == grid and holds(cubes, wells, own.column), name
            assert np.array_equal((cubes >= 0).all("realization"), grid.active), name
        with ThreadPoolExecutor(2) as pool:
            assert pickle.loads(pickle.dumps(own)).simulate(3, 1, executor=pool).equals(cubes)


@pytest.mark.parametrize("left", [False, True])
def test_ranges_are_metres_and_azimuths_true_in_each_zone_and_across_the_fault(left):
    grid = field(left=left, throw=30)
    cubes = sl.SGS(grid, MODEL).simulate(48, seed=1).values
    assert max(map(abs, variogram_misses(grid, cubes, MODEL).values())) < 0.07
    across, elsewhere = (np.nanmean(np.diff(cubes[..., i : i + 2]) ** 2) for i in (11, 17))
    assert across == pytest.approx(elsewhere, rel=0.1)
    assert abs(np.nanmean(cubes[:, 2] * cubes[:, 3])) < 0.05


def test_the_measured_variogram_of_cubes_and_of_wells_follows_the_layers():
    grid = field(throw=30)
    prior = sl.SGS(grid, MODEL)
    cubes = prior.simulate(16, seed=2)
    assert sl.check_reproduction(cubes[:6], prior).variogram_error.max() < 0.1
    for way in ({"azimuth": 70}, {"azimuth": 160}, {"dip": 90, "lag": 2}):
        rows = sl.experimental_variogram(cubes, lags=4, **way)
        model = MODEL.gamma(rows.distance, way.get("azimuth", 0), way.get("dip", 0))
        assert np.abs(rows.gamma - model).max() < 0.07, way
    wells = drilled(cubes[0], 400)
    level = dict(lag=50, lags=2, azimuth=70, vertical_bandwidth=0.4)
    along = sl.experimental_variogram(wells, "value", grid=grid, **level)
    assert np.abs(along.gamma - MODEL.gamma(along.distance, 70)).max() < 0.15
    flat, folded = (sl.cross_validate(wells, "value", MODEL, grid=own) for own in (grid, None))
    assert flat.coverage == pytest.approx(0.8, abs=0.05) and flat.rmse < folded.rmse


def test_kriging_is_exact_at_the_wells_and_is_the_mean_of_simulation():
    grid = field(throw=30)
    wells = drilled(sl.SGS(grid, MODEL).simulate(seed=5)[0], 12)
    kriged = sl.krige(grid, MODEL, wells, "value", mean=0, neighbours=None)
    assert holds(kriged.estimate.expand_dims("realization"), wells, "value")
    drawn = sl.SGS(grid, MODEL, wells, "value", stats.norm())
    mean = drawn.simulate(128, seed=1).mean("realization")
    assert float(np.sqrt(((mean - kriged.estimate) ** 2).mean())) < 0.15
    with pytest.warns(sl.DataWarning, match="zone 2 has no sample"):
        upper = wells[grid.locate(wells.x, wells.y, wells.z)[0] < 3]
        assert (sl.krige(grid, MODEL, upper, "value", mean=7).estimate[3:, 5:] == 7).all()


def test_objects_on_corner_points_run_their_way_and_take_a_new_well():
    grid = faulted((6, 50, 50), left=True, throw=20)
    model = sl.ObjectModel(grid, [sl.Channels(1, 0.2, 120, 8, azimuth=80, amplitude=0)])
    drawn = model.realize(seed=1)
    assert drawn.facies.equals(model.simulate(seed=1)[0].drop_vars("realization"))
    places = grid.centres[drawn.body(int(drawn.table.cells.idxmax())).notnull().values][:, :2]
    east, north = np.linalg.svd(places - places.mean(axis=0), full_matrices=False)[2][0]
    assert np.degrees(np.arctan(east / north)) == pytest.approx(80, abs=5)
    well = drilled(1 - drawn.facies.rename("facies"), 1)
    assert holds(drawn.update(well, seed=2).facies.expand_dims("realization"), well, "facies")
    rock = drawn.petrophysics({0: 0.05, 1: sl.BodyProperty(0.25)}, seed=1)
    assert np.array_equal(rock > 0.1, drawn.facies == 1)
    sand = (grid.thicknesses * (drawn.facies == 1)).sum("z")
    assert np.allclose(drawn.net_oil_column(), sand)


def test_each_zone_has_its_own_data_histogram_and_random_numbers(tmp_path):
    grid = field(zone_names={1: "Upper", 2: "Lower"})
    wells = wells_in(grid)
    lower = grid.locate(wells.x, wells.y, wells.z)[0] >= 3
    prior = sl.SGS(grid, MODEL, wells.assign(poro=wells.poro + lower), "poro")
    by_zone = sl.ByZone(grid.zones, {"Upper": prior, "Lower": prior})
    cubes = by_zone.simulate(4, seed=1)
    assert cubes[:, :3].max() < 0.31 and cubes[:, 3:].min() > 1
    other = sl.ByZone(grid.zones, {1: prior, 2: prior.replace(variogram=sl.Exponential(90))})
    assert other.simulate(4, seed=1)[:, :3].equals(cubes[:, :3])
    sl.save(by_zone, tmp_path / "prior.arrow")
    assert sl.load(tmp_path / "prior.arrow").simulate(4, seed=1).identical(cubes)

    flat = sl.SGS(sl.Grid(40, 40, 2), sl.Spherical((3, 3, 100)))
    layers = sl.ByZone([1, 2], {1: flat, 2: flat}).simulate(8, seed=1)
    assert abs(float((layers[:, 0] * layers[:, 1]).mean())) < 0.05


def test_by_zone_follows_a_secondary_and_probabilities_within_each_zone():
    grid = field()
    plain = sl.SGS(grid, MODEL)
    secondary = plain.simulate(8, seed=3)
    by_zone = sl.ByZone(ZONES, {1: plain, 2: plain})
    cubes = by_zone.simulate(seed=1, secondary=secondary, correlation={1: 0.9, 2: -0.6})
    products = (cubes * secondary).mean(["realization", "y", "x"])
    assert np.allclose(products, np.where(np.equal(ZONES, 1), 0.9, -0.6), atol=0.15)

    shares = {1: {0: 0.5, 1: 0.5}, 2: {1: 0.5, 2: 0.5}}
    facies = sl.ByZone(ZONES, {z: sl.SIS(grid, MODEL, proportions=p) for z, p in shares.items()})
    drawn = facies.simulate(seed=1, probabilities={0: 0.5, 1: 0, 2: 0.5})[0]
    assert facies.codes == (0, 1, 2)
    assert drawn.max(["y", "x"]).values.tolist() == [0, 0, 0, 2, 2, 2, 2, 2]


def test_properties_by_facies_within_zones_share_one_draw_of_the_facies_in_a_model():
    grid = field()
    facies = {z: sl.SIS(grid, MODEL, proportions={0: z / 4, 1: 1 - z / 4}) for z in (1, 2)}

    def rock(low, high):
        own = {c: sl.SGS(grid, MODEL, distribution=[v, 1.1 * v]) for c, v in enumerate((low, high))}
        return sl.ByZone(ZONES, {z: sl.ByFacies(prior, own) for z, prior in facies.items()})

    model = sl.Model({"porosity": rock(0.05, 0.25), "permeability": rock(1, 500)})
    drawn = model.draw(3, seed=1)
    assert np.array_equal(drawn["porosity"] > 0.1, drawn["permeability"] > 100)
    prior, facies = model.priors["porosity"], drawn["facies"]
    again = prior.from_latent(prior.to_latent(drawn["porosity"], facies=facies), facies=facies)
    assert np.allclose(again, drawn["porosity"], atol=1e-3, equal_nan=True)


def test_by_zone_names_what_is_wrong():
    grid = field()
    wells = wells_in(grid)
    rock, facies = sl.SGS(grid, MODEL, wells, "poro"), sl.SIS(grid, MODEL, wells, "facies")
    for zones, given, message in (
        (ZONES, {1: rock}, "expected one of the zones of priors: 1"),
        (ZONES, {1: rock, 2: facies}, "expected all of one kind"),
        (ZONES, {1: rock, "Ness": rock}, "no zone named 'Ness'"),
        (None, {1: rock}, "zones is None"),
        (ZONES, {1: rock, 2: sl.SGS(faulted(), MODEL)}, "expected one grid"),
    ):
        with pytest.raises(sl.InputError, match=message):
            sl.ByZone(zones, given)
    upper = rock.replace(data=wells[grid.locate(wells.x, wells.y, wells.z)[0] < 3])
    with pytest.warns(sl.DataWarning, match="zone 2 has 'poro' in 0 cells"):
        assert sl.ByZone(ZONES, {1: upper, 2: upper}).simulate(seed=1)[0, 3:].max() < 0.31


def test_cells_are_not_silently_taken_for_metres():
    counting = sl.Grid.from_array(faulted().label(np.zeros((6, 9, 10))))
    assert (counting.dx, counting.xy_unit) == (1, "cells")
    with pytest.warns(sl.DataWarning, match="only counts the cells of a corner-point grid"):
        sl.SGS(counting, sl.Spherical(3))


def test_a_well_test_weighs_cells_by_their_true_volumes():
    grid = field()
    prior = sl.SGS(grid, MODEL, distribution=np.linspace(0.05, 0.35, 30))
    volume = sl.WellTest(4.6e5, 5.93e6, 200, 0.2).volume(grid).values
    distances = np.hypot(*(grid.centres[..., :2] - [4.6e5, 5.93e6]).transpose(3, 0, 1, 2))
    assert np.array_equal(volume, distances <= 200)
    pores = 0.22 * grid.volumes[volume].sum()
    test = sl.WellTest(4.6e5, 5.93e6, 200, pore_volume=pores)
    for own in (prior, sl.ByZone(ZONES, {1: prior, 2: prior})):
        result = sl.match_pore_volumes(own, test, n=4, seed=1)
        reached = (result.realizations.values * grid.volumes)[:, volume].sum(axis=1)
        assert np.allclose(reached, pores, rtol=1e-3)
    with pytest.raises(sl.InputError, match="outside the grid"):
        sl.WellTest(100, 100, 200, 0.2).volume(grid)


def test_reek_is_modelled_by_zone_from_its_raw_files():
    grid, _, wells, facies, poro, perm = reek_cases.modelled(4, seed=1)
    for cubes in (facies, poro, perm):
        assert holds(cubes, wells, cubes.name)
    assert poro.where(facies == 1).mean() > 1.3 * poro.where(facies == 0).mean()
    cubes = sl.SGS(grid, reek_cases.VARIOGRAM).simulate(16, seed=1).values
    assert max(map(abs, variogram_misses(grid, cubes, reek_cases.VARIOGRAM).values())) < 0.07


@pytest.mark.parametrize("left", [False, True])
def test_azimuths_are_true_on_a_grid_whose_axes_are_not_at_a_right_angle(left):
    square = field(left=left, azimuth=0)
    coord = square.coord.copy()
    coord[..., [1, 4]] += 0.6 * (coord[..., [0, 3]] - 4.6e5)
    grid = square.replace(coord=coord)
    for prior in (sl.SGS, sl.GRFS):
        cubes = prior(grid, MODEL).simulate(32, seed=1)
        assert max(map(abs, variogram_misses(grid, cubes.values, MODEL).values())) < 0.07
    rows = sl.experimental_variogram(cubes, lags=3, azimuth=70)
    assert np.abs(rows.gamma - MODEL.gamma(rows.distance, 70)).max() < 0.07
