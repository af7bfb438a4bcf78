import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import reference
from facies_cases import at_wells, blobs, thin_channels, waves, west_coast_africa
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from threads import one_thread

import strataloom as sl

GRID = sl.Grid(nx=64, ny=48)
WELL = pd.DataFrame({"x": [10.5], "y": [20.5], "facies": [1]})


def draw(prior, n=1, seed=1, **options):
    return prior.simulate(n, seed, progress=False, **options).values


def direction(models):
    """The azimuth, from 0 to 180, along which maps change least, by their structure tensor."""
    maps = np.asarray(models, float)[:, 0]
    gy, gx = (ndimage.gaussian_filter(maps, (0, 2, 2), order=o) for o in ((0, 1, 0), (0, 0, 1)))
    return np.degrees(np.arctan2(-2 * (gx * gy).sum(), (gx**2 - gy**2).sum())) / 2 % 180


def run_length(models, axis):
    return 1 / (np.diff(np.asarray(models, int), axis=axis) != 0).mean()


def test_strebelles_channels_are_reproduced_at_the_default_settings():
    cases = reference.cases()
    image = cases.strebelle()
    models = draw(sl.SNESIM(sl.Grid(250, 250), image), 10)
    assert np.mean([cases.pattern_divergence(model, image) for model in models]) <= 0.004
    assert np.mean([cases.spanning_share(model) for model in models]) >= 0.88
    assert models.mean() == pytest.approx(0.267, abs=0.025)


def test_west_coast_africa_honours_ten_wells_and_its_four_proportions():
    image, wells = west_coast_africa()
    image, wells = image[30:60], wells[wells["z"].between(30, 60)].eval("z = z - 30")
    models = draw(sl.SNESIM(sl.Grid(78, 59, 30), image, wells, "facies"))
    assert (at_wells(models, wells) == wells["facies"].to_numpy()).all()
    shares = np.bincount(models.ravel()) / models.size
    assert shares == pytest.approx(np.bincount(image.astype(int).ravel()) / image.size, abs=0.03)
    for axis in (-1, -2, -3):
        assert run_length(models, axis) == pytest.approx(run_length(image, axis), rel=0.3)


def test_dense_wells_in_3d_give_the_images_sand_in_few_bodies():
    cases = reference.cases()
    case = cases.channels(3)
    wells = cases.drill((25, 25, 4), 40, 0, facies=case.facies)
    models = draw(sl.SNESIM(sl.Grid(**case.grid), case.training_image, wells, "facies"), 4)
    assert models.mean() == pytest.approx(case.training_image.mean(), abs=0.03)
    assert np.mean([ndimage.label(model)[1] for model in models]) < 30


def test_thin_channels_in_3d_run_on_for_most_of_the_grid():
    image = thin_channels((20, 100, 100), seed=1)
    model = draw(sl.SNESIM(sl.Grid(50, 50, 12), image))[0]
    assert sl.connectivity(model, facies=1)["spanning_y"].item() > 0.7
    assert run_length(model, -2) > 0.8 * run_length(image, -2)
    assert run_length(model, -3) == pytest.approx(run_length(image, -3), rel=0.3)


def spanning_in_layers(models):
    """The share of the sand that crosses the grid along y without leaving its layer."""
    layers = models.reshape(-1, 1, *models.shape[-2:])
    shares = np.nan_to_num(sl.connectivity(layers, facies=1)["spanning_y"])
    return np.average(shares, weights=layers.mean((1, 2, 3)))


@pytest.mark.parametrize("azimuth", [0, 90])
def test_thin_channels_cross_the_grid_within_their_layers(azimuth):
    image = thin_channels((20, 100, 100), seed=2)
    models = draw(sl.SNESIM(sl.Grid(50, 50, 12), image, azimuth=azimuth), 3)
    assert spanning_in_layers(models.swapaxes(-1, -2) if azimuth else models) > 0.75
    assert models.mean() == pytest.approx(image.mean(), abs=0.02)
    assert run_length(models, -3) == pytest.approx(run_length(image, -3), rel=0.2)


