"""Reference cases, public data and independent programs. A test that lacks one skips."""

import functools
import importlib.util
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
SHARED = ROOT.parent / "shared"


def shared(name):
    """A file of the reference folder that lies beside the project."""
    if not (SHARED / name).exists():
        pytest.skip(f"the reference file ../shared/{name} is absent")
    return SHARED / name


def data(name):
    return shared(f"data/{name}")


def cases():
    return module("cases")


@functools.cache
def module(name):
    spec = importlib.util.spec_from_file_location(name, shared(f"{name}.py"))
    loaded = importlib.util.module_from_spec(spec)
    exec(compile(Path(spec.origin).read_text(), spec.origin, "exec"), loaded.__dict__)
    return loaded


def gstat(script, folder):
    """Run R code in a folder, with gstat loaded, and return what it prints."""
    if shutil.which("Rscript") is None:
        pytest.skip("R is not installed")
    Path(folder, "script.R").write_text(
        'if (!requireNamespace("gstat", quietly = TRUE)) quit(status = 77)\n'
        f"suppressMessages(library(gstat))\n{textwrap.dedent(script)}"
    )
    done = subprocess.run(["Rscript", "script.R"], cwd=folder, capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip("R's gstat is not installed")
    assert done.returncode == 0, done.stderr
    return done.stdout


def python(script, **options):
    """Run Python code in a new process."""
    command = [sys.executable, "-c", textwrap.dedent(script)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
