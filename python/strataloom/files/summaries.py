"""Reads the curves that Eclipse, OPM Flow and Intersect write to summary files."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core import checks, units
from .._core.types import FilePath
from ..errors import InputError, MissingFileError, warn
from . import _cases
from .eclipse_arrays import Array, open_arrays, optional, required

_MOST_RESTARTS = 100
_LONGEST_RUN = 1e12  # days
_NO_NAME = ("", ":+:+:+:+")
# These start with the letter of a well, a group or the like, and describe the whole run.
_OF_THE_RUN = re.compile(r"STEPTYPE|SEPARATE|SUMTHIN|WNEWTON|GMWSET")
_BETWEEN_REGIONS = re.compile(r"R([OGWEK]F[RT]|NLF[RT]).*")
_OF_COMPLETION = re.compile(r"(W[OGWLV][PIGOLCF][RT]L)(?:_*\d+)?")


class _Curve(NamedTuple):
    """A keyword, and what it is of: the "well" called "OP_1", or "" for the field."""

    keyword: str
    dim: str = ""
    label: str | int = ""


class _Run(NamedTuple):
    """One simulation's steps. ``reports`` numbers the report step of each."""

    start: np.datetime64
    system: str
    days: np.ndarray
    reports: np.ndarray
    curves: dict[_Curve, np.ndarray]
    units: dict[str, str]


def read_summary(
    path: FilePath, names: str | Sequence[str] | None = None, *, steps: str = "all"
) -> xr.Dataset:
    """Read a simulation's curves from its SMSPEC file and the summary files beside it.

    Parameters
    ----------
    path : str or Path
        Any file of the case, or its name with no ending. The files may be unified or not, binary
        or formatted, and gzipped. A restarted run is joined to the one that it continues.
    names : str or list of str, optional
        The keywords to read, such as "FOPT" or "W*". By default, all.
    steps : {"all", "report"}
        Every time step, or only the last of each report step.

    Returns
    -------
    xarray.Dataset
        A variable for each keyword, along ``time`` in days, with a ``date`` coordinate. ``WOPR``
        is ``(time, well)``, and others have ``group``, ``region``, ``block`` and so on. Values
        stay in the file's unit, which ``attrs["units"]`` states, and are NaN where it has none.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("A.FSMSPEC").write_text('''
    ...  'DIMENS' 4 'INTE' 2 1 1 1        'STARTDAT' 3 'INTE' 1 1 2020
    ...  'KEYWORDS' 2 'CHAR' 'TIME' 'WOPR'  'WGNAMES' 2 'CHAR' '' 'OP_1'
    ...  'UNITS' 2 'CHAR' 'DAYS' 'SM3/DAY' ''')
    >>> _ = Path("A.FUNSMRY").write_text("'PARAMS' 2 'REAL' 0.31E+02 0.25E+03")
    >>> rate = sl.read_summary("A")["WOPR"].sel(well="OP_1")
    >>> rate.item(), rate.attrs["units"], str(rate.date.values[0])[:10]
    (250.0, 'SM3/DAY', '2020-02-01')
    """
    checks.choice("steps", steps, ("all", "report"))
    patterns = ["*"] if names is None else checks.labels("names", names)
    patterns = [checks.instance("names", name, str, "keywords").upper() for name in patterns]
    spec = _spec_of(checks.path("path", path))
    if spec is None:
        raise MissingFileError(f"{path} has no SMSPEC file beside it; expected a simulation's")
    run = _read(spec, patterns, 0)
    for pattern in patterns if names is not None else ():
        if not fnmatch.filter(run.units, pattern):
            raise InputError(f"{spec} has no {pattern}; expected a keyword of its SUMMARY section")
    kept = np.diff(run.reports, append=-1) != 0 if steps == "report" else slice(None)
    return _dataset(spec, run, kept)


def _spec_of(path: Path) -> Path | None:
    if re.search(r"(?i)\.F?SMSPEC(\.gz)?$", path.name) and os.path.isfile(path):
        return path
    return _cases.newest(_cases.beside(path, "F?SMSPEC"))


