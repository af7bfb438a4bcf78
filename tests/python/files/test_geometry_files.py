"""The geometry in decks, GRDECL, EGRID, ROFF and VTK, against OPM Flow and VTK."""

import gzip
import struct

import numpy as np
import pytest
import xarray as xr
from faulted_cases import faulted
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from simulator_files import BLOCKS, ROCK, SOLUTION, damaged, deck, opm_arrays, packed, run_flow

import strataloom as sl

SHAPE = (4, 2, 3)
ONE_STEP = SOLUTION + "SCHEDULE\nTSTEP\n1 /\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("geometry")


def field(left=False, throw=2):
    active = np.ones(SHAPE, bool)
    active[1, 0, 2] = False
    down = [(k, j, 0, 1) for j in range(2) for k in range(4)]
    return faulted(
        SHAPE,
        left=left,
        throw=throw,
        active=active,
        zones=np.where(active, np.array([3, 3, 7, 7])[:, None, None], -1),
        zone_names={3: "Øvre 1.2 / -- x", 7: "Lower"},
        regions={"FIPNUM": np.where(active, [1, 2, 2], -1)},
        faults={"Main F1": sl.Fault(down, 0.125), "F2": sl.Fault([(2, 1, 2, 2)])},
    )


def porosity(grid):
    values = np.random.default_rng(0).uniform(0.1, 0.3, grid.shape).astype("f4")
    return grid.label(grid.blanked(values), "PORO")


def read(folder, text, **options):
    (folder / "A.DATA").write_text(text)
    return sl.read_geometry(folder / "A.DATA", **options)


def flow_init(folder, grid_section, regions="", **options):
    path = run_flow(
        folder / "A.DATA", deck(grid_section, rest=regions + ONE_STEP, **options), dry=True
    )
    return opm_arrays(path.with_suffix(".INIT"))


def assert_same_cells(copy, grid, tolerance):
    np.testing.assert_allclose(copy.corner_points.corners, grid.corners, rtol=0, atol=tolerance)
    np.testing.assert_array_equal(copy.active_cube, grid.active_cube)


@pytest.mark.parametrize("left", [False, True])
def test_opm_flow_finds_the_volumes_and_the_sealing_fault_that_we_write(tmp_path, left):
    grid = field(left)
    poro, on = porosity(grid), grid.active
    sl.write_grdecl(poro, tmp_path / "model.grdecl")
    sl.write_grdecl(grid.regions, tmp_path / "regions.inc", grid, geometry=False, actnum=False)
    regions = "REGIONS\nINCLUDE\n'regions.inc' /\n"
    init = flow_init(tmp_path, ROCK + "INCLUDE\n'model.grdecl' /\n", regions)
    expected = np.nan_to_num(grid.volumes * poro.values).ravel()
    np.testing.assert_allclose(init["PORV"], expected, rtol=1e-6)
    assert init["FIPNUM"].tolist() == grid.regions["FIPNUM"][on].tolist()
    sealed = init["TRANX"]

    with pytest.warns(sl.DataWarning, match="2 faults, but not their names and multipliers"):
        sl.write_egrid(poro, tmp_path / ("G.FEGRID" if left else "G.EGRID"))
    sl.write_grdecl(poro, tmp_path / "poro.inc", geometry=False, actnum=False)
    named = "'G.FEGRID' F" if left else "'G.EGRID'"
    init = flow_init(tmp_path, f"GDFILE\n{named} /\n{ROCK}INCLUDE\n'poro.inc' /\n")
    np.testing.assert_allclose(init["PORV"], expected, rtol=1e-4)
    factors = np.broadcast_to([0.125, 1, 1], SHAPE)[on]
    np.testing.assert_allclose(sealed, init["TRANX"] * factors, rtol=1e-3)
    assert_same_cells(sl.read_geometry(tmp_path / "A.DATA"), grid, 1e-3)


