"""``save`` and ``load``."""

from __future__ import annotations

import warnings
from typing import Any, Iterable, Mapping

import numpy as np

from .._core import checks
from .._core.types import FilePath
from ..errors import DataWarning, InputError
from . import _container
from ._decoding import decode
from ._encoding import Encoder


def save(value: object, path: FilePath) -> None:
    """Write a value to one Arrow IPC file. If that fails, an earlier file stays as it was.

    Parameters
    ----------
    value : object
        A grid, variogram, prior, model or result; an array; a pandas or xarray object; or a list
        or dict of those. An ensemble that is a Dask array is computed a batch at a time.
    path : path
        By custom it ends in ``.arrow``.

    Examples
    --------
    >>> prior = sl.SGS(sl.Grid(nx=20, ny=20), sl.Spherical(5))
    >>> sl.save({"prior": prior, "models": prior.simulate(4, seed=1)}, "study.arrow")
    >>> sl.load("study.arrow")["prior"] == prior
    True
    """
    write(value, path, {})


def write(value: Any, path: Any, streams: Mapping[int, Iterable[np.ndarray]]) -> None:
    with _container.writing(path) as writer:
        writer.contents(Encoder(writer, streams).encode(value))


def load(path: FilePath, *, mmap: bool = True, verify: bool = True) -> Any:
    """Read what :func:`save` wrote, or a checkpoint. No code in the file is run.

    Parameters
    ----------
    path : path
    mmap : bool
        Whether arrays of 1 MiB or more stay on disk until they are used. Changing such an array
        does not change the file.
    verify : bool
        Whether to test the checksum, which reads the file through once in little memory.

    Raises
    ------
    InputError
        If the file is truncated, altered, of a newer format, or not ours.

    Examples
    --------
    >>> sl.save(sl.Grid(nx=20, ny=10), "grid.arrow")
    >>> sl.load("grid.arrow").shape
    (1, 10, 20)
    """
    source = checks.existing_file(path)
    reader = _container.Reader(source, checks.flag("mmap", mmap), checks.flag("verify", verify))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # They were given when it was first made.
            return decode(reader.tree, reader)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}, written by strataloom {reader.library}, cannot be loaded: {error}"
        ) from error
