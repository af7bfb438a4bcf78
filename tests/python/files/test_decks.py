"""Decks, against OPM's parser and the INIT file of OPM Flow."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import data
from simulator_files import ROCK, opm_arrays, run_flow

import strataloom as sl
from strataloom.files import _deck_sizes, decks

SHAPE = (4, 2, 3)
HEAD = "RUNSPEC\nDIMENS\n3 2 4 /\nOIL\nWATER\nTABDIMS\n/\nEQLDIMS\n/\n"
BLOCKS = "DX\n24*10 /\nDY\n24*20 /\nDZ\n24*2 /\nTOPS\n6*1000 /\n"
FLUIDS = """PROPS\nSWOF\n0 0 1 0\n1 1 0 0 /\nPVTW\n100 1 1e-5 1 0 /\nPVCDO\n100 1 1e-5 1 0 /
DENSITY\n800 1000 1 /\nSOLUTION\nEQUIL\n1000 100 2000 /\nSCHEDULE\nTSTEP\n1 /\n"""
MILLIDARCY = 9.869233e-16


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("decks") / "A.DATA"


@pytest.fixture(scope="module")
def parser():
    return pytest.importorskip("opm.io.parser").Parser()


def read(path, text, **options):
    path.write_text(text)
    return sl.read_grid(path, **options)


def opm_state(parser, path):
    return pytest.importorskip("opm.io.ecl_state").EclipseState(parser.parse(str(path)))


def flow_init(path):
    return opm_arrays(run_flow(path, dry=True).with_suffix(".INIT"))


class Generator:
    """A random GRID section, in the many ways that people write one."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def name(self, word):
        return self.pick(word, word.lower(), f"  {word}") + self.pick(
            "\n", " -- 1 / END\n", "  of the 2nd model\n", "\n\n-- GRID\n"
        )

    def end(self):
        return self.pick(" /\n", "/\n", "\n/\n", " / PORO 5 /\n", " -- /\n/\n")

    def box(self):
        limits = [np.sort(self.random.integers(1, n + 1, 2)) for n in SHAPE[::-1]]
        return np.ravel(limits), int(np.prod(np.diff(limits) + 1))

    def array(self, name, count, defaults=True, value=None):
        value = value or (lambda: self.pick("0.125", ".25", "3.5E-1", "4D-1"))
        words = []
        while count:
            n = int(self.random.integers(1, min(count, 4) + 1))
            forms = [f"{n}*{value()}", " ".join(value() for _ in range(n))]
            words.append(self.pick(*forms, *[f"{n}*", " ".join("*" * n)] * defaults))
            words.append(self.pick(" ", "\n", "\t", ", ", " -- 7\n"))
            count -= n
        return self.name(name) + "".join(words) + self.end()

    def codes(self, name, defaults=False):
        return self.array(name, 24, defaults, lambda: self.pick("1", "2"))

    def limits(self):
        items = [self.pick(str(limit), str(limit), "1*", "*") for limit in self.box()[0]]
        return " ".join(self.pick([], ["6*"], items, items[: self.pick(2, 4)]))

    def edit(self):
        target = self.pick("PORO", "NTG", "PERMX", "'PERMY'", "PERMZ")
        pair = " ".join(self.random.permutation(["PERMX", "PERMY", "PERMZ"])[:2])
        number, region = self.pick("0.5", "7.5D-1"), self.pick("1", "2 F", "2 M", "1 O", "2 1*")
        name = self.pick(*"EQUALS ADD MULTIPLY MINVALUE MAXVALUE".split())
        name, record = self.pick(
            (name, lambda: f"{target} {number} {self.limits()}"),
            (name, lambda: f"{target} {number} {self.limits()}"),
            ("COPY", lambda: f"{pair} {self.limits()}"),
            (self.pick("EQUALREG", "ADDREG", "MULTIREG"), lambda: f"{target} {number} {region}"),
            ("COPYREG", lambda: f"{pair} {region}"),
        )
        return self.name(name) + "".join(record() + self.end() for _ in "ab") + "/\n"

    def step(self):
        limits, count = self.box()
        box = self.name("BOX") + " ".join(map(str, limits)) + self.end()
        array = self.array(self.pick("PORO", "NTG", "PERMX", "PERMY"), count)
        reports = "RPTGRID\n" + self.pick("PORO\nPERMX\n", "COORD DX ", "EDIT ") + "/\n"
        steps = self.edit(), box + self.pick(array, self.edit()) + "ENDBOX\n", reports
        return self.pick(*steps, steps[0])

    def grid(self):
        start = [
            "BOX\n1 3 1 2 1 2 /\n" + self.array("PORO", 12, False) + "ENDBOX\n",
            self.name("PERMX") + "1 2 3 4 5 6 18* /\n",
            *(self.array(name, 24) for name in ("PERMY", "PERMZ", "NTG")),
            *(self.codes(name) for name in ("FLUXNUM", "MULTNUM", "OPERNUM")),
        ]
        options = self.pick("", "GRIDOPTS\nNO 2 /\n")
        steps = [self.step() for _ in range(6)]
        return HEAD + options + "GRID\nINIT\n" + BLOCKS + "".join(start), steps


