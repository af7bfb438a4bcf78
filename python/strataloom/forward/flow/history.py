"""Reads observed production from a deck's schedule or from summary files."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.types import FilePath
from ...errors import InputError
from ...files import decks
from ...files.schedule import Schedule, read_schedule
from ...files.summaries import read_summary
from . import _vectors
from ._runs import QUANTITIES
from .records import moment

_SUMMARY_FILE = re.compile(r"(?i)\.(F?SMSPEC|F?UNSMRY|[SA]\d{4})(\.gz)?$")
_PHASES = {"O": "oil", "W": "water", "G": "gas"}
# Each rate, and those of which one must be positive for it to have been measured.
_WITNESSES = {"OPR": ["OPR", "WPR"], "WPR": ["OPR", "WPR"], "GPR": ["OPR", "WPR", "GPR"]}
_WITNESSES |= {"WIR": ["WIR"], "GIR": ["GIR"]}


def read_history(
    path: FilePath | Sequence[FilePath],
    *,
    simulated: bool | None = None,
    start: str | datetime.date | np.datetime64 | None = None,
    units: str = "METRIC",
    encoding: str | None = None,
) -> xr.Dataset:
    """Read what the wells produced and injected, in the form that ``flow.run`` returns.

    Parameters
    ----------
    path : str, Path or a list of them
        A deck, or files of its schedule, whose WCONHIST and WCONINJH are read; or a summary file,
        such as ``CASE.SMSPEC``.
    simulated : bool, optional
        For a summary: whether to take the run's own curves, such as WOPR, or the history that it
        repeats, such as WOPRH. By default the history, if there is any.
    start : date, optional
    units : {"METRIC", "FIELD", "LAB", "PVT-M"}
        Both only for a schedule without the rest of its deck.
    encoding : str, optional
        Needed only for code pages other than Windows-1252.

    Returns
    -------
    Dataset
        By ``(time, well)``, with the coordinate ``date``, in days, bar and m³. A rate stands at the
        end of the step in which it held. A well that does not flow has NaN, and so has a ``bhp``
        of 0. ``field_oil_rate`` and the other totals are by ``time``. A field with gas also has
        ``gas_rate`` and ``gas_oil_ratio``.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("A.SCH").write_text("WCONHIST\\nP OPEN ORAT 90 10 /\\n/\\nTSTEP\\n31 /")
    >>> observed = sl.read_history("A.SCH", start="2020-01-01").sel(well="P", time=31)
    >>> float(observed.water_cut), float(observed.cumulative_oil), float(observed.bhp)
    (0.1, 2790.0, nan)
    """
    paths = list(path) if isinstance(path, (list, tuple)) and path else [path]
    first = checks.path("path", paths[0])
    if simulated is not None:
        checks.flag("simulated", simulated)
    if _SUMMARY_FILE.search(first.name) or not (first.suffix or first.exists()):
        if len(paths) > 1:
            raise InputError("path is a list of summaries; expected one, which names its restart")
        vectors = _chosen(read_summary(first, steps="report"), simulated)
        lack = "no well or field that flows" + " in its history" * (simulated is False)
    elif simulated:
        raise InputError(f"simulated is True, but {first} is no summary; expected an SMSPEC file")
    else:
        system = checks.choice("units", str(units).upper(), list(decks.SYSTEMS))
        day = None if start is None else pd.Timestamp(moment("start", start)).to_pydatetime()
        vectors = _of_schedule(read_schedule(decks.scan(paths, encoding), day, system))
        lack = "no rate in a WCONHIST or WCONINJH before its last DATES or TSTEP"
    observed = _measured(vectors)
    rates = observed[[name for name in map(str, observed) if "cumulative" not in name]]
    known = np.flatnonzero(rates.to_array().notnull().any(["variable", "well"]).values)
    if not known.size and not observed.get("field_oil_rate", xr.DataArray(np.nan)).notnull().any():
        raise InputError(f"{first} has {lack}; expected a history, or a simulation's SMSPEC file")
    return observed.isel(time=slice(known[-1] + 1)) if known.size else observed


def _chosen(summary: xr.Dataset, simulated: bool | None) -> xr.Dataset:
    """A summary's history under the names of the simulated vectors, or those vectors."""
    vectors = (*_vectors.WELL_VECTORS, *_vectors.FIELD_VECTORS)
    history = {f"{name}H": name for name in vectors if f"{name}H" in summary and name != "FPR"}
    if simulated is None:
        simulated = not any((summary[name] > 0).any() for name in history)
    if simulated:
        return summary
    found = summary.drop_vars(set(summary.data_vars) - set(history)).rename(history)
    # OPM Flow 2022.10 repeats the last rates of a well that WELOPEN has shut.
    if (
        rates := [name for name in map(str, found) if re.fullmatch("W..R", name)]
    ) and "WBHP" in summary:
        repeats = (found[rates] == found[rates].shift(time=1)).to_array().all("variable")
        found.update(found[rates].where(~repeats | (summary["WBHP"] != 0)))
    return found


