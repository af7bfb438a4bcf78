"""A short text for each part of a workflow's inputs, by which a checkpoint knows them again."""

from __future__ import annotations

import dataclasses
import dis
import functools
import hashlib
import inspect
import itertools
from collections.abc import Container, Mapping
from pathlib import PurePath
from types import CodeType
from typing import Any, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from .._core.frozen import Frozen, identity, is_default, saved_name
from ._encoding import is_ours

_PLAIN = (type(None), bool, int, float, str, np.generic, PurePath)
#: What the library calls on a user's prior, forward model, observations or model.
_HOOKS = """draw_one _draw _conditions draw to_latent from_latent nearby search_state
    conditions_following respond run residuals places""".split()
_Prints = Iterator[tuple[str, str]]


class Default(str):
    """The text of an input at its default, which a checkpoint older than that input lacks."""


class Content(str):
    """The text of a file's content. ``path`` is what a checkpoint of 0.1.0 has in its place."""

    path: str


def fingerprints(inputs: Mapping[str, Any], defaults: Container[str] = ()) -> dict[str, str]:
    """Texts by names such as ``prior.grid.nx``. ``defaults`` names inputs at their defaults."""
    prints = (_marked(name, value, name in defaults) for name, value in inputs.items())
    return dict(itertools.chain.from_iterable(prints))


def differences(now: Mapping[str, str], then: Mapping[str, str]) -> list[str]:
    """The names of the inputs that are not as they were."""
    since_added = {name for name in now.keys() - then.keys() if isinstance(now[name], Default)}
    names = (name for name in {**now, **then} if name not in since_added)
    return [name for name in names if not _agree(now.get(name), then.get(name))]


def _agree(now: str | None, then: str | None) -> bool:
    return now == then or (isinstance(now, Content) and now.path == then)


def _marked(name: str, value: Any, at_default: bool) -> _Prints:
    for key, text in _prints(name, value):
        yield key, Default(text) if at_default else text


def _prints(name: str, value: Any) -> _Prints:
    if isinstance(value, _PLAIN):
        yield name, repr(value.item() if isinstance(value, np.generic) else value)
    elif isinstance(value, Frozen):
        yield name, f"a {saved_name(type(value))}"
        contents, fields = getattr(value, "file_contents", {}), identity(value)
        if not dataclasses.is_dataclass(value):
            changing = _changing(value)
            fields = {field: part for field, part in fields.items() if field not in changing}
        for field, part in fields.items():
            if field in contents:
                content = Content(contents[field])
                content.path = repr(part)
                yield f"{name}.{field}", content
            else:
                yield from _marked(f"{name}.{field}", part, is_default(type(value), field, part))
        if not is_ours(type(value)):
            yield from _of_object(name, value, getattr(value, "__dataclass_fields__", fields))
    elif isinstance(value, (np.ndarray, xr.DataArray, pd.Series)):
        yield name, _of_array(np.asarray(value))
    elif isinstance(value, (Mapping, pd.DataFrame)):
        for key, part in value.items():
            yield from _prints(f"{name}[{key!r}]", part)
    elif isinstance(value, (tuple, list)):
        for index, part in enumerate(value):
            yield from _prints(f"{name}[{index}]", part)
    elif callable(value) or hasattr(value, "checkpoint_id"):
        yield from _of_function(name, value)
        if hasattr(value, "respond") and not hasattr(value, "checkpoint_id"):
            yield from _of_object(name, value)
    else:
        yield name, f"a {type(value).__name__}"
        yield from _of_object(name, value)


def _of_object(name: str, value: Any, known: Container[str] = ()) -> _Prints:
    """The code that a user's object runs, and its constant attributes but for those ``known``.

    Release 0.1.0 kept none of these, so a checkpoint may lack them.
    """
    prints: list[tuple[str, str]] = []
    if hasattr(value, "checkpoint_id"):
        prints += _prints(f"{name}.checkpoint_id", value.checkpoint_id)
    else:
        for key, method in _methods(type(value)).items():
            prints += _of_function(f"{name}.{key}", method, type(value))
        changing = _changing(value)
        attributes = _own_members(type(value)) | getattr(value, "__dict__", {})
        for key, part in attributes.items():
            if key not in known and key not in changing and _is_constant(part):
                prints += _prints(f"{name}.{key}", part)
    return ((key, Default(text)) for key, text in prints)