def write_generated(path, seed, ending=""):
    start, steps = Generator(seed).grid()
    (path.parent / "parts").mkdir(exist_ok=True)
    inner = steps[2] + "ENDINC\nEQUALS\nPORO 9 /\n/\n"
    (path.parent / "parts" / "inner.inc").write_text(inner)
    outer = steps[0] + steps[1] + "INCLUDE\n'parts/inner.inc' /\n" + steps[3]
    (path.parent / "parts" / "outer.inc").write_text(outer)
    start = start.replace("OIL", "PATHS\n'my-dir' 'parts' /\n/\nOIL", 1)
    include = "INCLUDE\n'$my-dir/outer.inc' /\n"
    path.write_text(start + include + "".join(steps[4:]) + ending + "END\nPORO\n24*9 /\n")


@pytest.mark.parametrize("seed", range(25))
def test_generated_decks_have_the_keywords_and_the_rock_that_opm_finds(path, parser, seed):
    write_generated(path, seed)
    assert [k.name for k in decks.scan(path)] == [k.name for k in parser.parse(str(path))]
    ours, theirs = sl.read_grid(path), opm_state(parser, path).field_props()
    for name in ("PORO", "NTG", "PERMX", "PERMY", "PERMZ"):
        expected = theirs.get_double_array(name) / (MILLIDARCY if "PERM" in name else 1)
        np.testing.assert_allclose(ours[name].values.ravel(), expected, 1e-5, err_msg=name)


@pytest.mark.parametrize("seed", [100, 101])
def test_generated_decks_have_the_rock_of_flows_init_file(path, seed):
    write_generated(path, seed, "ACTNUM\n9* 0 0 13* /\n" + FLUIDS)
    ours, theirs = sl.read_grid(path), flow_init(path)
    active = ours["ACTNUM"].values > 0
    assert active.sum() == 22
    for name in ("PORO", "NTG", "PERMX", "PERMY", "PERMZ", "DZ"):
        np.testing.assert_allclose(ours[name].values[active], theirs[name], 1e-5, err_msg=name)


def test_top_layers_of_blocks_and_multipliers_in_edit_give_flows_transmissibilities(path):
    blocks = "DX\n10 20 30 10 20 30 /\nDYV\n5 15 /\nDZ\n6*2 6*3 /\nTOPS\n6*1000 /\n"
    edit = "MULTZ\n24*0.5 /\nEDIT\nMULTZ\n12*0.1 12* /\nMULTIPLY\nMULTZ 3 1 1 /\n/\n"
    ours = read(path, HEAD + "GRID\nINIT\n" + blocks + ROCK + edit + FLUIDS)
    theirs = flow_init(path)
    dx, dy, dz, tops = (ours[name].values for name in ("DX", "DY", "DZ", "TOPS"))
    np.testing.assert_allclose((tops + dz / 2).ravel(), theirs["DEPTH"])
    darcy = 0.008527 * 10 * (dx * dy * ours["MULTZ"].values)[:-1] / ((dz[1:] + dz[:-1]) / 2)
    np.testing.assert_allclose(darcy.ravel(), theirs["TRANZ"][:18], 1e-4)


def test_operate_gives_what_opm_gives(path, parser):
    functions = "MULTA POLY SLOG LOG10 LOGE INV MULTX ADDX COPY MAXLIM MINLIM MULTP ABS MULTIPLY"
    cells = [
        f"{n % 3 + 1} " * 2 + f"{n // 3 % 2 + 1} " * 2 + f"{n // 6 + 1} " * 2 for n in range(14)
    ]
    records = [f"NTG {c} {f} MULTX 0.3 0.7 /\n" for c, f in zip(cells, functions.split())]
    edits = "OPERNUM\n20*1 4*2 /\nOPERATER\nNTG 2 MULTA PORO 2 0.05 /\n/\nOPERATE\n"
    grid = BLOCKS + ROCK + "NTG\n24*0.9 /\nMULTX\n24*1.5 /\n" + edits + "".join(records) + "/\n"
    ours = read(path, HEAD + "GRID\n" + grid)["NTG"].values.ravel()
    theirs = opm_state(parser, path).field_props().get_double_array("NTG")
    np.testing.assert_allclose(ours, theirs, 1e-6)