@pytest.mark.parametrize("left", [False, True])
def test_vtk_finds_the_volumes_of_the_active_cells(tmp_path, left):
    legacy, verdict = (
        pytest.importorskip(f"vtkmodules.vtk{n}") for n in ("IOLegacy", "FiltersVerdict")
    )
    grid = field(left)
    grid = grid.replace(coord=grid.coord[..., [0, 1, 2, 0, 1, 5]])  # VTK needs plane sides.
    sl.write_vtk(porosity(grid), tmp_path / "model.vtk")
    reader, sizes = legacy.vtkUnstructuredGridReader(), verdict.vtkCellSizeFilter()
    reader.SetFileName(str(tmp_path / "model.vtk"))
    reader.ReadAllScalarsOn()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    cells = sizes.GetOutput().GetCellData()
    found = {name: np.array(cells.GetArray(name)) for name in ("Volume", "PORO", "Zone", *"KJI")}
    own = tuple(found[axis] - 1 for axis in "KJI")
    assert len(found["Volume"]) == 23
    np.testing.assert_allclose(found["Volume"], grid.volumes[own], rtol=1e-6)
    np.testing.assert_array_equal(found["PORO"], porosity(grid).values[own])
    np.testing.assert_array_equal(found["Zone"], grid.zones[own])


@pytest.mark.parametrize("left", [False, True])
def test_vtk_hexahedra_are_right_side_out_and_share_points_except_at_the_fault(tmp_path, left):
    sl.write_vtk(field(left).replace(active=None, zones=None, regions={}), tmp_path / "a.vtk")
    content, count = (tmp_path / "a.vtk").read_bytes(), 5 * 3 * (4 + 1)
    points = np.frombuffer(content.split(b"POINTS %d double\n" % count)[1], ">f8", 3 * count)
    cells = np.frombuffer(content.split(b"CELLS 24 216\n")[1], ">i4", 216).reshape(24, 9)
    corners = points.reshape(-1, 3)[cells[:, 1:]]
    assert (np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]) > 0).all()


@pytest.mark.parametrize(
    "write, options, tolerance",
    [(sl.write_grdecl, {}, 0), (sl.write_roff, {}, 1e-4), (sl.write_roff, {"binary": False}, 1e-4)],
)
def test_faults_zones_and_regions_survive_a_round_trip(tmp_path, write, options, tolerance):
    grid, path = field(), tmp_path / "model.gz"
    facies = grid.label(grid.blanked(np.ones(SHAPE, "i2")), codes=[0, 1], code_names=["a b", "c"])
    model = xr.Dataset({"PORO": porosity(grid), "FACIES": facies})
    write(model, path, **options)
    cubes = sl.read_grid(path)
    write(cubes, path, **options)
    for copy in (sl.geometry_of(cubes), sl.read_geometry(path)):
        assert_same_cells(copy, grid, tolerance)
        assert copy.replace(coord=grid.coord, zcorn=grid.zcorn) == grid
        assert dict(copy.zone_names) == dict(grid.zone_names)
    for name, cube in model.items():
        np.testing.assert_array_equal(cubes[name], cube)
        assert (cubes[name].dtype, cubes[name].attrs) == (cube.dtype, cube.attrs)


@given(st.integers(0, 2**31), st.tuples(*[st.integers(1, 3)] * 3), st.sampled_from(range(4)))
def test_any_corners_read_back_with_their_throws_gaps_and_collapsed_cells(
    folder, seed, shape, form
):
    random = np.random.default_rng(seed)
    base = faulted(shape, left=seed % 2, azimuth=seed % 360)
    steps = random.choice([0, 0, 0, 0.5, 3], base.zcorn.shape)
    active = random.random(shape) < 0.7
    active.flat[0] = True
    grid = base.replace(zcorn=1990 + steps.cumsum(axis=0), active=active)
    path = folder / ("a.FEGRID" if form == 3 else "a")
    sl.write_egrid(grid, path) if form > 1 else sl.write_roff(grid, path, binary=bool(form))
    assert_same_cells(sl.read_geometry(path), grid, 2e-4)


def test_a_window_is_written_in_its_place_with_its_part_of_the_faults(tmp_path):
    grid = field()
    sl.write_grdecl(porosity(grid), tmp_path / "a")
    sl.write_grdecl(sl.read_grid(tmp_path / "a").isel(z=slice(2, 4), y=[1]), tmp_path / "b")
    assert sl.read_geometry(tmp_path / "b", zones="FIPZON") == grid.window(slice(2, 4), slice(1, 2))


