"""Rebuilds a value from its JSON tree. Only the types named here can be made."""

from __future__ import annotations

import datetime
import functools
from pathlib import Path
from typing import Any, Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from .._core.frozen import Frozen, rebuilt, saved_name
from ..grids import carrying
from ._container import Reader
from ._encoding import is_ours


def decode(tree: Any, reader: Reader) -> Any:
    written = {node["number"]: node for node in _nodes(tree) if _is_written_grid(node)}
    grid = functools.cache(lambda number: value_of(written[number] | {"type": "object"}))

    def value_of(node: Any) -> Any:
        if isinstance(node, list):
            return [value_of(item) for item in node]
        if not isinstance(node, dict):
            return node
        if node.get("type") == "grid":
            return grid(node["number"])
        if node.get("type") == "object":
            fields = {name: value_of(field) for name, field in node["fields"].items()}
            return rebuilt(_known("class", node["class"], classes()), fields)
        parts = {key: value_of(part) for key, part in node.items() if key != "type"}
        if "pieces" in parts:
            return reader.array(np.dtype(parts["dtype"]), parts["shape"], parts["pieces"])
        return _known("type", node["type"], _BUILDERS)(**parts) if "type" in node else parts

    return value_of(tree)


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
    if isinstance(tree, (dict, list)):
        for part in tree.values() if isinstance(tree, dict) else tree:
            yield from _nodes(part)


def _is_written_grid(node: dict[str, Any]) -> bool:
    return node.get("type") == "grid" and "fields" in node


def classes(base: type[Frozen] = Frozen) -> dict[str, type[Frozen]]:
    """This package's value classes, by the names that files know them by."""
    found = {saved_name(base): base} if is_ours(base) else {}
    for kind in base.__subclasses__():
        found.update(classes(kind))
    return found


def _known(what: str, name: str, known: dict[str, Any]) -> Any:
    if name not in known:
        raise ValueError(f"there is no {what} {name!r} in this version")
    return known[name]


def _listed_array(dtype: str, shape: list[int], items: list[Any]) -> np.ndarray:
    return np.fromiter(items, np.dtype(dtype), len(items)).reshape(shape)


def _variables(pairs: list[Any]) -> dict[Any, Any]:
    return {key: (parts["dims"], parts["data"], parts["attrs"]) for key, parts in pairs}


def _data_array(
    name: Any, data: Any, dims: list[Any], attrs: Any, coords: list[Any], grid: Any = None
) -> Any:
    array = xr.DataArray(data, _variables(coords), dims, name, attrs)
    return carrying.attach(array, grid) if grid else array


def _dataset(variables: list[Any], coords: list[Any], attrs: Any, grid: Any = None) -> Any:
    dataset = xr.Dataset(_variables(variables), _variables(coords), attrs)
    return carrying.attach(dataset, grid) if grid else dataset


def _series(data: Any, name: Any, index: Any, attrs: Any) -> Any:
    series = pd.Series(data, index, data.dtype, name)
    series.attrs = attrs
    return series


def _frame(data: list[Any], index: Any, columns: Any, attrs: Any) -> Any:
    series = {place: pd.Series(part, dtype=part.dtype) for place, part in enumerate(data)}
    frame = pd.DataFrame(series, pd.RangeIndex(len(index)))
    frame.index, frame.columns, frame.attrs = index, columns, attrs
    return frame


def _extension(dtype: str, items: list[Any]) -> Any:
    # Before pandas 3, "str" means NumPy's text, in which a gap would become the word "nan".
    if isinstance(pd.api.types.pandas_dtype(dtype), np.dtype):
        return np.array(items, object if dtype == "str" else dtype)
    return pd.array(items, dtype)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "float": lambda value: float(value),
    "path": lambda value: Path(value),
    "date": lambda value: datetime.date.fromisoformat(value),
    "datetime": lambda value: pd.Timestamp(value),
    "missing": lambda value: pd.NaT if value == "NaT" else pd.NA,
    "scalar": lambda dtype, value: np.array(value).astype(dtype)[()],
    "tuple": lambda items: tuple(items),
    "dict": lambda items: dict(items),
    "array": _listed_array,
    "masked": lambda data, mask: np.ma.MaskedArray(data, mask),
    "DataArray": _data_array,
    "Dataset": _dataset,
    "DataFrame": _frame,
    "Series": _series,
    "Index": lambda data, name: pd.Index(data, data.dtype, name=name, tupleize_cols=False),
    "RangeIndex": lambda range, name: pd.RangeIndex(*range, name=name),
    "MultiIndex": lambda levels, codes: pd.MultiIndex(
        levels, codes, names=[each.name for each in levels]
    ),
    "Categorical": lambda codes, categories, ordered: pd.Categorical.from_codes(
        codes, categories, ordered
    ),
    "extension": _extension,
}
