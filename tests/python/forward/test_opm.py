import os
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import deck_cases
import flow_cases
import numpy as np
import pytest
import reference
import xarray as xr

import strataloom as sl

ecl = pytest.importorskip("opm.io.ecl", reason="OPM's Python bindings are not installed")
pytestmark = pytest.mark.skipif(shutil.which("flow") is None, reason="OPM Flow is not installed")

GRID = sl.Grid(8, 6, 3, 40, 40, 5, origin=(0, 0, 1500))
WELLS = [sl.Injector("I", 20, 20, rate=150), sl.Producer("P", 300, 220, bhp=180)]
FLOOD = sl.FlowModel(GRID, WELLS, np.arange(50, 1001, 50))


def both(flow, porosity, permeability, **options):
    simulators = flow, sl.OPMFlow(flow)
    return [one.run(porosity, permeability, progress=False, **options) for one in simulators]


def script(folder, text):
    """A stand-in for the simulator."""
    path = folder / "simulator"
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def is_running(pid_file):
    state = subprocess.run(["ps", "-o", "stat=", pid_file.read_text().strip()], capture_output=True)
    return state.stdout.strip()[:1] not in (b"", b"Z")


@pytest.mark.parametrize(
    "case, size",
    [
        (flow_cases.five_spot, [25]),
        (flow_cases.spe10, [30, 16]),
        (flow_cases.stanford_block, [6, 12]),
        (flow_cases.depletion, [(10, 15, 12)]),
    ],
)
def test_the_built_in_simulator_agrees_with_opm_flow(case, size):
    ours, theirs = both(*case(*size))
    water_cut, bhp = flow_cases.disagreement(ours, theirs)
    assert theirs.water_cut.max() > 0.3 and water_cut < 0.02 and bhp < 0.02


def test_every_option_means_the_same_to_both_simulators():
    rng = np.random.default_rng(0)
    active = np.ones(GRID.shape, bool)
    active[0, 0, 0] = active[:, 3, 2:5] = False
    porosity = np.where(active, rng.uniform(0.1, 0.3, GRID.shape), np.nan)
    porosity[1, 1, 4] = 0
    changes = {325: {"rate": 60}, 600: "shut", 700: {"rate": None, "bhp": 215}}
    wells = [
        sl.Injector("it's /\nEND -- *", 20, 20, rate=150, start=120, changes=changes, skin=2),
        sl.Producer("a b", 300, 220, liquid_rate=120, bhp=150, layers=[0, 2], radius=0.2),
        sl.Producer("W1", 300, 20, oil_rate=30, bhp=170, at_limit="shut", changes={500: "open"}),
    ]
    flow = sl.FlowModel(
        GRID.replace(active=active),
        wells,
        np.arange(0, 1001, 25),
        fluids=sl.Fluids(corey=(3, 2), end_points=(0.5, 0.9), oil_volume_factor=1.2),
        aquifer=sl.Aquifer(60, "west"),
        contact=1523,
        tops=1516 - 0.05 * GRID.x + np.zeros((6, 1)),
        ky_kx=0.5,
        max_step=5,
    )
    ours, theirs = both(flow, porosity, 200 * np.exp(rng.normal(0, 0.5, GRID.shape)), cubes=True)
    assert ours.coords.to_dataset().identical(theirs.coords.to_dataset())
    assert (theirs.oil_rate[1:, 2] == 0).any() and (theirs.oil_rate[:, 2] > 0).any()
    assert max(flow_cases.disagreement(ours, theirs)) < 0.02
    for name in ("cumulative_oil", "cumulative_water", "oil_in_place", "water_in_place"):
        np.testing.assert_allclose(ours[name][-1], theirs[name][-1], rtol=0.03, atol=50)
    assert abs(ours.saturation - theirs.saturation).max() < 0.05


