import deck_cases
import numpy as np
import pytest
import reference

import strataloom as sl

MULTIPLIERS = """PINCH\n/
EQUALS\nMULTX 0.5 4 4 /\nMULTX- 0.3 5 6 /\nMULTY- 2 1 8 2 3 /\nMULTPV 3 1 1 /\n/
MULTFLT\nF1 0.1 /\nF2 0.2 /\n/\nMULTFLT\nF1 0.3 /\n/
MULTREGT\n1 2 0.1 /\n2 -1 0.4 XZ /\n2 3 0.01 X NNC /\n4 5 0.2 XY NONNC /\n/
NNC\n1 1 1 8 7 6 3.5 /\n/"""
SHALES = "EQUALS\nMULTZ 0.1 4* 3 3 /\nMULTZ 0.5 4* 2 2 /\nMULTZ- 0.3 4* 4 4 /\n/"
EDITS = "MULTIPLY\nTRANX 0.5 3 5 /\nPORV 2 8 8 /\nTRANZ 3 1 8 1 7 1 6 /\n/"


@pytest.mark.parametrize(
    "seed, grid, edit, unit",
    [
        (0, "", "", "METRIC"),
        (1, MULTIPLIERS, EDITS, "METRIC"),
        (2, "MINPV\n230 /\nNNC\n1 2 1 8 6 5 3.5 /\n/", "", "FIELD"),
        (3, f"PINCH\n4* ALL /\nMINPV\n1300 /\n{SHALES}", "", "METRIC"),
    ],
)
def test_every_connection_of_a_faulted_deck_is_that_of_opm_flow(tmp_path, seed, grid, edit, unit):
    path = deck_cases.faulted_deck(tmp_path / "A.DATA", seed, grid, edit, unit)
    deck_cases.opm_flow(path, "--enable-dry-run=true")
    ours, (cubes, others) = sl.transmissibilities(path), deck_cases.opm_connections(path)
    volume, pressure = (deck_cases.BARREL, deck_cases.PSI) if unit == "FIELD" else (1, 1)
    for name, theirs in cubes.items():
        size = volume if name == "pore_volume" else volume / pressure
        np.testing.assert_allclose(ours[name].values.ravel(), theirs * size, 1e-4, 1e-5, True, name)
    pairs = np.sort([ours["first"], ours["second"]], axis=0).T.tolist()
    found = dict(zip(map(tuple, pairs), ours["nnc"].values / (volume / pressure)))
    assert len(others) > 20 and found == pytest.approx(others, rel=1e-3)


@pytest.mark.parametrize(
    "deck, sums, count",
    [
        ("reek/deck/model/REEK_DISGAS", (438025.4, 447394.3, 2.199139e8, 2583.629), 3288),
        ("norne/NORNE_ATW2013", (1126900, 1367015, 1.616041e7, 15026.86), 11286),
    ],
)
def test_a_fields_sums_are_those_published_from_opm_flow(deck, sums, count):
    found = sl.transmissibilities(reference.data(f"fields/{deck}.DATA"))
    ours = [float(found[name].sum()) for name in ("tranx", "trany", "tranz", "nnc")]
    assert ours == pytest.approx(sums, rel=1e-5) and found.sizes["connection"] == count


def column(folder, keywords):
    """Three cells of 100 m² one above the other, of which the middle one is 1 m thick."""
    cells = "DX 10 /\nDY 10 /\nDZ 10 /\nPORO 0.2 /\nPERMX 100 /\nDZ 1 4* 2 2 /"
    (folder / "A.DATA").write_text(f"DIMENS\n1 1 3 /\nGRID\nEQUALS\n{cells}\n/\n{keywords}")
    return folder / "A.DATA"


@pytest.mark.parametrize(
    "keywords, is_connected",
    [
        ("PINCH\n/\nMINPV\n50 /", True),
        ("PINCH\n0.5 NOGAP /\nMINPV\n50 /", False),
        ("PINCH\n2 NOGAP /\nMINPV\n50 /", True),
        ("PINCH\n2 /\nACTNUM\n1 0 1 /", True),
        ("PINCH\n0.5 /\nACTNUM\n1 0 1 /", False),
        ("ACTNUM\n1 0 1 /", False),
    ],
)
def test_cells_are_joined_through_one_that_pinches_out(tmp_path, keywords, is_connected):
    found = sl.transmissibilities(column(tmp_path, keywords)).tranz.values.ravel()
    np.testing.assert_allclose(found, [0.008527 * 100 * 100 / 10 * is_connected, 0, 0], rtol=1e-5)


@pytest.mark.parametrize(
    "keywords, message",
    [
        ("EDIT\nEQUALS\nTRANZ 1 /\n/", "EQUALS of TRANZ is not modelled.*OPMFlow"),
        ("PINCH\n3* ALL /", "item 4 of PINCH is 'ALL', and that is not modelled"),
        ("MULTIPLY\nPERMX <k> /\n/", "line 12: MULTIPLY has <k>; expected parameters to give it"),
    ],
)
def test_what_would_change_a_connection_is_not_passed_over(tmp_path, keywords, message):
    with pytest.raises(sl.InputError, match=message):
        sl.transmissibilities(column(tmp_path, keywords))