def test_thin_channels_through_wells_do_not_end_there():
    image, truth = thin_channels((20, 100, 100), seed=2), thin_channels((12, 50, 50), seed=3)
    wells = reference.cases().drill((1, 1, 1), 15, 0, facies=truth)
    models = draw(sl.SNESIM(sl.Grid(50, 50, 12), image, wells, "facies"), 2)
    assert (at_wells(models, wells) == wells["facies"].to_numpy()).all()
    assert spanning_in_layers(models) > spanning_in_layers(truth) - 0.12
    assert models.mean() == pytest.approx(image.mean(), abs=0.02)


def test_a_periodic_image_is_continued_exactly_from_one_well():
    image = np.indices((60, 60)).sum(axis=0) % 3
    well = {"x": [0.5], "y": [0.5], "facies": [2]}
    models = draw(sl.SNESIM(sl.Grid(3, 3), image, well, "facies", servo=0), 5)
    assert (models == (image[:3, :3] + 2) % 3).all()


def test_a_cell_beside_a_well_is_drawn_with_the_images_conditional_frequency():
    image = blobs((200, 200), 0.8)
    well = {"x": [0.5], "y": [0.5], "facies": [7]}
    models = draw(sl.SNESIM(sl.Grid(2, 1), image, well, "facies", servo=0), 4000)
    for code in (2, 7, 300):
        expected = (image[:, 1:][image[:, :-1] == 7] == code).mean()
        assert (models[..., 1] == code).mean() == pytest.approx(expected, abs=0.025)


def test_soft_data_join_the_image_by_the_tau_model():
    image = np.random.default_rng(0).random((200, 200)) < 0.3
    for tau in (1, 2):
        prior = sl.SNESIM(sl.Grid(60, 60), image, neighbours=2, servo=0, tau=tau)
        odds = 0.3 / 0.7 * (0.5 / 0.5 / (0.3 / 0.7)) ** tau
        sand = draw(prior, 4, probabilities={0: 0.5, 1: 0.5}).mean()
        assert sand == pytest.approx(odds / (1 + odds), abs=0.02)


def test_wells_lie_inside_bodies_and_not_in_specks():
    image = reference.cases().strebelle()
    j, i = np.random.default_rng(0).choice(75, (2, 40)) * 2 + 1  # All off every coarse grid.
    wells = pd.DataFrame({"x": i + 0.5, "y": j + 0.5, "facies": image[0, ::-1][j, i]})
    models = draw(sl.SNESIM(sl.Grid(150, 150), image, wells, "facies"), 20)
    assert (at_wells(models, wells) == wells["facies"].to_numpy()).all()
    for model in models[:, 0]:
        sand, shale = ndimage.label(model == 1)[0], ndimage.label(model == 0)[0]
        bodies = np.where(model == 1, 2 * sand, 2 * shale + 1)
        assert np.bincount(bodies.ravel())[bodies[j, i]].min() > 1


def test_the_chance_of_a_wells_facies_falls_with_distance_as_in_the_image():
    image = blobs((200, 200), 4) > 2
    well = {"x": [21.5], "y": [21.5], "facies": [1]}
    sand = draw(sl.SNESIM(sl.Grid(44, 44), image, well, "facies", servo=0), 300).mean(axis=0)[0]
    expected = image[:, 3:][image[:, :-3]].mean()
    assert sand[[18, 24, 21, 21], [21, 21, 18, 24]] == pytest.approx([expected] * 4, abs=0.07)


@pytest.mark.parametrize("azimuth", [30, 90, -50])
def test_azimuth_turns_the_channels_clockwise(azimuth):
    image = reference.cases().strebelle()
    models = draw(sl.SNESIM(sl.Grid(160, 160), image, azimuth=azimuth), 4)
    assert (direction(models) - direction([image]) - azimuth + 90) % 180 == pytest.approx(90, abs=5)


def test_azimuth_refers_to_the_world_on_a_turned_grid_of_oblong_cells():
    turned = sl.Grid(96, 96, rotation=25, origin=(606000, 6080000))
    assert (draw(sl.SNESIM(turned, waves(), azimuth=25)) == draw(sl.SNESIM(turned, waves()))).all()
    stripes = np.indices((96, 96))[0] % 12 < 4
    models = draw(sl.SNESIM(turned.replace(dx=2), stripes, azimuth=70), 3)
    assert direction(models.repeat(2, axis=-1)) == pytest.approx(135, abs=5)