@pytest.mark.parametrize(
    "name", ["spe1/SPE1CASE1", pytest.param("spe9/SPE9", marks=pytest.mark.install)]
)
def test_a_deck_with_its_own_rock_gives_what_flow_alone_gives(name, tmp_path):
    source = reference.data(f"eclipse/{name}.DATA")
    folder = shutil.copytree(source.parent, tmp_path / "it's a deck", copy_function=shutil.copyfile)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    command = ["flow", folder / source.name, f"--output-dir={tmp_path}", "--threads-per-process=1"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL):
        deck = sl.OPMFlow.from_deck(folder / source.name)
        result = deck.run(deck.rock.porosity, deck.rock.permeability, progress=False)
    alone = ecl.ESmry(str(tmp_path / f"{source.stem}.SMSPEC"))
    np.testing.assert_array_equal(result.time, alone["TIME", True])
    for vector, quantity, unit in [("WOPR", "oil_rate", 0.1589873), ("WBHP", "bhp", 0.06894757)]:
        for key in alone.keys(f"{vector}:*"):
            found = result[quantity].sel(well=key[5:])
            np.testing.assert_allclose(found, alone[key, True] * unit, rtol=1e-6)
    assert before == {path: path.read_bytes() for path in folder.iterdir()}


def test_new_rock_in_a_corner_point_deck_keeps_its_anisotropy_and_inactive_cells(tmp_path):
    active = np.ones(GRID.shape, bool)
    active[1, 2:4, 1:6] = False
    flow = FLOOD.replace(
        grid=GRID.replace(active=active), tops=0.1 * GRID.x + np.zeros((6, 1)), ky_kx=0.3
    )
    sl.OPMFlow(flow).write_deck(tmp_path / "WHOLE.DATA", 0.3, 20)
    head, rest = (tmp_path / "WHOLE.DATA").read_text().split("ACTNUM")
    (tmp_path / "my parts").mkdir()
    (tmp_path / "my parts" / "rest.inc").write_text("ACTNUM" + rest)
    text = head.replace("METRIC", "METRIC\nTITLE\nGRID test\nPATHS\n'P' 'my parts' /\n/")
    (tmp_path / "A.DATA").write_text(text + "INCLUDE -- é\n '$P/rest.inc' /\n", newline="\r\n")

    permeability = np.exp(np.random.default_rng(1).normal(5, 1, GRID.shape))
    deck = sl.OPMFlow.from_deck(tmp_path / "A.DATA", options=["--solver-max-time-step-in-days=50"])
    found = deck.run(0.2, np.where(active, permeability, np.nan), progress=False)
    expected = sl.OPMFlow(flow).run(0.2, permeability, progress=False)
    for name in ("bhp", "water_cut"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-3, atol=1e-3)


def test_a_broken_deck_is_refused_with_the_reason(tmp_path):
    path = tmp_path / "A.DATA"
    path.write_text("RUNSPEC\nGRID\nINCLUDE\n'lost.inc' /\n")
    with pytest.raises(sl.InputError, match="A.DATA, line 3: INCLUDE names 'lost.inc'"):
        sl.OPMFlow.from_deck(path)
    sl.OPMFlow(FLOOD).write_deck(path, 0.2, 100)
    path.write_text(path.read_text().replace("8 6 3 /", "8 6 x /"))
    with pytest.raises(sl.FlowError, match="(?s)Its log ends.*DIMENS"):
        sl.OPMFlow.from_deck(path)


def test_a_failed_run_costs_an_ensemble_only_that_realization(tmp_path):
    program = script(
        tmp_path, 'grep -q "^777 " CASE.DATA && echo no luck && exit 3\nexec flow "$@"'
    )
    permeability = np.multiply.outer([777, 100], np.ones(GRID.shape))
    with pytest.warns(sl.DataWarning, match="(?s)1 of 2 .* status 3.*no luck"):
        result = sl.OPMFlow(FLOOD, executable=program).run(0.2, permeability, progress=False)
    assert result.failed.values.tolist() == [True, False]
    assert result.bhp[0].isnull().all() and result.bhp[1].notnull().all()


def test_a_run_that_aborts_after_its_last_step_counts(tmp_path):
    program = script(tmp_path, 'flow "$@"\nexit 134')
    assert sl.OPMFlow(SMALL, executable=program).run(0.2, 100, progress=False).bhp.notnull().all()


def test_a_run_that_hangs_is_stopped_with_its_children(tmp_path):
    program = script(tmp_path, f"echo thinking\nsleep 60 &\necho $! > {tmp_path}/pid\nwait")
    with pytest.raises(sl.FlowError, match="(?s)time limit of 1 s.*thinking"):
        sl.OPMFlow(FLOOD, executable=program, timeout=1).run(0.2, 100, progress=False)
    assert not is_running(tmp_path / "pid")


