"""Writes that leave either the old file or the whole new one."""

from __future__ import annotations

import contextlib
import glob
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, Iterator

from ..errors import InputError
from . import checks


@contextlib.contextmanager
def replacing(path: Any) -> Iterator[Path]:
    """A temporary name beside ``path``, whose file takes its place if the block succeeds."""
    target = _target("path", path)
    temporary = _temporary(target, secrets.token_hex(4))
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        error.add_note(f"{target} was not written; any earlier file of that name is unharmed.")
        raise
    finally:
        temporary.unlink(missing_ok=True)


def claim(name: str, path: Any) -> Path:
    """Before long work, try the folder, and clear away what killed writers of ``path`` left."""
    target = _target(name, path)
    pattern = _temporary(Path(target.name), "\0").name
    for stale in target.parent.glob(glob.escape(pattern).replace("\0", "[0-9a-f]" * 8)):
        stale.unlink(missing_ok=True)
    trial = _temporary(target, secrets.token_hex(4))
    try:
        trial.touch()
    except OSError as error:
        raise InputError(f"cannot write {name} {path}: {error.strerror}") from None
    trial.unlink()
    return target


def _target(name: str, path: Any) -> Path:
    checks.instance(name, path, (str, os.PathLike), "a file's path")
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    return target


def _temporary(target: Path, token: str) -> Path:
    return target.with_name(f".{target.stem[:100]}.{token}{target.suffix}")


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, on the systems that can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
