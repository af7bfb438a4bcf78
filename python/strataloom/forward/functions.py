"""A function of one model as a forward model."""

from __future__ import annotations

import traceback
from collections import Counter
from dataclasses import dataclass
from typing import Any, Callable, NamedTuple, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks, executors
from .._core.frozen import Frozen
from .._core.progress import Progress
from .._core.types import Executor
from ..errors import FlowError, InputError
from .contracts import ForwardModel

ROCK = ("porosity", "permeability")


@dataclass(frozen=True, eq=False, repr=False)
class FunctionModel(Frozen):
    """Runs a function on each realization, so that a failure costs that one only.

    Parameters
    ----------
    function : function
        Takes a labelled cube or a number for each of ``needs`` in turn, and returns numbers, a
        DataArray or a Dataset. Those with a ``time`` may each have times of their own.
    needs : list of str
    keywords : list of str
        More parameters, which it takes by name.

    Examples
    --------
    >>> mean = sl.FunctionModel(lambda porosity: [porosity.mean()], needs=["porosity"])
    >>> models = sl.SGS(sl.Grid(9, 9), sl.Spherical(3)).simulate(4).to_dataset(name="porosity")
    >>> mean.respond(models).shape
    (4, 1)
    """

    function: Callable[..., Any]
    needs: Sequence[str] = ROCK
    keywords: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function is {checks.describe(self.function)}; expected a function")
        for name in ("needs", "keywords"):
            checks.instance(name, getattr(self, name), (list, tuple), "a list of names")
        super().__post_init__()

    def respond(
        self, models: xr.Dataset, executor: Executor | None = None, progress: Progress = Progress()
    ) -> xr.Dataset | xr.DataArray:
        """The function's results, with the reason for each ``failure`` as a coordinate."""
        used = models[[*self.needs, *self.keywords]]
        tasks = [used.isel(realization=row, drop=True) for row in range(used.sizes["realization"])]
        outcomes = list(executors.map_tasks(executor, _call, self, tasks, progress))
        reasons = [each.reason if isinstance(each, _Failure) else "" for each in outcomes]
        if all(reasons):
            raise FlowError(reasons[0])
        results = {}
        for row in (row for row, reason in enumerate(reasons) if not reason):
            try:
                results[row] = _labelled(outcomes[row])
            except InputError as error:
                reasons[row] = str(error)
        if not results:
            raise InputError(
                reasons[[isinstance(each, _Failure) for each in outcomes].index(False)]
            )
        sound = _alike(results, reasons)
        if "time" in next(iter(sound.values())).dims:
            times = np.unique(np.concatenate([each["time"].values for each in sound.values()]))
            sound = {row: _at(times, each) for row, each in sound.items()}
        joined = xr.concat([*sound.values()], pd.Index([*sound], name="realization"), join="outer")
        joined = joined.reindex(realization=range(len(reasons)))
        return joined.assign_coords(failure=("realization", reasons))


def as_forward_model(name: str, value: Any, scalars: Sequence[str] = ()) -> ForwardModel:
    """A forward model, from one, from an object that has ``run``, or from a function."""
    if isinstance(value, ForwardModel):
        return value
    function = value if callable(value) else getattr(value, "run", None)
    if not callable(function):
        raise InputError(
            f"{name} is {checks.describe(value)}; expected a forward model, such as an "
            "sl.FlowModel or an sl.OPMFlow, or a function of (porosity, permeability)"
        )
    if hasattr(value, "needs"):
        return FunctionModel(function, value.needs)
    return FunctionModel(function, ROCK, list(scalars))


class _Failure(NamedTuple):
    reason: str


def _call(forward: FunctionModel, model: xr.Dataset, progress: Progress) -> Any:
    given = {name: each.copy() if each.ndim else each.item() for name, each in model.items()}
    keywords = {name: given[name] for name in forward.keywords}
    try:
        result = forward.function(*(given[name] for name in forward.needs), **keywords)
    except Exception:
        result = _Failure(traceback.format_exc(limit=-3))
    progress.advance(1)
    return result


def _labelled(result: Any) -> xr.Dataset | xr.DataArray:
    if not isinstance(result, (xr.Dataset, xr.DataArray)):
        if isinstance(result, pd.DataFrame):
            raise InputError("the function's result is a DataFrame; expected its .to_xarray()")
        return xr.DataArray(checks.floats("the function's result", result))
    if isinstance(result, xr.Dataset) and not result.data_vars:
        raise InputError("the function's result is an empty Dataset; expected some variables")
    for axis, size in result.sizes.items():
        if size == 0:
            raise InputError(f"the function's result has no {axis}: that axis is empty")
    for axis, labels in result.indexes.items():
        if not labels.is_unique and axis == "time":
            result = result.isel(time=~labels.duplicated(keep="last"))
    if "realization" in result.dims:
        result = result.isel(realization=0)
    result = result.reset_coords(drop=True)
    return result.sortby("time") if "time" in result.indexes else result


def _alike(results: dict[int, Any], reasons: list[str]) -> dict[int, Any]:
    """The results that can be joined, with NaN for a variable that one lacks. ``reasons`` gets
    what is amiss with each.
    """

    def form(result: Any) -> str:
        """An axis with labels may differ in length from run to run."""
        axes = (a if a in result.indexes else f"{a}: {n}" for a, n in result.sizes.items())
        return f"a {type(result).__name__} of ({', '.join(sorted(map(str, axes)))})"

    usual = Counter(map(form, results.values())).most_common(1)[0][0]
    alike = {row: result for row, result in results.items() if form(result) == usual}
    for row in results.keys() - alike.keys():
        reasons[row] = f"the function's result is {form(results[row])}; the others are {usual}"
    datasets = {row: result for row, result in alike.items() if isinstance(result, xr.Dataset)}
    variables = {name: each for result in datasets.values() for name, each in result.items()}
    for row, result in datasets.items():
        if lacking := [name for name in variables if name not in result]:
            reasons[row] = f"the function's result lacks {', '.join(map(str, lacking))}"
            for name in lacking:
                axes = variables[name].dims
                blank = np.full([result.sizes[axis] for axis in axes], np.nan)
                alike[row] = alike[row].assign({name: (axes, blank)})
    return alike


def _at(times: np.ndarray, curves: xr.Dataset | xr.DataArray) -> xr.Dataset | xr.DataArray:
    """An adaptive simulator may report each run at times of its own."""
    own = curves["time"].values
    if np.array_equal(own, times):
        return curves
    if isinstance(curves, xr.Dataset):
        return curves.map(lambda each: _at(times, each) if "time" in each.dims else each)
    return xr.apply_ufunc(
        lambda curve: np.interp(times.astype(float), own.astype(float), curve, np.nan, np.nan),
        curves,
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        exclude_dims={"time"},
        vectorize=True,
    ).assign_coords(time=times)
