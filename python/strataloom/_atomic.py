"""Writes that leave either the old file or the whole new one."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, Iterator

from . import _checks
from .errors import InputError


@contextlib.contextmanager
def replacing(path: Any) -> Iterator[Path]:
    """A temporary name beside ``path``, whose file takes its place if the block succeeds."""
    _checks.instance("path", path, (str, os.PathLike), "a file's path")
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    temporary = target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