@pytest.mark.parametrize("pooled", [False, True])
def test_ctrl_c_leaves_no_child_process(tmp_path, pooled):
    pid = tmp_path / "pid"
    program = script(tmp_path, f"echo $$ > {pid}\nsleep 5\ntouch {tmp_path}/finished")

    def interrupt():
        while not (pid.exists() and os.path.getsize(pid)):
            time.sleep(0.05)
        time.sleep(0.2)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        simulator = sl.OPMFlow(FLOOD, executable=program)
        simulator.run(0.2, 100, executor=pool if pooled else None, progress=False)
    assert not is_running(pid) and not (tmp_path / "finished").exists()


SMALL = sl.FlowModel(
    sl.Grid(3, 1, 1, 40, 40, 5), [WELLS[0], WELLS[1].replace(x=100, y=20)], times=[10, 20]
)


def test_a_deck_runs_with_mnemonics_skips_and_output_that_is_turned_off(tmp_path):
    path = tmp_path / "A.DATA"
    sl.OPMFlow(SMALL).write_deck(path, 0.2, 100)
    text = path.read_text().replace("GRID\n", "GRID\nNOGGF\n").replace("UNIFOUT", "FMTOUT\nMULTOUT")
    reports = "RPTSCHED\nSUMMARY\nRESTART FIP /\nSKIP100\nINCLUDE\n'lost' /\nEND\nENDSKIP\n"
    path.write_text(text.replace("TSTEP\n", reports + "TSTEP  days / step\n"))
    result = sl.OPMFlow.from_deck(path).run(progress=False)
    assert result.time.values.tolist() == [10, 20]
    np.testing.assert_allclose(result.water_rate.sel(well="W1"), 150, rtol=1e-3)


def test_pore_volumes_that_edit_sets_are_reported(tmp_path):
    path = tmp_path / "A.DATA"
    sl.OPMFlow(SMALL).write_deck(path, 0.2, 100)
    edits = "EDIT\nMULTIPLY\nTRANX 2 /\n/\nEQUALS\nPORV 900 /\n/\nPROPS"
    path.write_text(path.read_text().replace("PROPS", edits))
    with pytest.warns(sl.DataWarning, match="sets PORV in EDIT") as caught:
        sl.OPMFlow.from_deck(path)
    assert len(caught) == 1


def test_a_checkpoint_knows_a_deck_by_its_content_and_an_older_one_by_its_path(tmp_path):
    observed, run = SMALL.run(0.2, 100, progress=False), tmp_path / "run.arrow"
    observed = observed.assign_coords(well=["W1", "W2"])

    def smoother(folder, rate):
        (tmp_path / folder).mkdir(exist_ok=True)
        path = tmp_path / folder / "A.DATA"
        wells = [SMALL.wells[0].replace(rate=rate), SMALL.wells[1]]
        sl.OPMFlow(SMALL.replace(wells=wells)).write_deck(path, 0.2, 100)
        start, schedule = path.read_text().split("SCHEDULE\n")
        path.with_name("wells.inc").write_text(schedule)
        path.write_text(f"-- In {folder}\n{start}SCHEDULE\nINCLUDE\n'../{folder}/wells.inc' /\n")
        deck = sl.OPMFlow.from_deck(path)
        prior = sl.SGS(deck.grid, sl.Spherical(2), distribution=[50.0, 300.0])
        return sl.EnsembleSmoother(deck, observed, {"bhp": 1}, 0.2, prior, n=3, seed=1)

    first = smoother("here", 150)
    first.save(run)
    smoother("moved", 150).resume(run)
    with pytest.raises(sl.InputError, match="flow.flow is a deck with digest"):
        smoother("here", 15).resume(run)
    older = sl.load(run, mmap=False)
    inputs = {name: text for name, text in older.inputs.items() if name != "flow.encoding"}
    inputs["flow.flow"] = repr(str((tmp_path / "here" / "A.DATA").resolve()))
    sl.save(older.replace(inputs=inputs), run)
    first.resume(run)


HISTORY = """WCONINJH\nI WATER OPEN 300 /\n/\nWCONHIST\nP OPEN LRAT 280 20 /\n/\nWEFAC\nP 0.9 /\n/
TSTEP\n10.1 20 /\nWELOPEN\nP SHUT /\n/\nDATES\n1 MAR 2000 /\n/"""


