"""Calls engine members by name, and converts their arguments, results and failures."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ...errors import EngineError, InputError
from ..progress import Progress
from . import arrays
from .runtime import gateway

_POLL_MILLISECONDS = 100
_FAILURES = {"input": InputError, "memory": MemoryError, "file": OSError, "engine": EngineError}


class Remote:
    """An engine object or type. Its properties and methods are attributes; a type constructs."""

    def __init__(self, remote: Any) -> None:
        self._remote = remote

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        gateway()
        if self._remote.HasProperty(name):
            return self._invoke(f"get_{name}")
        return functools.partial(self._invoke, name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._invoke("", *arguments, **keywords)

    def _invoke(self, member: str, /, *arguments: Any, **keywords: Any) -> Any:
        gateway()
        call = self._remote.Prepare(member)
        held: list[Any] = []
        try:
            for value in arguments:
                _add(call.Arguments, value, held)
            for name, value in keywords.items():
                call.Arguments.Name(name)
                _add(call.Arguments, value, held)
            progress = next((value for value in held if isinstance(value, Progress)), None)
            if progress is None:
                call.Run()
            else:
                _run_polling(call, progress)
        finally:
            call.Dispose()
        reply = call.TakeReply()
        if call.Failure is not None:
            error = _FAILURES[call.Failure](reply)
            if call.Trace is not None:
                error.add_note(call.Trace)
            raise error
        return _read(reply)


def _run_polling(call: Any, progress: Progress) -> None:
    call.Start()
    shown, finished = 0.0, False
    while not finished:
        finished = call.Wait(_POLL_MILLISECONDS)
        fraction = 1.0 if finished and call.Failure is None else call.Fraction
        progress.advance(fraction - shown)
        shown = fraction


def _add(arguments: Any, value: Any, held: list[Any]) -> None:
    """Add one value to a call, and to ``held`` what must live until the call ends."""
    if value is None:
        arguments.AddNone()
    elif isinstance(value, (bool, np.bool_)):
        arguments.AddFlag(bool(value))
    elif isinstance(value, (int, np.integer)):
        if not -(2**63) <= int(value) < 2**63:
            raise InputError(f"{value} is too large; expected a whole number within 64 bits")
        arguments.AddInteger(int(value))
    elif isinstance(value, (float, np.floating)):
        arguments.AddNumber(float(value))
    elif isinstance(value, str):
        # pythonnet aborts on the surrogates in which Python keeps bytes that are not UTF-8.
        arguments.AddText(value.encode(errors="backslashreplace").decode())
    elif isinstance(value, np.ndarray):
        held.append(arrays.lend(value, arguments))
    elif isinstance(value, Remote):
        arguments.AddObject(value._remote)
    elif isinstance(value, Progress):
        arguments.AddProgress()
        held.append(value)
    elif isinstance(value, (list, tuple)):
        items = arguments.AddList()
        for item in value:
            _add(items, item, held)
    else:
        raise TypeError(f"a {type(value).__name__} cannot cross to the engine")


def _read(reply: Any) -> Any:
    if reply is None or isinstance(reply, (bool, int, float, str)):
        return reply
    if reply.Kind == "array":
        return arrays.receive(reply)
    if reply.Kind in ("list", "tuple"):
        items = [_read(reply.At(index)) for index in range(reply.Count)]
        return items if reply.Kind == "list" else tuple(items)
    return Remote(reply)
