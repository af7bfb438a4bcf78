"""Set-up that the tests and the docstrings' examples share."""

import signal

import hypothesis
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import strataloom as sl

plt.switch_backend("agg")
# A shell starts its background jobs deaf to Ctrl-C, which some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)
hypothesis.settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def names_in_examples(doctest_namespace):
    doctest_namespace.update(sl=sl, np=np, pd=pd)


@pytest.fixture(autouse=True)
def clean_slate(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    plt.close("all")
