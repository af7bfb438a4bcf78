"""The contracts of a forward model and of observations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, Sequence, runtime_checkable

import numpy as np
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

    It may also have ``check(grid, observations)``, to refuse bad input before anything runs, and
    ``well_places``, each well's ``(x, y)``. :class:`FunctionModel` makes one of a function.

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
        In the shape of one realization's responses. NaN is a gap.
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
        values = checks.floats("values", self.values)
        if np.isnan(values).all() or np.isinf(values).any():
            raise InputError("values are all NaN, or hold infinity; expected some measurements")
        if (self.x is None) != (self.y is None):
            raise InputError("only one of x and y is given; expected both or neither")
        for name in ("sigma", *(() if self.x is None else ("x", "y"))):
            given = checks.floats(name, getattr(self, name))
            try:
                self._set(**{name: np.broadcast_to(given, values.shape)})
            except ValueError:
                raise InputError(
                    f"{name} has shape {given.shape}; expected a number, or values' {values.shape}"
                ) from None
        self._set(values=values)
        if not (self._known(self.sigma) > 0).all():
            raise InputError("sigma is not positive for every value; expected a positive error")

    @property
    def places(self) -> np.ndarray:
        """The x and y of each value that is no gap."""
        axes = (np.nan if axis is None else axis for axis in (self.x, self.y))
        return np.column_stack([self._known(axis) for axis in axes])

    def residuals(self, responses: ArrayLike) -> np.ndarray:
        """``(realization, measurement)``: simulated less observed, over ``sigma``."""
        simulated = checks.floats("the responses", responses)
        if simulated.ndim == 0 or simulated[0].size != np.size(self.values):
            raise InputError(
                f"the responses have shape {simulated.shape}; expected those of each realization "
                f"to be as the measured values, {np.shape(self.values)}"
            )
        known = simulated.reshape(len(simulated), -1)[:, ~np.isnan(self.values).ravel()]
        return (known - self._known(self.values)) / self._known(self.sigma)

    def _known(self, values: ArrayLike) -> np.ndarray:
        return np.broadcast_to(values, np.shape(self.values))[~np.isnan(self.values)]
