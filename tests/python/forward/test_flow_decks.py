import pickle

import deck_cases
import faulted_cases
import numpy as np
import pandas as pd
import pytest
import reference

import strataloom as sl

SHORT = {
    "schedule": "WCONINJE\nI WATER OPEN RATE 400 /\n/\n"
    "WCONPROD\nP OPEN BHP 5* 230 /\n/\nTSTEP\n3*99 /"
}


def assert_agree(ours, theirs):
    found = deck_cases.differences(ours, theirs)
    assert max(found.values()) < 0.02, found


def parts(*features):
    return {key: text for name in features for key, text in deck_cases.FEATURES[name].items()}


@pytest.mark.parametrize(
    "features",
    [
        ("barriers", "regions", "workovers"),
        ("horizontal", "influence table"),
        ("other tables", "history"),
    ],
    ids=", ".join,
)
def test_a_deck_means_the_same_to_both_simulators_also_when_written_back(tmp_path, features):
    path = deck_cases.faulted_deck(tmp_path / "A.DATA", **parts(*features))
    deck_cases.opm_flow(path)
    flow, theirs = sl.FlowModel.from_deck(path), deck_cases.opm_curves(path)
    ours = flow.run(progress=False)
    assert_agree(ours, theirs)
    assert ours.date[0] == np.datetime64("2000-01-21")
    sl.OPMFlow(flow).write_deck(tmp_path / "B.DATA")
    again = sl.FlowModel.from_deck(tmp_path / "B.DATA").run(progress=False)
    for name in ("bhp", "water_cut", "cumulative_oil"):
        np.testing.assert_allclose(again[name], ours[name], rtol=1e-3, atol=1e-3, err_msg=name)


def test_spe1_runs_unchanged_in_field_units(tmp_path):
    source, path = reference.data("eclipse/spe1/SPE1CASE2_2P.DATA"), tmp_path / "SPE1.DATA"
    path.write_bytes(source.read_bytes())
    deck_cases.opm_flow(deck_cases.with_summary(path))
    assert_agree(sl.FlowModel.from_deck(source).run(progress=False), deck_cases.opm_curves(path))


def test_egg_runs_unchanged_as_opm_flow_ran_it():
    folder = reference.data("fields/egg-noncommercial")
    ours = sl.FlowModel.from_deck(folder / "deck/Egg_Model_ECL.DATA").run(progress=False)
    rows = pd.read_csv(folder / "reference/flow_2022.10_wells.csv").query("WOPR > 0")
    found = ours.sel(well=rows.well.to_xarray(), time=rows.days.to_xarray())
    errors = (found.water_cut.values - rows.WWPR / (rows.WOPR + rows.WWPR)) ** 2
    assert errors.groupby(rows.well).mean().max() ** 0.5 < 0.02
    assert float(ours.cumulative_oil[-1].sum()) == pytest.approx(496447.3, rel=0.02)


def test_opm_flow_runs_a_python_model_on_a_faulted_grid():
    faults = {"it's /\nEND": sl.Fault([(k, j, 4, 1) for k in range(3) for j in range(6)], 0.2)}
    grid = faulted_cases.faulted((3, 6, 10), zones=[0, 0, 1], faults=faults)
    heel, toe = grid.centres[0, 5, 9], grid.centres[2, 4, 6]
    wells = [
        sl.Injector("I", *grid.centres[1, 0, 0, :2], reservoir_rate=100, efficiency=0.9),
        sl.Producer("P", path=[heel, toe], liquid_rate=200, limits={"oil_rate": 120}, bhp=150),
    ]
    flow = sl.FlowModel(
        grid,
        wells,
        np.arange(30, 901, 30),
        fluids=sl.Fluids(capillary_pressure=[(0.2, 0.5), (0.8, 0)]),
        aquifer=sl.FetkovichAquifer(1e7, 5, 1e-4, "west", pressure=230),
        start="2024-02-29",
        net_to_gross=[1, 0.6, 0.8],
        transmissibility=sl.Transmissibility(
            region_multipliers=[sl.RegionMultiplier("zones", 0, 1, 0.5, name="shale")]
        ),
    )
    values = {"shale": 0.01, "permeability_multiplier": 2}
    ours, theirs = (
        one.run(0.2, 100, parameters=values, progress=False) for one in (flow, sl.OPMFlow(flow))
    )
    assert_agree(ours, theirs)
    assert theirs.water_cut.max() > 0.3 and ours.date.equals(theirs.date)