def _read(spec: Path, patterns: list[str], depth: int) -> _Run:
    with open_arrays(spec) as arrays:
        sizes = required(spec, arrays, "DIMENS", "INTE", 4).tolist()
        curves = _curves(spec, arrays, sizes)
        stated = required(spec, arrays, "UNITS", "CHAR", len(curves)).tolist()
        start = _cases.moment(spec, required(spec, arrays, "STARTDAT", "INTE", 3))
        system = next(iter(optional(spec, arrays, "INTEHEAD", "INTE")), 0)
        base = "".join(optional(spec, arrays, "RESTART", "CHAR", 0)).replace("\\", "/")
    if _Curve("TIME") not in curves:
        raise InputError(f"{spec} has no TIME; expected it among its keywords")
    time, keywords = curves.index(_Curve("TIME")), {curve.keyword for curve in curves if curve}
    wanted = {name for pattern in patterns for name in fnmatch.filter(keywords, pattern)}
    columns: dict[_Curve, int] = {}
    for column, curve in enumerate(curves):
        if curve and curve.keyword in wanted and column != time:
            columns.setdefault(curve, column)
    rows, reports = _steps(spec, len(curves), [time, *columns.values()])
    days = units.convert(rows[:, 0].astype(float), stated[time], "d", f"{spec}: TIME")
    if not (np.abs(days) < _LONGEST_RUN).all():
        raise InputError(f"{spec}: its summary is damaged; expected a finite TIME at each step")
    own_units = {curve.keyword: stated[column] for curve, column in columns.items()}
    own_units |= {"TIME": "d"} if "TIME" in wanted else {}
    values = dict(zip(columns, rows.T[1:]))
    run = _Run(start, _cases.SYSTEM_CODES.get(system, ""), days, reports, values, own_units)
    if not base:
        return run
    if (earlier := _spec_of(spec.parent / base)) is None or earlier.samefile(spec):
        warn(f"{spec} continues {base}, whose summary was not found; it starts at the restart")
        return run
    if depth == _MOST_RESTARTS:
        raise InputError(f"{spec}: the restarts loop, or pass the limit of {_MOST_RESTARTS}")
    return _joined(_read(earlier, patterns, depth + 1), run, (sizes + [0, 0])[5])


def _curves(spec: Path, arrays: list[Array], sizes: list[int]) -> list[_Curve | None]:
    """What each column holds. Eclipse keeps columns for wells that it has not yet met."""
    count, nx, ny = sizes[0], max(sizes[1], 1), max(sizes[2], 1)
    keywords = required(spec, arrays, "KEYWORDS", "CHAR").tolist()
    if len(keywords) != count:
        raise InputError(f"{spec} has {len(keywords):,} keywords; expected {count:,}, as in DIMENS")

    def listed(name: str, kind: str) -> list:
        return optional(spec, arrays, name, kind, count).tolist()

    names = listed("NAMES", "CHAR") or listed("WGNAMES", "CHAR") or [""] * count
    numbers, grids = listed("NUMS", "INTE") or [0] * count, listed("LGRS", "CHAR") or [""] * count
    local = zip(*(listed(f"NUML{axis}", "INTE") or [0] * count for axis in "XYZ"))
    curves = []
    for keyword, name, number, grid, ijk in zip(keywords, names, numbers, grids, local):
        if keyword[:2] in ("LB", "LC", "LW") and grid:
            parts = [grid, *[name] * (keyword[1] != "B")]
            parts += [",".join(map(str, ijk))] * (keyword[1] != "W")
            curve = None if grid in _NO_NAME else _Curve(keyword, "local", ":".join(parts))
        else:
            curve = _curve(keyword, name, number, nx, ny)
        curves.append(curve)
    return curves


def _curve(keyword: str, name: str, number: int, nx: int, ny: int) -> _Curve | None:
    letter = keyword[:1]
    if _OF_THE_RUN.fullmatch(keyword) or letter not in "WGCSBRA":
        return _Curve(keyword)
    if not letter or (letter in "WGCS" and name in _NO_NAME):
        return None
    if (completion := _OF_COMPLETION.fullmatch(keyword)) and number > 0:
        return _Curve(completion[1], "completion", f"{name}:{number}")
    if letter in "WG":
        return _Curve(keyword, "well" if letter == "W" else "group", name)
    if number <= 0:
        return None
    if _BETWEEN_REGIONS.fullmatch(keyword):  # The number is first + 32768 (second + 10).
        return _Curve(keyword, "region_pair", f"{number % 32768}-{number // 32768 - 10}")
    cell = f"{(number - 1) % nx + 1},{(number - 1) // nx % ny + 1},{(number - 1) // (nx * ny) + 1}"
    return {
        "C": _Curve(keyword, "connection", f"{name}:{cell}"),
        "S": _Curve(keyword, "segment", f"{name}:{number}"),
        "B": _Curve(keyword, "block", cell),
        "R": _Curve(keyword, "region", number),
        "A": _Curve(keyword, "aquifer", number),
    }[letter]