@pytest.mark.parametrize("affinity", [0.5, 2, (2, 1)])
def test_affinity_scales_the_channels(affinity):
    image = reference.cases().strebelle()
    models = draw(sl.SNESIM(sl.Grid(200, 200), image, affinity=affinity), 4)
    factors = [run_length(models, axis) / run_length(image, axis) for axis in (-1, -2)]
    assert factors == pytest.approx(np.broadcast_to(affinity, 2), rel=0.2)


def test_cubes_turn_and_scale_the_channels_locally():
    image, grid = reference.cases().strebelle(), sl.Grid(300, 150)
    ramp = np.broadcast_to(np.linspace(-45, 45, 300), (150, 300))
    models = draw(sl.SNESIM(grid, image, azimuth=ramp), 4)
    for part in (slice(0, 100), slice(200, 300)):
        turn = direction(models[..., part]) - direction([image])
        assert turn == pytest.approx(ramp[:, part].mean(), abs=7)
    models = draw(sl.SNESIM(grid, image, affinity=np.where(ramp < 0, 0.7, 1.4)), 4)
    widths = [run_length(half, -2) / run_length(image, -2) for half in np.split(models, 2, -1)]
    assert widths == pytest.approx([0.7, 1.4], rel=0.2)


@pytest.mark.parametrize("sand", [0.15, 0.4])
def test_the_servo_reaches_proportions_far_from_the_images(sand):
    prior = sl.SNESIM(
        sl.Grid(160, 160), reference.cases().strebelle(), None, None, {0: 1 - sand, 1: sand}
    )
    assert draw(prior, 4).mean(axis=(1, 2, 3)) == pytest.approx([sand] * 4, abs=0.025)


def test_each_layer_meets_its_own_proportions():
    ramp = np.linspace(0.2, 0.7, 10)
    curve = pd.DataFrame({2: ramp, 7: 0.8 - ramp, 300: 0.2})
    prior = sl.SNESIM(sl.Grid(40, 40, 10), blobs((24, 50, 50), (1, 2, 2)), proportions=curve)
    assert sl.facies_proportions(draw(prior, 2), by_layer=True).values == pytest.approx(
        curve.values, abs=0.03
    )


def test_a_map_of_proportions_is_followed():
    sand = np.broadcast_to(np.linspace(0.1, 0.9, 100), (80, 100))
    prior = sl.SNESIM(
        sl.Grid(100, 80), blobs((150, 150), 2) > 2, proportions={0: 1 - sand, 1: sand}
    )
    found = draw(prior, 6).reshape(-1, 4, 25).mean(axis=(0, 2))
    assert found == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=0.04)


def test_probabilities_span_all_from_a_given_model_to_the_prior():
    prior = sl.SNESIM(GRID, waves())
    current, share = draw(prior, seed=2)[0], prior.global_proportions[1]

    def perturbed(r):
        sand = (1 - r) * current + r * share
        return draw(prior, 6, probabilities={0: 1 - sand, 1: sand})

    changed = [(perturbed(r) != current).mean() for r in (0, 0.3, 0.9, 1)]
    assert changed[0] == 0 and changed == sorted(changed)
    assert (perturbed(1) == draw(prior, 6)).all()


def test_a_well_wins_over_a_probability_of_zero_with_a_warning():
    with pytest.warns(sl.DataWarning, match=r"facies 1 at \(z, y, x\) = \(0, 20, 10\)"):
        models = draw(sl.SNESIM(GRID, waves(), WELL, "facies"), probabilities={0: 1, 1: 0})
    assert models.sum() == models[0, 0, 20, 10] == 1


