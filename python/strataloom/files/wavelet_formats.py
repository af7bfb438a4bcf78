"""Wavelet files: Landmark's, Petrel's, Hampson-Russell's, Jason's, and plain tables."""

from __future__ import annotations

import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from .._core import checks, units
from .._core.types import FilePath
from ..errors import InputError, warn
from . import _numbers, _streams, _workbooks
from ._text import Text, quote
from .tables import read_table

_TITLE = "Landmark ASCII Wavelet"
_TIME, _AMPLITUDE = r"(?i)time|twt|owt|t\b", r"(?i)amp|wavelet|value"
_COUNTER = r"(?i)(sample|index)[ _]?(n[or]|number|index)?s?\.?|[in]"
# A step below this is in seconds: no seismic is sampled at 20 kHz, or at 20 Hz.
_LONGEST_IN_SECONDS = 0.05
# The start of a line, and what may lie between its cells once a spreadsheet has saved it.
_LINE, _GAP = rb'(?im)^[ \t"]*', rb'[ \t,;:="|]*'
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_JASON = _LINE + rb'wavelet"[ ,]+"[^"\n]*"[ ,]+"([^"\n]*)"[ ,]+"([^"\n]*)"'
# A note above bare amplitudes, such as "# dt = 2 ms".
_INTERVAL = rb"[#%*/ ]*(?:dt|sampl(?:e|ing)[ _-]?(?:rate|interval))"


class Samples(NamedTuple):
    """Amplitudes and, where the file states them, their interval in ms and time zero's index."""

    values: np.ndarray
    dt: float | None
    zero: int | None


def read_samples(path: FilePath, zero: int | None) -> Samples:
    """A file needs no sample at time zero if ``zero`` is given."""
    if _workbooks.is_workbook(checks.existing_file(path)):
        return _tabulated(path, zero)
    text = Text(path)
    if re.search(_LINE + rb"(?:WAVELET-TFS|EOH\b)", text.data):
        return _petrel(text, zero)
    if re.search(_LINE + rb"(?:#STRATA_WPARAMS|~(?:SR|TZ|NS)(?![a-z]))", text.data):
        return _hampson_russell(text, zero)
    if fields := re.search(_JASON, text.data):
        return _jason(text, fields, zero)
    offset, title = next((line for line in text.lines() if line[1]), (0, ""))
    if "landmark" in title.lower():
        return _landmark(text, text.line_end(offset), zero)
    samples = _tabulated(path, zero)
    if samples.dt is None and re.search(_LINE + _INTERVAL + rb"[^\d\n]{0,20}\d", text.data):
        return Samples(samples.values, _noted_interval(text), samples.zero)
    return samples


def write_samples(path: FilePath, values: np.ndarray, dt: float, zero: int) -> None:
    with _streams.writing(path) as stream:
        stream.write(f"{_TITLE}\n{len(values)}\n{zero + 1}\n{dt!r}\n".encode())
        _numbers.write(stream, values, 1)


def _landmark(text: Text, start: int, zero: int | None) -> Samples:
    """The count, the number from 1 of the sample at time zero, the interval, then the samples."""
    (_, number, dt), values = _counted(text, start, 0)
    return Samples(values, dt, _index(text, number, zero))


def _jason(text: Text, fields: re.Match[bytes], zero: int | None) -> Samples:
    """A line that ends in the unit, the first time, the interval, the count, then the samples."""
    (first, dt, _), values = _counted(text, text.line_end(fields.start()), 2)
    step = _in_ms(dt, fields[2].decode(), text.path)
    return Samples(values, step, _index_of_zero(text.path, first, dt, len(values), zero))


def _hampson_russell(text: Text, zero: int | None) -> Samples:
    """~SR is the interval, ~TZ the number from 1 of the sample at time zero, and ~NS the count."""
    dt = _in_ms(*_setting(text, b"~SR"), text.path)
    number, count = (_setting(text, key)[0] for key in (b"~TZ", b"~NS"))
    last = list(re.finditer(_LINE + b"~", text.data))[-1]
    values = _rows(text, text.line_end(last.start()), 1).ravel()
    _check_count(text, len(values), count)
    return Samples(values, dt, _index(text, number, zero))


def _petrel(text: Text, zero: int | None) -> Samples:
    """WAVELET-TFS is the time of the first sample; the rows' own times count from there."""
    header = re.search(_LINE + rb"EOH\b", text.data)
    if header is None:
        raise text.error(len(text.data), "the file ends; expected EOH, then times and amplitudes")
    first, dt = (_in_ms(*_setting(text, k), text.path) for k in (b"WAVELET-TFS", b"SAMPLE-RATE"))
    start = text.line_end(header.start())
    end = re.compile(_LINE + rb"EOD\b").search(text.data, start)
    if end is None:
        warn(f"{text.path} does not end in EOD, so it may be cut short")
    elif re.compile(_LINE + rb"EOH\b").search(text.data, end.end()):
        raise text.error(end.start(), "another wavelet follows; expected one in a file")
    times, values = _rows(text, start, 2, end.start() if end else None).T
    lags = dt * np.arange(len(times))
    if not dt > 0 or not any(np.allclose(times, at + lags, 0, dt / 10) for at in (0, first)):
        raise text.error(
            start,
            f"the times run from {times[0]:g} to {times[-1]:g}; expected steps of {dt:g} from 0",
        )
    return Samples(values, dt, _index_of_zero(text.path, first, dt, len(values), zero))


