"""What the engine runs on, and how many threads it may use."""

from __future__ import annotations

import importlib.metadata
import os
import platform

from .._version import __version__
from . import checks
from .bridge import engine, gateway


def set_threads(n: int | None) -> int:
    """Limit the threads that one call uses. Results do not depend on it.

    Parameters
    ----------
    n : int or None
        None means all cores, as at the start.

    Returns
    -------
    int
        The limit that held before.

    Examples
    --------
    >>> before = sl.set_threads(1)
    >>> sl.set_threads(before)
    1
    """
    before = engine.Threads.Limit
    engine.Threads.set_Limit(engine.Threads.Cores if n is None else checks.count("n", n))
    return int(before)


def show_versions() -> None:
    """Print the versions, the .NET runtime, the vector width in bits and the thread limit.

    Examples
    --------
    >>> sl.show_versions()
    strataloom ...
    runtime      .NET ...
    vector width ... bits
    threads ...
    """
    lines = {
        "strataloom": __version__,
        "python": f"{platform.python_version()} on {platform.platform()}",
        "runtime": f"{gateway().Runtime}, through pythonnet",
        "vector width": f"{gateway().VectorBits} bits",
        "threads": f"{engine.Threads.Limit} of {os.cpu_count()} cores",
    }
    for package in ("numpy", "pandas", "xarray", "matplotlib", "distributed"):
        try:
            lines[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            lines[package] = "not installed"
    print("\n".join(f"{name:<13}{value}" for name, value in lines.items()))