def test_roff_splits_a_node_in_two_in_either_byte_order(tmp_path):
    def key(kind, name, form, *values):
        count = struct.pack(f"{order}i", len(values)) * (len(values) > 1)
        head = ("array\0" * bool(count) + f"{kind}\0{name}\0").encode() + count
        return head + struct.pack(f"{order}{len(values)}{form}", *values)

    lines = [v for x in (0, 10) for y in (0, 20) for v in (x, y, -9, x, y, 0)]
    for order in "<>":
        tags = {
            "filedata": key("int", "byteswaptest", "i", 1),
            "dimensions": b"".join(key("int", f"n{a}", "i", n) for a, n in zip("XYZ", (1, 1, 2))),
            "cornerLines": key("float", "data", "f", *lines),
            "zvalues": key("byte", "splitEnz", "B", *[1, 2, 1] * 4)
            + key("float", "data", "f", *[-9, -5, -1, 0] * 4),
            "parameter": b"char\0name\0F\0" + key("byte", "data", "B", 255, 4),
            "eof": b"",
        }
        body = b"".join(b"tag\0%s\0%sendtag\0" % (n.encode(), own) for n, own in tags.items())
        (tmp_path / "a").write_bytes(b"roff-bin\0#A#\0" + body)
        assert sl.read_geometry(tmp_path / "a").volumes.ravel() == approx([200, 800])
        assert sl.read_grid(tmp_path / "a")["F"].values.ravel().tolist() == [4, -1]
    feet = sl.read_geometry(tmp_path / "a", unit="ft")
    assert feet.volumes.sum() == approx(1000 * 0.3048**3)


def test_uneven_blocks_in_feet_have_the_volumes_depths_and_active_cells_of_opm_flow(tmp_path):
    dz = " ".join(map(str, np.random.default_rng(0).integers(2, 9, 24)))
    blocks = f"DXV\n10 20 40 /\nDYV\n5 15 /\nDZ\n{dz} /\nTOPS\n3*1000 1003 2*1010 /\n"
    rock = f"{ROCK}NTG\n0 23*0.5 /\nMULTPV\n23*1 0.01 /\nMINPV\n6 /\n"
    init = flow_init(tmp_path, blocks + rock, runspec="FIELD\n")
    grid = sl.read_geometry(tmp_path / "A.DATA", minpv=True)
    np.testing.assert_array_equal(grid.active.ravel(), init["PORV"] > 0)
    assert 12 < grid.active.sum() < 21
    barrels = 0.1 * grid.volumes[grid.active] / 0.158987295
    np.testing.assert_allclose(barrels, init["PORV"][grid.active.ravel()], rtol=1e-5)
    np.testing.assert_allclose(grid.centres[grid.active, 2] / 0.3048, init["DEPTH"], rtol=1e-6)


def test_a_regular_deck_gives_a_grid_in_metres_on_the_map(tmp_path):
    axes = "MAPUNITS\nFEET /\nMAPAXES\n2000 5000 1000 5000 1000 4000 /\nACTNUM\n0 23*1 /\n"
    grid = read(tmp_path, deck(axes + BLOCKS, runspec="FIELD\n"))
    assert isinstance(grid, sl.Grid) and grid.active.sum() == 23
    assert grid.centres[0, 0, 1] == approx(np.array([1025, 4850, 1002.5]) * 0.3048)
    mirrored = read(tmp_path, deck("MAPAXES\n0 -1 0 0 1 0 /\n" + BLOCKS))
    assert not mirrored.is_right_handed and mirrored.centres[0, 1, 0, 1] == -75


def test_a_core_that_is_not_regular_is_not_taken_for_it(tmp_path):
    sizes = "DXV\n0.001 0.002 0.004 /\nDYV\n2*0.01 /\nDZV\n4*0.01 /\nTOPS\n6*0 /\n"
    assert read(tmp_path, deck(sizes)).volumes[0, 0] == approx([1e-7, 2e-7, 4e-7])


FAULTS = """FAULTS\n'A1' 1 1 1 2 1 4 I /\nA2 2 3 2 2 2* 'Y-' /\n'A1' 2 2 1 1 1 1 Z+ /
B 3 3 1 1 1 1 x- /\n/\n"""


