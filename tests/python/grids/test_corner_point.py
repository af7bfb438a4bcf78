"""Corner-point geometry against theory, and how cubes carry it."""

import pickle

import numpy as np
import pytest
import xarray as xr
from faulted_cases import faulted

import strataloom as sl


def trilinear(corners, units):
    """The places at (u, v, w) of cells with these (n, 8, 3) corners."""
    bits = (np.arange(8)[:, None] >> np.arange(3)) & 1
    weights = np.where(bits, units[:, None], 1 - units[:, None]).prod(axis=-1)
    return (weights[..., None] * corners).sum(axis=1)


def rough(seed):
    """Random throws between all columns, pinched corners and collapsed cells."""
    rng = np.random.default_rng(seed)
    grid = faulted((5, 4, 6), azimuth=rng.uniform(0, 360), left=bool(seed % 2), slope=0.2)
    thickness = rng.uniform(-1, 6, (5, 8, 12)).clip(0)
    thickness *= (rng.random(grid.shape) > 0.15).repeat(2, 1).repeat(2, 2)
    depths = np.cumsum([2000 + rng.uniform(-4, 4, (8, 12)), *thickness], axis=0)
    return sl.CornerPointGrid(grid.coord, depths.repeat(2, 0)[1:-1])


@pytest.mark.parametrize("rotation", [0, 33, -120])
def test_a_regular_grid_as_corner_points_has_the_same_geometry(rotation):
    rng = np.random.default_rng(1)
    grid = sl.Grid(7, 5, 4, 25, 12.5, 2, (6e5, 6.08e6, 900), rotation, rng.random((4, 5, 7)) > 0.2)
    same = grid.corner_points
    assert np.allclose(same.volumes, grid.volumes) and np.allclose(same.centres, grid.centres, 0)
    for ours, theirs in zip(same.connections, grid.connections):
        assert np.allclose(ours, theirs)
    points = (grid.centres.reshape(-1, 3) + rng.normal(0, (30, 30, 2), (grid.size, 3))).T
    assert np.array_equal(same.locate(*points), grid.locate(*points))
    assert same.boxes[0].grid == grid


def test_points_on_faces_belong_to_the_same_cells_as_on_a_regular_grid():
    grid = sl.Grid(5, 6, 3, 10, 10, 2)
    points = np.mgrid[-10:61:10, -10:71:10, -2:9:2].reshape(3, -1)
    assert np.array_equal(grid.corner_points.locate(*points), grid.locate(*points))