def test_connection_factors_along_reeks_wells_are_those_of_opm_flow(tmp_path):
    schedule = pytest.importorskip("opm.io.schedule")
    from opm.io.ecl_state import EclipseState
    from opm.io.parser import Parser

    path = deck_cases.reek_flood(tmp_path)
    flow, wells = sl.FlowModel.from_deck(path), []
    for well in flow.wells:
        logs = sl.read_table(reference.data(f"fields/reek/wells/{well.name}.w.gz"))
        wells.append(sl.Producer(well.name, path=logs, bhp=99, radius=0.1555))
    slanted = sl.connection_factors(flow.replace(wells=wells))
    cells = pd.read_csv(reference.data("fields/reek/reference/compdat_cells.csv"))
    assert set(zip(cells.well, cells.k - 1, cells.j - 1, cells.i - 1)) == set(
        zip(slanted.well, slanted.k, slanted.j, slanted.i)
    )

    slanted["direction"] = np.where(slanted.index % 5, slanted.direction, "x")
    records = "".join(
        f"{r.well} {r.i + 1} {r.j + 1} {r.k + 1} {r.k + 1} 3* 0.311 3* {r.direction.upper()} /\n"
        for r in slanted.itertuples()
    )
    path.write_text(path.read_text().replace("WCONPROD", f"COMPDAT\n{records}/\nWCONPROD"))
    deck = Parser().parse(str(path))
    theirs = {
        (well.name, *c.pos[::-1]): c.cf * 1e3 * 86400 * 1e5
        for well in schedule.Schedule(deck, EclipseState(deck)).get_wells(0)
        for c in well.connections()
    }
    keys = ["well", "k", "j", "i"]
    whole = sl.connection_factors(sl.FlowModel.from_deck(path)).set_index(keys).factor
    assert whole.to_dict() == pytest.approx(theirs, rel=1e-5)
    # A path may cross a layer in two columns, and Reek's pillars lean far from its wells.
    upright = slanted[slanted.index % 5 > 0].set_index(keys).factor
    assert np.median(upright / whole[upright.index]) == pytest.approx(1, abs=0.02)


def test_a_slanted_well_has_the_norm_of_its_projections():
    grid = sl.Grid(1, 1, 1, 40, 30, 10)
    lines = [[(0, 15, 5), (40, 15, 5)], [(20, 15, 0), (20, 15, 10)], [(0, 15, 0), (40, 15, 10)]]
    wells = [sl.Producer(f"P{n}", path=line, bhp=99) for n, line in enumerate(lines)]
    along, down, slanted = sl.connection_factors(
        sl.FlowModel(grid, wells, [1], kv_kh=1), 100
    ).factor
    peaceman = 2 * np.pi * 0.008527 * 100 / np.log(0.14 * np.hypot([30, 40], [10, 30]) / 0.1)
    assert [along, down] == pytest.approx(peaceman * [40, 10], rel=1e-4)
    assert slanted == pytest.approx(np.hypot(along, down))


