"""Starts .NET so that a later fork harms neither the child nor its parent."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
from typing import Iterator

#: Room for a ``struct sigaction`` of any system, which is only ever handed back as it came.
_ACTION_BYTES = 512
_DOUBLE_MAPPING = "DOTNET_EnableWriteXorExecute"


@contextlib.contextmanager
def private_code() -> Iterator[None]:
    """A runtime that starts in the block keeps its compiled code in memory that a fork copies.

    By default it maps that memory twice, to write and to run, and so shares it with its forks.
    Each then follows the other's changes, to addresses that it does not have. A child cannot
    avoid running some of that code: it does so to free an object that it inherited.
    """
    if os.name == "nt" or _DOUBLE_MAPPING in os.environ:
        yield
        return
    os.environ[_DOUBLE_MAPPING] = "0"
    try:
        yield
    finally:
        del os.environ[_DOUBLE_MAPPING]


@contextlib.contextmanager
def signals_kept() -> Iterator[None]:
    """Put back, after the block, how the process answers the signals that ask it to stop.

    .NET's handlers send such a signal on to the process that started the runtime. A fork inherits
    them, so ending a forked child would end its parent. The runtime keeps the signals of hardware
    faults, which it needs. ``signal.signal`` would not do: it works in the main thread alone, and
    does not know the handlers that C libraries have set.
    """
    if os.name == "nt":
        yield
        return
    sigaction = ctypes.CDLL(None).sigaction
    numbers = (signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGPIPE)
    actions = {number: ctypes.create_string_buffer(_ACTION_BYTES) for number in numbers}
    for number, action in actions.items():
        sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in actions.items():
            sigaction(number, action, None)
