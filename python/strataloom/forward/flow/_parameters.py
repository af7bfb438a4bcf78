"""Runs of a deck with scalars: their values for each realization, and the results joined."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..._core import checks
from ...errors import FlowError, InputError
from ...files.decks import Keyword


def placeholders(keywords: Iterable[Keyword]) -> dict[str, Keyword]:
    """Each name in angle brackets, with the first keyword that has it."""
    found: dict[str, Keyword] = {}
    for keyword in keywords:
        found |= {name: keyword for name in keyword.placeholders if name not in found}
    return found


def checked(given: Any, needed: Mapping[str, Keyword], accepted: Iterable[str]) -> dict[str, Any]:
    """Each parameter as an array: of no axes, or of one value a realization."""
    given = checks.instance("parameters", {} if given is None else given, Mapping, "a dict")
    known = list(dict.fromkeys([*needed, *accepted]))
    for name in given:
        if name not in known:
            raise InputError(
                f"parameters has {name!r}, but the deck has no <{name}>; "
                f"it takes {', '.join(known) or 'none'}"
            )
    for name, keyword in needed.items():
        if name not in given:
            raise keyword.error(f"{keyword.name} has <{name}>; expected parameters to give it")
    values = {name: checks.floats(f"parameter {name!r}", given[name]) for name in given}
    for name, own in values.items():
        if own.ndim > 1 or not own.size or not np.isfinite(own).all():
            raise InputError(
                f"parameter {name!r} is {checks.describe(given[name])}; expected a finite "
                "number, or one for each realization"
            )
    return values


def by_realization(values: Mapping[str, np.ndarray], cubes: int | None) -> list[dict[str, float]]:
    """The values of each run. ``cubes`` is the size of the rock's ensemble, if it is one."""
    sizes = {f"parameter {name!r}": len(own) for name, own in values.items() if own.ndim}
    sizes |= {} if cubes is None else {"the rock": cubes}
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{name} has {size}" for name, size in sizes.items())
        raise InputError(f"the numbers of realizations differ: {found}")
    return [
        {name: float(own[row] if own.ndim else own) for name, own in values.items()}
        for row in range(max(sizes.values(), default=1))
    ]


def stacked(answers: list[xr.Dataset | FlowError], labels: np.ndarray | None) -> xr.Dataset:
    """Single runs as an ensemble, in which one that failed is NaN. With no labels, the one run."""
    first = next((each for each in answers if isinstance(each, xr.Dataset)), None)
    if first is None or labels is None:
        if isinstance(answers[0], FlowError):
            raise answers[0]
        return answers[0]
    reasons, sound = [], []
    for answer in answers:
        if isinstance(answer, xr.Dataset) and not (
            answer["time"].equals(first["time"]) and answer.sizes == first.sizes
        ):
            answer = FlowError("it reported other times or wells than the first realization")
        reasons.append("" if isinstance(answer, xr.Dataset) else str(answer))
        sound.append(answer if isinstance(answer, xr.Dataset) else first)
    failed = np.array([bool(reason) for reason in reasons])
    result = first.copy()
    for name, values in first.items():
        joined = np.stack([each[name].values for each in sound])
        joined[failed] = np.nan
        result[name] = ("realization", *values.dims), joined, values.attrs
    flags = {"failed": ("realization", failed), "failure": ("realization", reasons)}
    return result.assign_coords(realization=labels, **flags)