def _of_schedule(schedule: Schedule) -> xr.Dataset:
    """The history vectors. A rate is NaN where it is not known: the well is in a prediction."""
    for items, item in schedule.unread_items:
        if items.keyword.name in ("WCONHIST", "WCONINJH") and items.text(item)[:1] == "<":
            raise items.expected(item, "a measurement")
    wells, lengths = schedule.wells, np.diff(schedule.days, prepend=0)[:, None]
    names = ["WBHP", *(f"W{letter}{kind}R" for letter in _PHASES for kind in "PI")]
    rates = {name: np.zeros((len(lengths), len(wells))) for name in names}
    uptime = np.ones_like(rates["WBHP"])
    for step, states in enumerate(schedule.steps):
        for column, well in enumerate(map(states.get, wells)):
            if well is None or well.status == "SHUT":
                continue
            uptime[step, column] = well.efficiency
            rates["WBHP"][step, column] = (well.observed or {}).get("bhp", 0)
            for letter, phase in _PHASES.items():
                if well.status == "OPEN" and well.injects in ("", phase):
                    unknown = np.nan if well.flows and all(well.limits.values()) else 0
                    rate = unknown if well.observed is None else well.observed[phase]
                    rates[f"W{letter}{'I' if well.injects else 'P'}R"][step, column] = rate
    vectors = {"WBHP": rates.pop("WBHP")}
    for name, values in rates.items():
        volumes = np.cumsum(values * uptime * lengths, axis=0)
        vectors |= {name: values, f"{name[:3]}T": volumes}
        vectors |= {f"F{name[1:]}": (values * uptime).sum(1), f"F{name[1:3]}T": volumes.sum(1)}
    variables = {name: (("time", "well")[: each.ndim], each) for name, each in vectors.items()}
    coords = {"time": schedule.days, "well": wells}
    return xr.Dataset(variables, coords, {"start": schedule.start.isoformat()})


def _measured(given: xr.Dataset) -> xr.Dataset:
    """Production with NaN in the place of each 0 that only says that nothing flowed."""
    vectors = given.copy()
    for letter in "WF":
        for name, witnesses in _WITNESSES.items():
            if letter + name in vectors:
                present = [letter + other for other in witnesses if letter + other in given]
                flows = (given[present].to_array() > 0).any("variable")
                vectors[letter + name] = given[letter + name].where(flows)
    for name in {"WBHP", "FPR"} & set(vectors.data_vars):
        vectors[name] = vectors[name].where(vectors[name] > 0)
    observed = _vectors.production(vectors)
    for prefix in ("", "field_"):
        oil, ratio = observed[f"{prefix}oil_rate"], f"{prefix}gas_oil_ratio"
        observed[ratio] = observed[ratio].where(oil > 0)
    for name in map(str, observed.data_vars):
        if name.startswith("cumulative"):
            observed[name] = observed[name].where((observed[name] > 0).any("time"))
    has_gas = any((values > 0).any() for name, values in observed.items() if "gas" in str(name))
    absent = [
        name
        for name, values in observed.items()
        if name not in QUANTITIES and (values.isnull().all() or "gas" in str(name) and not has_gas)
    ]
    return observed.drop_vars(absent)