def test_a_decks_run_and_its_summary_have_the_form_of_its_history(tmp_path):
    path = deck_cases.faulted_deck(tmp_path / "A.DATA", schedule=HISTORY)
    path.write_text(path.read_text().replace("FOPT\n", "FOPT\nWOPRH\n/\nWWPRH\n/\nWWIRH\n/\n"))
    observed, deck = sl.read_history(path), sl.OPMFlow.from_deck(path, rft=True)
    result = deck.run(progress=False)
    assert result.date.equals(observed.date) and deck.start == observed.attrs["start"]
    liquid = result.field_oil_rate + result.field_water_rate
    np.testing.assert_allclose(liquid, [270, 270, 0], rtol=1e-4)
    assert sl.misfit(result, result, {"bhp": 1, "field_pressure": 1, "gas_oil_ratio": 1}) == 0
    table = {"well": "P", "date": ["2000-03-01"], "depth": 2010, "pressure": 250}
    own = result.rft_pressure[-1, result.rft_well == "P"].sortby("rft_depth")
    assert sl.RFT(table, 1).simulated(result) == pytest.approx(np.interp(2010, own.rft_depth, own))
    flowing = result.rft_pressure[0].groupby("rft_well").mean().values
    assert result.bhp[0, 0] > flowing[0] > result.field_pressure[0] > flowing[1] > result.bhp[0, 1]

    deck_cases.opm_flow(path)
    repeated, own = (sl.read_history(tmp_path / "A.SMSPEC", simulated=s) for s in (None, True))
    for name in ("oil_rate", "water_rate", "water_cut"):
        np.testing.assert_allclose(repeated[name], observed[name], rtol=1e-6)
    np.testing.assert_allclose(own.bhp, result.bhp.where(result.bhp > 0), rtol=1e-4)
    assert own.bhp.sel(well="P").isnull().values.tolist() == [False, False, True]


def test_a_decks_wells_lie_in_their_cells_on_either_of_its_grids(tmp_path):
    deck = sl.OPMFlow.from_deck(deck_cases.faulted_deck(tmp_path / "A.DATA"))
    assert deck.well_places_on(deck.grid) == {"I": (0.5, 0.5), "P": (7.5, 6.5)}
    _, j, i = deck.geometry.locate(*deck.well_places["P"], 2015)
    assert (j, i) == (6, 7) and deck.well_places["P"][1] > 5.9e6


def test_placeholders_faults_and_new_rock_give_the_deck_that_one_would_type(tmp_path):
    grid = "PINCH\n/\nMINPV\n1300 /\nMULTIPLY -- <not> one\nPERMZ {} / <nor> this\n/\n"
    short = "WCONINJE\nI WATER OPEN RATE {} /\n/\nWCONPROD\nP OPEN BHP 5* 230 /\n/\nTSTEP\n50 /"
    typed = (
        grid.format(0.05) + "MULTFLT\nF1 0.02 /\n/\nMULTIPLY\nPERMX 2 /\nPERMY 2 /\nPERMZ 2 /\n/"
    )
    path = deck_cases.faulted_deck(tmp_path / "A.DATA", grid=typed, schedule=short.format(90))
    deck_cases.opm_flow(path)
    other = tmp_path / "B.DATA"
    deck_cases.faulted_deck(other, grid=grid.format("<kv>"), schedule=short.format("<rate>"))
    deck, values = sl.OPMFlow.from_deck(other), {"kv": [0.05, 1], "rate": 90, "F1": 0.02}
    assert deck.needs == ("kv", "rate")
    doubled = deck.geometry.label(2 * deck.rock.permeability.values)
    found = deck.run(None, doubled, parameters=values, progress=False).bhp.sel(well="I")[:, 0]
    expected = float(deck_cases.opm_curves(path).bhp.sel(well="I")[0])
    assert found[0] == pytest.approx(expected, abs=1e-3) and abs(found[1] - expected) > 0.1

    models = xr.Dataset({"kv": 0.05, "rate": 90, "F1": 0.02}).expand_dims("realization")
    models["permeability_multiplier"] = deck.grid.label(np.full((1, 6, 7, 8), 2.0))
    assert deck.respond(models).bhp.sel(well="I") == pytest.approx(expected, abs=1e-3)
    with pytest.raises(sl.InputError, match="B.DATA, line .*WCONINJE has <rate>; expected"):
        deck.run(parameters={"kv": 1})
    with pytest.raises(sl.InputError, match="the deck has no <kh>; it takes kv, rate"):
        deck.run(parameters=values | {"kh": 1})
