"""A function of one model as a forward model."""

from __future__ import annotations

import inspect
import time
import traceback
from collections import Counter
from dataclasses import dataclass
from typing import Any, Callable, Generator, Iterator, NamedTuple, Sequence, Union

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks, executors
from .._core.bridge import engine
from .._core.frozen import Frozen
from .._core.progress import Progress
from .._core.types import Executor
from ..errors import FlowError, InputError
from .contracts import ForwardModel

ROCK = ("porosity", "permeability")
#: In seconds: a fast simulator's batches grow until they take so long.
_SHORTEST_BATCH = 1.0


class Failure(NamedTuple):
    reason: str
    #: Whether the run ended, but with a result of no use.
    is_malformed: bool = False


#: What one run gave.
Outcome = Union[xr.Dataset, xr.DataArray, Failure]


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
        return joined([outcome for _, outcome in self.respond_each(models, executor, progress)])

    def respond_each(
        self, models: xr.Dataset, executor: Executor | None = None, progress: Progress = Progress()
    ) -> Iterator[tuple[int, Outcome]]:
        """Each realization's position and result, as soon as it and those before it are done."""
        used = models[[*self.needs, *self.keywords]]
        rows = range(models.sizes["realization"])
        tasks = [used.isel(realization=row, drop=True) for row in rows]
        yield from enumerate(executors.map_tasks(executor, _call, self, tasks, progress))


def as_forward_model(
    name: str, value: Any, keywords: Sequence[str] = (), rock: Sequence[str] = ROCK
) -> ForwardModel:
    """A forward model, from one, from an object with ``run``, or from a function of ``rock``."""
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
    try:
        if keywords:
            inspect.signature(function).bind(*rock, **dict.fromkeys(keywords))
    except TypeError as error:
        call = ", ".join([*rock, *(f"{keyword}=..." for keyword in keywords)])
        raise InputError(f"{name} cannot be called as {name}({call}): {error}") from None
    except ValueError:  # A compiled function may have no signature.
        pass
    return FunctionModel(function, rock, list(keywords))


def each_outcome(
    forward: Any, models: xr.Dataset, executor: Executor | None, progress: Progress
) -> Generator[tuple[int, Outcome], None, None]:
    """Each realization's position and outcome, as early as the forward model can give them."""
    if hasattr(forward, "respond_each"):
        for row, outcome in forward.respond_each(models, executor, progress):
            own = Failure(outcome) if isinstance(outcome, str) else outcome
            yield row, _labelled_or_failed(own)
    else:
        yield from enumerate(_split(forward, models, progress, executor))


def in_batches(
    forward: ForwardModel, models: xr.Dataset, executor: Executor | None, progress: Progress
) -> Iterator[tuple[int, Outcome]]:
    """The ``respond_each`` of a forward model that runs a batch in parallel itself."""
    n, done, size = models.sizes["realization"], 0, engine.Threads.Limit
    if executor is not None:
        tasks = [models.isel(realization=[row]) for row in range(n)]
        results = executors.map_tasks(executor, _split, forward, tasks, progress)
        yield from enumerate(outcomes[0] for outcomes in results)
    while executor is None and done < n:
        batch, start = models.isel(realization=slice(done, done + size)), time.monotonic()
        outcomes = _split(forward, batch, progress.part(batch.sizes["realization"] / n))
        size *= 2 if time.monotonic() - start < _SHORTEST_BATCH else 1
        yield from enumerate(outcomes, done)
        done += len(outcomes)


def joined(outcomes: Sequence[Any]) -> xr.Dataset | xr.DataArray:
    """Outcomes as responses, with the reason for each ``failure`` as a coordinate."""
    reasons = [each.reason if isinstance(each, Failure) else "" for each in outcomes]
    if all(reasons):
        malformed = [each.reason for each in outcomes if each.is_malformed]
        raise InputError(malformed[0]) if malformed else FlowError(reasons[0])
    sound = _alike({row: each for row, each in enumerate(outcomes) if not reasons[row]}, reasons)
    first = next(iter(sound.values()))
    sound = {row: each.reset_coords(drop=True) for row, each in sound.items()}
    if "time" in first.dims:
        times = np.unique(np.concatenate([each["time"].values for each in sound.values()]))
        sound = {row: _at(times, each) for row, each in sound.items()}
    whole = xr.concat([*sound.values()], pd.Index([*sound], name="realization"), join="outer")
    whole = whole.reindex(realization=range(len(reasons)))
    # Labels such as dates, or which wells inject, hold for all if no run added to their axis.
    for name, labels in first.coords.items():
        if name not in whole.coords and labels.ndim == 1:
            if whole[labels.dims[0]].variable.equals(first[labels.dims[0]].variable):
                whole = whole.assign_coords({name: labels.variable})
    return whole.assign_coords(failure=("realization", reasons))


def _split(
    forward: ForwardModel, models: xr.Dataset, progress: Progress, executor: Executor | None = None
) -> list[Outcome]:
    n = models.sizes["realization"]
    try:
        responses = forward.respond(models, executor, progress)
    except FlowError as error:
        return [Failure(str(error))] * n
    if (found := getattr(responses, "sizes", {}).get("realization", 1)) != n:
        raise InputError(f"production has {found} realizations; expected {n}")
    reasons = np.broadcast_to(responses.coords.get("failure", ""), n)
    rows = (responses.isel(realization=row, missing_dims="ignore") for row in range(n))
    return [Failure(str(why)) if why else _labelled_or_failed(r) for r, why in zip(rows, reasons)]


def _call(forward: FunctionModel, model: xr.Dataset, progress: Progress) -> Outcome:
    given = {name: each.copy() if each.ndim else each.item() for name, each in model.items()}
    keywords = {name: given[name] for name in forward.keywords}
    try:
        result = forward.function(*(given[name] for name in forward.needs), **keywords)
    except Exception:
        result = Failure(traceback.format_exc(limit=-3))
    progress.advance(1)
    return _labelled_or_failed(result)


def _labelled_or_failed(result: Any) -> Outcome:
    try:
        return result if isinstance(result, Failure) else _labelled(result)
    except InputError as error:
        return Failure(str(error), is_malformed=True)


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
    result = result.drop_vars([name for name, labels in result.coords.items() if labels.ndim != 1])
    is_sorted = "time" not in result.indexes or result.indexes["time"].is_monotonic_increasing
    return result if is_sorted else result.sortby("time")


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
