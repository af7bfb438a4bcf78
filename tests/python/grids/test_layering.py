"""Corner-point grids from surfaces."""

import numpy as np
import pytest
from pytest import approx
from reference import data

import strataloom as sl

build = sl.CornerPointGrid.from_surfaces
Y, X = np.mgrid[0:601:10, 0:1001:10].astype(float)


def surface(z):
    return sl.Surface(z + 0 * X, 10, 10)


def dipping(x, y):
    return 2000 + 0.04 * x - 0.02 * y


TOP = surface(dipping(X, Y))
WEDGE = TOP + surface(0.02 * X)


def thicknesses(grid):
    return grid.zcorn[1::2] - grid.zcorn[::2]


def test_zones_have_the_volumes_between_their_surfaces():
    grid = build([TOP, WEDGE, WEDGE + 9], [2, 3], dx=50, dy=100, zone_names=["A", "B"])
    assert grid.shape == (5, 6, 20) and dict(grid.zone_names) == {1: "A", 2: "B"}
    assert grid.zones[:, 0, 0].tolist() == [1, 1, 2, 2, 2]
    assert grid.volumes.sum(axis=(1, 2)) == approx([3e6, 3e6, 1.8e6, 1.8e6, 1.8e6])


@pytest.mark.parametrize("layering, order", [("top", 1), ("base", -1)])
def test_conformable_layers_keep_their_thickness_and_pinch_out(layering, order):
    grid = build([TOP, WEDGE], dx=50, dz=5, layering=layering)
    assert grid == build([TOP, WEDGE], 4, dx=50, layering=layering)
    assert grid.active.sum(axis=2)[::order, 0].tolist() == [20, 15, 10, 5]
    assert thicknesses(grid)[::order, 0, 23] == approx([5, 5, 2, 0])
    assert grid.volumes.sum() == approx(6e6)


def test_an_upper_surface_erodes_a_lower_with_one_warning():
    with pytest.warns(sl.DataWarning, match=r"surfaces\[1\] lies above .* in 60 of 240") as told:
        grid = build([surface(2010), surface(2000 + 0.04 * X), surface(2050)], 2, dx=50)
    assert len(told) == 1 and thicknesses(grid).min() == 0
    assert not grid.active[0, :, :5].any() and grid.active[2:].all()
    assert grid.volumes.sum() == approx(40 * 6e5)


def test_a_rotated_grid_fills_its_outline_but_for_a_hole():
    angles = np.linspace(0, 2 * np.pi, 90)
    rings = [
        np.column_stack([500 + r * np.cos(angles), 300 + r * np.sin(angles)]) for r in (250, 90)
    ]
    grid = build([TOP, TOP + 10], 1, dx=10, rotation=35, outline=rings)
    assert grid.volumes[grid.active].sum() == approx(10 * np.pi * (250**2 - 90**2), rel=0.01)
    x, y, z = np.moveaxis(grid.centres, -1, 0)
    assert z[grid.active] == approx(dipping(x, y)[grid.active] + 5)
    assert np.degrees(np.arctan2(*(grid.coord[1, 0] - grid.coord[0, 0])[:2])) == approx(35)


def test_a_zone_is_inactive_only_where_its_own_surfaces_are_undefined():
    base = surface(np.where(X > 600, np.nan, 2100))
    grid = build([TOP, TOP + 5, base], 1, dx=100)
    assert grid.active.sum(axis=2)[:, 0].tolist() == [10, 6]


