"""A real Jupyter server on the loopback address, used through headless Chromium."""

import importlib.util
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import strataloom as sl

pytestmark = pytest.mark.install

CHROMIUM_FLAGS = """
    --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --window-size=1100,900
    """.split()
INVERSION = """
import strataloom as sl
field = sl.datasets.channel_reservoir(nx=60, ny=50, nz=30)
prior = sl.DSS(field.grid, field.variogram, data=field.wells, column="ai")
def invert(iterations):
    return sl.invert_impedance(
        prior, field.seismic, field.wavelet, n=16, iterations=iterations, seed=1
    )
"""


def until(condition, seconds=120):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.add_argument(f"--user-data-dir={tmp_path_factory.mktemp('profile')}")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in CHROMIUM_FLAGS + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    service = webdriver.chrome.service.Service(shutil.which("chromedriver"))
    with webdriver.Chrome(service=service, options=options) as browser:
        yield browser


@pytest.fixture
def notebook(chromium, tmp_path):
    """A new notebook, open in the browser, with its kernel ready."""
    empty = {"cells": [], "metadata": {}, "nbformat": 4, "nbformat_minor": 4}
    (tmp_path / "new.ipynb").write_text(json.dumps(empty))
    token = secrets.token_hex(16)
    folders = "JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"
    env = {**os.environ, **dict.fromkeys(folders, str(tmp_path)), "JUPYTER_TOKEN": token}
    program = "nbclassic" if importlib.util.find_spec("nbclassic") else "notebook"
    command = [sys.executable, "-m", program, "--ip=127.0.0.1", "--no-browser", "--allow-root"]
    with subprocess.Popen(command, cwd=tmp_path, env=env) as server:
        try:
            record = until(lambda: "".join(p.read_text() for p in tmp_path.glob("*server-*.json")))
            chromium.get(f"{json.loads(record)['url']}notebooks/new.ipynb?token={token}")
            ready = "return window.Jupyter?.notebook?.kernel?.info_reply?.status"
            until(lambda: chromium.execute_script(ready))
            yield Notebook(chromium)
        finally:
            server.terminate()


class Notebook:
    def __init__(self, browser):
        self.browser = browser

    def start(self, code):
        """Run code in a new cell, and return the element that shows its output."""
        return self.browser.execute_script(
            """
            const cell = Jupyter.notebook.insert_cell_at_bottom("code");
            cell.set_text(arguments[0]);
            cell.execute();
            return cell.output_area.element[0];
            """,
            code,
        )


def test_the_bar_moves_and_an_interrupt_leaves_the_kernel_usable(notebook):
    output = notebook.start(INVERSION + "invert(iterations=300)")
    shown = set()
    until(lambda: shown.update(re.findall(r"(\d+)%\|", output.text)) or len(shown) >= 3)
    notebook.browser.find_element("css selector", "[data-jupyter-action$=interrupt-kernel]").click()
    until(lambda: "KeyboardInterrupt" in output.text)
    assert "100%" not in output.text

    output = notebook.start("print('best:', invert(iterations=4).correlations.max().item())")
    assert float(until(lambda: re.search(r"best: (0\.\d+)", output.text))[1]) > 0.7


def picture(browser):
    return browser.execute_script("return document.getElementById('picture').toDataURL()")


def point_at_the_top_left_cell(browser):
    """What the page says of that cell, and the colour that it drew there."""
    from selenium.webdriver import ActionChains

    x, y = 100, 40
    canvas = browser.find_element("id", "picture")
    offset = x - canvas.size["width"] // 2, y - canvas.size["height"] // 2
    ActionChains(browser, duration=0).move_to_element_with_offset(canvas, *offset).perform()
    script = f"return [...arguments[0].getContext('2d').getImageData({x}, {y}, 1, 1).data]"
    said = until(lambda: browser.find_element("id", "readout").text)
    return said, browser.execute_script(script, canvas)


def test_the_slicer_responds_in_a_notebook(notebook):
    from selenium.webdriver import Keys

    browser = notebook.browser
    output = notebook.start(
        "import numpy as np, strataloom as sl\n"
        "n, k, j, i = np.indices((2, 3, 4, 5))\n"
        "sl.slicer(sl.Grid(5, 4, 3).label(1000 * n + 100 * k + 10 * j + i), title='<b>A</b>')"
    )
    browser.switch_to.frame(until(lambda: output.find_elements("tag name", "iframe"))[0])
    until(lambda: [place for place in browser.find_elements("id", "place") if place.text])
    assert browser.find_element("id", "heading").text == "<b>A</b>"
    assert point_at_the_top_left_cell(browser)[0].startswith("130 at (i, j, k) = (0, 3, 1)")

    for control, code in [("index", 230), ("realization", 1230), ("axis", 1020), ("axis", 1002)]:
        before = picture(browser)
        browser.find_element("id", control).send_keys(Keys.DOWN if control == "axis" else Keys.UP)
        until(lambda: picture(browser) != before)
        assert point_at_the_top_left_cell(browser)[0].startswith(f"{code} at")


def test_a_saved_slicer_draws_north_up_with_no_server(chromium, tmp_path):
    north_west_is_high = sl.Grid(nx=2, ny=2).label(np.array([[0.0, 0], [1, 0]]))
    sl.slicer(north_west_is_high, limits=(0, 1)).save(tmp_path / "map.html")
    chromium.get((tmp_path / "map.html").as_uri())
    until(lambda: chromium.find_element("id", "place").text)
    said, colour = point_at_the_top_left_cell(chromium)
    assert said.startswith("≥ 0.996") and colour == [253, 231, 37, 255]  # viridis's upper end
