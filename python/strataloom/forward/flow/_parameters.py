"""Runs of a deck with scalars: their values for each realization, and the results joined."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..._core import checks
from ...errors import FlowError, InputError
from ...files.decks import Keyword
from ..functions import ROCK
from . import _scalars

if TYPE_CHECKING:
    from .model import FlowModel


def placeholders(keywords: Iterable[Keyword]) -> dict[str, Keyword]:
    """Each name in angle brackets, with the first keyword that has it."""
    found: dict[str, Keyword] = {}
    for keyword in keywords:
        found |= {name: keyword for name in keyword.placeholders if name not in found}
    return found


def checked(
    given: Any, needed: Mapping[str, Keyword], accepted: Iterable[str] = ()
) -> tuple[list[dict[str, float]], bool]:
    """The values of each run, and whether they are an ensemble's."""
    given = checks.instance("parameters", {} if given is None else given, Mapping, "a dict")
    known = list(dict.fromkeys([*needed, *(name for name in accepted if name not in ROCK)]))
    for name in given:
        if name not in known:
            raise InputError(
                f"parameters has {name!r}, but the deck has no <{name}>; "
                f"it takes {', '.join(known) or 'none'}"
            )
    for name, keyword in needed.items():
        if name not in given:
            raise keyword.error(f"{keyword.name} has <{name}>; expected parameters to give it")
    runs, many = _scalars.in_runs(given)
    for name, value in (item for run in runs for item in run.items()):
        is_multiplier = name not in needed or needed[name].name in ("MULTFLT", "MULTREGT")
        checks.number(f"parameter {name!r}", value, 0 if is_multiplier else -np.inf)
    return runs, many


def taken(forward: Any, models: xr.Dataset) -> tuple[Any, Any, dict[str, np.ndarray]]:
    """The porosity, the permeability and the scalars that a simulator reads of some models."""
    names = (*ROCK, *forward.needs, *forward.accepts)
    given = {name: models[name].values for name in names if name in models}
    rock = {name: given.pop(name, None) for name in ROCK}
    for name, cube in rock.items():
        if np.ndim(given.get(f"{name}_multiplier", 1)) > 1:
            cube = forward.rock[name].values if cube is None else cube
            rock[name] = cube * given.pop(f"{name}_multiplier")
    return rock["porosity"], rock["permeability"], given


def applied(
    flow: FlowModel, porosity: np.ndarray, permeability: np.ndarray, values: Mapping[str, float]
) -> tuple[FlowModel, np.ndarray, np.ndarray]:
    """A model and some rock as one run's scalars change them."""
    factors = [_scalars.rock_factor(flow, values, name) for name in ROCK]
    others = {name: values[name] for name in values.keys() - _scalars.rock_scalings(flow)}
    changed = flow.with_parameters(others) if others else flow
    return changed, porosity * factors[0], permeability * factors[1]


def rescaled(cube: np.ndarray, nominal: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """New rock, changed as the deck's own is when its placeholders go from 1 to their values."""
    is_scaled = (nominal > 0) & (nominal != filled)
    return np.where(is_scaled, cube / np.where(is_scaled, nominal, 1) * filled, cube)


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