@pytest.mark.parametrize("seed", range(4))
def test_volumes_are_the_integrals_of_the_cells_jacobians(seed):
    grid = rough(seed)
    corners = (grid.corners - grid.centres[..., None, :]).reshape(-1, 8, 3)
    gauss = 0.5 + (np.mgrid[:2, :2, :2].reshape(3, -1).T - 0.5) / np.sqrt(3)
    volumes = 0
    for point in gauss:
        slopes = [trilinear(corners, (point + step)[None]) for step in np.eye(3)]
        volumes += np.linalg.det(np.stack(slopes, 1) - trilinear(corners, point[None])[:, None]) / 8
    assert np.allclose(grid.volumes.ravel(), np.abs(volumes), 1e-9, 1e-6)
    assert grid.is_right_handed == (seed % 2 == 0) == (volumes.sum() > 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_point_placed_within_a_cell_is_found_in_it(seed):
    grid, rng = rough(seed), np.random.default_rng(seed)
    cells = rng.choice(np.flatnonzero(grid.volumes > 0), 3000)
    points = trilinear(grid.corners.reshape(-1, 8, 3)[cells], rng.uniform(0.01, 0.99, (3000, 3)))
    assert np.array_equal(grid.cells_at(points), cells)
    assert (grid.cells_at(points + [0, 0, 100]) == -1).all()
    assert grid.locate(np.nan, 5.93e6, 2000)[0] == -1


@pytest.mark.parametrize("seed", range(4))
def test_connections_are_where_the_cells_sides_overlap(seed):
    flat = sl.Grid(6, 4, 5, 50, 40).corner_points
    grid = sl.CornerPointGrid(flat.coord, rough(seed).zcorn)
    along = np.linspace(0, 1, 4001)[1::2]
    depths = grid.corners[..., 2]

    def edge(cells, a, b):
        return cells[..., a, None] * (1 - along) + cells[..., b, None] * along

    west, east = depths[:, None, :, :-1], depths[None, :, :, 1:]
    shared = np.minimum(edge(west, 5, 7), edge(east, 4, 6))
    shared -= np.maximum(edge(west, 1, 3), edge(east, 0, 2))
    faces, found = grid.faces, np.zeros((5, 5, 4, 5))
    k, j, i = np.unravel_index(faces.first[faces.axis == 0], grid.shape)
    found[k, faces.second[faces.axis == 0] // 24, j, i] = faces.area[faces.axis == 0, 0]
    assert np.allclose(found, 40 * shared.clip(0).mean(axis=-1), atol=1e-3)
    down = faces.axis == 2
    assert down.sum() == ((grid.volumes > 0).sum(axis=0) - 1).clip(0).sum()
    assert np.allclose(faces.area[down, 2], 2000)


@pytest.mark.parametrize("left", [False, True])
def test_normals_point_from_the_first_cell_to_the_second(left):
    grid = faulted(left=left)
    faces, centres = grid.faces, grid.centres.reshape(-1, 3)
    assert (((centres[faces.second] - centres[faces.first]) * faces.area).sum(axis=1) > 0).all()
    assert np.allclose(np.linalg.norm(faces.area, axis=1), grid.connections.area)


@pytest.mark.parametrize("seed", range(3))
def test_a_path_spends_in_each_cell_the_length_that_dense_samples_give(seed):
    grid, rng = rough(seed), np.random.default_rng(seed)
    path = np.array([4.6e5, 5.93e6, 2005]) + rng.normal(0, (120, 120, 10), (5, 3))
    stays, sampled = grid.cells_along(path), np.zeros(grid.size + 1)
    for start, end in zip(path, path[1:]):
        points = start + np.linspace(0, 1, 20001)[1::2, None] * (end - start)
        np.add.at(sampled, grid.cells_at(points), np.linalg.norm(end - start) / 10000)
    assert len(stays) > 8 and stays["entry"].is_monotonic_increasing
    assert np.allclose(np.bincount(stays["cell"], stays["length"], grid.size), sampled[:-1], 0, 0.1)
    assert np.array_equal(grid.cells_at(stays[["x", "y", "z"]].values), stays["cell"])


def test_unused_columns_with_far_off_pillars_hide_no_active_cell():
    grid = faulted()
    coord, active = grid.coord.copy(), np.ones(grid.shape, bool)
    coord[:, 0, [0, 1, 3, 4]], active[..., 0] = 0, False
    odd = sl.CornerPointGrid(coord, grid.zcorn, active)
    assert np.array_equal(odd.cells_at(grid.centres[active]), np.flatnonzero(active))


def test_broken_cells_are_counted_in_one_warning_and_elevations_are_refused():
    grid = faulted()
    zcorn = grid.zcorn.copy()
    zcorn[11, 0, 0] -= 5
    zcorn[11, 4:6, 4:6] -= 6
    zcorn[2, 9, 9] -= 1
    message = "1 are twisted, 1 are inside out, 1 overlap the cell above"
    with pytest.warns(sl.DataWarning, match=message) as caught:
        sl.CornerPointGrid(grid.coord, zcorn).replace(zones=[1, 1, 1, 2, 2, 2])
    assert len(caught) == 1
    with pytest.raises(sl.InputError, match="not elevations"):
        sl.CornerPointGrid(grid.coord * [1, 1, -1, 1, 1, -1], -grid.zcorn)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"zcorn": np.zeros((3, 2, 2))}, r"expected \(2 nz, 2 ny, 2 nx\)"),
        ({"coord": np.zeros((2, 2, 6))}, r"expected \(10, 11, 6\)"),
        ({"coord": np.full((10, 11, 6), np.nan)}, "coord holds NaN"),
        ({"zones": [1, 1, 1.5, 2, 2, 2]}, "whole numbers"),
        ({"zones": [1, 2]}, "one for each of 6 layers"),
        ({"faults": {"F": sl.Fault([(0, 9, 0, 1)])}}, "fault F has a face of cell"),
    ],
)
def test_bad_geometry_is_refused_by_name(change, message):
    with pytest.raises(sl.InputError, match=message):
        faulted().replace(**change)


