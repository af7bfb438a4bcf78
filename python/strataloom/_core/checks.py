"""Checks of plain arguments. Each returns the value in the form that the package keeps."""

from __future__ import annotations

import importlib
import math
import numbers
import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any, Sequence

import numpy as np

from ..errors import InputError, MissingFileError
from .bridge import gateway


def describe(value: Any) -> str:
    """A short account of a value, for an error message."""
    if getattr(value, "ndim", 0) > 0:
        return f"a {type(value).__name__} of shape {value.shape}"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else f"a {type(value).__name__}"


def _real(value: Any) -> float:
    """The value of any real scalar, a 0-d array among them; NaN for all else."""
    if getattr(value, "ndim", None) == 0 and hasattr(value, "item"):
        value = value.item()
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from ``low`` to ``high``."""
    real = _real(value)
    if not (math.isfinite(real) and low <= real <= high):
        least = f" of at least {low:g}" if low > -math.inf else ""
        bounds = f" from {low:g} to {high:g}" if high < math.inf else least
        raise InputError(f"{name} is {describe(value)}; expected a finite number{bounds}")
    return real


def positive(name: str, value: Any) -> float:
    if not 0 < _real(value) < math.inf:
        raise InputError(f"{name} is {describe(value)}; expected a positive number")
    return _real(value)


def count(name: str, value: Any, low: int = 1, high: int = 2**31 - 1) -> int:
    """A whole number from ``low`` to ``high``."""
    real = _real(value)
    if not (real.is_integer() and low <= int(value) <= high):
        bounds = f"from {low} to {high}" if real > high else f"of at least {low}"
        raise InputError(f"{name} is {describe(value)}; expected a whole number {bounds}")
    return int(value)


def seed(value: Any) -> int:
    """The seed given, or a fresh one that the result should record."""
    return secrets.randbits(31) if value is None else count("seed", value, 0, 2**63 - 1)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} is {describe(value)}; expected True or False")
    return bool(value)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(
            f"{name} is {describe(value)}; expected one of {', '.join(map(repr, options))}"
        )
    return value


def method_options(method: Any, options: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """The chosen method's options that are not None. One of another method's is refused."""
    given = {
        name: {key: value for key, value in own.items() if value is not None}
        for name, own in options.items()
    }
    chosen = given.pop(choice("method", method, tuple(options)))
    for other, unused in given.items():
        for key in unused:
            raise InputError(f"{key} is for method={other!r}, but method is {method!r}")
    return chosen


def instance(name: str, value: Any, kind: type | tuple[type, ...], expected: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{name} is {describe(value)}; expected {expected}")
    return value


def floats(name: str, value: Any, dtype: Any = np.float64) -> np.ndarray:
    """An array of real numbers, copied only if it must be. Masked values become NaN."""
    try:
        if np.iscomplexobj(value) or value is None or isinstance(value, (str, bytes)):
            raise TypeError
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(dtype), np.nan)
        with np.errstate(over="ignore"):
            return np.asarray(value, dtype=dtype)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is {describe(value)}; expected an array of numbers") from None


def array(name: str, value: Any) -> np.ndarray:
    """An array of any type. A mask is kept."""
    try:
        return np.asanyarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of unequal lengths; expected an array") from None


def ndim(value: Any) -> int:
    """As ``np.ndim``. Rows of unequal lengths count as a list, which a later check refuses."""
    try:
        return np.ndim(value)
    except ValueError:
        return 1


def label(name: str, value: Any) -> Any:
    """What can name one column or variable."""
    try:
        hash(value)
    except TypeError:
        raise InputError(f"{name} is {describe(value)}; expected the name of one column") from None
    return value


def labels(name: str, value: Any) -> list[Any]:
    """The names of columns, from one or from a list of them."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return [label(name, item) for item in (value if is_list else [value])]


def vector(name: str, value: Any) -> np.ndarray:
    """A one-dimensional array of finite numbers, not empty."""
    values = floats(name, value)
    if values.ndim != 1 or values.size == 0:
        raise InputError(f"{name} has shape {values.shape}; expected a list of numbers")
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinity; expected finite numbers")
    return values


def points(x: Any, y: Any, z: Any) -> np.ndarray:
    """Three coordinates that broadcast together, along a last axis."""
    axes = [floats(name, values) for name, values in zip("xyz", (x, y, z))]
    try:
        return np.stack(np.broadcast_arrays(*axes), axis=-1)
    except ValueError:
        shapes = ", ".join(str(axis.shape) for axis in axes)
        raise InputError(f"x, y and z have shapes {shapes}; expected one shape") from None


def memory(
    what: str, size: float, remedy: str = "use a smaller grid or fewer realizations"
) -> None:
    """Refuse work that needs ``size`` bytes, before allocating them, if the machine has fewer."""
    if size > gateway().Memory:
        raise InputError(
            f"{what} would need {size / 2**30:,.1f} GiB of memory, and this machine has "
            f"{gateway().Memory / 2**30:,.1f} GiB; {remedy}"
        )


def optional(module: str, install: str) -> ModuleType:
    """An optional dependency; if it is missing, the error names the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}: run `pip install {install}`") from error


def path(name: str, value: Any) -> Path:
    """A name that a file could have. A leading ``~`` is a home folder, if there is such a one."""
    text = os.fsdecode(instance(name, value, (str, os.PathLike), "a file's path"))
    try:
        is_name = b"\0" not in os.fsencode(text)
    except UnicodeError:
        is_name = False
    if not is_name:
        raise InputError(f"{name} is {text!r}, with a character that no file's name can have")
    return Path(os.path.expanduser(text))


def existing_file(value: Any) -> Path:
    found = path("path", value)
    if not os.path.exists(found):
        raise MissingFileError(f"{value} does not exist; expected a file to read")
    if not found.is_file():
        raise InputError(f"{value} is not a regular file; expected a file to read")
    return found