def test_depthz_hangs_layers_from_each_pillar_as_in_opm(path, parser):
    depths = " ".join(map(str, 1000 + np.random.default_rng(0).integers(0, 9, 12)))
    geometry = f"DXV\n10 20 40 /\nDYV\n5 15 /\nDZV\n1 2 3 4 /\nDEPTHZ\n{depths} /\n"
    model = read(path, HEAD + "GRID\n" + geometry + ROCK)
    theirs = opm_state(parser, path).grid()
    centres = model["ZCORN"].values.reshape(4, 2, 2, 2, 3, 2).mean((1, 3, 5))
    np.testing.assert_allclose(centres.ravel(), theirs.getCellDepth())
    assert model["COORD"][-1, -1, :2].values.tolist() == [70, 20]


def test_a_defaulted_porosity_is_an_inactive_cell_and_is_not_copied_down(path):
    poro = read(path, "DIMENS\n1 1 3 /\nPORO\n0.25 2* /\n")["PORO"]
    np.testing.assert_array_equal(poro.values.ravel(), [0.25, np.nan, np.nan])


@pytest.mark.parametrize("word, poro", [("SKIP", 1), ("skip100", 1), ("SKIP300", 2)])
def test_skipped_stretches_are_those_of_eclipse_100(path, word, poro):
    stretch = f"{word}\n PORO 2 /\nENDSKIP\n"
    never = "SKIP -- old\nINCLUDE\n'absent' /\nEND\nEND SKIP?\n  ENDSKIP\n"
    text = f"TITLE\nSkip test\nDIMENS\n1 1 1 /\n{never}PORO\n1 /\nMULTIPLY\n{stretch}/\n"
    assert read(path, text)["PORO"].item() == poro
    assert [keyword.line for keyword in decks.scan(path)] == [1, 3, 11, 13]


def test_a_skip_that_never_ends_is_reported(path):
    with pytest.warns(sl.DataWarning, match="line 5: SKIP has no ENDSKIP"):
        assert list(read(path, "DIMENS\n1 1 1 /\nPORO\n1 /\nSKIP\nNTG\n1 /\n")) == ["PORO"]


def test_words_in_records_are_not_keywords_to_either_parser(path, parser):
    names = _deck_sizes.SINGLE | _deck_sizes.LISTS
    plain = sorted(name for name in names - {"WELSEGS"} if name.startswith(("W", "RPT")))
    body = "".join(f"{n}\nEND\n/\n" + "GRID\n/\n/\n" * (n in _deck_sizes.LISTS) for n in plain)
    summary = "SUMMARY\nFOPR\nWOPR\nGRID\nEND\n/\nGOPR\nFIELD\n/\nALL\nWWCT\n/\n"
    path.write_text(f"RUNSPEC\nEQLOPTS\nTHPRES\n/\n{summary}SCHEDULE\n{body}TSTEP\n2*5 /\n")
    ours, theirs = list(decks.scan(path)), parser.parse(str(path))
    assert [(k.name, len(k.records)) for k in ours] == [(k.name, len(k)) for k in theirs]
    assert (ours[-1].section, ours[-1].records[0].items) == ("SCHEDULE", ["5", "5"])


def test_items_keep_their_quoted_slashes_and_divisions(path):
    path.write_text(
        "WELSPECS\n'A/1 -- x' 2*'G' 2* 5--six\n* /\n/\nUDQ\nDEFINE FU FOPR / 2 * FWPR /\n/\n"
    )
    wells, udq = decks.scan(path)
    assert wells.records[0].items == ["A/1 -- x", "G", "G", "", "", "5", ""]
    assert udq.records[0].items == "DEFINE FU FOPR / 2 * FWPR".split()


def test_norne_has_the_keywords_that_opm_finds(parser):
    deck = data("fields/norne/NORNE_ATW2013.DATA")
    opm = pytest.importorskip("opm.io")
    lenient = opm.ParseContext([("PARSE_RANDOM_SLASH", opm.action.ignore)])
    theirs = parser.parse(str(deck), lenient)
    assert [keyword.name for keyword in decks.scan(deck)] == [keyword.name for keyword in theirs]