def _own_members(kind: type) -> dict[str, Any]:
    """What a class has, leaving out what it inherits from this library or from Python."""
    bases = (base for base in reversed(kind.__mro__) if not is_ours(base))
    members = {key: member for base in bases for key, member in vars(base).items()}
    return {key: member for key, member in members.items() if not key.startswith("__")}


def _methods(kind: type) -> dict[str, Any]:
    """A user's hooks, and the methods and properties that those use in turn."""
    members, found, wanted = _own_members(kind), {}, list(_HOOKS)
    while wanted:
        member = members.pop(key := wanted.pop(), None)
        for wrapped in ("__func__", "fget", "func", "__wrapped__"):
            member = getattr(member, wrapped, member) if not _is_constant(member) else None
        if inspect.isfunction(member):
            found[key] = member
            wanted += (used for code in _codes(member.__code__) for used in code.co_names)
    return found


def _changing(value: Any) -> set[str]:
    """The attributes that an object sets as it runs, such as counters and caches."""
    kind = type(value)
    codes = (code for method in _methods(kind).values() for code in _codes(method.__code__))
    steps = (step for code in codes for step in dis.get_instructions(code))
    cached = functools.cached_property
    caches = {k for k in getattr(value, "__dict__", ()) if isinstance(getattr(kind, k, 0), cached)}
    return caches | {step.argval for step in steps if step.opname == "STORE_ATTR"}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _of_array(values: np.ndarray) -> str:
    if values.dtype.kind == "f":  # NaN has many bit patterns.
        values = np.where(np.isnan(values), values.dtype.type("nan"), values)
    content = repr(values.tolist()).encode() if values.dtype.kind == "O" else values.tobytes()
    return f"<{' x '.join(map(str, values.shape))} {values.dtype}, digest {_digest(content)}>"


def _of_function(name: str, function: Any, owner: type | None = None) -> _Prints:
    """Its name, its code, and the values bound to it that cannot change as it runs.

    ``owner`` is the class of a method, whose instances would lead back here.
    """
    if hasattr(function, "checkpoint_id"):
        yield name, f"the function {function.checkpoint_id!r}"
        return
    bound: dict[Any, Any]
    if isinstance(function, functools.partial):
        yield from _of_function(name, function.func)
        bound = {**dict(enumerate(function.args)), **function.keywords}
    elif inspect.ismethod(function):
        yield from _of_function(name, function.__func__)
        bound = {"self": function.__self__}
    elif inspect.isfunction(function):
        code = _digest(_text(function.__code__).encode())
        yield name, f"the function {function.__name__} with code {code}"
        steps = dis.get_instructions(function)
        assigned = {step.argval for step in steps if step.opname == "STORE_DEREF"}
        enclosed = inspect.getclosurevars(function).nonlocals
        bound = {key: value for key, value in enclosed.items() if key not in assigned}
        bound.update(defaults=function.__defaults__, **(function.__kwdefaults__ or {}))
    elif inspect.isfunction(type(function).__call__):
        yield from _of_function(name, type(function).__call__)
        bound = {"class": type(function).__name__}
    else:
        yield name, f"the function {getattr(function, '__name__', type(function).__name__)}"
        return
    for key, value in bound.items():
        if _is_constant(value) and type(value) is not owner:
            yield from _prints(f"{name}.{key}", value)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, (*_PLAIN, Frozen, np.ndarray, xr.DataArray))


def _text(constant: Any) -> str:
    """Code without its comments, file or line numbers."""
    if isinstance(constant, CodeType):
        return repr((constant.co_code, constant.co_names, [*map(_text, constant.co_consts)]))
    return repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