def test_multipliers_replace_each_other_and_those_of_edit_multiply(tmp_path):
    factors = "MULTFLT\n'A*' 0.5 /\nA2 0.25 /\n/\nEDIT\nMULTFLT\nA1 9 /\nA1 0.1 /\n/\n"
    faults = read(tmp_path, deck(BLOCKS + ROCK + FAULTS + factors)).faults
    assert {n: f.multiplier for n, f in faults.items()} == {"A1": 0.05, "A2": 0.25, "B": 1}
    assert [len(fault.faces) for fault in faults.values()] == [9, 8, 1]
    assert faults["A1"].faces[-1].tolist() == [0, 0, 1, 5] and faults["B"].faces[0, 3] == 0
    cubes = sl.read_grid(tmp_path / "A.DATA")
    assert cubes.x.values.tolist() == [50, 150, 250]
    sl.write_grdecl(2 * cubes["PORO"], tmp_path / "copy")
    assert sl.read_geometry(tmp_path / "copy").faults == faults


def test_an_egrid_in_feet_with_a_local_grid_takes_faults_and_zones_from_other_files(tmp_path):
    feet = field().replace(faults={}, xy_unit="ft", z_unit="ft")
    sl.write_egrid(feet, tmp_path / "G")
    local = [("LGR", ["FINE"]), ("GRIDHEAD", [1, 9, 9, 9]), ("ACTNUM", [1]), ("ENDGRID", [0])]
    (tmp_path / "G").write_bytes((tmp_path / "G").read_bytes() + packed(local))
    (tmp_path / "faults").write_text(FAULTS.removesuffix("/\n"))
    sl.write_roff({"Zone": feet.zones}, tmp_path / "zones", feet, geometry=False)
    with pytest.warns(sl.DataWarning, match="the local grids FINE are left out"):
        grid = sl.read_geometry([tmp_path / name for name in ("G", "faults", "zones")])
    np.testing.assert_allclose(grid.centres, feet.centres * 0.3048, rtol=0, atol=1e-3)
    np.testing.assert_array_equal(grid.zones, feet.zones)
    assert list(grid.faults) == ["A1", "A2", "B"]


def test_imported_arrays_obey_the_box_and_a_later_actnum_replaces_the_grid_files(tmp_path):
    sl.write_egrid(field().replace(faults={}), tmp_path / "G.EGRID")
    (tmp_path / "top").write_bytes(packed([("PERMX", np.arange(6.0)), ("FIPNUM", [2] * 6)]))
    section = f"GDFILE\nG /\n{ROCK}BOX\n4* 2 2 /\nIMPORT\ntop /\nENDBOX\n"
    assert read(tmp_path, deck(section)).active.sum() == 23
    grid = read(tmp_path, deck(section + "ACTNUM\n24*1 /\n"))
    assert grid.active is None and grid.regions["FIPNUM"][:, 0, 0].tolist() == [1, 2, 1, 1]
    assert sl.read_grid(tmp_path / "A.DATA")["PERMX"][:, 1, 2].values.tolist() == [100, 5, 100, 100]
    with pytest.raises(sl.InputError, match="PERMX in .*top has 6 values; expected 24"):
        read(tmp_path, deck("IMPORT\ntop /\n"))


@pytest.mark.parametrize(
    "text, message",
    [
        (deck(ROCK), "A.DATA has no geometry"),
        (deck(runspec="DUALPORO\n"), r"A.DATA: the deck has dual porosity \(DUALPORO\)"),
        (deck(runspec="RADIAL\n"), "A.DATA: the grid is radial"),
        (deck(BLOCKS + FAULTS.replace("1 4 I", "1 5 I")), "line 26: a box runs from 1 to 5"),
        (deck(BLOCKS + FAULTS.replace("x-", "Q")), "line 29: .*a face such as X"),
        (deck(BLOCKS + FAULTS + "MULTFLT\nB -1 /\n/\n"), "line 32: .*a multiplier of 0 or more"),
        (deck(BLOCKS + "ACTNUM\n24*0 /\n"), "A.DATA: active is false everywhere"),
    ],
    ids=range(7),
)
@pytest.mark.filterwarnings("ignore:.*So the cubes do not carry")
def test_a_deck_that_gives_no_grid_says_why_and_still_gives_its_cubes(tmp_path, text, message):
    with pytest.raises(sl.InputError, match=message):
        read(tmp_path, text)
    assert len(sl.read_grid(tmp_path / "A.DATA")) > 1


