"""What the slicer's page holds. test_browser.py shows that it responds."""

import base64
import html
import json
import re
import zlib

import numpy as np
import pandas as pd
import pytest

import strataloom as sl

GRID = sl.Grid(nx=7, ny=5, nz=3, dx=10, dy=10, dz=2)
NOISE = np.random.default_rng(0).normal(1, 2, (4, *GRID.shape))


def content(slicer):
    return json.loads(re.search('application/json">(.*?)</script>', slicer.page)[1])


def levels(slicer, dtype=np.uint8):
    return np.frombuffer(zlib.decompress(base64.b64decode(content(slicer)["levels"])), dtype)


@pytest.mark.parametrize(
    "cube, options",
    [
        (GRID.label(NOISE[0], "poro"), {}),
        (GRID.label(NOISE[0], "seismic"), {}),
        (GRID.label(NOISE[0]), {"limits": (0, 1), "cmap": "gray"}),
        (GRID.label((NOISE[0] > 0) * 5), {"names": {2: "silt"}}),
        (GRID.label(np.arange(105).reshape(3, 5, 7)), {}),
    ],
)
def test_a_map_has_the_colours_that_plot_slice_gives_it(cube, options):
    slicer = sl.slicer(cube[:1], **options)
    mesh = sl.plot_slice(cube[:1], **options).collections[0]
    drawn = 255 * mesh.to_rgba(mesh.get_array().ravel())
    assert np.abs(np.array(content(slicer)["colours"])[levels(slicer)] - drawn).max() < 4


def test_values_are_held_in_the_cubes_order_to_a_255th_of_the_scale():
    cubes = GRID.label(NOISE).transpose("x", "realization", "y", "z")
    slicer = sl.slicer(cubes, limits=(-10, 10))
    read = [float(content(slicer)["labels"][level]) for level in levels(slicer)]
    assert np.abs(read - NOISE.ravel()).max() < 20 / 255


@pytest.mark.parametrize("values", [[np.nan, 0.5, 0.5], [-1, 0, 3], [np.nan] * 3])
def test_missing_cells_have_no_colour(values):
    slicer = sl.slicer(sl.Grid(nx=3, ny=1).label(np.array([values])))
    blank = levels(slicer) >= len(content(slicer)["colours"])
    assert blank.tolist() == [not value >= 0 for value in values]


def test_more_codes_than_a_byte_holds_stay_apart():
    slicer = sl.slicer(sl.Grid(nx=30, ny=20).label(3 * np.arange(600).reshape(20, 30)))
    assert levels(slicer, np.uint16).tolist() == list(range(600))


def test_realizations_keep_their_numbers_and_wells_their_cells():
    wells = pd.DataFrame({"x": [15, 900], "y": [45, 0], "z": [5, 1]})
    held = content(sl.slicer(GRID.label(NOISE)[2:], wells=wells))
    assert held["realizations"] == ["2", "3"] and held["wells"] == [[2, 4, 1]]


def test_users_text_stays_text(tmp_path):
    text = "</script><b>\"Å\" & 'sand' $script"
    cube = GRID.label(NOISE > 0, text, units=text)
    slicer = sl.slicer(cube, title=text, names={0: text}, z_unit=text)
    assert "<b>" not in slicer.page and content(slicer)["title"] == text
    assert html.unescape(re.search('srcdoc="([^"]*)"', slicer._repr_html_())[1]) == slicer.page
    slicer.save(tmp_path / "cube.html")
    assert (tmp_path / "cube.html").read_text("utf-8") == slicer.page


@pytest.mark.parametrize(
    "cube, options, message",
    [
        (GRID.label(NOISE), {"max_cells": 400}, "420 cells; expected at most max_cells = 400"),
        (NOISE, {}, "grid.label"),
        (GRID.label(NOISE).astype(str), {}, "expected real numbers"),
        (GRID.label(NOISE), {"limits": (1, 0)}, "limits is"),
        (GRID.label(NOISE), {"cmap": "virdis"}, "cmap is"),
        (GRID.label(NOISE > 0), {"names": ["shale", "sand"]}, "names is"),
    ],
)
def test_bad_input_is_named(cube, options, message):
    with pytest.raises(sl.InputError, match=message):
        sl.slicer(cube, **options)