@pytest.mark.parametrize(
    "text, message",
    [
        ("GRIDUNIT\nCUBITS /", "line 3: GRIDUNIT is in 'CUBITS'; expected a unit of length"),
        ("GRIDUNIT\nFEET /\nGRIDUNIT\nMETRES /", "line 5: GRIDUNIT is m; expected ft again"),
        ("METRIC\nFILEUNIT\nFIELD /", "line 4: FILEUNIT is 'FIELD'; expected the deck's METRIC"),
        ("EQUALS\nNTG 1 /", "line 3: EQUALS has no end"),
        ("OPERATE\nNTG 6* CUBE NTG /\n/", "line 4: found 'CUBE'; expected one of MULTA"),
        ("DZ\n2,5 2,5 2,5 2,5 2,5 2,5 /", "line 3: DZ has 12 values; expected 24, with decimal"),
        ("DZ\n5*2 /", "line 3: DZ has 5 values; expected 24"),
        ("AI\n24*1 /\n24*2 /", "line 5: found '24\\*2'; expected a keyword"),
    ],
)
def test_a_faulty_deck_is_refused_at_its_line(path, text, message):
    with pytest.raises(sl.InputError, match=message):
        read(path, f"DIMENS\n3 2 4 /\n{text}\n")


@pytest.mark.parametrize("name", ["brønn.inc".encode(), "brønn.inc".encode("cp1252")])
def test_an_include_is_found_by_the_bytes_of_its_name(tmp_path, name):
    try:
        (tmp_path / os.fsdecode(name)).write_text("PORO\n0.5 /")
    except OSError:
        pytest.skip("this file system has only UTF-8 names")
    (tmp_path / "A.DATA").write_bytes(b"DIMENS\n1 1 1 /\nINCLUDE\n'" + name + b"' /")
    assert sl.read_grid(tmp_path / "A.DATA")["PORO"].item() == 0.5


METRES = {"METRES": 1, "FEET": 0.3048, "CM": 0.01}
SYSTEMS = {"METRIC": "METRES", "FIELD": "FEET", "LAB": "CM", "PVT-M": "METRES"}


def in_metres(cube):
    grid = sl.Grid.from_array(cube)
    xy, z = (
        {None: 1, "m": 1, "ft": 0.3048, "cm": 0.01}[unit] for unit in (grid.xy_unit, grid.z_unit)
    )
    return grid.centres * (xy, xy, z)


@settings(max_examples=12, derandomize=True)
@given(*(st.sampled_from(list(names)) for names in (SYSTEMS, [*METRES, ""], METRES)))
def test_a_deck_lies_in_the_same_place_in_any_units_also_when_written(path, system, own, of_map):
    unit, axes = METRES[own or SYSTEMS[system]], np.array([6e5, 7e6]) + [[3, 4], [0, 0], [4, -3]]
    sizes = "".join(f"D{a}\n24*{d / unit!r} /\n" for a, d in zip("XYZ", (30.48, 15.24, 3.048)))
    text = f"{HEAD}{system}\nGRID\n" + f"GRIDUNIT\n{own} /\n" * bool(own)
    text += f"MAPAXES\n{' '.join(map(str, axes.ravel() / METRES[of_map]))} /\n"
    model = read(path, f"{text}MAPUNITS\n{of_map} /\n{sizes}TOPS\n6*{1524 / unit!r} /\n{ROCK}")
    place = sl.Grid(3, 2, 4, 30.48, 15.24, 3.048, (6e5, 7e6, 1524), np.degrees(np.arctan2(3, 4)))
    np.testing.assert_allclose(in_metres(model["PORO"]), place.centres, 0, 1e-4)
    for write in (sl.write_grdecl, sl.write_gslib):
        write(model[["PORO"]], path)
        cube = sl.read_grid(path)["PORO"]
        np.testing.assert_allclose(in_metres(cube), place.centres, 0, 1e-4)


def test_a_map_of_no_stated_unit_is_in_metres_with_a_warning(path):
    text = f"{HEAD}FIELD\nGRID\nMAPAXES\n3048 1 3048 0 3049 0 /\n{BLOCKS}PRESSURE\n24*3000 /\n"
    with pytest.warns(sl.DataWarning, match="no MAPUNITS"):
        model = read(path, text)
    assert model.x[0] == pytest.approx(10_005) and model["PRESSURE"].attrs["units"] == "psi"