@pytest.mark.parametrize(
    "section, message",
    [
        (BLOCKS.replace("6*1000", "6*1000 6*1100"), "TOPS leaves gaps"),
        (BLOCKS.replace("TOPS\n6*1000 /", ""), "no TOPS, so the grid's top is at depth 0"),
        (BLOCKS.replace("24*100", "3*90 21*100"), "DX varies along j or k"),
        (BLOCKS + FAULTS + "MULTFLT\nC 2 /\n/\n", "MULTFLT names 'C', which is no fault"),
        (BLOCKS + FAULTS + "MULTFLT\nB <seal> /\n/\n", "placeholder <seal>, taken as 1"),
    ],
    ids=range(5),
)
def test_what_is_assumed_of_a_deck_gets_a_warning(tmp_path, section, message):
    with pytest.warns(sl.DataWarning, match=message):
        read(tmp_path, deck(section))


def test_values_filled_in_are_written_and_their_cells_stay_inactive(tmp_path):
    grid = sl.Grid(3, 1, active=[[True, False, True]])
    filled = grid.label([[0.25, np.nan, 0.25]], "PORO").fillna(0.5)
    sl.write_grdecl(filled, tmp_path / "a", geometry=False)
    assert (tmp_path / "a").read_text().split() == "ACTNUM 1 0 1 / PORO 0.25 0.5 0.25 /".split()
    for given_grid, middle in ((None, 0.5), (grid, np.nan)):
        sl.write_gslib(filled, tmp_path / "a", given_grid)
        np.testing.assert_array_equal(sl.read_grid(tmp_path / "a")["PORO"][0, 0, 1], middle)


def test_cubes_that_have_lost_their_geometry_are_refused_or_warned_of(tmp_path):
    lost = porosity(field()).isel(x=[0, 2])
    for write in (sl.write_roff, sl.write_egrid):
        with pytest.raises(sl.InputError, match="carries no geometry; pass grid="):
            write(lost, tmp_path / "a")
    with pytest.warns(sl.DataWarning, match="only counts the cells"):
        sl.write_vtk(lost, tmp_path / "a.vtk")


@pytest.mark.parametrize("write", [sl.write_grdecl, sl.write_roff])
def test_a_faults_name_cannot_become_part_of_a_file(tmp_path, write):
    grid = field().replace(faults={"A' /\n\"INCLUDE": sl.Fault([(0, 0, 0, 1)])})
    with pytest.raises(sl.InputError, match="expected .* quotes"):
        write(grid, tmp_path / "a")
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def written(folder):
    grid = field()
    sl.write_roff(grid, folder / "0")
    sl.write_roff(grid, folder / "1", binary=False)
    for name in ("2", "3.FEGRID"):
        sl.write_egrid(grid.replace(faults={}), folder / name)
    files = [(folder / name).read_bytes() for name in ("0", "1", "2", "3.FEGRID")]
    return [*files, gzip.compress(files[0])]


@settings(max_examples=250)
@given(st.integers(0, 2**31))
@pytest.mark.filterwarnings("ignore::strataloom.DataWarning")
def test_a_cut_grid_is_refused_by_name_and_a_damaged_one_raises_no_other_error(
    folder, written, seed
):
    content, is_cut = damaged(written[seed % 5], seed)
    (folder / "hurt").write_bytes(content)
    try:
        sl.read_grid(folder / "hurt")
    except sl.InputError as error:
        assert "hurt" in str(error)
    else:
        assert not is_cut


def test_sizes_that_lie_are_refused_before_anything_is_built(folder, written):
    for content, true, message in (
        (written[0], b"nX\0\3\0\0\0", "cornerLines has 72 values in data; expected 900,000,018"),
        (
            written[0],
            b"splitEnz\0\x3c\0\0\0",
            "splitEnz has 50,000,000 values, but the file is cut",
        ),
        (written[2], b"\0\0\0\1\0\0\0\3", "COORD has 72 values; expected 900,000,018"),
    ):
        lie = (50_000_000).to_bytes(4, "big" if content is written[2] else "little")
        (folder / "liar").write_bytes(content.replace(true, true[:-4] + lie, 1))
        with pytest.raises(sl.InputError, match=f"liar.*{message}"):
            sl.read_geometry(folder / "liar")
