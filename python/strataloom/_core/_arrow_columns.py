"""Converts columns between the types of pandas and NumPy and those of Arrow."""

from __future__ import annotations

import contextlib
import datetime
import decimal
import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError

_MOST_BYTES = 2**31 - 1
#: Of Arrow's decimal128.
_DIGITS = 38
#: NumPy's units of time, by the letters of Arrow's format strings.
_UNITS = {"D": "D", "s": "s", "m": "ms", "u": "us", "n": "ns"}


class Layout(NamedTuple):
    """A flat column as Arrow holds it. ``validity`` has a bit for each row, or is empty."""

    kind: str
    values: np.ndarray
    validity: np.ndarray


def laid_out(name: str, column: Any) -> Layout:
    """An array or a Series for Arrow. Plain numbers are not copied."""
    zone = getattr(column.dtype, "tz", None)
    if zone is not None:
        column = column.dt.tz_convert(None)
    values, missing = _unmasked(column)
    if values.dtype.kind in "OU":
        missing = missing | pd.isna(values)
        kind, values = _from_objects(name, np.where(missing, np.array(None), values), missing)
    elif values.dtype.kind in "Mm":
        missing = missing | np.isnat(values)
        kind, values = _from_times(name, values, _zone_name(zone))
    elif values.dtype.kind in "biuf" and values.dtype.itemsize <= 8:
        kind = values.dtype.name
    else:
        raise InputError(f"{name} holds {values.dtype}; expected numbers, text or dates")
    if values.nbytes > _MOST_BYTES:
        raise InputError(f"{name} is over 2 GiB, the most for one Arrow array; offer it in parts")
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    validity = _bits(~missing) if missing.any() else np.empty(0, np.uint8)
    return Layout(kind, _bits(values) if kind == "bool" else values, validity)


def joined(kind: str, batches: list[Any]) -> pd.Series:
    """A Series, from a column's format string and what the engine read of each of its batches."""
    if batches[0] is None:
        return pd.Series(dtype=object)
    if isinstance(batches[0], list):
        return pd.Series(list(itertools.chain(*batches)), dtype=object).infer_objects()
    values = np.concatenate(batches)
    if not kind.startswith("t"):
        return pd.Series(values)
    times = values.view(f"{'M' if kind[1] in 'ds' else 'm'}8[{_UNITS[kind[2]]}]")
    exact = _in_nanoseconds(times)
    if exact is None:  # Databases write 9999-12-31 for "not yet".
        return pd.Series(times.astype(object), dtype=object)
    series, zone = pd.Series(exact), kind.partition(":")[2]
    if zone:
        series = series.dt.tz_localize("UTC")
        with contextlib.suppress(KeyError, ValueError):  # In an unknown zone, the instants hold.
            series = series.dt.tz_convert(zone)
    return series


def _bits(flags: np.ndarray) -> np.ndarray:
    return np.packbits(flags, bitorder="little")


def _unmasked(column: Any) -> tuple[np.ndarray, np.ndarray]:
    """The flat values, and where a mask hides them; a single False if there is no mask."""
    if isinstance(column, np.ma.MaskedArray):
        return np.asarray(column).reshape(-1), np.ma.getmaskarray(column).reshape(-1)
    plain: Any = getattr(column.dtype, "numpy_dtype", None)
    if plain is not None and plain.kind in "biuf":
        return column.to_numpy(plain, na_value=plain.type(0)), column.isna().to_numpy()
    return np.asarray(column).reshape(-1), np.zeros(1, bool)


def _from_objects(name: str, values: np.ndarray, missing: np.ndarray) -> tuple[str, np.ndarray]:
    """``values`` has None where it is ``missing``."""
    known = values[~missing]
    found = pd.api.types.infer_dtype(known)
    if found == "boolean":
        return "bool", values.astype(bool)
    if found == "decimal" and (decimals := _from_decimals(values)):
        return decimals
    if found in ("integer", "floating", "mixed-integer-float", "decimal"):
        return "float64", values.astype(float)
    if found == "date" and not any(isinstance(day, datetime.datetime) for day in known):
        return "tdD", values.astype("M8[D]").view(np.int64).astype(np.int32)
    if found == "timedelta":
        return _from_times(name, values.astype("m8[us]"), "")
    if found in ("date", "datetime"):
        zoned = [getattr(time, "tzinfo", None) is not None for time in known]
        if all(zoned):
            return _from_times(name, pd.to_datetime(values, utc=True).values, "UTC")
        if not any(zoned):
            return _from_times(name, values.astype("M8[us]"), "")
    texts = [None if value is None else str(value) for value in values]
    try:
        "".join(filter(None, texts)).encode()
    except UnicodeError as error:
        wrong = error.args[1][error.args[2]]
        raise InputError(f"{name} holds {wrong!r}, which UTF-8 cannot encode") from None
    return "text", np.array(texts, object)


def _from_decimals(values: np.ndarray) -> tuple[str, np.ndarray] | None:
    """Whole numbers of 16 bytes, at the scale of the finest; None if they do not fit."""
    numbers = [decimal.Decimal(0) if value is None else value for value in values]
    if not all(number.is_finite() for number in numbers):
        return None
    scale = max(0, *(-int(number.as_tuple().exponent) for number in numbers))
    if max(0, *(number.adjusted() + 1 for number in numbers)) + scale > _DIGITS:
        return None
    whole = (int(number.scaleb(scale, decimal.Context(prec=_DIGITS))) for number in numbers)
    packed = b"".join(number.to_bytes(16, "little", signed=True) for number in whole)
    return f"d:{_DIGITS},{scale}", np.frombuffer(packed, np.uint8)


def _from_times(name: str, times: np.ndarray, zone: str) -> tuple[str, np.ndarray]:
    """Nanoseconds; for times beyond their reach of 292 years from 1970, a coarser unit."""
    is_date, unit = times.dtype.kind == "M", np.datetime_data(times.dtype)[0]
    if not is_date and unit in ("Y", "M"):
        raise InputError(f"{name} holds {times.dtype}, which has no fixed length; expected days")
    ticks, letter = _in_nanoseconds(times), "n"
    if ticks is None:
        letter = unit[0] if unit in ("ms", "us") else "s"
        ticks = times.astype(f"{times.dtype.kind}8[{_UNITS[letter]}]")
    return f"ts{letter}:{zone}" if is_date else f"tD{letter}", ticks.view(np.int64)


def _in_nanoseconds(times: np.ndarray) -> np.ndarray | None:
    """None if they overflow, which NumPy's conversion does not report."""
    fine = times.astype(f"{times.dtype.kind}8[ns]")
    return fine if ((fine.astype(times.dtype) == times) | np.isnat(times)).all() else None


def _zone_name(zone: Any) -> str:
    """Arrow takes a name of the tz database or an offset. UTC names the same instants."""
    if zone is None:
        return ""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    offset = zone.utcoffset(None)
    minutes = 0 if offset is None else round(offset.total_seconds() / 60)
    hours = "{:02}:{:02}".format(*divmod(abs(minutes), 60))
    return "UTC" if not minutes else f"+{hours}" if minutes > 0 else f"-{hours}"