@pytest.mark.parametrize("layers", [False, True])
@pytest.mark.parametrize(
    "xy_unit, z_unit, metres",
    [
        ("Feet", "FT", 0.3048**3),
        ("m", "ft", 0.3048),
        ("ft", "metres", 0.3048**2),
        ("ftUS", "ftUS", (1200 / 3937) ** 3),
        ("km", "cm", 1e4),
    ],
)
def test_opm_finds_the_true_volume_of_a_grid_in_any_units(
    path, parser, xy_unit, z_unit, metres, layers
):
    grid = sl.Grid(3, 2, 4, 10, 20, 2, xy_unit=xy_unit, z_unit=z_unit)
    model = {"PORO": grid.label(np.full(SHAPE, 0.2))}
    if layers:
        model = sl.HorizonGrid(grid, 0, 8, layers=4).corner_points({"PORO": model["PORO"].values})
    sl.write_grdecl(model, path.with_name("grid.inc"))
    path.write_text(f"{HEAD}GRID\nINCLUDE\n'grid.inc' /\n")
    volume = opm_state(parser, path).grid().getCellVolume(2, 1, 3)
    assert volume == pytest.approx(400 * metres, rel=1e-7)


def test_uneven_blocks_in_feet_keep_their_sizes_and_their_map(path, parser):
    axes = "MAPUNITS\nMETRES /\nMAPAXES\n3048 0 3048 6096 6096 6096 /\n"
    blocks = "DXV\n10 20 40 /\nDYV\n2*5 /\nDZV\n1 2 3 4 /\nTOPS\n6*1000 /\n"
    model = read(path, f"{HEAD}FIELD\nGRID\n{axes}{blocks}{ROCK}")
    volumes = opm_state(parser, path).grid().getCellVolume()
    sl.write_grdecl(model, path.with_name("grid.inc"))
    again = read(path, f"{HEAD}METRIC\nGRID\nINCLUDE\n'grid.inc' /\n")
    np.testing.assert_allclose(opm_state(parser, path).grid().getCellVolume(), volumes)
    assert again["DX"].attrs["units"] == "ft"
    assert again["DX"].attrs["mapaxes"] == pytest.approx([1e4, 0, 1e4, 2e4, 2e4, 2e4])
    sl.write_grdecl(model, path, geometry=False)
    assert "'FEET'" in path.read_text()


def test_a_grid_that_is_passed_takes_the_unit_of_the_same_cells_in_the_file(path):
    grid, text = sl.Grid(3, 2, 4, 10, 20, 2), f"{HEAD}FIELD\nGRID\n{BLOCKS}"
    assert read(path, text, grid=grid).x.attrs["units"] == "ft"
    assert "units" not in read(path, text, grid=grid.replace(dx=3.048, dy=6.096)).x.attrs
    with pytest.warns(sl.DataWarning, match="cell sizes in ft, but the grid's z_unit is m"):
        read(path, text, grid=grid.replace(z_unit="m"))


def test_rock_is_written_in_eclipses_units_and_gslib_keeps_its_own(path):
    grid = sl.Grid(1, 1)
    model = {"porosity": grid.label([[25]], units="%"), "perm": grid.label([[0.5]], units="darcy")}
    sl.write_grdecl(model, path)
    assert [sl.read_grid(path)[name].item() for name in ("PORO", "PERMX")] == [0.25, 500]
    sl.write_gslib(model, path)
    assert [cube.attrs["units"] for cube in sl.read_grid(path).values()] == ["%", "darcy"]


def test_a_unit_cannot_become_part_of_a_file(path, tmp_path):
    cube = sl.Grid(1, 1, z_unit="ft\n9 missing=5").label([[5.5]], "x")
    sl.write_gslib(cube, path)
    assert sl.read_grid(path)["x:2"].z.attrs["units"] == "ft\n9 missing=5"
    sl.write_vtk(cube, tmp_path / "a.vtk")
    title, form = (tmp_path / "a.vtk").read_bytes().split(b"\n")[1:3]
    assert b"z_unit=ft" in title and form == b"BINARY"
    with pytest.raises(sl.InputError, match="expected at least one cell"):
        sl.write_vtk(cube.isel(x=slice(0, 0)), tmp_path / "a.vtk")


def test_a_property_may_be_called_as_a_list_is_and_start_with_nan(path):
    text = "RUNSPEC\nOIL\nFIELD  in stb/d\nDIMENS\n2 1 1 /\nGRID\nTRACER\nNaN 0.5 /\nDZ\n2*3 /\n"
    model = read(path, text)
    np.testing.assert_array_equal(model["TRACER"].values.ravel(), [np.nan, 0.5])
    assert model["DZ"].attrs["units"] == "ft"


def test_elevations_are_not_written_as_depths(path):
    with pytest.raises(sl.InputError, match="expected depths"):
        sl.write_grdecl(sl.Grid(1, 1, z_unit="m asl").label([[0.5]], "PORO"), path)
