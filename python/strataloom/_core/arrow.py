"""Arrow's PyCapsule interface, by which pyarrow, polars and DuckDB exchange data with us."""

from __future__ import annotations

import ctypes
import json
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ._arrow_columns import joined, laid_out
from .bridge import gateway
from .bridge.calls import Remote
from .types import Cube

_SCHEMA, _ARRAY, _STREAM = b"arrow_schema", b"arrow_array", b"arrow_array_stream"
_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))
_contents = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def to_arrow(x: Cube | xr.Dataset | pd.DataFrame) -> ArrowOffer:
    """Offer a cube, an ensemble or a table to any library that reads Arrow, with no copy.

    Parameters
    ----------
    x : array, DataArray, Dataset or DataFrame
        An array becomes one flat Arrow array, its last axis fastest, with ``shape`` in its
        metadata. A Dataset or a DataFrame becomes a record batch. NaN among floats stays NaN; any
        other missing or masked value is null. Booleans, dates, durations, time zones and
        decimals keep their types.

    Returns
    -------
    object
        It has ``__arrow_c_array__``: pass it to ``pyarrow.array`` or ``pyarrow.record_batch``.
        The memory lives until the consumer releases it.

    Examples
    --------
    >>> sl.to_arrow(np.zeros((3, 20, 10), dtype="float32"))
    <Arrow array of shape (3, 20, 10)>
    """
    if isinstance(x, xr.Dataset) and x.data_vars:
        fields = xr.broadcast(*x.data_vars.values())
        return ArrowOffer({str(field.name): field.values for field in fields}, table=True)
    if isinstance(x, pd.DataFrame) and 0 < len(x.columns) == len({*map(str, x.columns)}):
        return ArrowOffer({str(name): column for name, column in x.items()}, table=True)
    if isinstance(x, (np.ndarray, xr.DataArray, pd.Series)):
        return ArrowOffer({str(getattr(x, "name", None) or "values"): x}, table=False)
    raise InputError(
        f"x is a {type(x).__name__}; expected an array, or a Dataset or a DataFrame "
        "with columns of distinct names"
    )


class ArrowOffer:
    """Columns of one shape, which any number of consumers may take."""

    def __init__(self, columns: dict[str, Cube | pd.Series], table: bool) -> None:
        self._shape = next(iter(columns.values())).shape
        self._table = table
        self._columns = {name: laid_out(name, values) for name, values in columns.items()}

    def __repr__(self) -> str:
        return f"<Arrow {'table' if self._table else 'array'} of shape {self._shape}>"

    def __arrow_c_schema__(self) -> Any:
        return self.__arrow_c_array__()[0]

    def __arrow_c_array__(self, requested_schema: Any = None) -> tuple[Any, Any]:
        offers, rows = Remote(gateway().Offers), math.prod(self._shape)

        def column(name: str, kind: str, values: np.ndarray, validity: np.ndarray) -> Any:
            if kind == "text":
                return offers.Text(name, values.tolist())
            return offers.Fixed(name, kind, values.ctypes.data, rows, id(values), validity)

        columns = [column(name, *layout) for name, layout in self._columns.items()]
        schema, array = offers.Export(columns, self._table, json.dumps(self._shape))
        free_schema, free_array = offers.Destructors
        return _new_capsule(schema, _SCHEMA, free_schema), _new_capsule(array, _ARRAY, free_array)


def offers_table(data: Any) -> bool:
    return hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__")


def read_offered_table(name: str, data: Any) -> pd.DataFrame:
    """Another library's table. A column of neither numbers, text nor times comes out empty."""
    tables = Remote(gateway().Tables)
    try:
        if hasattr(data, "__arrow_c_stream__"):
            stream = data.__arrow_c_stream__()
            batches = tables.FromStream(_contents(stream, _STREAM))
        else:
            schema, array = data.__arrow_c_array__()
            batches = [tables.FromArray(_contents(schema, _SCHEMA), _contents(array, _ARRAY))]
    except ValueError as error:
        raise InputError(f"{name} offers Arrow data that is not a table: {error}") from None
    series = []
    for parts in zip(*batches):
        (label, kind, _), values = parts[0], [part[2] for part in parts]
        series.append(joined(kind, values).rename(label))
    return pd.concat(series, axis=1) if series else pd.DataFrame()