@pytest.mark.parametrize("dip, is_gap", [(90, False), (60, False), (60, True)])
def test_a_fault_has_its_true_throw_and_dip_where_the_maps_show_a_ramp_or_a_gap(dip, is_gap):
    def across(x, y):
        return (x - 350 - 0.4 * y) / np.hypot(1, 0.4)

    def horizon(below):
        level = dipping(X, Y) + below
        z = np.clip(2010 + across(X, Y) * np.tan(np.radians(dip - 1e-9)), level, level + 25)
        return surface(np.where(is_gap & (z > level) & (z < level + 25), np.nan, z))

    trace = np.array([[350, 0, 2010], [590, 600, 2010]])
    grid = build([horizon(0), horizon(30)], 3, dx=50, faults={"F": trace}, fault_dip=dip)
    x, y, z = np.moveaxis(grid.corners[0, 1:-1, :, :4], -1, 0)
    is_down = across(*grid.coord[:-1, :-1, :2].T).T[1:-1] > 100
    throws = z - dipping(x, y)
    assert grid.active_cube[:, 1:-1].all() and throws[is_down] == approx(25, abs=0.05)
    assert np.minimum(np.abs(throws), np.abs(throws - 25)).max() < 0.05
    assert np.ptp(throws, axis=-1).max() < 0.05

    k, j, i, side = grid.faults["F"].faces.T
    inner = (k == 0) & (j > 0) & (j < 10)
    j, i, is_j = j[inner] - 1, i[inner], (side[inner] == 3).astype(int)
    steps = throws[j + is_j, i + 1 - is_j, 0] - throws[j, i, 0]
    assert np.abs(steps) == approx(25, abs=0.1) and len(steps) >= 12
    lean = (grid.coord[..., 3:] - grid.coord[..., :3])[j + 2, i + 1]
    assert np.degrees(np.arctan2(lean[:, 2], lean[:, 0] * np.hypot(1, 0.4))) == approx(dip, abs=1)


def test_a_polygon_stands_for_its_middle_line_and_a_branch_closes_its_block():
    top = surface(2000 + 20 * (X > 505) + 10 * ((X > 505) & (Y > 305)))
    polygon = np.array([[500, -20], [485, 300], [500, 620], [515, 300], [500, -20]])
    grid = build([top, top + 9], 1, dx=50, faults=[polygon, np.array([[530, 300], [1000, 300]])])
    assert grid.faults["F1"].faces[:, 2:].tolist() == [[9, 1]] * 12
    assert np.unique(grid.zcorn[0].round(3)).tolist() == [2000, 2020, 2030]


def test_a_surface_in_feet_is_converted():
    base = ((TOP + 10) / 0.3048).replace(z_unit="ft")
    assert build([TOP.replace(z_unit="m"), base], 1, dx=100).volumes.sum() == approx(6e6)


@pytest.mark.parametrize(
    "surfaces, options, message",
    [
        ([TOP], {}, "at least a top and a base"),
        ([-TOP, -TOP - 5], {}, "Negate a surface of elevations"),
        ([TOP, TOP.replace(origin=(9e4, 0))], {}, "share no area"),
        ([TOP, WEDGE], {"layers": [1, 2]}, "one for each of the 1 zones"),
        ([TOP, WEDGE], {"dz": 2}, "both given or both missing"),
        ([TOP, WEDGE], {"layering": "flat"}, "expected one of 'proportional'"),
        ([TOP, WEDGE], {"fault_dip": {"A": 60}}, "fault_dip names"),
        ([TOP, WEDGE], {"faults": {"A": [[1, 1], [1, 1]]}}, "at one place"),
    ],
)
def test_bad_input_is_named(surfaces, options, message):
    with pytest.raises(sl.InputError, match=message):
        build(surfaces, **{"layers": 1, "dx": 100} | options)


def test_reeks_zones_have_the_volumes_of_its_maps():
    maps = [sl.read_surface(path) for path in sorted(data("fields/reek/surfaces").glob("0*.gz"))]
    with pytest.warns(sl.DataWarning, match="erodes"):
        grid = build(maps, [1, 1, 1], dx=50, dy=50)
    mapped = [400 * np.nansum(base.values - top.values) for top, base in zip(maps, maps[1:])]
    # Columns that reach over the maps' edge are inactive.
    assert (grid.volumes * grid.active).sum(axis=(1, 2)) == approx(
        0.985 * np.array(mapped), rel=0.01
    )


def test_the_example_field_is_consistent_with_itself(tmp_path):
    field = sl.datasets.faulted_field(30, 20, (3, 2, 3))
    k, j, i = field.grid.locate(*(field.wells[axis] for axis in "xyz"))
    for name in field.truth:
        assert field.wells[name].to_numpy() == approx(field.truth[name].values[k, j, i], rel=1e-5)
    assert field.wells["well"].nunique() == 9
    assert field.grid.zcorn.min() < field.contact < field.grid.zcorn.max()
    sl.save(field, tmp_path / "field")
    assert sl.load(tmp_path / "field") == field
