"""The contracts of a forward model and of observations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol, Sequence, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._core import checks
from .._core.frozen import Frozen
from .._core.progress import Progress
from .._core.types import Executor, Numbers
from ..errors import InputError


@runtime_checkable
class ForwardModel(Protocol):
    """What a reservoir would have shown: flow, seismic and well tests are all of this kind.

    It may also have ``check(grid, observations)``, to refuse bad input before anything runs;
    ``well_places``, each well's ``(x, y)``; ``accepts``, the names that it reads if a model has
    them; and ``respond_each``, which yields each run's position with its responses, or why it
    failed, so that a checkpoint keeps it at once. One that ``extends`` a flow has that flow's
    production among its responses, and is run in its place. :class:`FunctionModel` makes one of a
    function.

    Examples
    --------
    >>> flow = sl.FlowModel(sl.Grid(9, 9, dx=50, dy=50), [sl.Producer("P", 25, 25, bhp=99)], [10])
    >>> isinstance(flow, sl.ForwardModel), flow.needs
    (True, ('porosity', 'permeability'))
    """

    @property
    def needs(self) -> Sequence[str]:
        """The names of the model's parameters that it reads."""

    def respond(
        self, models: xr.Dataset, executor: Executor | None, progress: Progress
    ) -> xr.Dataset | xr.DataArray:
        """Labelled responses with ``realization`` first, which are NaN for a model that failed."""


@runtime_checkable
class Observations(Protocol):
    """What was measured, as the judge of a forward model's responses.

    It may have a ``radius``: how far around its place each measurement sees, in metres.

    Examples
    --------
    >>> isinstance(sl.Measurements([0.2, 0.3], sigma=0.01), sl.Observations)
    True
    """

    @property
    def places(self) -> np.ndarray:
        """``(measurement, 2)``: the x and y of each, or NaN for one that concerns the field."""

    def residuals(self, responses: xr.Dataset | xr.DataArray) -> np.ndarray:
        """``(realization, measurement)``: simulated less observed, in units of the errors."""


@dataclass(frozen=True, eq=False, repr=False)
class Measurements(Frozen):
    """Observations of a forward model's responses one for one, with independent errors.

    Parameters
    ----------
    values : array
        In the shape of one realization's responses. NaN is a gap. A DataArray is aligned with
        labelled responses by its dimensions and coordinates.
    sigma : float or array
        The errors' standard deviations, in the same units.
    x, y : float or array, optional
        Where each was taken, so that it changes the model only near there.

    Examples
    --------
    >>> sl.Measurements([10, np.nan, 30], sigma=2).residuals([[12, 0, 26]]).tolist()
    [[1.0, -2.0]]
    """

    values: Numbers
    sigma: float | Numbers
    x: float | Numbers | None = None
    y: float | Numbers | None = None

    def __post_init__(self) -> None:
        values, labelled = checks.floats("values", self.values), _labelled(self.values)
        if np.isnan(values).all() or np.isinf(values).any():
            raise InputError("values are all NaN, or hold infinity; expected some measurements")
        if (self.x is None) != (self.y is None):
            raise InputError("only one of x and y is given; expected both or neither")
        for name in ("sigma", *(() if self.x is None else ("x", "y"))):
            given = _labelled(getattr(self, name))
            if isinstance(given, xr.DataArray) and isinstance(labelled, xr.DataArray):
                given = _aligned(name, given, labelled, repeats=True)
            given = checks.floats(name, given)
            try:
                self._set(**{name: np.broadcast_to(given, values.shape)})
            except ValueError:
                raise InputError(
                    f"{name} has shape {given.shape}; expected a number, or values' {values.shape}"
                ) from None
        is_labelled = isinstance(labelled, xr.DataArray) and labelled.ndim
        self._set(values=labelled.copy(data=values.copy()) if is_labelled else values)
        if not (self._known(self.sigma) > 0).all():
            raise InputError("sigma is not positive for every value; expected a positive error")

    @property
    def places(self) -> np.ndarray:
        """The x and y of each value that is no gap."""
        axes = (np.nan if axis is None else axis for axis in (self.x, self.y))
        return np.column_stack([self._known(axis) for axis in axes])

    def residuals(self, responses: ArrayLike) -> np.ndarray:
        """``(realization, measurement)``: simulated less observed, over ``sigma``."""
        if isinstance(responses, xr.DataArray) and "realization" in responses.dims:
            responses = responses.transpose("realization", ...)
            if isinstance(self.values, xr.DataArray):
                responses = _aligned("the responses", responses, self.values)
        simulated, values = checks.floats("the responses", responses), np.asarray(self.values)
        own, theirs = (
            [n for n in shape if n != 1] for shape in (values.shape, simulated.shape[1:])
        )
        is_flat = min(len(own), len(theirs)) < 2
        if (
            simulated.ndim == 0
            or simulated[0].size != values.size
            or not (is_flat or own == theirs)
        ):
            raise InputError(
                f"the responses have shape {simulated.shape}; expected those of each realization "
                f"to be as the measured values, {values.shape}"
            )
        known = simulated.reshape(len(simulated), -1)[:, ~np.isnan(values).ravel()]
        return (known - self._known(values)) / self._known(self.sigma)

    def _known(self, values: ArrayLike) -> np.ndarray:
        gaps = np.isnan(np.asarray(self.values))
        return np.broadcast_to(values, gaps.shape)[~gaps]


def _labelled(value: Any) -> Any:
    """A Series whose index has a name is labelled too."""
    is_named = isinstance(value, pd.Series) and value.index.name is not None
    return value.to_xarray() if is_named else value


def _aligned(
    name: str, given: xr.DataArray, values: xr.DataArray, repeats: bool = False
) -> xr.DataArray:
    """``given`` in the order of the measured values' dimensions and labels. With ``repeats``, it
    may lack some. Dimensions with no names of their own, such as ``dim_0``, go by position.
    """
    if "realization" in values.dims and values.sizes["realization"] == 1:
        values = values.isel(realization=0, drop=True)
        given = given.squeeze("realization") if repeats and "realization" in given.dims else given
    if any(str(axis).startswith("dim_") for axis in (*given.dims, *values.dims)):
        return given
    own, wanted = ({a for a, n in each.sizes.items() if n > 1} for each in (given, values))
    if own - {"realization"} - {*values.dims} or (not repeats and wanted - {*given.dims}):
        raise InputError(
            f"the dimensions of {name} are {given.dims}, but those of the measured values are "
            f"{values.dims}; expected the same names"
        )
    for axis in given.indexes.keys() & values.indexes.keys():
        have, want = given.indexes[axis], values.indexes[axis]
        if have.dtype.kind == "f" and want.dtype.kind in "iuf":
            # Labels that went through a file may have been rounded to single precision.
            have, want = have.astype(np.float32), want.astype(np.float32)
        if given.indexes[axis].equals(values.indexes[axis]) or have.equals(want):
            continue
        rows = have.get_indexer(want) if have.is_unique else np.full(len(want), -1)
        if (rows < 0).any():
            raise InputError(
                f"the measured values have {axis} = {want[rows.argmin()]}, which is not once in "
                f"{name}; expected the same labels"
            )
        given = given.isel({axis: rows})
    lacking = [axis for axis in values.dims if axis not in given.dims]
    return given.expand_dims(lacking).transpose(..., *values.dims)
