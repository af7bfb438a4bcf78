"""Turns a value into a JSON tree, and writes its arrays on the way."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from .._core.frozen import Frozen, fields_of, saved_name
from ..errors import InputError
from ..grids import carrying
from ..grids.cells import Cells
from ..grids.corner_point import CornerPointGrid
from ._container import Writer


def is_ours(kind: type) -> bool:
    return issubclass(kind, Frozen) and kind.__module__.startswith("strataloom.")


class Encoder:
    """``streams`` gives, by the ``id`` of an array that stands in for them, blocks yet to come."""

    def __init__(self, writer: Writer, streams: Mapping[int, Iterable[np.ndarray]]) -> None:
        self._writer, self._streams = writer, streams
        self._grids: list[Cells] = []

    def encode(self, value: Any, name: str = "") -> Any:
        """``name`` is the way to the value from the top, such as ``prior.grid.active``."""
        if value is None or type(value) in (bool, int, str):
            return value
        if type(value) is float and math.isfinite(value):
            return value
        if isinstance(value, list):
            return self._items(value, name)
        kind, parts = self._parts(value, name)
        return {"type": kind, **parts}

    def _parts(self, value: Any, name: str) -> tuple[str, dict[str, Any]]:
        if isinstance(value, CornerPointGrid):
            return "grid", self._grid(value, name)
        if is_ours(type(value)):
            return "object", self._object(value, name)
        if isinstance(value, np.ma.MaskedArray):
            return "masked", self._named(name, data=value.data, mask=np.ma.getmaskarray(value))
        if isinstance(value, np.ndarray) or type(value).__module__.startswith("dask.array"):
            return "array", self._array(value, name)
        if isinstance(value, np.generic) and value.dtype.kind in "biufUMm":
            plain = int(value.view(np.int64)) if value.dtype.kind in "Mm" else value.item()
            if not isinstance(plain, np.generic):
                return "scalar", {"dtype": value.dtype.str, "value": self.encode(plain)}
        if isinstance(value, (xr.DataArray, xr.Dataset)):
            return self._labelled(value, name)
        if isinstance(value, (pd.DataFrame, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)):
            return self._tabular(value, name)
        if isinstance(value, Mapping):
            pairs = [[self.encode(k), self.encode(v, _join(name, k))] for k, v in value.items()]
            return "dict", {"items": pairs}
        if isinstance(value, tuple):
            return "tuple", {"items": self._items(value, name)}
        if value is pd.NA or value is pd.NaT:
            return "missing", {"value": str(value)}
        if isinstance(value, datetime.date):
            kind = "datetime" if isinstance(value, datetime.datetime) else "date"
            return kind, {"value": value.isoformat()}
        if type(value) is float or isinstance(value, PurePath):
            return "float" if type(value) is float else "path", {"value": str(value)}
        raise _refusal(name, f"a {type(value).__name__}")

    def _object(self, value: Frozen, name: str) -> dict[str, Any]:
        return {"class": saved_name(type(value)), "fields": self._named(name, **fields_of(value))}

    def _grid(self, grid: Cells, name: str) -> dict[str, Any]:
        """A grid that many parts share is written where it first occurs, and later only named."""
        for number, known in enumerate(self._grids):
            if known is grid:
                return {"number": number}
        self._grids.append(grid)
        return {"number": len(self._grids) - 1, **self._object(grid, name)}

    def _items(self, items: Iterable[Any], name: str) -> list[Any]:
        return [self.encode(item, f"{name}[{index}]") for index, item in enumerate(items)]

    def _named(self, name: str, /, **parts: Any) -> dict[str, Any]:
        return {key: self.encode(part, _join(name, key)) for key, part in parts.items()}

    def _array(self, values: Any, name: str) -> dict[str, Any]:
        dtype = values.dtype.newbyteorder("<")
        head, row = {"dtype": dtype.str, "shape": list(values.shape)}, name or "values"
        if dtype.kind in "OU":
            return {**head, "items": self._items(np.asarray(values).ravel().tolist(), name)}
        if dtype.kind not in "biufcMm" or dtype.itemsize > (16 if dtype.kind == "c" else 8):
            raise _refusal(name, f"an array of {dtype}")
        row = row.encode(errors="replace").decode()
        if id(values) in self._streams:
            return {**head, "pieces": self._writer.blocks(row, self._streams[id(values)])}
        if not isinstance(values, np.ndarray) and values.ndim > 2:
            blocks = (np.asarray(values.blocks[index]) for index in range(values.numblocks[0]))
            return {**head, "pieces": self._writer.blocks(row, blocks)}
        return {**head, "pieces": self._writer.array(row, np.asarray(values))}

    def _labelled(self, value: Any, name: str) -> tuple[str, dict[str, Any]]:
        def variable(array: Any, name: str) -> dict[str, Any]:
            data = self.encode(array.data, name)
            return {"data": data, **self._named(name, dims=list(array.dims), attrs=array.attrs)}

        def variables(arrays: Any, name: str) -> list[Any]:
            return [[self.encode(key), variable(arrays[key], _join(name, key))] for key in arrays]

        if any(isinstance(index, pd.MultiIndex) for index in value.indexes.values()):
            raise InputError(f"{name or 'value'} has stacked dimensions; unstack it to save it")
        where: dict[str, Any] = {"coords": variables(value.coords, _join(name, "coords"))}
        if grid := carrying.carried(value):
            where["grid"] = {"type": "grid", **self._grid(grid, _join(name, "grid"))}
        if isinstance(value, xr.Dataset):
            attrs = self._named(name, attrs=value.attrs)
            return "Dataset", {"variables": variables(value, name), **where, **attrs}
        label = self.encode(value.name)
        return "DataArray", {"name": label, **variable(value, name), **where}

    def _tabular(self, value: Any, name: str) -> tuple[str, dict[str, Any]]:
        if isinstance(value, pd.DataFrame):
            data = [self.encode(_column(part), _join(name, key)) for key, part in value.items()]
            labels = self._named(name, index=value.index, columns=value.columns, attrs=value.attrs)
            return "DataFrame", {"data": data, **labels}
        if isinstance(value, pd.RangeIndex):
            span = [int(value.start), int(value.stop), int(value.step)]
            return "RangeIndex", self._named(name, range=span, name=value.name)
        if isinstance(value, pd.MultiIndex):
            return "MultiIndex", self._named(name, levels=[*value.levels], codes=[*value.codes])
        if isinstance(value, (pd.Series, pd.Index)):
            parts = {"data": self.encode(_column(value), name), "name": self.encode(value.name)}
            if isinstance(value, pd.Index):
                return "Index", parts
            return "Series", {**parts, **self._named(name, index=value.index, attrs=value.attrs)}
        if isinstance(value, pd.Categorical):
            parts = {"codes": value.codes, "categories": value.categories}
            return "Categorical", self._named(name, **parts, ordered=bool(value.ordered))
        return "extension", self._named(name, dtype=str(value.dtype), items=list(value))


def _column(values: Any) -> Any:
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _join(name: str, key: Any) -> str:
    return f"{name}.{key}" if name else str(key)


def _refusal(name: str, found: str) -> InputError:
    return InputError(
        f"{name or 'value'} is {found}, which cannot be saved; expected strataloom's own objects, "
        "arrays, pandas or xarray objects, numbers and text, or lists and dicts of those"
    )
