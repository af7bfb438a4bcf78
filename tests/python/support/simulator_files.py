"""A small deck, and the files that OPM Flow writes for it."""

import io
import os
import shutil
import subprocess

import numpy as np
import pytest

from strataloom.files.eclipse_arrays import write_array

BLOCKS = "DX\n24*100 /\nDY\n24*50 /\nDZ\n24*5 /\nTOPS\n6*1000 /\n"
ROCK = "EQUALS\nPORO 0.2 /\nPERMX 100 /\nPERMY 50 /\nPERMZ 10 /\n/\n"
FLUIDS = """PROPS\nSWOF\n0 0 1 0\n1 1 0 0 /\nPVTW\n100 1 1e-5 1 0 /\nPVCDO\n100 1 1e-5 1 0 /
DENSITY\n800 1000 1 /\n"""
SOLUTION = "SOLUTION\nEQUIL\n1000 200 2000 /\nRPTRST\nBASIC=2 /\n"
WELLS = """SUMMARY\nFOPT\nFPR\nWOPR\n/\nWBHP\n/\nWWIR\nI /\nGOPR\n/\nRPR\n/\nBPR\n3 1 2 /\n1 2 4 /
/\nCOPR\nP /\n/\nSCHEDULE\nRPTRST\nBASIC=2 /\nWELSPECS\nP G 3 2 1* OIL /\nI G 1 1 1* WATER /\n/
COMPDAT\nP 2* 1 2 OPEN 2* 0.2 /\nI 2* 3 4 OPEN 2* 0.2 /\n/\nWCONPROD\nP OPEN ORAT 50 4* 20 /\n/
WCONINJE\nI WATER OPEN RATE 40 1* 900 /\n/\nTSTEP\n10 20.25 30 /\n"""


def deck(grid=BLOCKS + ROCK, runspec="UNIFOUT\n", size="3 2 4", rest=SOLUTION + WELLS):
    head = f"RUNSPEC\nDIMENS\n{size} /\nOIL\nWATER\nTABDIMS\n/\nEQLDIMS\n/\nWELLDIMS\n2 4 2 2 /\n"
    return f"{head}START\n1 FEB 2020 /\n{runspec}GRID\nINIT\n{grid}{FLUIDS}{rest}"


def run_flow(path, text=None, dry=False):
    """Run a deck in its folder. A dry run writes the grid and the INIT file alone."""
    if shutil.which("flow") is None:
        pytest.skip("OPM Flow is not installed")
    if text is not None:
        path.write_text(text)
    command = ["flow", path.name, "--threads-per-process=1", *["--enable-dry-run=true"] * dry]
    env = {**os.environ, "OMPI_MCA_ess_singleton_isolated": "1"}
    done = subprocess.run(command, cwd=path.parent, env=env, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()[-2000:]
    return path


def opm_arrays(path):
    """A file as OPM's own reader gives it."""
    return pytest.importorskip("opm.io.ecl").EclFile(str(path))


def packed(arrays, formatted=False):
    """The content of a file of these pairs of a name and values."""
    stream = io.BytesIO()
    for name, values in arrays:
        write_array(stream, name, np.array(values), formatted)
    return stream.getvalue()


def damaged(content, seed):
    """The content cut short, or with a few bytes changed, and whether it was cut."""
    random = np.random.default_rng(seed)
    at = random.integers(len(content.rstrip()))
    if random.random() < 0.3:
        return content[:at], True
    patches = [b"\0", b"9", b"-", b" ", b"\xff" * 4, b"\x7f\xff\xff\xff", random.bytes(3)]
    patch = patches[random.integers(len(patches))]
    return content[:at] + patch + content[at + len(patch) :], False