def _tabulated(path: FilePath, zero: int | None) -> Samples:
    table = read_table(path, missing=[])
    stated = table.attrs.get("units", {})
    clocks = [name for name in table if _is_time(name)]
    amplitudes = [name for name in table if re.match(_AMPLITUDE, str(name)) and name not in clocks]
    if len(clocks) == 1 and (len(amplitudes) == 1 or table.shape[1] == 2):
        table = table[clocks + (amplitudes or [name for name in table if name not in clocks])]
    if table.shape[1] > 2 or any(dtype.kind not in "if" for dtype in table.dtypes):
        raise InputError(f"{path} has the columns {list(table)}; expected time and amplitude")
    *columns, values = table.to_numpy(float).T
    if not columns or len(values) < 2:
        return Samples(values, None, None)
    times, name = columns[0], table.columns[0]
    step = (times[-1] - times[0]) / (len(values) - 1)
    if not step > 0 or not np.allclose(np.diff(times), step, rtol=0.01):
        raise InputError(f"{path} has uneven times in its first column; expected one step")
    unit = stated.get(name) or units.split(name)[1] or _last_word(name)
    if any(re.fullmatch(_COUNTER, str(word)) for word in (name, unit)):
        # Samples that are counted from 0 or 1 do not say which is at time zero.
        at = _index_of_zero(path, times[0], step, len(values), zero) if times[0] < 0 else None
        return Samples(values, None, at)
    if units.role(name, unit) in ("depth", "md", "tvd", "tvdss") or re.match("(?i)freq", str(name)):
        raise InputError(f"{path} has the columns {list(table)}; expected time and amplitude")
    if not units.is_stated(unit):
        dt = _in_ms(step, "s" if step < _LONGEST_IN_SECONDS else "ms", path)
    else:
        dt = _in_ms(step, unit, path)
    dt *= 2 if units.role(name, unit) == "owt" else 1
    return Samples(values, dt, _index_of_zero(path, times[0], step, len(values), zero))


def _is_time(name: Any) -> bool:
    return bool(re.match(_TIME, str(name))) or units.role(name) in ("time", "twt", "owt")


def _last_word(name: Any) -> str:
    """The unit in a name such as "lag_s" or "msec"."""
    word = re.split(r"[\s_/]", str(name))[-1]
    return word if units.kind_of(word) == "time" and word.lower() not in "dhy" else ""


def _noted_interval(text: Text) -> float:
    value, unit = _setting(text, _INTERVAL)
    if unit.lower() in ("hz", "khz") and value > 0:
        return (1000 if unit.lower() == "hz" else 1) / value
    return _in_ms(value, unit or ("s" if value < _LONGEST_IN_SECONDS else "ms"), text.path)


def _setting(text: Text, key: bytes) -> tuple[float, str]:
    """The number on the line that starts with ``key``, and the unit before or after it."""
    line = re.search(_LINE + key + rb"[ \t]*(?:[(\[](\w*)[)\]])?" + _GAP + b"(.*)", text.data)
    if line is None:
        raise InputError(f"{text.path} has no {key.decode()}; expected it in the header")
    value = re.match(rf"({_NUMBER})[ \t(\[]*([^\W\d]*)", line[2].decode())
    if value is None:
        raise text.error(line.start(), f"found {quote(line[0])}; expected a number in it")
    number = float(value[1].replace(",", ".").lower().replace("d", "e"))
    return number, value[2] or (line[1] or b"").decode()


def _in_ms(time: float, unit: Any, path: FilePath) -> float:
    return round(float(units.convert(time, unit, "ms", f"the time of {path}")), 9)


def _rows(text: Text, start: int, width: int, end: int | None = None) -> np.ndarray:
    """Rows of numbers, whatever divides them. A single column may have several on a line."""
    body = text.data[start:end].translate(bytes.maketrans(b';|"', b"   "))
    return _numbers.rows(text, start, width, wrapped=width == 1, body=body)


def _counted(text: Text, start: int, at: int) -> tuple[list[float], np.ndarray]:
    """Three numbers, of which the one ``at`` is the count of those that follow."""
    numbers = _rows(text, start, 1).ravel()
    head = list(itertools.islice(itertools.chain(numbers, [1, 1]), 3))
    _check_count(text, len(numbers) - 3, head[at])
    return head, numbers[3:]


def _check_count(text: Text, found: int, stated: float) -> None:
    if found != stated:
        raise text.error(
            len(text.data), f"the file has {max(0, found)} samples; expected {stated:g}"
        )


def _index(text: Text, number: float, given: int | None) -> int:
    """The index of the sample at time zero, from its number. Wavelet checks its range."""
    if given is not None:
        return given
    if not float(number).is_integer():
        raise InputError(f"{text.path} has time zero at sample {number:g}; pass an index as zero=")
    return int(number) - 1


def _index_of_zero(
    path: FilePath, first: float, step: float, count: int, given: int | None
) -> int | None:
    if given is not None:
        return given
    at = float(-first / step) if step > 0 else np.nan
    if not (-0.01 < at < count - 0.99 and abs(at - round(at)) < 0.01):
        raise InputError(f"{path} has no sample at time zero; pass its index as zero=")
    return round(at)