def zoned():
    faults = {"F": sl.Fault([(k, j, 4, 1) for k in range(6) for j in range(9)], 0.1)}
    active = np.random.default_rng(0).random((6, 9, 10)) > 0.2
    return faulted(active=active, zones=[1, 1, 2, 2, 2, 2], zone_names={1: "Top"}, faults=faults)


USUAL = {
    "arithmetic": lambda cubes: np.log10(2 * cubes + cubes),
    "where": lambda cubes: xr.where(cubes > 0, cubes, 0).where(cubes > 0),
    "mean": lambda cubes: cubes.mean("realization"),
    "quantile": lambda cubes: cubes.quantile(0.1, "realization"),
    "concat": lambda cubes: xr.concat([cubes, cubes], "realization")[0],
    "dataset": lambda cubes: xr.Dataset({"a": cubes, "b": cubes[0].drop_vars("realization")})["b"],
    "copy": lambda cubes: cubes.copy().astype("f4").transpose(..., "x", "y"),
}


@pytest.mark.parametrize("grid", [zoned(), sl.Grid(10, 9, 6, active=zoned().active)])
@pytest.mark.parametrize("name", USUAL)
def test_cubes_carry_their_grid_through_xarray_pickles_and_files(grid, name, tmp_path):
    cubes = USUAL[name](grid.label(np.ones((2, *grid.shape))))
    sl.save(cubes, tmp_path / "cubes.arrow")
    for each in (cubes, pickle.loads(pickle.dumps(cubes)), sl.load(tmp_path / "cubes.arrow")):
        assert sl.geometry_of(each) == grid
        assert np.array_equal(sl.Grid.from_array(each).active, grid.active)


def test_a_window_has_its_own_cells_zones_and_faults():
    grid = zoned()
    part = sl.geometry_of(grid.label(grid.volumes).isel(z=slice(1, 4), y=3, x=slice(2, 7)))
    where = np.s_[1:4, 3:4, 2:7]
    assert np.array_equal(part.corners, grid.corners[where])
    assert np.array_equal(part.active, grid.active[where])
    assert part.zones[:, 0, 0].tolist() == [1, 2, 2] and part.zone_names[1] == "Top"
    assert part.faults["F"] == sl.Fault([(k, 0, 2, 1) for k in range(3)], 0.1)


def test_a_grid_is_saved_once_for_all_the_cubes_on_it(tmp_path):
    grid = zoned()
    cubes = [grid.label(np.zeros(grid.shape, np.int8)) for _ in range(8)]
    sl.save([grid, *cubes], tmp_path / "all.arrow")
    assert (tmp_path / "all.arrow").stat().st_size < 4 * grid.zcorn.nbytes
    loaded, *others = sl.load(tmp_path / "all.arrow")
    assert loaded == grid and all(sl.geometry_of(cube) is loaded for cube in others)


def test_work_that_needs_a_lost_geometry_says_so():
    grid = faulted(throw=1.25)
    cube = grid.label(grid.volumes.copy())
    stored = cube.to_netcdf(engine="scipy")
    for broken, message in (
        (cube.mean("z"), "has no z"),
        (cube.isel(x=slice(None, None, 2)), "skips cells"),
        (xr.load_dataarray(stored).assign_coords(geometry="corner points 0"), "grid.label"),
    ):
        with pytest.raises(sl.InputError, match=message):
            sl.geometry_of(broken)
    assert sl.geometry_of(cube.assign_coords(x=cube.x * 50)).dx == 50
    with pytest.warns(sl.DataWarning, match="taken cell by cell"):
        faulted(azimuth=100).replace(active=cube > 0)
