"""Arrow's PyCapsule interface, by which pyarrow, polars and DuckDB exchange data with us."""

from __future__ import annotations

import ctypes
import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import EngineError, InputError
from .bridge import gateway
from .bridge.calls import Remote
from .types import Cube

_MOST_BYTES = 2**31 - 1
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
        metadata. A Dataset or a DataFrame becomes a record batch. NaN stays NaN.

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
    if isinstance(x, pd.DataFrame) and len(x.columns) and x.columns.is_unique:
        return ArrowOffer({str(name): x[name].to_numpy() for name in x.columns}, table=True)
    if isinstance(x, (np.ndarray, xr.DataArray, pd.Series)):
        return ArrowOffer({str(getattr(x, "name", None) or "values"): np.asarray(x)}, table=False)
    raise InputError(
        f"x is a {type(x).__name__}; expected an array, or a Dataset or a DataFrame "
        "with columns of distinct names"
    )


class ArrowOffer:
    """Columns of one shape, which any number of consumers may take."""

    def __init__(self, columns: dict[str, np.ndarray], table: bool) -> None:
        self._shape = next(iter(columns.values())).shape
        self._table = table
        self._columns = {name: _flat(name, values) for name, values in columns.items()}

    def __repr__(self) -> str:
        return f"<Arrow {'table' if self._table else 'array'} of shape {self._shape}>"

    def __arrow_c_schema__(self) -> Any:
        return self.__arrow_c_array__()[0]

    def __arrow_c_array__(self, requested_schema: Any = None) -> tuple[Any, Any]:
        offers = Remote(gateway().Offers)

        def column(name: str, values: np.ndarray) -> Any:
            if values.dtype.kind == "b":
                return offers.Flags(name, values)
            if values.dtype.kind in "OU":
                return offers.Text(name, [None if pd.isna(v) else str(v) for v in values])
            address = values.ctypes.data
            return offers.Numbers(name, values.dtype.name, address, values.size, id(values))

        columns = [column(name, values) for name, values in self._columns.items()]
        schema, array = offers.Export(columns, self._table, json.dumps(self._shape))
        free_schema, free_array = offers.Destructors
        return _new_capsule(schema, _SCHEMA, free_schema), _new_capsule(array, _ARRAY, free_array)


def _flat(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "O" and pd.api.types.infer_dtype(values) in ("integer", "floating"):
        values = np.where(pd.isna(values), np.nan, values).astype(float)
    if values.dtype.kind == "M" and not np.isnat(values).any():
        values = values.astype("datetime64[ns]")
    elif values.dtype.kind not in "biufOU" or values.dtype.name == "float128":
        raise InputError(f"{name} holds {values.dtype}; expected numbers, text or complete dates")
    if values.nbytes > _MOST_BYTES:
        raise InputError(f"{name} is over 2 GiB, the most for one Arrow array; offer it in parts")
    return np.ascontiguousarray(values, values.dtype.newbyteorder("=")).reshape(-1)


def offers_table(data: Any) -> bool:
    return hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__")


def read_offered_table(name: str, data: Any) -> pd.DataFrame:
    """Another library's table. A column of neither numbers nor text comes out empty."""
    tables = Remote(gateway().Tables)
    try:
        if hasattr(data, "__arrow_c_stream__"):
            stream = data.__arrow_c_stream__()
            columns = tables.FromStream(_contents(stream, _STREAM))
        else:
            schema, array = data.__arrow_c_array__()
            columns = tables.FromArray(_contents(schema, _SCHEMA), _contents(array, _ARRAY))
    except EngineError as error:
        cause = str(error).splitlines()[0].partition(": ")[2]
        raise InputError(f"{name} offers Arrow data that is not a table: {cause}") from None
    series = [
        pd.Series(values, name=label, dtype=object if values is None else None)
        for label, values in columns
    ]
    return pd.concat(series, axis=1) if series else pd.DataFrame()