@pytest.mark.parametrize(
    "old, new, named",
    [
        ("WATER\n", "WATER\nGAS\n", "line 6: GAS"),
        ("OIL\n", "", "a deck with no OIL"),
        ("UNIFOUT", "SATOPTS\nHYSTER /\nNOGRAV", r"SATOPTS HYSTER .* \(nor are NOGRAV\)"),
        ("UNIFOUT", "NONNC", "NONNC, on a grid that has such connections,"),
        ("\nEDIT\n", "\nEDIT\nADD\nPORV 5 /\n/\n", "ADD of PORV"),
        ("\nREGIONS", "\nEQUALS\nSWL 0.1 /\n/\nREGIONS", "EQUALS of SWL"),
        ("\nREGIONS", "\nSWATINIT\n336*0.3 /\nREGIONS", "SWATINIT"),
        (
            "\nREGIONS\n",
            "ROCK\n1 1e-5 /\n1 2e-5 /\nROCKOPTS\n2* SATNUM /\nREGIONS\nSATNUM\n300*1 36*2 /",
            "a ROCK that varies with SATNUM",
        ),
        ("0 4* 0 /", "0 4* 20 /", "item 9 of EQUIL is '20', and that"),
        ("TSTEP", "GCONPROD\nG ORAT 5 /\n/\nTSTEP", "GCONPROD"),
        ("TSTEP", "MULTFLT\nF1 0.1 /\n/\nTSTEP", "MULTFLT"),
        ("TSTEP", "NEWWORD\nTSTEP", "NEWWORD"),
        ("TSTEP", "WECON\nP 2* 0.9 2* CON /\n/\nTSTEP", "item 7 of WECON is 'CON', and that"),
        ("TSTEP", "WECON\nP 5 /\n/\nWTEST\nP 9 E /\n/\nTSTEP", "WTEST, in a deck with WECON,"),
        ("1* OIL /", "1* OIL 5* AVG /", "item 12 of WELSPECS is 'AVG', and that"),
        ("5* 230", "5* 230 20 1", "item 10 of WCONPROD is '20', and that"),
        ("RATE 400", "RATE WUX", "item 5 of WCONINJE is 'WUX', and that"),
        ("I WATER OPEN", "I GAS OPEN", "injecting gas, as the well 'I' has it,"),
        ("1 6 3* 0.2", "1 6 1* 2 1* 0.2", "item 7 of COMPDAT is '2', and that"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(tmp_path, old, new, named):
    path = deck_cases.faulted_deck(tmp_path / "A.DATA", **SHORT)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(sl.InputError, match=f"{named}.*OPMFlow") as caught:
        sl.FlowModel.from_deck(path)
    assert "A.DATA" in str(caught.value) and "not modelled" in str(caught.value)


def templated(folder, fault="<fault>", kv="<kv>", contact="<contact>"):
    grid = f"MULTFLT\nF1 {fault} /\n/\nMULTIPLY\nPERMZ {kv} /\nPERMX {kv} 1 2 /\n/"
    solution = f"EQUIL\n2000 250 {contact} 0 /"
    return deck_cases.faulted_deck(folder / "A.DATA", grid=grid, solution=solution, **SHORT)


def test_placeholders_give_the_deck_that_one_would_type(tmp_path):
    typed = sl.FlowModel.from_deck(templated(tmp_path, 0.1, 0.5, 2020))
    deck, values = sl.FlowModel.from_deck(templated(tmp_path)), {"fault": 0.1, "kv": 0.5}
    assert deck.needs == ("fault", "kv", "contact")
    assert sl.FlowModel.from_deck(deck.path, parameters=values | {"contact": 2020}) == typed
    with pytest.warns(sl.DataWarning, match="1 of 2 flow runs failed"):
        found = pickle.loads(pickle.dumps(deck)).run(
            None,
            2 * deck.rock.permeability,
            parameters=values | {"kv": [0.5, -1], "contact": 2020},
            progress=False,
        )
    expected = typed.run(None, 2 * typed.rock.permeability, progress=False)
    np.testing.assert_allclose(found.bhp[0], expected.bhp, rtol=1e-4)
    with pytest.raises(sl.InputError, match="EQUIL has <contact>; expected parameters to give it"):
        deck.run(parameters=values)
    with pytest.raises(sl.InputError, match="parameter 'fault' is -1"):
        deck.run(parameters=values | {"fault": [1, -1], "contact": 2020})


def test_a_model_from_a_deck_is_saved_whole(tmp_path):
    features = parts("barriers", "regions", "Fetkovich", "workovers")
    flow = sl.FlowModel.from_deck(deck_cases.faulted_deck(tmp_path / "A.DATA", **features))
    sl.save(flow, tmp_path / "flow.arrow")
    assert sl.load(tmp_path / "flow.arrow") == flow


def test_a_prior_may_lack_the_cells_that_minpv_removes_and_no_others(tmp_path):
    path = deck_cases.faulted_deck(tmp_path / "A.DATA", grid="PINCH\n/\nMINPV\n1300 /", **SHORT)
    flow, kept = sl.FlowModel.from_deck(path), sl.read_geometry(path, minpv=True)
    own, expected = flow.rock, flow.run(progress=False)
    cubes = [kept.label(kept.blanked(own[name].values)) for name in ("porosity", "permeability")]
    np.testing.assert_allclose(flow.run(*cubes, progress=False).bhp, expected.bhp, rtol=1e-6)

    def smoother(grid):
        prior = sl.SGS(grid, sl.Spherical(200), distribution=[50.0, 500.0])
        return sl.EnsembleSmoother(flow, expected, {"bhp": 1}, None, prior, n=4)

    smoother(kept.replace(zones=[0, 0, 0, 1, 1, 1]))
    with pytest.raises(sl.InputError, match="flow's grid is"):
        smoother(kept.replace(active=kept.active & (np.arange(8) > 0)))
