"""Well logs in the Log ASCII Standard, versions 1.2, 2.0 and 3.0."""

from __future__ import annotations

import re
from typing import Sequence

import numpy as np
import pandas as pd

from .._core import checks, units
from .._core.types import FilePath
from ..errors import InputError, warn
from ._las_data import Data
from ._las_header import Item, Section, items, number, sections
from ._missing import Missing
from ._text import Text, unique

_MARKS = {"COMMA": ",", "TAB": "\t"}
# LAS 3 names its sections as Log_Data, Core_Definition[2] and the like.
_TITLE = re.compile(r"(?i)(.+)_(data|definition|parameters?)(\[\d+\])?")
_LETTERS = {"A": "data", "C": "definition", "P": "parameter", "V": "version", "W": "well"}


def read_las(
    path: FilePath,
    *,
    missing: float | Sequence[float] | None = None,
    encoding: str | None = None,
    section: str | None = None,
) -> pd.DataFrame:
    """Read the curves of a LAS 1.2, 2.0 or 3.0 file, wrapped or not.

    Parameters
    ----------
    path : str or Path
        The file, which may be gzipped.
    missing : number or list, optional
        Codes for a missing value besides the file's NULL. By default, likely ones are looked for.
    encoding : str, optional
        Needed only for code pages other than Windows-1252.
    section : str, optional
        Which data of a LAS 3 file to read, such as "Tops" or "Log[2]"; by default the logs.

    Returns
    -------
    pandas.DataFrame
        A column for each curve, depth first, in the file's order of rows and in its units. A
        repeated mnemonic is numbered: ``DT``, ``DT:2``. ``attrs`` has the dicts ``units``,
        ``descriptions``, ``well`` and ``parameters``; and for LAS 3, the list ``sections``.
        Curves may be of numbers, dates or words.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("w.las").write_text(
    ...     "~V\\nVERS. 2.0:\\n~W\\nNULL. -999.25:\\n~C\\nDEPT.M :\\nDT.US/F :\\n"
    ...     "~A\\n1500.0 91.5\\n1500.5 -999.25\\n")
    >>> logs = sl.read_las("w.las")
    >>> logs["DT"].tolist(), logs.attrs["units"]["DT"]
    ([91.5, nan], 'US/F')
    """
    return las_table(Text(path, encoding), Missing(missing), section)


def is_las(text: Text) -> bool:
    start = rb"(?im)^[ \t]*~V.*\n(?:[ \t]*(?:#.*)?\n)*[ \t]*(VERS|WRAP|DLM)"
    return re.search(start, text.data[: 1 << 16]) is not None


def las_table(text: Text, missing: Missing, section: str | None = None) -> pd.DataFrame:
    found = sections(text)
    opening = items(text, [part for part in found if _part(part)[1] == "version"], "version")
    settings = {item.mnemonic.upper(): item.value.upper() for item in opening}
    version = settings.get("VERS", "")[:1]
    offered = _data_sections(text, found, version)
    name = _chosen(text, list(offered), section)
    data = offered[name]
    above = [part for part in found if part.start < data.start or version == "3"]

    def listed(part: tuple[str, str], kind: str) -> list[Item]:
        return items(text, [own for own in above if _part(own, version) == part], kind, version)

    named = [part for part in above if part.title.casefold() == data.definition.casefold() != ""]
    group = _part(data, version)[0]
    curves = items(text, named[:1], "curves", version) or listed((group, "definition"), "curves")
    if not curves:
        raise text.error(data.start - 1, "no curve is named before the data; expected a ~C section")
    well = {item.mnemonic.upper(): item for item in listed(("log", "well"), "well")}
    null = well["NULL"].value if "NULL" in well else ""
    wrapped, mark = settings.get("WRAP", "").startswith("Y"), _MARKS.get(settings.get("DLM", ""))
    names = unique([curve.mnemonic for curve in curves])
    rows = Data(text, data.start, data.end, curves, wrapped, mark or "", null)
    columns = dict(zip(names, rows.columns()))
    numeric = {name: values for name, values in columns.items() if values.dtype == float}
    missing.blank(text.path, numeric, number(null))

    table = pd.DataFrame(columns)
    table.attrs = {
        "units": {name: curve.unit for name, curve in zip(names, curves)},
        "descriptions": {name: curve.description for name, curve in zip(names, curves)},
        "well": {name: item.value for name, item in well.items()},
        "parameters": {i.mnemonic: i.value for i in listed((group, "parameter"), "parameters")},
    } | ({"sections": list(offered)} if version == "3" else {})
    if group.startswith("log") and names[0] in numeric:
        index = numeric[names[0]]
        table.attrs["units"][names[0]] = _index_unit(text, curves[0], index, well)
        if "STOP" in well and group == "log":
            _check_stop(text, index, number(well["STOP"].value))
    return table


