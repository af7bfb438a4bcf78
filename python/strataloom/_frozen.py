"""The base of grids, variograms, priors, models and results."""

from __future__ import annotations

import dataclasses
import html
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Iterator, Self

import numpy as np
import pandas as pd
import xarray as xr


class Frozen:
    """An immutable value, whose subclasses are ``@dataclass(frozen=True, eq=False, repr=False)``.

    The fields are the constructor's arguments, as ``__post_init__`` normalised them, and passing
    them back gives an equal object. They are its whole state, so one piece of code compares,
    pickles, shows and saves them all. Engine objects are cached properties.

    Arrays are kept as read-only copies, and a table is copied each time it is read. Labelled cubes
    are too large for either, so they are shared.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def __post_init__(self) -> None:
        self._set(**self._fields())

    if not TYPE_CHECKING:  # A type checker would take this to mean that any attribute exists.

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            return value.copy() if type(value) is pd.DataFrame else value

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed.

        Examples
        --------
        >>> sl.Grid(nx=10, ny=10).replace(nz=5).shape
        (5, 10, 10)
        """
        return dataclasses.replace(self, **changes)

    def _set(self, **values: Any) -> None:
        """Keep checked values in their fields, as copies that the caller cannot change."""
        self.__dict__.update({name: _freeze(value) for name, value in values.items()})

    def _fields(self) -> dict[str, Any]:
        return {field.name: vars(self)[field.name] for field in dataclasses.fields(self)}

    def _identity(self) -> dict[str, Any]:
        """The fields that decide results, without those that only label them."""
        compared = (field.name for field in dataclasses.fields(self) if field.compare)
        return {name: vars(self)[name] for name in compared}

    def _summary(self) -> dict[str, str]:
        """What a repr shows: by default, the fields that are not at their defaults."""
        return {
            field.name: _brief(getattr(self, field.name))
            for field in dataclasses.fields(self)
            if not _same(getattr(self, field.name), field.default)
        }

    def __repr__(self) -> str:
        parts = ", ".join(f"{name}={text}" for name, text in self._summary().items())
        return f"{type(self).__name__}({parts})"

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">{}</td>'
        rows = "".join(
            f"<tr>{cell.format(html.escape(name))}{cell.format(html.escape(text))}</tr>"
            for name, text in self._summary().items()
        )
        return f"<b>{type(self).__name__}</b><table>{rows}</table>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frozen) or type(other) is not type(self):
            return False
        return _same(self._identity(), other._identity())

    def __hash__(self) -> int:
        plain = (value for value in self._identity().values() if isinstance(value, (int, str)))
        return hash((type(self), *plain))

    def __getstate__(self) -> dict[str, Any]:
        return self._fields()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)


class FrozenMapping(Mapping[Any, Any]):
    """A read-only dict that can be pickled."""

    def __init__(self, items: Mapping[Any, Any]) -> None:
        self._items = {key: _freeze(value) for key, value in items.items()}

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return _brief(self)


def _freeze(value: Any) -> Any:
    if isinstance(value, np.ndarray) and (value.flags.writeable or value.base is not None):
        value = np.array(value, order="C")
        value.flags.writeable = False
    elif isinstance(value, pd.DataFrame):
        value = value.copy()
    elif isinstance(value, dict):
        value = FrozenMapping(value)
    elif isinstance(value, (list, tuple)):
        value = tuple(map(_freeze, value))
    return value


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        both = isinstance(a, np.ndarray) and isinstance(b, np.ndarray)
        return both and np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")
    if isinstance(a, (pd.DataFrame, xr.DataArray, xr.Dataset)):
        return type(a) is type(b) and bool(a.equals(b))
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, float) and isinstance(b, float) and a != a and b != b:
        return True
    equal = a == b
    return isinstance(equal, (bool, np.bool_)) and bool(equal)


def _brief(value: Any) -> str:
    if isinstance(value, (np.ndarray, xr.DataArray)):
        return f"<{' x '.join(map(str, value.shape))} {value.dtype}>"
    if isinstance(value, pd.DataFrame):
        return f"<{len(value)} rows>"
    if isinstance(value, xr.Dataset):
        return f"<{', '.join(map(str, value.data_vars))}>"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple):
        shown = [*map(_brief, value[:8]), *([f"... {len(value)} in all"] if len(value) > 8 else [])]
        return f"({', '.join(shown)})"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)
