"""``save`` and ``load``."""

from __future__ import annotations

from typing import Any, Iterable, Literal, Mapping

import numpy as np

from .._core import checks
from .._core.bridge import gateway
from .._core.types import FilePath
from ..errors import InputError, already_warned, warn
from . import _container
from ._decoding import decode
from ._encoding import Encoder

#: A file over this share of the machine's memory is mapped: work on it takes a few copies more.
_SHARE_READ = 1 / 8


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


def load(path: FilePath, *, mmap: bool | Literal["always"] = True, verify: bool = True) -> Any:
    """Read what :func:`save` wrote, or a checkpoint. No code in the file is run.

    Parameters
    ----------
    path : path
    mmap : bool or "always"
        Whether a file too large to read, over an eighth of the machine's memory, is mapped, with a
        warning. Its arrays of 1 MiB or more then stay on disk until they are used, so nothing may
        overwrite it meanwhile. ``"always"`` maps a file of any size, with no warning. Changing an
        array never changes the file.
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
    asked = isinstance(mmap, str) and mmap == "always"
    size = source.stat().st_size
    forced = not asked and checks.flag("mmap", mmap) and size > _SHARE_READ * gateway().Memory
    with source.open("rb") as file:
        reader = _container.Reader(source, file, asked or forced, checks.flag("verify", verify))
        try:
            with already_warned():
                value = decode(reader.tree, reader)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{path}, written by strataloom {reader.library}, cannot be loaded: {error}"
            ) from error
    if forced:
        warn(
            f"{path} is {size / 2**30:,.2f} GiB, so it is mapped and not read: copying over it "
            'would change its arrays or end Python. Pass mmap=False to read it, or mmap="always"'
        )
    return value