def test_a_realization_depends_on_the_seed_and_its_number_alone():
    prior = sl.SNESIM(GRID, waves(), WELL, "facies", azimuth=20)
    soft = {"probabilities": {0: 0.6, 1: 0.4}}
    models = draw(prior, 5, **soft)
    assert (draw(prior, 2, **soft) == models[:2]).all() and (models[0] != models[1]).any()
    with ThreadPoolExecutor(2) as pool:
        assert (draw(prior, 5, executor=pool, **soft) == models).all()
    with one_thread():
        assert (draw(pickle.loads(pickle.dumps(prior)), 5, **soft) == models).all()


@given(
    shape=st.tuples(st.integers(1, 6), st.integers(1, 14), st.integers(1, 14)),
    seed=st.integers(0, 99),
    azimuth=st.none() | st.floats(-360, 360),
    affinity=st.none() | st.floats(0.05, 20),
    grids=st.none() | st.integers(1, 10),
    min_replicates=st.sampled_from([1, 10, 10**9]),
)
def test_any_grid_gets_the_images_codes_its_wells_and_its_gaps(shape, seed, **settings):
    rng = np.random.default_rng(seed)
    active = rng.random(shape) < 0.8
    active.flat[0] = True
    k, j, i = np.argwhere(active)[::7].T + 0.5
    wells = pd.DataFrame({"X": i, "Y": j, "Z": k, "rock": rng.choice([2, 7, 300], len(k))})
    image = np.where(rng.random((15, 30, 30)) < 0.02, np.nan, blobs((15, 30, 30), 1.5))
    prior = sl.SNESIM(sl.Grid(*shape[::-1], active=active), image, wells, "rock", **settings)
    models = prior.simulate(2, seed, progress=False)
    assert (models.name, models.dtype, prior.codes) == ("rock", np.int16, (2, 7, 300))
    assert (np.isin(models, prior.codes) == active).all() and (
        models.values[:, ~active] == -1
    ).all()
    assert (at_wells(models, prior.data) == wells["rock"].to_numpy()).all()


@pytest.mark.parametrize(
    "arguments, message",
    [
        (
            {"data": WELL.assign(facies=4), "column": "facies"},
            "facies 4, which training_image lacks",
        ),
        (
            {"data": WELL.assign(facies=0.2), "column": "facies"},
            "holds 0.2, so it looks continuous",
        ),
        ({"data": WELL}, "column is missing"),
        ({"training_image": waves() * 0.3}, "training_image holds 0.3, so it looks continuous"),
        ({"training_image": np.arange(900).reshape(30, 30)}, "900 different values"),
        ({"training_image": waves() - 5}, "holds -[45]; expected facies codes"),
        ({"training_image": np.ones((30, 30))}, "only facies 1"),
        ({"training_image": waves()[3:8, :5]}, "smaller than the template"),
        ({"training_image": [0, 1]}, r"shape \(2,\)"),
        ({"template": (60, 5)}, "smaller than the template"),
        ({"template": (0.5, 0.5)}, "template is"),
        ({"grid": sl.Grid(20, 20, 5)}, "a 3D image for a 3D grid"),
        ({"proportions": {0: 0.5, 1: 0.3}}, "proportions sum to 0.8"),
        ({"proportions": {0: 1}}, "proportions lacks facies 1"),
        ({"proportions": [0.5, 0.5]}, "expected a dict"),
        ({"proportions": {0: [0.5, 0.5], 1: 0.5}}, "one for each of 1 layers"),
        ({"azimuth": np.zeros((64, 48))}, "transpose it"),
        ({"affinity": 0}, "affinity is 0"),
        ({"servo": 1}, "servo is 1"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.SNESIM(**{"grid": GRID, "training_image": waves(), **arguments})


@pytest.mark.parametrize(
    "probabilities, message",
    [
        ({0: np.full((48, 64), 0.7), 1: 0.7}, "the sum of probabilities is 1.4"),
        ({0: 1.2, 1: -0.2}, r"probabilities\[0\] is 1.2"),
        ({0: np.full((48, 64), np.nan), 1: 0.5}, r"probabilities\[0\] is nan"),
        ({0: 0.5, 1: 0.3, 2: 0.2}, "probabilities has facies 2"),
    ],
)
def test_bad_probabilities_are_named(probabilities, message):
    with pytest.raises(sl.InputError, match=message):
        draw(sl.SNESIM(GRID, waves()), probabilities=probabilities)