def _part(section: Section, version: str = "") -> tuple[str, str]:
    """A section's group, such as "log" or "core[2]", and its job in it."""
    title = _TITLE.fullmatch(section.title)
    if title and (version == "3" or title[1].casefold() == "log"):
        return (title[1] + (title[3] or "")).casefold(), title[2].casefold().rstrip("s")
    job = _LETTERS.get(section.title[:1].upper(), "")
    if version == "3" and section.definition:
        return "log" if job == "data" else section.title.casefold(), "data"
    # LAS 3 has other sections that start with these letters, such as ~Core and ~Perforations.
    if version == "3" and not re.match(r"(?i).$|asc|cur|par|ver|wel", section.title):
        return section.title.casefold(), ""
    return "log", job


def _data_sections(text: Text, found: list[Section], version: str) -> dict[str, Section]:
    parts = [section for section in found if _part(section, version)[1] == "data"]
    if not parts:
        expected = "a ~A section with the data" if found else "the ~ sections of a LAS file"
        raise text.error(len(text.data), f"the file ends; expected {expected}")
    if version == "3":
        return dict(zip(unique([_part(part, version)[0].title() for part in parts]), parts))
    later = [part for part in found if part.start > parts[0].start]
    if any(_part(part)[1] in ("version", "definition") for part in later):
        raise text.error(later[0].start - 1, "another log starts; expected one in a file")
    return {"Log": Section(*parts[0][:3], len(text.data))}


def _chosen(text: Text, offered: list[str], section: str | None) -> str:
    if section is not None:
        wanted = checks.instance("section", section, str, "a name such as 'Tops'")
        if (wanted := re.sub("(?i)^~|_data", "", wanted).title()) not in offered:
            raise InputError(f"section is {section!r}, but {text.path} has {', '.join(offered)}")
        return wanted
    likely = [name for name in offered if name.startswith("Log")] or offered
    if len(likely) > 1:
        warn(f"{text.path} has the sections {likely}; read the first. Choose with section=")
    return likely[0]


def _index_unit(text: Text, curve: Item, index: np.ndarray, well: dict[str, Item]) -> str:
    """The first curve's unit; if it has none, that of STRT, STOP or STEP, or in its description."""
    limits = [well[name] for name in ("STRT", "STOP", "STEP") if name in well]
    stated = next((item for item in limits if units.is_stated(item.unit)), None)
    if not units.is_stated(curve.unit):
        described = units.split(curve.description, "length")[1]
        if units.kind_of(described) == "length":
            return described
        return stated.unit if stated else curve.unit
    own, other = units.find(curve.unit), stated and units.find(stated.unit)
    if stated and own and other and abs(own.scale / other.scale - 1) > 1e-3:
        if number(stated.value) in (index[0], index[-1]) and number(stated.value):
            warn(
                f"{text.path}: {curve.mnemonic} is in {curve.unit} but {stated.mnemonic}, with the "
                f"same number, in {stated.unit}; took the curve's unit. If that is wrong, change "
                "attrs['units']"
            )
    return curve.unit


def _check_stop(text: Text, depth: np.ndarray, stop: float | None) -> None:
    """A file cut at the end of a row looks whole, but for its STOP."""
    if stop is not None and len(depth) > 1 and stop > 0:
        step = (depth[-1] - depth[0]) / (len(depth) - 1)
        if (stop - depth[-1]) * step > 1.5 * step**2:
            warn(
                f"{text.place(len(text.data))}: the data end at {depth[-1]:g} but STOP is "
                f"{stop:g}; the file may be cut short"
            )