def _step_files(spec: Path) -> list[Path]:
    """The unified file or those of single steps, whichever were written last."""
    is_formatted = bool(re.search(r"(?i)\.FSMSPEC(\.gz)?$", spec.name))
    unified = _cases.beside(spec, "FUNSMRY" if is_formatted else "UNSMRY")
    single = _cases.beside(spec, r"A\d{4}" if is_formatted else r"S\d{4}")
    if (last := _cases.newest([*unified, *single])) is None:
        raise MissingFileError(f"{spec} has no UNSMRY or S0001 file beside it; expected its values")
    return unified if last in unified else single


def _steps(spec: Path, width: int, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Some columns at every time step, and the report step of each."""
    rows, reports, report, chosen = [], [], 0, np.array(columns)
    for file in _step_files(spec):
        with open_arrays(file) as arrays:
            if arrays[-1].name == "MINISTEP":
                raise InputError(f"{file} is cut short: its last step has no PARAMS")
            report += arrays[0].name != "SEQHDR"
            for array in arrays:
                report += array.name == "SEQHDR"
                if array.name != "PARAMS":
                    continue
                if array.size != width or array.kind not in ("REAL", "DOUB"):
                    raise InputError(
                        f"{file} has steps of {array.size:,} values of type {array.kind}; "
                        f"expected {width:,} numbers, as {spec.name} lists"
                    )
                rows.append(array.values()[chosen])
                reports.append(report)
    if not rows:
        raise InputError(f"{spec}: its summary has no step; expected a run that has started")
    return np.array(rows, np.float32), np.array(reports)


def _joined(base: _Run, run: _Run, restart: int) -> _Run:
    """The base's steps up to the report step of the restart, and then the run's."""
    kept = (base.days < run.days[0]) & ((base.reports <= restart) | (restart <= 0))
    gaps = np.full(kept.sum(), np.nan, "f4"), np.full(len(run.days), np.nan, "f4")
    curves = {
        curve: np.append(
            base.curves[curve][kept] if curve in base.curves else gaps[0],
            run.curves.get(curve, gaps[1]),
        )
        for curve in base.curves | run.curves
    }
    reports = np.append(base.reports[kept], run.reports + base.reports[kept].max(initial=0))
    days = np.append(base.days[kept], run.days)
    return _Run(run.start, run.system, days, reports, curves, base.units | run.units)


def _dataset(spec: Path, run: _Run, kept: np.ndarray | slice) -> xr.Dataset:
    days = run.days[kept]
    places: dict[str, dict[str | int, int]] = {}
    for curve in run.curves:
        labels = places.setdefault(curve.dim, {})
        labels.setdefault(curve.label, len(labels))
    dims = {curve.keyword: curve.dim for curve in run.curves}
    size = 4 * len(days) * sum(len(places[dim]) for dim in dims.values())
    checks.memory(f"the curves of {spec}", size, "choose some with names=")
    tables = {
        keyword: np.full((len(days), len(places[dim])), np.nan, np.float32)
        for keyword, dim in dims.items()
    }
    for curve, values in run.curves.items():
        if curve.dim == dims[curve.keyword]:
            tables[curve.keyword][:, places[curve.dim][curve.label]] = values[kept]
    variables = {}
    for keyword, table in tables.items():
        shaped = (("time", dims[keyword]), table) if dims[keyword] else ("time", table[:, 0])
        variables[keyword] = (*shaped, {"units": run.units[keyword]} if run.units[keyword] else {})
    moments = run.start + np.rint(days * 86_400).astype("timedelta64[s]")
    coords: dict[str, object] = {
        "time": ("time", days, {"units": "days"}),
        "date": ("time", _cases.dates(spec, moments)),
    }
    labelled = {dim: list(labels) for dim, labels in places.items() if dim}
    attrs = {"start": str(run.start)} | ({"system": run.system} if run.system else {})
    return xr.Dataset(variables, {**coords, **labelled}, attrs)
