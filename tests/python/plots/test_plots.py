"""What makes a figure fit for a report."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import strataloom as sl

GRID = sl.Grid(8, 6, 4, dx=50, dy=50, dz=2, origin=(606000, 6080000, 1500))
CUBE = GRID.label(np.arange(GRID.size, dtype=float).reshape(GRID.shape), "poro", units="%")


def written(ax):
    return {note.get_text(): tuple(note.xy) for note in ax.texts}


def marks(ax, marker):
    return [
        tuple(xy) for line in ax.lines if line.get_marker() == marker for xy in line.get_xydata()
    ]


def test_a_map_is_true_to_scale_and_a_section_has_z_down():
    flat, section = sl.plot_slice(CUBE), sl.plot_slice(CUBE, j=2, exaggeration=10)
    assert (flat.get_xlabel(), flat.get_ylabel(), flat.get_aspect()) == ("x (m)", "y (m)", 1)
    assert flat.collections[0].colorbar.ax.get_ylabel() == "poro (%)"
    assert section.get_ylim() == (1508, 1500) and section.get_aspect() == 10


def test_a_rotated_map_is_drawn_where_it_lies():
    turned = GRID.replace(rotation=90).label(CUBE.values)
    flat = sl.plot_slice(turned)
    assert flat.get_xlim() == (606000, 606300) and flat.get_ylim() == (6079600, 6080000)
    assert sl.plot_slice(turned, j=0).get_xlabel() == "x along the grid (m)"


def test_units_pass_from_the_grid_and_the_logs_to_the_figure():
    wells = pd.DataFrame({"X": [606010, 606310], "Y": 6080010, "Z": 1501, "PHIE": [0.1, 0.2]})
    wells.attrs["units"] = {"PHIE": "v/v"}
    timed = GRID.replace(z_unit="ms")
    blocked = sl.block_logs(timed, wells, "phie")
    models = sl.SGS(timed, sl.Spherical(200), blocked, "phie").simulate(2, seed=1)
    ax = sl.plot_slice(sl.ensemble_statistics(models)["p50"], j=0)
    assert ax.get_ylabel() == "z (ms)" and ax.collections[0].colorbar.ax.get_ylabel() == "p50 (v/v)"
    assert timed == GRID and sl.Grid.from_array(models).z_unit == "ms"


def test_seismic_is_centred_on_zero_and_is_in_time_unless_its_grid_says_otherwise():
    ax = sl.plot_slice(GRID.label(CUBE.values - 20, "seismic"), i=0)
    low, high = ax.collections[0].get_clim()
    assert low == -high and ax.get_ylabel() == "z (ms)"
    depth = GRID.replace(z_unit="m").label(CUBE.values, "seismic")
    assert sl.plot_slice(depth, i=0).get_ylabel() == "z (m)"


def test_a_facies_has_one_colour_whichever_others_are_present():
    def legend(codes):
        ax = sl.plot_slice(sl.Grid(2, 1).label(np.array([codes])), names={2: "sand"})
        return {patch.get_label(): patch.get_facecolor() for patch in ax.get_legend().get_patches()}

    assert legend([0, 2])["sand"] == legend([2, 3])["sand"] != legend([0, 2])["0"]


def test_a_deviated_well_is_marked_and_named_where_it_meets_the_layer():
    track = pd.DataFrame({"well": "$A$", "x": GRID.x[:4], "y": GRID.y[1], "z": GRID.z})
    flat, section = sl.plot_slice(CUBE, k=2, wells=track), sl.plot_slice(CUBE, j=1, wells=track)
    assert marks(flat, "o") == [(GRID.x[2], GRID.y[1])] == list(written(flat).values())
    assert written(section) == {r"\$A\$": (GRID.x[0], GRID.z[0])}
    assert not written(sl.plot_slice(CUBE, j=2, wells=track))
    assert not written(sl.plot_slice(CUBE, wells=track, well_names=False))


def test_a_flow_models_wells_are_drawn_through_every_layer():
    wells = [sl.Injector("I", 606025, 6080025, rate=9), sl.Producer("P", 606375, 6080025, bhp=99)]
    flow = sl.FlowModel(GRID, wells, times=[10])
    flat, section = sl.plot_slice(CUBE, wells=flow), sl.plot_slice(CUBE, j=0, wells=flow)
    assert marks(flat, "v") == [(606025, 6080025)] and marks(flat, "o") == [(606375, 6080025)]
    assert len(section.collections[1].get_segments()) == 2 * GRID.nz


def test_one_wells_production_can_go_on_given_axes():
    wells = [sl.Producer(name, x, 6080025, bhp=99) for name, x in (("A", 606025), ("B", 606375))]
    production = sl.FlowModel(GRID, wells, times=[10, 20]).run(0.2, 100)
    page, ax = plt.subplots()
    assert sl.plot_production(production, quantity="oil_rate", wells="B", ax=ax) is page
    assert (ax.get_title(), ax.get_ylabel()) == ("B", "oil rate (m³/day)")
    with pytest.raises(sl.InputError, match="2 wells"):
        sl.plot_production(production, ax=ax)
